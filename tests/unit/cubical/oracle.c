#include "oracle.h"

#include "base/diagram.h"
#include "testing.h"

static void *zeroed(int count, size_t size) {
    phl_error error;
    void *block = phl_allocate_zeroed(count, size, &error);
    assert_succeeds(block != NULL, &error);
    return block;
}

double oracle_height(const phl_grid *grid, const phl_cubical_options *options, int64_t voxel) {
    if (options->mask != NULL && options->mask[voxel] == 0) {
        return INFINITY;
    }
    return (options->filtration == PHL_SUPERLEVEL ? -1 : 1) * phl_grid_value(grid, voxel);
}

static bool is_top(const oracle *complex) {
    return complex->options->construction == PHL_VOXELS_AS_TOP_CELLS;
}

static int plates_on(const oracle *complex, int axis) {
    return complex->options->through && complex->options->through_axis == axis;
}

static int stride_of(const oracle *complex, int axis) {
    int stride = 1;
    for (int lower = 0; lower < axis; lower++) {
        stride *= complex->extent[lower];
    }
    return stride;
}

static int coordinate(const oracle *complex, int cell, int axis) {
    return cell / stride_of(complex, axis) % complex->extent[axis];
}

/* The next cell along an axis, or -1. */
static int beside(const oracle *complex, int cell, int axis, int step) {
    int from = coordinate(complex, cell, axis), to = from + step, extent = complex->extent[axis];
    to = complex->options->periodic[axis] ? (to + extent) % extent : to;
    return to < 0 || to >= extent ? -1 : cell + (to - from) * stride_of(complex, axis);
}

static int dimension_of(const oracle *complex, int cell) {
    int dimension = 0;
    for (int axis = 0; axis < complex->grid->dimension; axis++) {
        dimension += coordinate(complex, cell, axis) % 2;
    }
    return dimension;
}

/* The highest of a cell's vertices, or the lowest of the top cells around it. */
static double cell_height(const oracle *complex, int cell) {
    int64_t voxel = 0;
    bool on_plate = false;
    for (int axis = complex->grid->dimension - 1; axis >= 0; axis--) {
        int along = coordinate(complex, cell, axis);
        if (along % 2 != is_top(complex)) {
            int before = beside(complex, cell, axis, -1), after = beside(complex, cell, axis, 1);
            double one = before < 0 ? INFINITY : cell_height(complex, before);
            double other = after < 0 ? INFINITY : cell_height(complex, after);
            return is_top(complex) ? fmin(one, other) : fmax(one, other);
        }
        along = along / 2 - plates_on(complex, axis);
        on_plate |= along < 0 || along >= complex->grid->size[axis];
        voxel = voxel * complex->grid->size[axis] + along;
    }
    return on_plate ? -INFINITY : oracle_height(complex->grid, complex->options, voxel);
}

static int compare_cells(const void *left, const void *right, void *context) {
    const oracle *complex = context;
    int one = *(const int *)left, other = *(const int *)right;
    if (complex->heights[one] != complex->heights[other]) {
        return complex->heights[one] < complex->heights[other] ? -1 : 1;
    }
    int gap = complex->place[one] - complex->place[other]; /* the dimensions, at this point */
    return gap != 0 ? gap : one - other;
}

static void toggle(const oracle *complex, uint64_t *column, int cell) {
    column[complex->place[cell] / 64] ^= 1ULL << complex->place[cell] % 64;
}

static int pivot_of(const oracle *complex, const uint64_t *column) {
    for (int word = complex->words - 1; word >= 0; word--) {
        if (column[word] != 0) {
            return 64 * word + 63 - __builtin_clzll(column[word]);
        }
    }
    return -1;
}

static uint64_t *column_at(const oracle *complex, int place) {
    return complex->columns + (int64_t)place * complex->words;
}

/* Returns the pivot that is left, and the latest column that was added. */
static int reduce(const oracle *complex, uint64_t *column, int *latest) {
    int pivot;
    *latest = 0;
    while ((pivot = pivot_of(complex, column)) >= 0 && complex->killers[pivot] >= 0) {
        const uint64_t *other = column_at(complex, complex->killers[pivot]);
        *latest = PHL_MAX(*latest, complex->killers[pivot]);
        for (int word = 0; word <= pivot / 64; word++) {
            column[word] ^= other[word];
        }
    }
    return pivot;
}

static void reduce_all(oracle *complex) {
    for (int place = 0; place < complex->count; place++) {
        int cell = complex->order[place], latest;
        uint64_t *column = column_at(complex, place);
        for (int axis = 0; axis < complex->grid->dimension; axis++) {
            if (coordinate(complex, cell, axis) % 2 == 1) {
                toggle(complex, column, beside(complex, cell, axis, -1));
                toggle(complex, column, beside(complex, cell, axis, 1));
            }
        }
        complex->killers[place] = -1;
        int pivot = reduce(complex, column, &latest);
        if (pivot >= 0) {
            complex->killers[pivot] = place;
        }
    }
}

