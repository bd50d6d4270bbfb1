/* The solvers' back end for several ranks, on ScaLAPACK. */
#include "parallel/solvers/distributed.h"

#include <inttypes.h>
#include <limits.h>

#include "base/libraries.h"
#include "learn/learner.h"
#include "parallel/solvers/layout.h"
#include "parallel/solvers/scalapack.h"

/* The largest blocks of ScaLAPACK's layouts. */
enum { EIGENSOLVER_BLOCK = 48, CHOLESKY_BLOCK = 256 };

bool phl_check_scalapack_order(int64_t order, int rank_count, phl_error *error) {
    /* It counts the bytes of a panel, whose height is up to the order. */
    const int64_t largest = INT_MAX / (CHOLESKY_BLOCK * (int64_t)sizeof(double));
    if (order > largest) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "ScaLAPACK takes a ridge fit up to order %" PRId64 ", and this has %" PRId64
                        "; use fewer cells, or another penalty",
                        largest, order);
    }
    /* It indexes a rank's entries. On any grid, uneven blocks add less than two panels to those. */
    int64_t widest = INT_MAX / PHL_MAX(order, 1) - 2 * (int64_t)CHOLESKY_BLOCK;
    int64_t needed = (order + widest - 1) / widest;
    return needed <= rank_count ||
           PHL_FAIL(error, PHL_NO_MEMORY,
                    "a ridge fit of order %" PRId64 " is too large for %d ranks, since ScaLAPACK "
                    "has 32-bit indices; split it over at least %" PRId64,
                    order, rank_count, needed);
}

#if PHL_HAVE_SCALAPACK
static bool find_eigenvectors(const phl_ranks *ranks, const phl_layout *layout, double *matrix,
                              double *values, double *vectors, phl_error *error) {
    const phl_process_grid *grid = &layout->square;
    const int *descriptor = grid->descriptor.fields;
    const int one = 1;
    const int query = -1;
    double asked = 0;
    int index_size = 0;
    int info = 0;
    pdsyevd_("V", "L", &layout->order, matrix, &one, &one, descriptor, values, vectors, &one, &one,
             descriptor, &asked, &query, &index_size, &one, &info, 1, 1);
    /* The query forgets the back-transformation, which then gives wrong vectors or hangs. */
    int64_t needed = (int64_t)asked + (2 * (int64_t)layout->order + 3 * grid->block) * grid->block;
    /* Its own count, which covers two copies of this rank's part, may have wrapped round. */
    bool overflowed = (int64_t)asked < 2 * (phl_own_entries(grid) - layout->order);
    double *work = NULL;
    int *indices = NULL;
    bool ok = (!overflowed && needed <= INT_MAX) ||
              PHL_FAIL(error, PHL_NO_MEMORY,
                       "a ridge fit of order %d is too large for %d ranks; split it over more",
                       layout->order, ranks->comm.size);
    ok = ok && PHL_NEW(work, needed, error) && PHL_NEW(indices, index_size, error);
    ok = phl_ranks_agree(ranks, ok, error);
    if (ok) {
        int work_size = (int)needed;
        pdsyevd_("V", "L", &layout->order, matrix, &one, &one, descriptor, values, vectors, &one,
                 &one, descriptor, work, &work_size, indices, &index_size, &info, 1, 1);
        ok = info == 0 ||
             PHL_FAIL(error, PHL_BAD_INPUT, "ScaLAPACK found no eigenvectors for the features");
        ok = phl_ranks_agree(ranks, ok, error);
    }
    free(work);
    free(indices);
    return ok;
}

static bool diagonalise(const phl_ranks *ranks, phl_cyclic_matrix *matrix, double *values,
                        phl_error *error) {
    if (!phl_check_scalapack_order(matrix->order, ranks->comm.size, error)) {
        return false;
    }
    phl_layout layout = phl_layout_open(&ranks->comm, matrix, EIGENSOLVER_BLOCK);
    double *spread = NULL;
    double *vectors = NULL;
    bool ok = PHL_NEW(spread, phl_own_entries(&layout.square), error) &&
              PHL_NEW_ZEROED(vectors, phl_own_entries(&layout.square), error);
    ok = phl_ranks_agree(ranks, ok, error);
    if (ok) {
        phl_layout_move(layout.order, &layout.line, matrix->columns, &layout.square, spread);
        /* The solver's workspace is the peak of the whole fit, so this copy makes way for it. */
        free(matrix->columns);
        matrix->columns = NULL;
        ok = find_eigenvectors(ranks, &layout, spread, values, vectors, error) &&
             phl_ranks_agree(ranks, PHL_NEW(matrix->columns, phl_own_entries(&layout.line), error),
                             error);
    }
    if (ok) {
        phl_layout_move(layout.order, &layout.square, vectors, &layout.line, matrix->columns);
    }
    free(spread);
    free(vectors);
    phl_layout_close(&layout);
    return ok;
}

