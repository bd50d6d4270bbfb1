/* Preloaded, stands for FlexiBLAS over an OpenMP back end, which passes the count on to OpenMP. */
#include <omp.h>
#include <stdio.h>

void flexiblas_set_num_threads(int count);

__attribute__((visibility("default"))) void flexiblas_set_num_threads(int count) {
    fprintf(stderr, "FlexiBLAS threads: %d\n", count);
    omp_set_num_threads(count);
}
