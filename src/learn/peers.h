/* The processes that share one fit. The solvers are written once, against these few collective
 * calls, and a process that works alone is the trivial case.
 *
 * Peers must take the same branches, though their CPUs and BLAS threads may differ. So a branch
 * depends only on sums over the peers and on plain arithmetic with them: whatever BLAS computes
 * from replicated data is computed by the leader alone, and then shared. */
#pragma once

#include <stdint.h>

#include "base/error.h"

/* A symmetric matrix whose columns are dealt to the peers in turn, `block` at a time. */
typedef struct phl_dealt_matrix {
    int64_t order, block;
    double *columns; /* this peer's, each `order` long */
} phl_dealt_matrix;

typedef struct phl_peers {
    int rank, count;
    const void *context;
    /* Replaces `values` by their sum over the peers. */
    void (*sum)(const void *context, double *values, int64_t count);
    /* Whether every peer is `ok`; if not, all get the same error. */
    bool (*agree)(const void *context, bool ok, phl_error *error);
    /* Replaces a matrix, given by its lower triangle, by its eigenvectors. The leader gets the
     * eigenvalues, ascending. The peers agree on the outcome. */
    bool (*diagonalise)(const void *context, phl_dealt_matrix *matrix, double *values,
                        phl_error *error);
} phl_peers;

phl_peers phl_peers_alone(void);

void phl_peers_sum(const phl_peers *peers, double *values, int64_t count);

/* Gives every peer the leader's values. */
void phl_peers_share(const phl_peers *peers, double *values, int64_t count);

static inline bool phl_peers_agree(const phl_peers *peers, bool ok, phl_error *error) {
    return (peers->count == 1 || peers->agree(peers->context, ok, error)) && ok;
}

static inline bool phl_peers_lead(const phl_peers *peers) {
    return peers->rank == 0;
}