static bool factorise(const phl_ranks *ranks, const phl_cyclic_matrix *matrix,
                      phl_cyclic_factor *factor, phl_error *error) {
    phl_layout *layout = factor->layout;
    if (layout == NULL) {
        if (!phl_check_scalapack_order(matrix->order, ranks->comm.size, error) ||
            !phl_ranks_agree(ranks, PHL_NEW(layout, 1, error), error)) {
            free(layout);
            return false;
        }
        *layout = phl_layout_open(&ranks->comm, matrix, CHOLESKY_BLOCK);
        *factor = (phl_cyclic_factor){matrix->order, .layout = layout};
        int64_t entries = phl_own_entries(&layout->square);
        if (!phl_ranks_agree(ranks, PHL_NEW(factor->lower, entries, error), error)) {
            return false;
        }
    }
    phl_layout_move(layout->order, &layout->line, matrix->columns, &layout->square, factor->lower);
    const int one = 1;
    int info = 0;
    pdpotrf_("L", &layout->order, factor->lower, &one, &one, layout->square.descriptor.fields,
             &info, 1);
    bool ok = info == 0 ||
              PHL_FAIL(error, PHL_BAD_INPUT, "ScaLAPACK found no Cholesky factor for the features");
    return phl_ranks_agree(ranks, ok, error);
}

/* Exchanges this rank's blocks of the whole vectors with `own`, and leaves 0 in the rest. */
static void exchange(const phl_layout *layout, int64_t count, double *vectors, double *own) {
    const phl_process_grid *grid = &layout->square;
    for (int64_t j = 0; j < count; j++) {
        bool holds_column = j / grid->block % grid->columns == grid->own_column;
        double *next = own;
        for (int64_t i = 0; i < layout->order; i++, vectors++) {
            double value = *vectors;
            *vectors = 0;
            if (holds_column && i / grid->block % grid->rows == grid->own_row) {
                *vectors = *next;
                *next++ = value;
            }
        }
        own += holds_column ? grid->height : 0;
    }
}

static bool solve_some(const phl_ranks *ranks, const phl_cyclic_factor *factor, int64_t count,
                       double *vectors, phl_error *error) {
    const phl_layout *layout = factor->layout;
    double *own = NULL;
    bool ok =
        phl_ranks_agree(ranks, PHL_NEW_ZEROED(own, count * layout->square.height, error), error);
    if (ok) {
        const int one = 1;
        const int columns = (int)count;
        int info = 0;
        phl_descriptor descriptor = phl_layout_describe(&layout->square, layout->order, columns);
        exchange(layout, count, vectors, own);
        pdpotrs_("L", &layout->order, &columns, factor->lower, &one, &one,
                 layout->square.descriptor.fields, own, &one, &one, descriptor.fields, &info, 1);
        exchange(layout, count, vectors, own);
        phl_ranks_sum(ranks, vectors, count * layout->order);
    }
    free(own);
    return ok;
}

static bool solve(const phl_ranks *ranks, const phl_cyclic_factor *factor, int64_t count,
                  double *vectors, phl_error *error) {
    int64_t most = INT_MAX / (int64_t)sizeof(double) / factor->order;
    bool ok = true;
    for (int64_t done = 0; ok && done < count; done += most) {
        ok = solve_some(ranks, factor, PHL_MIN(most, count - done), vectors + done * factor->order,
                        error);
    }
    return ok;
}

static void free_layout(void *layout) {
    phl_layout_close(layout);
    free(layout);
}

static const phl_backend scalapack = {diagonalise, factorise, solve, free_layout};
#else
static const phl_backend scalapack = {0};
#endif

bool phl_distributed_learner_create(const phl_comm *comm, const phl_dataset *share,
                                    phl_rows training, phl_objective objective,
                                    phl_learner **learner, phl_error *error) {
    if (comm->size > 1 && objective.l1_ratio == 0 &&
        !phl_require_library(PHL_LIBRARY_SCALAPACK, error)) {
        return false;
    }
    phl_ranks ranks = {*comm, comm->size == 1 ? &phl_lapack_backend : &scalapack};
    return phl_learner_create_among(&ranks, share, training, objective, learner, error);
}
