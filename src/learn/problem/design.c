#include "learn/problem/design.h"

#include <assert.h>
#include <cblas.h>
#include <limits.h>
#include <math.h>

#include "base/memory.h"
#include "learn/algebra/vector.h"
#include "learn/problem/tiles.h"

/* Wide enough to stream from memory, tall enough for BLAS, and an odd number of cache lines. */
enum { PANEL_ROWS = 48, PANEL_COLUMNS = 392 };
enum { ROWS_AHEAD = 2 };

/* A column that the covariates explain to this share of its spread is left with rounding alone. */
static const double EXPLAINED = 1e-12;

phl_range phl_design_own_columns(const phl_design *design, phl_columns columns) {
    phl_range own = {0, columns.count};
    while (own.first < own.end && columns.indices[own.first] < design->first_own) {
        own.first++;
    }
    while (own.first < own.end &&
           columns.indices[own.end - 1] >= design->first_own + design->own_count) {
        own.end--;
    }
    return own;
}

/* Neighbouring columns, so that the loops over them vectorise. */
typedef struct column_run {
    int64_t column, place, length;
} column_run;

typedef struct panel_layout {
    int64_t run_count, stride;
    column_run runs[PANEL_COLUMNS];
} panel_layout;

PHL_INLINE void adjust_rows(const phl_design *design, phl_rows rows, phl_range part,
                            const panel_layout *layout, double *panel) {
    for (int64_t i = part.first; i < part.end; i++, panel += layout->stride) {
        int64_t row = phl_row_at(rows, i);
        /* Runs are too short for the hardware to see them coming. */
        int64_t ahead =
            (phl_row_at(rows, PHL_MIN(i + ROWS_AHEAD, rows.count - 1)) - row) * design->own_count;
        for (const column_run *next = layout->runs; next < layout->runs + layout->run_count;
             next++) {
            const double *restrict values =
                design->features + row * design->own_count + (next->column - design->first_own);
            const double *restrict means = design->loadings + next->column;
            double *restrict adjusted = panel + next->place;
            for (int64_t j = 0; j < next->length; j += PHL_LINE_VALUES) {
                __builtin_prefetch(values + ahead + j);
            }
            __builtin_prefetch(values + ahead + next->length - 1);
            for (int64_t j = 0; j < next->length; j++) {
                double centred = values[j] - means[j];
                adjusted[j] = fabs(centred) < PHL_NEGLIGIBLE_ENTRY ? 0 : centred;
            }
            for (int64_t term = 1; term < design->training.basis_count; term++) {
                phl_add_scaled(adjusted, -phl_basis_vector(&design->training, term)[row],
                               means + term * design->column_count, next->length);
            }
        }
    }
}

PHL_SIMD_VERSIONS(adjust_rows,
                  (const phl_design *design, phl_rows rows, phl_range part,
                   const panel_layout *layout, double *panel),
                  (design, rows, part, layout, panel));

/* Takes at most PANEL_COLUMNS columns, all of them this rank's own. */
static void load_panel(const phl_design *design, phl_rows rows, phl_range row_part,
                       phl_columns columns, phl_range column_part, double *panel, int64_t stride) {
    panel_layout layout;
    layout.run_count = 0;
    layout.stride = stride;
    for (int64_t j = column_part.first; j < column_part.end; j++) {
        assert(j == 0 || columns.indices[j] > columns.indices[j - 1]);
        if (j == column_part.first || columns.indices[j] != columns.indices[j - 1] + 1) {
            layout.runs[layout.run_count++] =
                (column_run){columns.indices[j], j - column_part.first, 0};
        }
        layout.runs[layout.run_count - 1].length++;
    }
    adjust_rows_versions[design->simd](design, rows, row_part, &layout, panel);
}

/* One pass over some rows and columns, a panel at a time, with `count` vectors. */
typedef struct pass pass;
typedef void panel_job(const pass *work, phl_range down, phl_range across, const double *panel);
static panel_job square_panel;

struct pass {
    const phl_design *design;
    phl_rows rows;
    phl_columns columns;
    panel_job *job;
    int64_t count;
    const double *input;
    double *output;
    phl_range own;
};

static void visit_panels(const pass *work, phl_range rows, phl_range columns) {
    _Alignas(64) double panel[PANEL_ROWS * PANEL_COLUMNS];
    for (int64_t i = rows.first; i < rows.end; i += PANEL_ROWS) {
        for (int64_t j = columns.first; j < columns.end; j += PANEL_COLUMNS) {
            phl_range down = phl_range_from(i, PANEL_ROWS, rows.end);
            phl_range across = phl_range_from(j, PANEL_COLUMNS, columns.end);
            load_panel(work->design, work->rows, down, work->columns, across, panel, PANEL_COLUMNS);
            work->job(work, down, across, panel);
        }
    }
}

