#include "parallel/solvers/layout.h"

#include "base/memory.h"
#include "parallel/solvers/scalapack.h"

enum { DENSE_MATRIX = 1, MOVED_COLUMNS = 1024, MOST_MOVED_ENTRIES = 1 << 27 };

phl_descriptor phl_layout_describe(const phl_process_grid *grid, int rows, int columns) {
    return (phl_descriptor){
        {DENSE_MATRIX, grid->context, rows, columns, grid->block, grid->block, 0, 0, grid->height}};
}

static phl_process_grid open_grid(int handle, int rows, int columns, int order, int block) {
    phl_process_grid grid = {.context = handle, .block = block};
    Cblacs_gridinit(&grid.context, "Row", rows, columns);
    Cblacs_gridinfo(grid.context, &grid.rows, &grid.columns, &grid.own_row, &grid.own_column);
    const int first = 0;
    grid.height = PHL_MAX(numroc_(&order, &block, &grid.own_row, &first, &rows), 1);
    grid.width = PHL_MAX(numroc_(&order, &block, &grid.own_column, &first, &columns), 1);
    grid.descriptor = phl_layout_describe(&grid, order, order);
    return grid;
}

phl_layout phl_layout_open(const phl_comm *comm, const phl_cyclic_matrix *matrix,
                           int largest_block) {
    int columns = 1;
    for (int divisor = 2; divisor * divisor <= comm->size; divisor++) {
        columns = comm->size % divisor == 0 ? divisor : columns;
    }
    int block = (int)matrix->block;
    phl_layout layout = {.handle = Csys2blacs_handle(phl_mpi_handle(comm)),
                         .order = (int)matrix->order};
    layout.line = open_grid(layout.handle, 1, comm->size, layout.order, block);
    layout.square = open_grid(layout.handle, comm->size / columns, columns, layout.order,
                              PHL_MIN(block, largest_block));
    return layout;
}

void phl_layout_close(const phl_layout *layout) {
    Cblacs_gridexit(layout->square.context);
    Cblacs_gridexit(layout->line.context);
    Cfree_blacs_system_handle(layout->handle);
}

/* In pieces: ScaLAPACK's buffers are as large as what it moves, and it aborts without them. */
void phl_layout_move(int order, const phl_process_grid *from, const double *source,
                     const phl_process_grid *to, double *target) {
    int width = PHL_MIN(MOVED_COLUMNS, MOST_MOVED_ENTRIES / PHL_MAX(order, 1));
    for (int first = 1; first <= order; first += width) {
        Cpdgemr2d(order, PHL_MIN(width, order - first + 1), source, 1, first,
                  from->descriptor.fields, target, 1, first, to->descriptor.fields, to->context);
    }
}
