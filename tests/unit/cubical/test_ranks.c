/* The ranks of heights that floats cannot hold, against a plain sort. */
#include <float.h>

#include "base/random.h"
#include "base/sort.h"
#include "cubical/filtration/keys.h"
#include "testing.h"

enum { SIDE = 44, VOXELS = SIDE * SIDE * SIDE };

static double values[VOXELS], sorted[VOXELS];

/* Neighbouring doubles tie in their leading bits, and a common value gets a bucket to itself. */
static double random_value(phl_random *random, int64_t voxel, int infinities) {
    double earlier = voxel > 0 ? values[phl_random_below(random, voxel)] : 0;
    if (voxel % 2000 == 1 && voxel / 2000 < infinities) {
        return voxel / 2000 % 2 == 0 ? INFINITY : -INFINITY;
    }
    switch (phl_random_below(random, 16)) {
    case 0:
        return isinf(earlier) ? copysign(DBL_MAX, earlier) : earlier;
    case 1:
        return nextafter(earlier, 0);
    case 2:
        return 0.1;
    case 3:
        return ldexp(phl_random_uniform(random) - 0.5, (int)phl_random_below(random, 2000) - 1000);
    default:
        return phl_random_uniform(random) - 0.3;
    }
}

static int64_t expected_key(double height) {
    if (isinf(height)) {
        return height < 0 ? PHL_LOWEST_RANK : PHL_HIGHEST_RANK;
    }
    int64_t lower = 0;
    for (int64_t step = 1 << 17; step > 0; step /= 2) {
        lower += lower + step <= VOXELS && sorted[lower + step - 1] < height ? step : 0;
    }
    return PHL_LOWEST_RANK + 1 + lower;
}

static void a_rank_counts_the_lower_heights(void **state) {
    (void)state;
    for (int seed = 0; seed < 8; seed++) {
        bool dual = seed % 2 == 1;
        double direction = dual ? -1 : 1;
        phl_random random = phl_random_stream((uint64_t)seed, 0);
        for (int64_t voxel = 0; voxel < VOXELS; voxel++) {
            values[voxel] = random_value(&random, voxel, seed);
            sorted[voxel] = direction * values[voxel];
        }
        qsort(sorted, VOXELS, sizeof *sorted, phl_compare_doubles);
        phl_grid grid = {3, {SIDE, SIDE, SIDE, 1}, PHL_FLOAT64, values};
        phl_cubical_options options = {.threads = 1 + seed % 3};
        if (dual) {
            options.construction = PHL_VOXELS_AS_TOP_CELLS;
        }
        phl_padded_grid padded = phl_padded_grid_plan(&grid, &options);
        phl_field field;
        phl_error error;
        assert_succeeds(phl_field_create(&field, &grid, &options, &error) &&
                            phl_keys_create(&padded, &field, &error),
                        &error);
        assert_int_equal(padded.key_kind, PHL_RANK_KEYS);
        for (int64_t voxel = 0; voxel < VOXELS; voxel++) {
            assert_int_equal(padded.keys[phl_vertex_at(&padded, voxel)],
                             expected_key(direction * values[voxel]));
        }
        phl_padded_grid_free(&padded);
        phl_field_release(&field);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_rank_counts_the_lower_heights)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
