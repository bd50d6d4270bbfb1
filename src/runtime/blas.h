/* The threads of the BLAS library. */
#pragma once

/* A threaded product's bits depend on the number of threads. OpenBLAS's OpenMP build takes that
 * number from the caller; every other library is held to one thread. Call this before any thread
 * starts, since it sets environment variables. */
void phl_limit_blas_threads(void);

/* Sets the threads of OpenBLAS or FlexiBLAS without touching the environment, and returns their
 * earlier count. */
int phl_swap_blas_threads(int count);