static void visit_columns(const void *context, int64_t part) {
    const pass *work = context;
    phl_range columns =
        phl_range_from(work->own.first + part * PANEL_COLUMNS, PANEL_COLUMNS, work->own.end);
    if (phl_takes_tiles(work->design, work->count)) {
        phl_correlate_tiles(work->design, work->columns, columns, work->job == square_panel,
                            work->count, work->input, work->output);
    } else {
        visit_panels(work, (phl_range){0, work->rows.count}, columns);
    }
}

static void visit_rows(const void *context, int64_t part) {
    const pass *work = context;
    visit_panels(work, phl_range_from(part * PANEL_ROWS, PANEL_ROWS, work->rows.count), work->own);
}

typedef enum output_side { FOR_EACH_ROW, FOR_EACH_COLUMN } output_side;

/* Threads split the side that the output runs along, so that no two add to one entry. */
static void run_pass(pass work, output_side side) {
    work.own = phl_design_own_columns(work.design, work.columns);
    int64_t width = phl_range_length(work.own);
    int64_t size = work.count * (side == FOR_EACH_ROW ? work.rows.count : work.columns.count);
    phl_zero(work.output, size);
    if (side == FOR_EACH_ROW) {
        phl_run_parts(phl_part_count(work.rows.count, PANEL_ROWS), work.rows.count * width,
                      visit_rows, &work);
    } else {
        phl_run_parts(phl_part_count(width, PANEL_COLUMNS), work.rows.count * width, visit_columns,
                      &work);
    }
    phl_ranks_sum(&work.design->ranks, work.output, size);
}

static void correlate_panel(const pass *work, phl_range down, phl_range across,
                            const double *panel) {
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, work->count, phl_range_length(across),
                phl_range_length(down), 1, work->input + down.first, work->rows.count, panel,
                PANEL_COLUMNS, 1, work->output + across.first, work->columns.count);
}

void phl_design_correlate(const phl_design *design, phl_columns columns, int64_t count,
                          const double *vectors, double *products) {
    run_pass((pass){design, phl_training_set_rows(&design->training), columns, correlate_panel,
                    .count = count, .input = vectors, .output = products},
             FOR_EACH_COLUMN);
}

static void combine_panel(const pass *work, phl_range down, phl_range across, const double *panel) {
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, work->count, phl_range_length(down),
                phl_range_length(across), 1, work->input + across.first, work->columns.count, panel,
                PANEL_COLUMNS, 1, work->output + down.first, work->rows.count);
}

void phl_design_combine(const phl_design *design, phl_rows rows, phl_columns columns, int64_t count,
                        const double *coefficients, double *sums) {
    run_pass((pass){design, rows, columns, combine_panel, .count = count, .input = coefficients,
                    .output = sums},
             FOR_EACH_ROW);
}

static void load_columns(const phl_design *design, phl_rows rows, phl_columns columns,
                         phl_range own, double *values, int64_t stride) {
    for (int64_t j = own.first; j < own.end; j += PANEL_COLUMNS) {
        load_panel(design, rows, (phl_range){0, rows.count}, columns,
                   phl_range_from(j, PANEL_COLUMNS, own.end), values + (j - own.first), stride);
    }
}

void phl_design_gather_own(const phl_design *design, phl_rows rows, phl_columns columns,
                           double *values) {
    phl_range own = phl_design_own_columns(design, columns);
    load_columns(design, rows, columns, own, values, phl_range_length(own));
}

void phl_design_gather(const phl_design *design, phl_rows rows, phl_columns columns,
                       double *values) {
    phl_range own = phl_design_own_columns(design, columns);
    if (phl_range_length(own) < columns.count) {
        phl_zero(values, rows.count * columns.count);
    }
    load_columns(design, rows, columns, own, values + own.first, columns.count);
    phl_ranks_sum(&design->ranks, values, rows.count * columns.count);
}

/* Measures from the first training row, so that a constant column comes out as exactly 0. */
static void find_loadings(phl_design *design, phl_columns all, double *weighted_basis,
                          double *loadings) {
    const phl_training_set *training = &design->training;
    for (int64_t term = 0; term < training->basis_count; term++) {
        for (int64_t i = 0; i < training->count; i++) {
            weighted_basis[term * training->count + i] =
                training->weights[i] * phl_basis_vector(training, term)[training->rows[i]];
        }
    }
    phl_design_gather(design, (phl_rows){1, training->rows}, all, loadings);
    phl_copy(design->loadings, loadings, all.count);
    phl_design_correlate(design, all, training->basis_count, weighted_basis, loadings);
    phl_add_scaled(design->loadings, 1, loadings, training->basis_count * all.count);
}

