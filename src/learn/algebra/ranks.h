/* The ranks that share one fit. The solvers are written once, against these few collectives, and a
 * single rank is the trivial case. Unlike those of base/comm.h, these do not look for a failed
 * rank, which would double their messages. So phl_ranks_agree follows whatever can fail.
 *
 * Ranks must take the same branches, though their CPUs and BLAS threads may differ. So a branch
 * depends only on sums over the ranks and on plain arithmetic with them: whatever BLAS computes
 * from replicated data is computed by the root alone, and then broadcast. */
#pragma once

#include "base/comm.h"
#include "learn/algebra/vector.h"

/* A symmetric matrix, given by its lower triangle, whose columns go to the ranks in turn, `block`
 * at a time. */
typedef struct phl_cyclic_matrix {
    int64_t order, block;
    double *columns; /* this rank's, each `order` long */
} phl_cyclic_matrix;

/* The Cholesky factor of such a matrix. Starts zeroed. */
typedef struct phl_cyclic_factor {
    int64_t order;
    double *lower; /* this rank's part */
    void *layout;  /* the back end's, if it needs one */
} phl_cyclic_factor;

typedef struct phl_ranks {
    phl_comm comm;
    const struct phl_backend *backend;
} phl_ranks;

/* What a communicator lacks: LAPACK for one rank, and ScaLAPACK for more. */
typedef struct phl_backend {
    /* Replaces the matrix by its eigenvectors. The root gets the eigenvalues, ascending. */
    bool (*diagonalise)(const phl_ranks *ranks, phl_cyclic_matrix *matrix, double *values,
                        phl_error *error);
    /* Makes or remakes the factor. The caller frees it, after a failure too. */
    bool (*factorise)(const phl_ranks *ranks, const phl_cyclic_matrix *matrix,
                      phl_cyclic_factor *factor, phl_error *error);
    /* Multiplies `count` vectors, whole and the same on every rank, by the inverse. */
    bool (*solve)(const phl_ranks *ranks, const phl_cyclic_factor *factor, int64_t count,
                  double *vectors, phl_error *error);
    void (*free_layout)(void *layout);
} phl_backend;

extern const phl_backend phl_lapack_backend;

/* Replaces `values` by their sum over the ranks. */
void phl_ranks_sum(const phl_ranks *ranks, double *values, int64_t count);

/* Gives every rank the root's values. */
void phl_ranks_broadcast(const phl_ranks *ranks, double *values, int64_t count);

/* Makes a vector over `count` rows from each rank's part. */
void phl_ranks_allgather(const phl_ranks *ranks, const double *part, double *whole, int64_t count);

/* Whether every rank is `ok`; if not, all get the same error. */
static inline bool phl_ranks_agree(const phl_ranks *ranks, bool ok, phl_error *error) {
    return (ranks->comm.size == 1 || phl_comm_barrier(&ranks->comm, ok, error)) && ok;
}

/* This rank's part of `count` rows. */
static inline phl_range phl_ranks_part(const phl_ranks *ranks, int64_t count) {
    return phl_even_range(count, ranks->comm.rank, ranks->comm.size);
}

static inline bool phl_ranks_is_root(const phl_ranks *ranks) {
    return ranks->comm.rank == 0;
}
