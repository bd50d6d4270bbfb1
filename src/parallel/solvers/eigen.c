#include "parallel/solvers/eigen.h"

#include <limits.h>
#include <string.h>

#include "base/memory.h"
#include "parallel/solvers/scalapack.h"

enum { DESCRIPTOR_SIZE = 9, DENSE_MATRIX = 1, LARGEST_BLOCK = 48, MOVED_COLUMNS = 1024 };

/* A square matrix laid block-cyclically over a grid of the team's ranks. */
typedef struct layout {
    int context, order, block;
    int64_t own_entries;
    int descriptor[DESCRIPTOR_SIZE];
} layout;

static layout open_layout(int handle, int rows, int columns, int order, int block) {
    layout made = {.context = handle, .order = order, .block = block};
    Cblacs_gridinit(&made.context, "Row", rows, columns);
    int own_row = 0;
    int own_column = 0;
    Cblacs_gridinfo(made.context, &rows, &columns, &own_row, &own_column);
    const int first = 0;
    int height = PHL_MAX(numroc_(&order, &block, &own_row, &first, &rows), 1);
    int width = PHL_MAX(numroc_(&order, &block, &own_column, &first, &columns), 1);
    made.own_entries = (int64_t)height * width;
    const int descriptor[] = {DENSE_MATRIX, made.context, order, order, block,
                              block,        first,        first, height};
    memcpy(made.descriptor, descriptor, sizeof descriptor);
    return made;
}

/* The nearer a grid is to square, the less the reduction to a tridiagonal communicates. */
static int grid_rows(int ranks) {
    int rows = 1;
    for (int divisor = 2; divisor * divisor <= ranks; divisor++) {
        rows = ranks % divisor == 0 ? divisor : rows;
    }
    return rows;
}

/* In pieces, since ScaLAPACK's buffers are as large as what it moves, and it aborts without them.
 */
static void move(layout *from, double *source, layout *to, double *target) {
    for (int first = 1; first <= from->order; first += MOVED_COLUMNS) {
        Cpdgemr2d(from->order, PHL_MIN(MOVED_COLUMNS, from->order - first + 1), source, 1, first,
                  from->descriptor, target, 1, first, to->descriptor, to->context);
    }
}

static bool solve(const phl_team *team, const layout *grid, double *matrix, double *values,
                  double *vectors, phl_error *error) {
    const int one = 1;
    const int query = -1;
    double asked = 0;
    int index_size = 0;
    int info = 0;
    pdsyevd_("V", "L", &grid->order, matrix, &one, &one, grid->descriptor, values, vectors, &one,
             &one, grid->descriptor, &asked, &query, &index_size, &one, &info, 1, 1);
    /* The query forgets the back-transformation, which then gives wrong vectors or hangs. */
    int64_t needed = (int64_t)asked + (2 * (int64_t)grid->order + 3 * grid->block) * grid->block;
    double *work = NULL;
    int *indices = NULL;
    bool ok = (asked > 2 * (double)(grid->own_entries - grid->order) && needed <= INT_MAX) ||
              PHL_FAIL(error, PHL_NO_MEMORY,
                       "a ridge fit of order %d is too large for %d ranks; split it over more",
                       grid->order, team->size);
    ok = ok && PHL_NEW(work, needed, error) && PHL_NEW(indices, index_size, error);
    if (phl_team_agree(team, ok, error)) {
        int work_size = (int)needed;
        pdsyevd_("V", "L", &grid->order, matrix, &one, &one, grid->descriptor, values, vectors,
                 &one, &one, grid->descriptor, work, &work_size, indices, &index_size, &info, 1, 1);
        ok = info == 0 || PHL_FAIL(error, PHL_BAD_INPUT,
                                   "ScaLAPACK found no eigenvectors for the features (%d)", info);
        ok = phl_team_agree(team, ok, error);
    } else {
        ok = false;
    }
    free(work);
    free(indices);
    return ok;
}

bool phl_team_diagonalise(const phl_team *team, phl_dealt_matrix *matrix, double *values,
                          phl_error *error) {
    int handle = Csys2blacs_handle(team->comm);
    int order = (int)matrix->order;
    int rows = grid_rows(team->size);
    layout line = open_layout(handle, 1, team->size, order, (int)matrix->block);
    layout grid = open_layout(handle, rows, team->size / rows, order,
                              (int)PHL_MIN(matrix->block, LARGEST_BLOCK));
    double *spread = NULL;
    double *vectors = NULL;
    bool ok = PHL_NEW(spread, grid.own_entries, error) &&
              PHL_NEW_ZEROED(vectors, grid.own_entries, error);
    ok = phl_team_agree(team, ok, error);
    if (ok) {
        move(&line, matrix->columns, &grid, spread);
        /* The solver's workspace is the peak of the whole fit, so this copy makes way for it. */
        free(matrix->columns);
        matrix->columns = NULL;
        ok = solve(team, &grid, spread, values, vectors, error) &&
             phl_team_agree(team, PHL_NEW(matrix->columns, line.own_entries, error), error);
    }
    if (ok) {
        move(&grid, vectors, &line, matrix->columns);
    }
    free(spread);
    free(vectors);
    Cblacs_gridexit(grid.context);
    Cblacs_gridexit(line.context);
    Cfree_blacs_system_handle(handle);
    return ok;
}
