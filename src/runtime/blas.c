#include "runtime/blas.h"

#include <dlfcn.h>
#include <omp.h>
#include <stdlib.h>

#include "base/memory.h"

enum { OPENBLAS_WITH_PTHREADS = 1 };

/* MKL and BLIS read these at their first call, even behind a library that hides their functions. */
static void limit_by_variables(void) {
    static const char *const overrides[] = {"MKL_DOMAIN_NUM_THREADS",
                                            "BLIS_JC_NT",
                                            "BLIS_PC_NT",
                                            "BLIS_IC_NT",
                                            "BLIS_JR_NT",
                                            "BLIS_IR_NT"};
    for (int i = 0; i < PHL_LENGTH(overrides); i++) {
        unsetenv(overrides[i]);
    }
    setenv("MKL_NUM_THREADS", "1", 1);
    setenv("BLIS_NUM_THREADS", "1", 1);
    /* Otherwise MKL's bits may depend on the alignment of the arrays. */
    setenv("MKL_CBWR", "AUTO", 0);
}

/* Sites swap the library after the build, so its functions are looked up at run time. */
static int swap_threads(const char *getter, const char *setter, int count) {
    int (*get_threads)(void);
    void (*set_threads)(int);
    *(void **)&get_threads = dlsym(RTLD_DEFAULT, getter);
    *(void **)&set_threads = dlsym(RTLD_DEFAULT, setter);
    int before = get_threads != NULL ? get_threads() : 1;
    if (set_threads != NULL) {
        /* FlexiBLAS passes the call on, and an OpenMP back end then changes OpenMP's own count. */
        int threads = omp_get_max_threads();
        set_threads(count);
        omp_set_num_threads(threads);
    }
    return before;
}

int phl_swap_blas_threads(int count) {
    int (*openblas_threading)(void);
    *(void **)&openblas_threading = dlsym(RTLD_DEFAULT, "openblas_get_parallel");
    int openblas = openblas_threading != NULL && openblas_threading() == OPENBLAS_WITH_PTHREADS
                       ? swap_threads("openblas_get_num_threads", "openblas_set_num_threads", count)
                       : 1;
    int flexiblas = swap_threads("flexiblas_get_num_threads", "flexiblas_set_num_threads", count);
    return PHL_MAX(openblas, flexiblas);
}

void phl_limit_blas_threads(void) {
    limit_by_variables();
    phl_swap_blas_threads(1);
}
