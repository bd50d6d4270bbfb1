#include "base/random.h"
#include "base/sort.h"
#include "image/automatic.h"
#include "image/gaussian.h"
#include "testing.h"

enum { PAIRS = 60, BIRTH_BINS = 19, DEATH_BINS = 13, CELLS = BIRTH_BINS * DEATH_BINS };

static const phl_image_options options = {.sigma = 0.7,
                                          .C = 0.4,
                                          .p = 1.5,
                                          .birth = {-4, 5.5, BIRTH_BINS},
                                          .death = {-1, 12, DEATH_BINS}};

/* Half of them whole, so that births and pairs repeat; some essential, and some far off the mesh.
 */
static void draw_pairs(double *births, double *deaths) {
    phl_random random = phl_random_stream(0, 0);
    for (int i = 0; i < PAIRS; i++) {
        births[i] = i % 2 ? (double)phl_random_below(&random, 3) : 3 * phl_random_normal(&random);
        deaths[i] = births[i] + (i % 2 ? 1 + (double)phl_random_below(&random, 3)
                                       : 9 * phl_random_uniform(&random));
    }
    deaths[0] = INFINITY;
    births[2] = -INFINITY;
    deaths[4] = 1e300;
}

static double plain_term(double birth, double death, int cell) {
    birth = isinf(birth) ? options.birth.low : birth;
    int row = cell / BIRTH_BINS;
    double x = -4 + 0.5 * (cell % BIRTH_BINS + 0.5);
    double y = -1 + (row + 0.5);
    double gaussian = exp(-(pow(birth - x, 2) + pow(death - y, 2)) / (2 * pow(options.sigma, 2)));
    return isinf(death) ? 0 : atan(options.C * pow(fabs(death - birth), options.p)) * gaussian;
}

static void the_exponential_is_within_two_ulp(void **state) {
    (void)state;
    for (int step = 0; step <= 100000; step++) {
        double x = PHL_LOWEST_EXPONENT * step / 100000;
        assert_near(phl_exp_of_negative(x), exp(x), 2 * 0x1p-52 * exp(x));
    }
}

static void an_image_follows_its_definition_in_any_order(void **state) {
    (void)state;
    double births[PAIRS], deaths[PAIRS], image[CELLS], again[CELLS];
    phl_error error;
    draw_pairs(births, deaths);
    assert_succeeds(phl_persistence_image(&options, PAIRS, births, deaths, image, &error), &error);
    for (int cell = 0; cell < CELLS; cell++) {
        double expected = 0;
        for (int i = 0; i < PAIRS; i++) {
            expected += plain_term(births[i], deaths[i], cell);
        }
        assert_near(image[cell], expected, 1e-13 * expected);
    }
    double reversed[2][PAIRS];
    for (int i = 0; i < PAIRS; i++) {
        reversed[0][i] = births[PAIRS - 1 - i];
        reversed[1][i] = deaths[PAIRS - 1 - i];
    }
    assert_succeeds(phl_persistence_image(&options, PAIRS, reversed[0], reversed[1], again, &error),
                    &error);
    assert_memory_equal(image, again, sizeof image);
}

static void a_contribution_weighs_the_pairs_own_image(void **state) {
    (void)state;
    double births[PAIRS], deaths[PAIRS], weights[CELLS], contributions[PAIRS];
    phl_error error;
    draw_pairs(births, deaths);
    for (int cell = 0; cell < CELLS; cell++) {
        weights[cell] = sin(cell);
    }
    assert_succeeds(
        phl_pair_contributions(&options, weights, PAIRS, births, deaths, contributions, &error),
        &error);
    for (int i = 0; i < PAIRS; i++) {
        double expected = 0;
        for (int cell = 0; cell < CELLS; cell++) {
            expected += weights[cell] * plain_term(births[i], deaths[i], cell);
        }
        assert_near(contributions[i], expected, 1e-13);
    }
}

