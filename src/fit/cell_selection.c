#include "fit/cell_selection.h"

#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "runtime/log.h"

/* A cell is dropped if its spread is under this share of the largest. The first leaves a fit as it
 * is, to rounding. The second is for scaled blocks, and lies 6σ out in a Gaussian's tail. */
static const double UNREACHED = 1e-14;
static const double UNREACHED_IF_SCALED = 1e-8;

/* Spreads of a block, as shares of the most that one pair can add to a cell. A new sample may
 * always have one pair more, so a block is scaled as if it varied by at least the first. Under the
 * second, only tails of Gaussians or rounding reach it, and it is left out. */
static const double LEAST_SPREAD = 1e-2;
static const double EMPTY_SPREAD = 1e-4;

/* A spread under this share of the values themselves is rounding. */
static const double ROUNDING = 1e-13;

static double variance_of(const phl_cell_moments *moments, int64_t cell) {
    double count = (double)moments->row_count;
    double sum = moments->sum[cell];
    return fmax(moments->squares[cell] - sum * (sum / count), 0) / count;
}

/* What is left of it without the sample that lies farthest from the mean. */
static double trimmed_variance_of(const phl_cell_moments *moments, int64_t cell) {
    double count = (double)moments->row_count;
    double mean = moments->sum[cell] / count;
    double farthest = fmax(moments->greatest[cell] - mean, mean - moments->least[cell]);
    return fmax(variance_of(moments, cell) - farthest * farthest / (count - 1), 0);
}

/* The most that a pair on the mesh adds to a cell of a training sample of average size. */
static double pair_height(const phl_problem *problem, const phl_feature_block *block) {
    const phl_image_options *image = &block->image;
    const phl_row_list *training = &problem->folds.training;
    double divisor = 0;
    for (int64_t i = 0; i < training->count; i++) {
        divisor += phl_row_divisor(&problem->table, training->rows[i], block->view) /
                   (double)training->count;
    }
    double lifetime =
        fmax(image->death.high - image->birth.low, image->birth.high - image->death.low);
    return atan(image->C * pow(lifetime, image->p)) / divisor;
}

/* No fold can test what a single sample taught, so a block must vary without that sample too. */
static double block_scale(const phl_problem *problem, const phl_cell_moments *moments, int first,
                          int end) {
    const phl_feature_layout *layout = &problem->layout;
    double variance = 0;
    double trimmed = 0;
    double magnitude = 0;
    for (int64_t j = phl_block_start(layout, first); j < phl_block_start(layout, end); j++) {
        variance += variance_of(moments, j);
        trimmed += trimmed_variance_of(moments, j);
        magnitude = fmax(magnitude, moments->squares[j] > 0 ? fabs(moments->origin[j]) : 0);
    }
    double height = 0;
    for (int block = first; block < PHL_MIN(end, layout->block_count); block++) {
        height = fmax(height, pair_height(problem, &layout->blocks[block]));
    }
    bool varies = sqrt(variance) > ROUNDING * magnitude && sqrt(trimmed) >= EMPTY_SPREAD * height;
    return varies ? 1 / fmax(sqrt(variance), LEAST_SPREAD * height) : 0;
}

static bool scale_blocks(const phl_problem *problem, const phl_cell_moments *moments,
                         phl_cell_selection *selection, phl_error *error) {
    const phl_feature_layout *layout = &problem->layout;
    int count = PHL_MAX(layout->block_count, 1);
    if (!PHL_NEW(selection->block_scales, count, error)) {
        return false;
    }
    int left_out = 0;
    double scale = 0;
    for (int block = 0, end = 0; block < count; block++) {
        /* One degree's images by species share a scale, or the rarest would weigh most. */
        if (block == end) {
            end = phl_end_of_degree(layout, block);
            scale = block_scale(problem, moments, block, end);
        }
        selection->block_scales[block] = scale;
        for (int64_t j = phl_block_start(layout, block); j < phl_block_start(layout, block + 1);
             j++) {
            selection->factors[j] = scale;
        }
        left_out += scale == 0;
    }
    if (problem->verbose && left_out > 0) {
        phl_note("scale_blocks leaves out %d of %d blocks, which hardly vary or vary in only one "
                 "training sample",
                 left_out, count);
    }
    return true;
}

/* NMF has no intercept, so there a cell's level counts beside its spread. */
static double spread_of(const phl_problem *problem, const phl_cell_moments *moments, int64_t cell) {
    double level = problem->settings->model == PHL_SET_NMF ? fabs(moments->origin[cell]) : 0;
    return sqrt(variance_of(moments, cell)) + level;
}

static void drop_unreached(const phl_problem *problem, const phl_cell_moments *moments,
                           phl_cell_selection *selection) {
    double largest = 0;
    for (int64_t j = 0; j < selection->count; j++) {
        largest = fmax(largest, selection->factors[j] * spread_of(problem, moments, j));
    }
    /* The columns of a matrix without blocks may each have a unit of their own. */
    double share = problem->layout.block_count == 0  ? 0
                   : problem->settings->scale_blocks ? UNREACHED_IF_SCALED
                                                     : UNREACHED;
    int64_t kept = 0;
    for (int64_t j = 0; j < selection->count; j++) {
        if (selection->factors[j] * spread_of(problem, moments, j) > share * largest) {
            selection->cells[kept] = j;
            selection->factors[kept++] = selection->factors[j];
        }
    }
    selection->count = kept;
}

bool phl_select_by_moments(const phl_problem *problem, const phl_cell_moments *moments,
                           phl_cell_selection *selection, phl_error *error) {
    int64_t count = problem->layout.cell_count;
    *selection = (phl_cell_selection){.count = count};
    if (!PHL_NEW(selection->cells, count, error) || !PHL_NEW(selection->factors, count, error)) {
        return false;
    }
    for (int64_t j = 0; j < count; j++) {
        selection->cells[j] = j;
        selection->factors[j] = 1;
    }
    for (int64_t j = 0; j < moments->cell_count; j++) {
        if (!isfinite(moments->squares[j])) {
            return PHL_FAIL(error, PHL_BAD_INPUT,
                            "%s: /features is too large to square in column %" PRId64,
                            problem->matrix.name, j);
        }
    }
    bool ok = !problem->settings->scale_blocks || scale_blocks(problem, moments, selection, error);
    if (ok && moments->cell_count > 0) {
        drop_unreached(problem, moments, selection);
    }
    return ok;
}

bool phl_select_cells_of_rows(const phl_comm *comm, const phl_problem *problem,
                              phl_cell_moments *moments, phl_cell_selection *selection,
                              phl_error *error) {
    *selection = (phl_cell_selection){0};
    return phl_merge_moments_of_rows(comm, moments, error) &&
           phl_select_by_moments(problem, moments, selection, error);
}

phl_window phl_select_window(const phl_cell_selection *selection, phl_window window,
                             const double *stored, double *selected) {
    int64_t first = phl_count_below(selection->cells, selection->count, window.first_column);
    int64_t end = phl_count_below(selection->cells, selection->count,
                                  window.first_column + window.column_count);
    for (int64_t i = 0; i < window.row_count; i++, stored += window.column_count) {
        for (int64_t j = first; j < end; j++) {
            *selected++ = selection->factors[j] * stored[selection->cells[j] - window.first_column];
        }
    }
    return (phl_window){window.first_row, window.row_count, first, end - first};
}

void phl_cell_selection_free(phl_cell_selection *selection) {
    free(selection->cells);
    free(selection->factors);
    free(selection->block_scales);
    *selection = (phl_cell_selection){0};
}
