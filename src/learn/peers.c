#include "learn/peers.h"

#include <lapacke.h>
#include <limits.h>

#include "base/memory.h"
#include "learn/vector.h"

static bool diagonalise_alone(const void *context, phl_dealt_matrix *matrix, double *values,
                              phl_error *error) {
    (void)context;
    int64_t order = matrix->order;
    int64_t work_size = 2 * order * order + 70 * order + 1;
    int64_t index_size = 5 * order + 3;
    if (work_size > INT_MAX) {
        return PHL_FAIL(error, PHL_NO_MEMORY,
                        "a ridge fit of order %lld is too large for one rank; split it over more",
                        (long long)order);
    }
    double *work = NULL;
    lapack_int *indices = NULL;
    bool ok = PHL_NEW(work, work_size, error) && PHL_NEW(indices, index_size, error);
    if (ok && LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, 'V', 'L', order, matrix->columns, order, values,
                                  work, work_size, indices, index_size) != 0) {
        ok = PHL_FAIL(error, PHL_BAD_INPUT, "LAPACK found no eigenvectors for the features");
    }
    free(work);
    free(indices);
    return ok;
}

phl_peers phl_peers_alone(void) {
    return (phl_peers){.count = 1, .diagonalise = diagonalise_alone};
}

void phl_peers_sum(const phl_peers *peers, double *values, int64_t count) {
    if (peers->count > 1) {
        peers->sum(peers->context, values, count);
    }
}

void phl_peers_share(const phl_peers *peers, double *values, int64_t count) {
    if (!phl_peers_lead(peers)) {
        phl_zero(values, count);
    }
    phl_peers_sum(peers, values, count);
}
