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
static void set_one_thread(const char *function) {
    void (*set_threads)(int);
    *(void **)&set_threads = dlsym(RTLD_DEFAULT, function);
    if (set_threads != NULL) {
        /* FlexiBLAS passes the call on, and an OpenMP back end then changes OpenMP's own count. */
        int threads = omp_get_max_threads();
        set_threads(1);
        omp_set_num_threads(threads);
    }
}

void phl_limit_blas_threads(void) {
    limit_by_variables();
    int (*openblas_threading)(void);
    *(void **)&openblas_threading = dlsym(RTLD_DEFAULT, "openblas_get_parallel");
    if (openblas_threading != NULL && openblas_threading() == OPENBLAS_WITH_PTHREADS) {
        set_one_thread("openblas_set_num_threads");
    }
    set_one_thread("flexiblas_set_num_threads");
}