static void read_pairs(oracle *complex) {
    double sign = complex->options->filtration == PHL_SUPERLEVEL ? -1 : 1;
    for (int place = 0; place < complex->count; place++) {
        int cell = complex->order[place], killer = complex->killers[place];
        double birth = complex->heights[cell];
        double death = killer < 0 ? INFINITY : complex->heights[complex->order[killer]];
        if (birth != death && pivot_of(complex, column_at(complex, place)) < 0) {
            phl_error error;
            assert_succeeds(phl_pairs_append(&complex->diagram.degree[dimension_of(complex, cell)],
                                             (phl_pair){sign * birth, sign * death, 0, 0}, &error),
                            &error);
        }
    }
}

oracle oracle_create(const phl_grid *grid, const phl_cubical_options *options) {
    oracle complex = {.grid = grid, .options = options, .extent = {1, 1, 1, 1}, .count = 1};
    if (grid->dimension < 1 || grid->dimension > PHL_MAX_AXES) {
        abort();
    }
    for (int axis = 0; axis < grid->dimension; axis++) {
        int ends = options->periodic[axis] ? 0 : is_top(&complex) ? 1 : -1;
        complex.extent[axis] = 2 * ((int)grid->size[axis] + 2 * plates_on(&complex, axis)) + ends;
        complex.count *= complex.extent[axis];
    }
    complex.words = complex.count / 64 + 1;
    complex.heights = zeroed(complex.count, sizeof(double));
    complex.order = zeroed(complex.count, sizeof(int));
    complex.place = zeroed(complex.count, sizeof(int));
    complex.killers = zeroed(complex.count, sizeof(int));
    complex.columns = zeroed(complex.count * complex.words, sizeof(uint64_t));
    for (int cell = 0; cell < complex.count; cell++) {
        complex.heights[cell] = cell_height(&complex, cell);
        complex.order[cell] = cell;
        complex.place[cell] = dimension_of(&complex, cell);
    }
    qsort_r(complex.order, (size_t)complex.count, sizeof(int), compare_cells, &complex);
    for (int place = 0; place < complex.count; place++) {
        complex.place[complex.order[place]] = place;
    }
    reduce_all(&complex);
    read_pairs(&complex);
    return complex;
}

void oracle_free(oracle *complex) {
    free(complex->heights);
    free(complex->order);
    free(complex->place);
    free(complex->killers);
    free(complex->columns);
    phl_diagram_free(&complex->diagram);
}

/* Goes from a voxel's lowest vertex to that of its neighbour. Forward steps come first, so that the
 * way between two top cells stays on them. */
static void add_step(const oracle *complex, int64_t from, int64_t to, uint64_t *chain) {
    int64_t start[PHL_MAX_AXES], end[PHL_MAX_AXES];
    phl_grid_coordinates(complex->grid, from, start);
    phl_grid_coordinates(complex->grid, to, end);
    int cell = 0, steps[PHL_MAX_AXES] = {0}, length = 0;
    for (int axis = 0; axis < complex->grid->dimension; axis++) {
        int size = (int)complex->grid->size[axis], step = (int)(end[axis] - start[axis]);
        bool wraps = complex->options->periodic[axis] && abs(step) == size - 1;
        steps[axis] = wraps ? (step > 0 ? -1 : 1) : step;
        assert_true(abs(steps[axis]) <= 1);
        length += abs(steps[axis]);
        cell += 2 * (int)start[axis] * stride_of(complex, axis);
    }
    assert_true(length == 1 || (length > 1 && is_top(complex)));
    for (int step = 1; step >= -1; step -= 2) {
        for (int axis = 0; axis < complex->grid->dimension; axis++) {
            if (steps[axis] == step) {
                cell = beside(complex, cell, axis, step);
                toggle(complex, chain, cell);
                cell = beside(complex, cell, axis, step);
            }
        }
    }
}

void oracle_loop_life(const oracle *complex, const int64_t *voxels, int64_t count, double *birth,
                      double *death) {
    uint64_t *chain = zeroed(complex->words, sizeof *chain);
    *birth = -INFINITY;
    for (int64_t i = 0; i < count; i++) {
        add_step(complex, voxels[i], voxels[(i + 1) % count], chain);
        *birth = fmax(*birth, oracle_height(complex->grid, complex->options, voxels[i]));
    }
    int latest;
    *death =
        reduce(complex, chain, &latest) >= 0 ? INFINITY : complex->heights[complex->order[latest]];
    free(chain);
}
