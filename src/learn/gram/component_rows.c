#include "learn/gram/component_rows.h"

#include "base/cpu.h"
#include "base/memory.h"
#include "learn/algebra/vector.h"

enum { LANES = 4, ROWS_AT_ONCE = 4, MOST_PARTS = 32 };

typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(8), may_alias));

static int64_t rounded_up(int64_t count, int64_t unit) {
    return phl_part_count(count, unit) * unit;
}

/* It follows from the size alone, so that sums have one order on any number of threads. */
static int64_t count_parts(int64_t entries) {
    return PHL_MIN(entries / PHL_THREADED_ENTRIES + 1, MOST_PARTS);
}

static bool allocate(phl_component_rows *rows, phl_error *error) {
    int64_t count = phl_range_length(rows->own);
    int64_t entries = count * rows->stride;
    bool ok = PHL_NEW_ZEROED(rows->storage, entries + PHL_LINE_VALUES, error) &&
              PHL_NEW(rows->lengths, count, error) && PHL_NEW(rows->squares, count, error) &&
              PHL_NEW(rows->partial_sums, count_parts(entries) * rows->stride, error);
    if (ok) {
        rows->values = phl_align_to_line(rows->storage);
    }
    return ok;
}

static void store_row(phl_component_rows *rows, int64_t index, int64_t position,
                      const double *gathered) {
    const phl_components *components = rows->components;
    const phl_training_set *training = &rows->design->training;
    double *values = rows->values + index * rows->stride;
    int64_t length = phl_components_length(components, position);
    for (int64_t term = 0; term < training->basis_count; term++) {
        values[term] = phl_basis_vector(training, term)[phl_components_row(components, position)];
    }
    phl_copy(values + training->basis_count, gathered, length);
    rows->lengths[index] = training->basis_count + length;
    rows->squares[index] = phl_inner(gathered, gathered, length);
}

bool phl_component_rows_create(const phl_components *components, const phl_design *design,
                               phl_rows positions, phl_component_rows *rows, phl_error *error) {
    int64_t slot_count = design->training.basis_count + components->count;
    *rows = (phl_component_rows){.components = components,
                                 .design = design,
                                 .own = phl_ranks_part(&design->ranks, positions.count),
                                 .slot_count = slot_count,
                                 .stride = rounded_up(slot_count, PHL_LINE_VALUES)};
    int64_t height = phl_components_stripe(components);
    double *gathered = NULL;
    double *scratch = NULL;
    bool ok = allocate(rows, error) &&
              PHL_NEW(gathered, height * components->gram->matrix.order, error) &&
              PHL_NEW(scratch, height * components->gram->matrix.order, error);
    ok = phl_ranks_agree(&design->ranks, ok, error);
    for (int64_t first = 0; ok && first < positions.count; first += height) {
        int64_t count = PHL_MIN(height, positions.count - first);
        int64_t stripe[PHL_STRIPE];
        for (int64_t i = 0; i < count; i++) {
            stripe[i] = phl_row_at(positions, first + i);
        }
        phl_components_gather(components, stripe, count, gathered, scratch);
        for (int64_t i = PHL_MAX(first, rows->own.first); i < PHL_MIN(first + count, rows->own.end);
             i++) {
            store_row(rows, i - rows->own.first, stripe[i - first],
                      gathered + (i - first) * components->count);
        }
    }
    free(gathered);
    free(scratch);
    return ok;
}

void phl_component_rows_free(phl_component_rows *rows) {
    free(rows->storage);
    free(rows->lengths);
    free(rows->squares);
    free(rows->partial_sums);
}

/* One pass over the chosen rows. Each is multiplied by `vector`, if there is one. That product goes
 * to `products`, or else, times the row's factor, is how much of the row the sum gains. */
typedef struct row_pass {
    const phl_component_rows *rows;
    phl_row_choice choice;
    const double *vector, *factors;
    double *products;
    int64_t part_count;
} row_pass;