static void a_nan_is_refused(void **state) {
    (void)state;
    const double pairs[][2] = {{NAN, 1}, {1, NAN}, {NAN, INFINITY}, {-INFINITY, NAN}};
    double cells[CELLS] = {0}, contribution;
    phl_error error;
    for (int i = 0; i < 4; i++) {
        const double *birth = &pairs[i][0], *death = &pairs[i][1];
        assert_fails_with(phl_persistence_image(&options, 1, birth, death, cells, &error), &error,
                          "is NaN");
        assert_fails_with(
            phl_pair_contributions(&options, cells, 1, birth, death, &contribution, &error), &error,
            "is NaN");
    }
}

static phl_image_options chosen_for(const phl_pair_extent *extents, int64_t count, double step) {
    phl_image_options image = {
        .sigma = NAN, .C = NAN, .p = 1, .birth = {NAN, NAN, 0}, .death = {NAN, NAN, 0}};
    phl_error error;
    phl_comm alone = phl_comm_self();
    assert_succeeds(phl_choose_image(&alone, extents, count, step, 1, &image, &error), &error);
    return image;
}

static void one_odd_sample_does_not_stretch_the_mesh(void **state) {
    (void)state;
    phl_pair_extent extents[300];
    for (int i = 0; i < 300; i++) {
        extents[i] = (phl_pair_extent){-10, 0, 0, i == 7 ? 1e6 : 20, 8};
    }
    phl_image_options image = chosen_for(extents, 300, 0);
    assert_near(image.sigma, 0.5, 0);
    assert_near(image.C, 0.125, 0);
    assert_near(image.birth.low, -11, 0);
    assert_near(image.death.high, 21, 0);
    assert_int_equal(image.birth.bins, 24);
}

static void the_mesh_spans_the_quantiles_that_sorting_gives(void **state) {
    (void)state;
    enum { COUNT = 1000 };
    phl_pair_extent extents[COUNT];
    double sorted[COUNT];
    int known = 0;
    for (int i = 0; i < COUNT; i++) {
        double value = i % 7 == 0 ? NAN : sin(i) * (i % 5) * (1 + 1e-15 * i);
        extents[i] = (phl_pair_extent){value, value, value, value, 1};
        sorted[known] = value;
        known += !isnan(value);
    }
    qsort(sorted, known, sizeof *sorted, phl_compare_doubles);
    phl_image_options image = chosen_for(extents, COUNT, 0);
    assert_near(image.birth.low, sorted[(int)floor(0.01 * (known - 1))] - 2 * image.sigma, 0);
    assert_near(image.death.high, sorted[(int)ceil(0.99 * (known - 1))] + 2 * image.sigma, 0);
}

static void sigma_spans_two_steps_where_the_pairs_leave_room(void **state) {
    (void)state;
    assert_near(chosen_for(&(phl_pair_extent){-10, 0, 0, 30, 8}, 1, 1).sigma, 2, 0);
    assert_near(chosen_for(&(phl_pair_extent){-3, 0, 0, 6, 8}, 1, 1).sigma, 0.5, 1e-15);
    assert_near(chosen_for(&(phl_pair_extent){-3, 0, 0, 120, 8}, 1, 1).sigma, 3, 0);
}

static void degenerate_diagrams_get_a_mesh_around_their_pairs(void **state) {
    (void)state;
    phl_image_options lone = chosen_for(&(phl_pair_extent){1, 1, 3, 3 + 4e-16, 2}, 1, 0);
    assert_true(lone.birth.low < 1 && 1 < lone.birth.high && lone.death.low < 3 &&
                3 < lone.death.high);
    assert_near(lone.sigma, 0.05, 0);
    phl_image_options empty = chosen_for(&(phl_pair_extent){NAN, NAN, NAN, NAN, NAN}, 1, 0);
    assert_int_equal(phl_image_cell_count(&empty), 16);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_exponential_is_within_two_ulp),
        cmocka_unit_test(an_image_follows_its_definition_in_any_order),
        cmocka_unit_test(a_contribution_weighs_the_pairs_own_image),
        cmocka_unit_test(a_nan_is_refused),
        cmocka_unit_test(one_odd_sample_does_not_stretch_the_mesh),
        cmocka_unit_test(the_mesh_spans_the_quantiles_that_sorting_gives),
        cmocka_unit_test(sigma_spans_two_steps_where_the_pairs_leave_room),
        cmocka_unit_test(degenerate_diagrams_get_a_mesh_around_their_pairs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