static void square_panel(const pass *work, phl_range down, phl_range across, const double *panel) {
    for (int64_t i = down.first; i < down.end; i++, panel += PANEL_COLUMNS) {
        double weight = work->input[i];
        for (int64_t j = 0; j < phl_range_length(across); j++) {
            work->output[across.first + j] += weight * panel[j] * panel[j];
        }
    }
}

/* Names the entry that made the square of one of this rank's columns NaN or infinite. */
static bool refuse_column(const phl_design *design, int64_t column, phl_error *error) {
    int64_t worst_row = 0;
    double worst = 0;
    for (int64_t i = 0; i < design->training.count && isfinite(worst); i++) {
        int64_t row = design->training.rows[i];
        double value = design->features[row * design->own_count + column - design->first_own];
        if (!(fabs(value) <= fabs(worst))) {
            worst = value;
            worst_row = row;
        }
    }
    return PHL_FAIL(error, PHL_BAD_INPUT, "feature %lld of row %lld is %g", (long long)column,
                    (long long)worst_row, worst);
}

static bool finish_norms(phl_design *design, phl_error *error) {
    for (int64_t j = design->first_own; j < design->first_own + design->own_count; j++) {
        if (!isfinite(design->norms[j])) {
            return refuse_column(design, j, error);
        }
    }
    for (int64_t j = 0; j < design->column_count; j++) {
        double explained = 0;
        for (int64_t term = 1; term < design->training.basis_count; term++) {
            explained += fabs(design->loadings[term * design->column_count + j]);
        }
        double norm = sqrt(design->norms[j]);
        design->norms[j] = norm > EXPLAINED * explained ? norm : 0;
        design->largest_norm = fmax(design->largest_norm, design->norms[j]);
    }
    return true;
}

static void place_own_columns(phl_design *design) {
    for (int rank = 0; rank < design->ranks.comm.size; rank++) {
        double count = 0;
        if (rank == design->ranks.comm.rank) {
            design->first_own = design->column_count;
            count = (double)design->own_count;
        }
        phl_ranks_sum(&design->ranks, &count, 1);
        design->column_count += (int64_t)count;
    }
}

bool phl_design_create(const phl_dataset *share, phl_rows training_rows, const phl_ranks *ranks,
                       phl_design *design, phl_error *error) {
    *design = (phl_design){.ranks = *ranks,
                           .own_count = share->column_count,
                           .features = share->features,
                           .simd = phl_cpu_simd()};
    place_own_columns(design);
    int64_t count = design->column_count;
    const phl_training_set *training = &design->training;
    int64_t *indices = NULL;
    double *weighted_basis = NULL;
    double *loadings = NULL;
    bool ok = PHL_MAX(count, PHL_MAX(training_rows.count, share->row_count)) <= INT_MAX ||
              PHL_FAIL(error, PHL_BAD_INPUT, "a fit takes at most %d rows and columns", INT_MAX);
    ok = ok && phl_training_set_create(share, training_rows, &design->training, error) &&
         PHL_NEW_ZEROED(design->loadings, training->basis_count * count, error) &&
         PHL_NEW_ZEROED(design->norms, count, error) && PHL_NEW(indices, count, error) &&
         PHL_NEW(weighted_basis, training->basis_count * training->count, error) &&
         PHL_NEW(loadings, training->basis_count * count, error);
    ok = phl_ranks_agree(ranks, ok, error);
    if (ok) {
        for (int64_t j = 0; j < count; j++) {
            indices[j] = j;
        }
        phl_columns all = {count, indices};
        find_loadings(design, all, weighted_basis, loadings);
        run_pass((pass){design, phl_training_set_rows(training), all, square_panel, .count = 1,
                        .input = training->weights, .output = design->norms},
                 FOR_EACH_COLUMN);
        ok = phl_ranks_agree(ranks, finish_norms(design, error), error);
    }
    free(indices);
    free(weighted_basis);
    free(loadings);
    return ok;
}

double phl_design_total_variance(const phl_design *design) {
    return phl_inner(design->norms, design->norms, design->column_count);
}

void phl_design_free(phl_design *design) {
    phl_training_set_free(&design->training);
    free(design->loadings);
    free(design->norms);
}
