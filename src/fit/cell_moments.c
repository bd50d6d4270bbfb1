#include "fit/cell_moments.h"

#include <math.h>

#include "base/cpu.h"
#include "base/memory.h"
#include "base/sort.h"

bool phl_cell_moments_create(const phl_problem *problem, phl_cell_moments *moments,
                             phl_error *error) {
    bool needed = problem->settings->scale_blocks || problem->layout.block_count > 0;
    int64_t count = needed ? problem->layout.cell_count : 0;
    *moments = (phl_cell_moments){.cell_count = count, .first_row = INT64_MAX};
    if (!PHL_NEW_ZEROED(moments->origin, PHL_MOMENT_ARRAYS * count, error)) {
        return false;
    }
    moments->sum = moments->origin + count;
    moments->squares = moments->sum + count;
    moments->least = moments->squares + count;
    moments->greatest = moments->least + count;
    return true;
}

void phl_cell_moments_clear(phl_cell_moments *moments) {
    moments->row_count = 0;
    moments->first_row = INT64_MAX;
    phl_zero(moments->origin, PHL_MOMENT_ARRAYS * moments->cell_count);
}

void phl_cell_moments_free(phl_cell_moments *moments) {
    free(moments->origin);
    *moments = (phl_cell_moments){0};
}

PHL_INLINE void add_row(const phl_cell_moments *moments, int64_t first, int64_t count,
                        const double *values) {
    const double *origin = moments->origin + first;
    double *sum = moments->sum + first;
    double *squares = moments->squares + first;
    double *least = moments->least + first;
    double *greatest = moments->greatest + first;
#pragma omp simd
    for (int64_t j = 0; j < count; j++) {
        double offset = values[j] - origin[j];
        offset = fabs(offset) < PHL_NEGLIGIBLE_ENTRY ? 0 : offset;
        sum[j] += offset;
        squares[j] += offset * offset;
        least[j] = PHL_MIN(least[j], offset);
        greatest[j] = PHL_MAX(greatest[j], offset);
    }
}
PHL_SIMD_VERSIONS(add_row,
                  (const phl_cell_moments *moments, int64_t first, int64_t count,
                   const double *values),
                  (moments, first, count, values));

void phl_cell_moments_add(phl_cell_moments *moments, const phl_problem *problem, phl_window window,
                          const double *values) {
    phl_simd simd = phl_cpu_simd();
    for (int64_t i = 0; moments->cell_count > 0 && i < window.row_count; i++) {
        const double *row = values + i * window.column_count;
        if (problem->table.split[window.first_row + i] != PHL_TRAIN) {
            continue;
        }
        if (moments->row_count++ == 0) {
            moments->first_row = window.first_row + i;
            phl_copy(moments->origin + window.first_column, row, window.column_count);
        }
        add_row_versions[simd](moments, window.first_column, window.column_count, row);
    }
}

static void move_origin(phl_cell_moments *moments, const double *origin) {
    double count = (double)moments->row_count;
    for (int64_t j = 0; j < moments->cell_count; j++) {
        double shift = moments->origin[j] - origin[j];
        shift = count == 0 || fabs(shift) < PHL_NEGLIGIBLE_ENTRY ? 0 : shift;
        moments->origin[j] = origin[j];
        moments->squares[j] += shift * (2 * moments->sum[j] + count * shift);
        moments->sum[j] += count * shift;
        moments->least[j] += shift;
        moments->greatest[j] += shift;
    }
}

/* The origin is a sample, so the extremes lie on either side of 0. The bits of their sizes are
 * ordered as integers are. */
static bool merge_extremes(const phl_comm *comm, double sign, double *extremes, int64_t count,
                           phl_error *error) {
    int64_t *keys = NULL;
    bool ok = PHL_NEW(keys, count, error);
    for (int64_t j = 0; ok && j < count; j++) {
        keys[j] = sign * extremes[j] > 0 ? -(int64_t)phl_double_bits(sign * extremes[j]) : 0;
    }
    ok = ok && phl_comm_allreduce(comm, keys, count, PHL_LEAST_INTEGER, error);
    for (int64_t j = 0; ok && j < count; j++) {
        extremes[j] = sign * phl_bits_double((uint64_t)-keys[j]);
    }
    free(keys);
    return ok;
}

bool phl_merge_moments_of_rows(const phl_comm *comm, phl_cell_moments *moments, phl_error *error) {
    int64_t count = moments->cell_count;
    int64_t first_row = moments->first_row;
    double *origin = NULL;
    bool ok = PHL_NEW_ZEROED(origin, count, error) &&
              phl_comm_allreduce(comm, &first_row, 1, PHL_LEAST_INTEGER, error);
    if (ok && first_row == moments->first_row) {
        phl_copy(origin, moments->origin, count);
    }
    ok = ok && PHL_ALLREDUCE_DISJOINT(comm, origin, count, error);
    if (ok) {
        move_origin(moments, origin);
        moments->first_row = first_row;
    }
    free(origin);
    return ok && phl_comm_allreduce(comm, &moments->row_count, 1, PHL_SUM_INTEGERS, error) &&
           phl_comm_allreduce(comm, moments->sum, count, PHL_SUM_DOUBLES, error) &&
           phl_comm_allreduce(comm, moments->squares, count, PHL_SUM_DOUBLES, error) &&
           merge_extremes(comm, -1, moments->least, count, error) &&
           merge_extremes(comm, 1, moments->greatest, count, error);
}

bool phl_merge_moments_of_columns(const phl_comm *comm, phl_cell_moments *moments,
                                  phl_error *error) {
    return PHL_ALLREDUCE_DISJOINT(comm, moments->origin, PHL_MOMENT_ARRAYS * moments->cell_count,
                                  error);
}
