#include "cubical/values.h"

#include <math.h>

#include "base/buffer.h"
#include "base/memory.h"

#define CONVERT(type)                                                                              \
    for (int64_t i = 0; i < count; i++) {                                                          \
        values[i] = (double)((const type *)grid->values)[first + i];                               \
    }                                                                                              \
    break

PHL_INLINE void convert(const phl_grid *grid, int64_t first, int64_t count,
                        double *restrict values) {
    switch (grid->type) {
    case PHL_UINT8:
        CONVERT(uint8_t);
    case PHL_INT8:
        CONVERT(int8_t);
    case PHL_UINT16:
        CONVERT(uint16_t);
    case PHL_INT16:
        CONVERT(int16_t);
    case PHL_UINT32:
        CONVERT(uint32_t);
    case PHL_INT32:
        CONVERT(int32_t);
    case PHL_UINT64:
        CONVERT(uint64_t);
    case PHL_INT64:
        CONVERT(int64_t);
    case PHL_FLOAT32:
        CONVERT(float);
    default:
        CONVERT(double);
    }
}

PHL_SIMD_VERSIONS(convert, (const phl_grid *grid, int64_t first, int64_t count, double *values),
                  (grid, first, count, values));

void phl_values_read(const phl_grid *grid, phl_simd simd, int64_t first, int64_t count,
                     double *values) {
    convert_versions[simd](grid, first, count, values);
}

PHL_INLINE void count_nans(const phl_grid *grid, int64_t first, int64_t end, int64_t *nans) {
    int64_t found = 0;
    if (grid->type == PHL_FLOAT32) {
        for (int64_t voxel = first; voxel < end; voxel++) {
            found += isnan(((const float *)grid->values)[voxel]) != 0;
        }
    } else {
        for (int64_t voxel = first; voxel < end; voxel++) {
            found += isnan(((const double *)grid->values)[voxel]) != 0;
        }
    }
    *nans = found;
}

PHL_SIMD_VERSIONS(count_nans, (const phl_grid *grid, int64_t first, int64_t end, int64_t *nans),
                  (grid, first, end, nans));

bool phl_fail_at_nan(const phl_grid *grid, int64_t voxel, phl_error *error) {
    int64_t coordinates[PHL_MAX_AXES];
    phl_grid_coordinates(grid, voxel, coordinates);
    char place[PHL_MAX_AXES * 32] = "";
    for (int axis = 0; axis < grid->dimension; axis++) {
        phl_append_format(place, sizeof place, "%s%c = %lld", axis > 0 ? ", " : "", "xyzw"[axis],
                          (long long)coordinates[axis]);
    }
    return PHL_FAIL(error, PHL_BAD_INPUT, "the voxel at %s is NaN", place);
}

int64_t phl_first_nan(const phl_grid *grid, const uint8_t *mask, int64_t start, int64_t stop,
                      int threads) {
    if (!phl_type_is_real(grid->type)) {
        return stop;
    }
    phl_simd simd = phl_cpu_simd();
    int64_t first_nan = stop;
#pragma omp parallel for num_threads(threads) reduction(min : first_nan)
    for (int64_t first = start; first < stop; first += PHL_RUN) {
        int64_t end = PHL_MIN(first + PHL_RUN, stop), nans;
        count_nans_versions[simd](grid, first, end, &nans);
        for (int64_t voxel = first; nans > 0 && voxel < PHL_MIN(end, first_nan); voxel++) {
            if ((mask == NULL || mask[voxel] != 0) && isnan(phl_grid_value(grid, voxel))) {
                first_nan = voxel;
            }
        }
    }
    return first_nan;
}

bool phl_values_check(const phl_grid *grid, const uint8_t *mask, int threads, phl_error *error) {
    int64_t count = phl_grid_voxel_count(grid), nan = phl_first_nan(grid, mask, 0, count, threads);
    return nan == count || phl_fail_at_nan(grid, nan, error);
}
