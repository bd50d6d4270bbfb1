#include "fit/tall/row_summer.h"

#include <math.h>

#include "base/cpu.h"

/* A panel takes a part of the rows collected. */
enum { MOST_PANEL_ROWS = 1536, PANELS = 4 };

/* A cell under this share of its image's largest is lost in the rounding of that one. */
static const double NIL = 1e-16;

/* Smaller entries count as 0, which keeps their products clear of the slow denormal numbers. */
static const double NEGLIGIBLE = 1e-140;

bool phl_row_summer_start(phl_row_summer *summer, int64_t bytes, phl_error *error) {
    int64_t order = summer->sums->order;
    int64_t height = bytes / ((PANELS + 1) * (int64_t)sizeof(double) * order) + 1;
    summer->capacity = PANELS * PHL_MIN(height, MOST_PANEL_ROWS);
    return PHL_NEW(summer->rows, summer->capacity * order, error) &&
           PHL_NEW(summer->order, summer->capacity, error) &&
           PHL_NEW(summer->largest, order, error) &&
           PHL_NEW(summer->panel, summer->capacity / PANELS * order, error) &&
           PHL_NEW(summer->columns, order, error);
}

void phl_row_summer_free(phl_row_summer *summer) {
    free(summer->rows);
    free(summer->order);
    free(summer->largest);
    free(summer->panel);
    free(summer->columns);
}

PHL_INLINE void subtract(double *to, const double *values, const double *origin, int64_t count) {
#pragma omp simd
    for (int64_t j = 0; j < count; j++) {
        double offset = values[j] - origin[j];
        to[j] = fabs(offset) < NEGLIGIBLE ? 0 : offset;
    }
}
PHL_SIMD_VERSIONS(subtract, (double *to, const double *values, const double *origin, int64_t count),
                  (to, values, origin, count));

PHL_INLINE void raise_to(double *largest, const double *values, int64_t count) {
#pragma omp simd
    for (int64_t j = 0; j < count; j++) {
        largest[j] = PHL_MAX(largest[j], fabs(values[j]));
    }
}
PHL_SIMD_VERSIONS(raise_to, (double *largest, const double *values, int64_t count),
                  (largest, values, count));

/* Without images, each column may have a unit of its own, and only zeros are nil. */
static phl_columns list_columns(const phl_row_summer *summer) {
    const phl_feature_layout *layout = summer->layout;
    int64_t lead = summer->terms->count;
    const double *largest = summer->largest + lead;
    int64_t count = 0;
    for (; count < lead; count++) {
        summer->columns[count] = count;
    }
    for (int64_t first = 0, block = 1, end; first < layout->cell_count; first = end, block++) {
        end = block < layout->block_count ? layout->blocks[block].first_cell : layout->cell_count;
        double least = 0;
        for (int64_t j = first; layout->block_count > 0 && j < end; j++) {
            least = PHL_MAX(least, NIL * largest[j]);
        }
        for (int64_t j = first; j < end; j++) {
            if (largest[j] > least) {
                summer->columns[count++] = lead + j;
            }
        }
    }
    return (phl_columns){count, summer->columns};
}

static void add_panel(const phl_row_summer *summer, const phl_keyed *members, int64_t count) {
    int64_t order = summer->sums->order;
    phl_simd simd = phl_cpu_simd();
    phl_zero(summer->largest, order);
    for (int64_t i = 0; i < count; i++) {
        raise_to_versions[simd](summer->largest, summer->rows + members[i].item * order, order);
    }
    phl_columns columns = list_columns(summer);
    for (int64_t i = 0; i < count; i++) {
        const double *row = summer->rows + members[i].item * order;
        double *packed = summer->panel + i * columns.count;
        for (int64_t j = 0; j < columns.count; j++) {
            packed[j] = row[columns.indices[j]];
        }
    }
    phl_gram_sums_add(summer->sums, summer->panel, count, columns, members->key);
}

bool phl_row_summer_flush(void *context, phl_error *error) {
    phl_row_summer *summer = context;
    if (!phl_sort_keyed(summer->order, summer->count, error)) {
        return false;
    }
    for (int64_t first = 0, end; first < summer->count; first = end) {
        end = PHL_MIN(phl_end_of_key(summer->order, summer->count, first),
                      first + summer->capacity / PANELS);
        add_panel(summer, summer->order + first, end - first);
    }
    summer->count = 0;
    return true;
}

bool phl_row_summer_add(void *context, phl_stripe stripe, phl_error *error) {
    phl_row_summer *summer = context;
    phl_simd simd = phl_cpu_simd();
    bool ok = true;
    for (int64_t i = 0; ok && i < stripe.rows.count; i++) {
        int64_t row = stripe.rows.indices[i];
        if (summer->sets[row] == 0) {
            continue;
        }
        double *values = summer->rows + summer->count * summer->sums->order;
        phl_leading_terms_of_row(summer->terms, row, values);
        subtract_versions[simd](values + summer->terms->count, phl_stripe_row(stripe, row),
                                summer->origin, stripe.window.column_count);
        summer->order[summer->count] = (phl_keyed){summer->sets[row], summer->count};
        ok = ++summer->count < summer->capacity || phl_row_summer_flush(summer, error);
    }
    return ok;
}
