#include "base/memory.h"
#include "base/random.h"
#include "phlin/segment.h"
#include "testing.h"

static phl_grid row_of(phl_type type, void *values, int64_t count) {
    return (phl_grid){1, {count, 1, 1, 1}, type, values};
}

static void ranges_add_up_over_blocks(void **state) {
    (void)state;
    phl_value_range range = {0};
    phl_grid same = row_of(PHL_UINT8, (uint8_t[]){7, 7}, 2);
    phl_grid mixed = row_of(PHL_UINT8, (uint8_t[]){7, 200, 9}, 3);
    phl_value_range_add(&range, &same, NULL);
    assert_int_equal(range.distinct, 1);
    phl_value_range_add(&range, &mixed, (uint8_t[]){1, 1, 0});
    assert_true(range.distinct == 2 && range.lowest == 7 && range.highest == 200);
    phl_value_range_add(&range, &mixed, NULL);
    assert_true(range.distinct == 3 && range.lowest == 7 && range.highest == 200);

    range = (phl_value_range){0};
    phl_grid reals = row_of(PHL_FLOAT32, (float[]){NAN, -2, 5, -2}, 4);
    phl_value_range_add(&range, &reals, NULL);
    assert_true(range.distinct == 2 && range.lowest == -2 && range.highest == 5);
}

static double otsu_of(const phl_grid *grid, const uint8_t *mask) {
    phl_value_range range = {0};
    phl_value_range_add(&range, grid, mask);
    phl_histogram *histogram;
    phl_error error;
    assert_succeeds(phl_histogram_create(grid->type, &range, &histogram, &error), &error);
    phl_histogram_add(histogram, grid, mask);
    double threshold = phl_histogram_otsu(histogram);
    phl_histogram_free(histogram);
    return threshold;
}

static double squares_within_classes(const int16_t *values, int count, double threshold) {
    double sizes[2] = {0}, sums[2] = {0}, squares = 0;
    for (int i = 0; i < count; i++) {
        sizes[values[i] > threshold]++;
        sums[values[i] > threshold] += values[i];
        squares += (double)values[i] * values[i];
    }
    return squares - sums[0] * sums[0] / sizes[0] - sums[1] * sums[1] / fmax(sizes[1], 1);
}

static void otsu_leaves_the_least_variance_within_classes(void **state) {
    (void)state;
    enum { COUNT = 300 };
    for (uint64_t seed = 0; seed < 20; seed++) {
        phl_random random = phl_random_stream(seed, 0);
        int16_t values[COUNT];
        for (int i = 0; i < COUNT; i++) {
            values[i] = (int16_t)(300 * phl_random_normal(&random) + (i % 3 == 0 ? 700 : -400));
        }
        double best = values[0];
        for (int i = 1; i < COUNT; i++) {
            if (squares_within_classes(values, COUNT, values[i]) <
                squares_within_classes(values, COUNT, best)) {
                best = values[i];
            }
        }
        phl_grid grid = row_of(PHL_INT16, values, COUNT);
        assert_near(otsu_of(&grid, NULL), best, 0);
    }
}

static void otsu_bins_real_values(void **state) {
    (void)state;
    phl_grid grid = row_of(PHL_FLOAT64, (double[]){0, 10.2, 250, 256, INFINITY}, 5);
    assert_near(otsu_of(&grid, (uint8_t[]){1, 1, 1, 1, 0}), 10.5, 0);
    phl_histogram *histogram;
    phl_error error;
    assert_fails_with(
        phl_histogram_create(PHL_FLOAT64, &(phl_value_range){3, 0, INFINITY}, &histogram, &error),
        &error, "finite");
}

static void assert_segments(const phl_grid *grid, const uint8_t *mask, phl_segmentation rule,
                            const char *expected) {
    phl_grid foreground;
    int64_t count;
    phl_error error;
    assert_succeeds(phl_segment(grid, mask, &rule, &foreground, &count, &error), &error);
    for (int64_t i = 0; i < grid->size[0]; i++) {
        assert_int_equal(((uint8_t *)foreground.values)[i], expected[i] - '0');
        count -= expected[i] - '0';
    }
    assert_int_equal(count, 0);
    phl_grid_free(&foreground);
}

static void phases_thresholds_and_masks_choose_the_foreground(void **state) {
    (void)state;
    phl_grid grids[] = {row_of(PHL_UINT8, (uint8_t[]){0, 85, 170, 255}, 4),
                        row_of(PHL_INT32, (int32_t[]){0, 85, 170, 255}, 4)};
    const double phases[] = {0, 170, 85.5, 341};
    for (int i = 0; i < PHL_LENGTH(grids); i++) {
        assert_segments(&grids[i], NULL, (phl_segmentation){4, phases, 0, false}, "1010");
        assert_segments(&grids[i], NULL, (phl_segmentation){.threshold = 85}, "0011");
        assert_segments(&grids[i], NULL, (phl_segmentation){.threshold = 84.5}, "0111");
        assert_segments(&grids[i], NULL, (phl_segmentation){.threshold = -0.5}, "1111");
        assert_segments(&grids[i], NULL, (phl_segmentation){.threshold = 255}, "0000");
        assert_segments(&grids[i], (uint8_t[]){0, 9, 1, 1},
                        (phl_segmentation){.threshold = 85, .invert = true}, "0100");
    }
    phl_grid reals = row_of(PHL_FLOAT32, (float[]){0.1F, 0.2F, NAN}, 3);
    const uint8_t mask[] = {1, 1, 0};
    assert_segments(&reals, mask, (phl_segmentation){1, (double[]){0.1}, 0, false}, "100");
    assert_segments(&reals, mask, (phl_segmentation){.threshold = 0.1}, "010");
    phl_error error;
    assert_fails_with(
        phl_segment(&reals, NULL, &(phl_segmentation){0}, &(phl_grid){0}, &(int64_t){0}, &error),
        &error, "x = 2 is NaN");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ranges_add_up_over_blocks),
        cmocka_unit_test(otsu_leaves_the_least_variance_within_classes),
        cmocka_unit_test(otsu_bins_real_values),
        cmocka_unit_test(phases_thresholds_and_masks_choose_the_foreground),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
