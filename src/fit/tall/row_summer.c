#include "fit/tall/row_summer.h"

#include <math.h>

#include "base/cpu.h"

/* More would hardly be faster. */
enum { MOST_ROWS = 4096 };

/* A cell under this share of its image's largest is lost in the rounding of that one. */
static const double NIL = 1e-16;

bool phl_row_summer_start(phl_row_summer *summer, int64_t bytes, phl_error *error) {
    int64_t order = summer->sums->order;
    summer->capacity = PHL_MIN(bytes / (2 * (int64_t)sizeof(double) * order) + 1, MOST_ROWS);
    return PHL_NEW_LAZY(summer->rows, summer->capacity * order, error) &&
           PHL_NEW_ZEROED(summer->nil, order, error) &&
           PHL_NEW(summer->order, summer->capacity, error) &&
           PHL_NEW_ZEROED(summer->largest, summer->layout->cell_count, error) &&
           PHL_NEW_LAZY(summer->scratch, phl_batch_scratch_size(summer->sums, summer->capacity),
                        error) &&
           PHL_NEW(summer->columns, order, error);
}

void phl_row_summer_free(phl_row_summer *summer) {
    free(summer->rows);
    free(summer->nil);
    free(summer->order);
    free(summer->largest);
    free(summer->scratch);
    free(summer->columns);
}

PHL_INLINE void take_cells(const phl_row_summer *summer, const double *values, double *offsets) {
    const double *origin = summer->origin;
    double *largest = summer->largest;
    int64_t count = summer->layout->cell_count;
#pragma omp simd
    for (int64_t j = 0; j < count; j++) {
        double offset = values[j] - origin[j];
        offsets[j] = fabs(offset) < PHL_NEGLIGIBLE_ENTRY ? 0 : offset;
        largest[j] = PHL_MAX(largest[j], fabs(offsets[j]));
    }
}
PHL_SIMD_VERSIONS(take_cells, (const phl_row_summer *summer, const double *values, double *offsets),
                  (summer, values, offsets));

/* Without images, each column may have a unit of its own, and only zeros are nil. */
static phl_columns list_columns(const phl_row_summer *summer) {
    const phl_feature_layout *layout = summer->layout;
    int64_t lead = summer->terms->count;
    int64_t count = 0;
    for (; count < lead; count++) {
        summer->columns[count] = count;
    }
    for (int block = 0; block < PHL_MAX(layout->block_count, 1); block++) {
        phl_range cells = {phl_block_start(layout, block), phl_block_start(layout, block + 1)};
        double least = 0;
        for (int64_t j = cells.first; layout->block_count > 0 && j < cells.end; j++) {
            least = PHL_MAX(least, NIL * summer->largest[j]);
        }
        for (int64_t j = cells.first; j < cells.end; j++) {
            if (summer->largest[j] > least) {
                summer->nil[count] = least;
                summer->columns[count++] = lead + j;
            }
        }
    }
    return (phl_columns){count, summer->columns};
}

bool phl_row_summer_flush(void *context, phl_error *error) {
    phl_row_summer *summer = context;
    phl_row_batch batch = {summer->rows, summer->count, summer->order, list_columns(summer),
                           summer->nil};
    bool ok = phl_sort_keyed(summer->order, summer->count, error) &&
              phl_add_row_batch(summer->sums, &batch, summer->scratch, error);
    summer->count = 0;
    phl_zero(summer->largest, summer->layout->cell_count);
    return ok;
}

bool phl_row_summer_add(void *context, phl_row_stripe stripe, phl_error *error) {
    phl_row_summer *summer = context;
    phl_simd simd = phl_cpu_simd();
    bool ok = true;
    for (int64_t i = 0; ok && i < stripe.rows.count; i++) {
        int64_t row = stripe.rows.indices[i];
        if (summer->sets[row] == 0) {
            continue;
        }
        double *taken = summer->rows + summer->count * summer->sums->order;
        phl_leading_terms_of_row(summer->terms, row, taken);
        take_cells_versions[simd](summer, phl_stripe_row(stripe, row),
                                  taken + summer->terms->count);
        summer->order[summer->count] = (phl_keyed){summer->sets[row], summer->count};
        ok = ++summer->count < summer->capacity || phl_row_summer_flush(summer, error);
    }
    return ok;
}