PHL_INLINE void multiply_rows(const lanes *const *rows, int64_t length, const lanes *vector,
                              double *products) {
    lanes sums[ROWS_AT_ONCE] = {0};
    for (int64_t j = 0; j < length; j++) {
        for (int k = 0; k < ROWS_AT_ONCE; k++) {
            sums[k] += rows[k][j] * vector[j];
        }
    }
    for (int k = 0; k < ROWS_AT_ONCE; k++) {
        products[k] = (sums[k][0] + sums[k][1]) + (sums[k][2] + sums[k][3]);
    }
}

PHL_INLINE void add_rows(const lanes *const *rows, int64_t length, const double *amounts,
                         lanes *sum) {
    for (int64_t j = 0; j < length; j++) {
        sum[j] += (amounts[0] * rows[0][j] + amounts[1] * rows[1][j]) +
                  (amounts[2] * rows[2][j] + amounts[3] * rows[3][j]);
    }
}

PHL_INLINE void visit_rows(const row_pass *pass, phl_range part, double *sum) {
    for (int64_t first = part.first; first < part.end; first += ROWS_AT_ONCE) {
        const lanes *rows[ROWS_AT_ONCE];
        int64_t indices[ROWS_AT_ONCE];
        int64_t longest = 0;
        for (int k = 0; k < ROWS_AT_ONCE; k++) {
            /* The last row fills a group that is short. */
            indices[k] = phl_row_at(pass->choice.rows, PHL_MIN(first + k, part.end - 1));
            rows[k] = (const lanes *)(pass->rows->values + indices[k] * pass->rows->stride);
            longest = PHL_MAX(longest, pass->rows->lengths[indices[k]]);
        }
        int64_t length = phl_part_count(PHL_MIN(longest, pass->choice.width), LANES);
        double amounts[ROWS_AT_ONCE] = {1, 1, 1, 1};
        if (pass->vector != NULL) {
            multiply_rows(rows, length, (const lanes *)pass->vector, amounts);
        }
        if (pass->products != NULL) {
            for (int k = 0; k < ROWS_AT_ONCE; k++) {
                pass->products[indices[k]] = amounts[k];
            }
        } else {
            for (int k = 0; k < ROWS_AT_ONCE; k++) {
                amounts[k] *= first + k < part.end ? pass->factors[indices[k]] : 0;
            }
            add_rows(rows, length, amounts, (lanes *)sum);
        }
    }
}

PHL_SIMD_VERSIONS(visit_rows, (const row_pass *pass, phl_range part, double *sum),
                  (pass, part, sum));

static void visit_part(const void *context, int64_t part) {
    const row_pass *pass = context;
    double *sum = pass->rows->partial_sums + part * pass->rows->stride;
    phl_zero(sum, pass->rows->stride);
    visit_rows_versions[pass->rows->design->simd](
        pass, phl_even_range(pass->choice.rows.count, part, pass->part_count), sum);
}

static void run_pass(row_pass pass, double *sum) {
    int64_t entries = pass.choice.rows.count * pass.choice.width;
    pass.part_count = count_parts(entries);
    phl_run_parts(pass.part_count, entries, visit_part, &pass);
    for (int64_t part = 0; sum != NULL && part < pass.part_count; part++) {
        phl_add_scaled(sum, 1, pass.rows->partial_sums + part * pass.rows->stride,
                       pass.rows->slot_count);
    }
}

static phl_row_choice everything(const phl_component_rows *rows) {
    return (phl_row_choice){{phl_range_length(rows->own), NULL}, rows->slot_count};
}

void phl_component_rows_combine(const phl_component_rows *rows, const double *vector,
                                double *products) {
    run_pass((row_pass){rows, everything(rows), .vector = vector, .products = products}, NULL);
}

void phl_component_rows_correlate(const phl_component_rows *rows, const double *factors,
                                  double *sum) {
    run_pass((row_pass){rows, everything(rows), .factors = factors}, sum);
}

void phl_component_rows_hessian_vector(const phl_component_rows *rows, phl_row_choice choice,
                                       const double *factors, const double *vector, double *sum) {
    run_pass((row_pass){rows, choice, .vector = vector, .factors = factors}, sum);
}
