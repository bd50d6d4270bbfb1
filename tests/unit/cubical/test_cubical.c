#include "base/cpu.h"
#include "base/diagram.h"
#include "oracle.h"
#include "testing.h"
#include "trials.h"

static void assert_cells_hold_values(const trial *test, const phl_pairs *pairs) {
    for (int64_t i = 0; i < pairs->count; i++) {
        phl_pair pair = pairs->items[i];
        assert_true(pair.birth_cell == PHL_NO_CELL
                        ? test->options.through && isinf(pair.birth)
                        : phl_grid_value(&test->grid, pair.birth_cell) == pair.birth);
        assert_true(pair.death_cell == PHL_NO_CELL
                        ? isinf(pair.death)
                        : phl_grid_value(&test->grid, pair.death_cell) == pair.death);
    }
}

/* Every SIMD path, thread count and choice of degrees gives the same bytes. */
static void assert_reproducible(const trial *test, const phl_diagram *expected, uint64_t seed) {
    for (phl_simd path = PHL_SIMD_BASELINE; path <= PHL_SIMD_AVX512; path++) {
        phl_cap_simd(path);
        phl_cubical_options options = test->options;
        options.threads = 1 + (int)((seed + (uint64_t)path) % 3);
        options.degrees =
            path == PHL_SIMD_AVX512 ? 1U << seed % (uint64_t)(test->grid.dimension + 1) : 0;
        phl_diagram found = diagram_of(&test->grid, &options);
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            bool wanted = options.degrees == 0 || phl_has_degree(options.degrees, degree);
            assert_same_bits(&found.degree[degree],
                             wanted ? &expected->degree[degree] : &(phl_pairs){0});
        }
        phl_diagram_free(&found);
    }
    phl_cap_simd(PHL_SIMD_AVX512);
}

static void assert_equals_the_oracle(uint64_t seed, int dimension, int shortest, int longest) {
    trial test = trial_create(seed, dimension, shortest, longest);
    oracle expected = oracle_create(&test.grid, &test.options);
    phl_diagram found = diagram_of(&test.grid, &test.options);
    assert_reproducible(&test, &found, seed);
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        assert_cells_hold_values(&test, &found.degree[degree]);
        assert_same_intervals(&found.degree[degree], &expected.diagram.degree[degree]);
    }
    phl_diagram_free(&found);
    oracle_free(&expected);
    trial_free(&test);
}

static void diagrams_equal_the_oracles(void **state) {
    (void)state;
    static const int longest[] = {0, 70, 20, 8, 4}, trials[] = {0, 60, 300, 250, 30};
    for (int dimension = 1; dimension <= PHL_MAX_AXES; dimension++) {
        for (uint64_t seed = 0; seed < (uint64_t)trials[dimension]; seed++) {
            assert_equals_the_oracle(seed, dimension, 1, longest[dimension]);
        }
    }
}

static void threads_change_nothing(void **state) {
    (void)state;
    static const int sides[] = {0, 15000, 120, 24, 10};
    for (uint64_t seed = 0; seed < 24; seed++) {
        int dimension = seed < 4 ? (int)seed + 1 : 2 + (seed % 4 > 0);
        trial test = trial_create(seed, dimension, sides[dimension], sides[dimension] * 9 / 8);
        if (seed % 2 == 0 && phl_type_size(test.grid.type) > 1) {
            test.grid.type = PHL_UINT8; /* its first bytes serve as the foreground */
            test.options.filtration = PHL_SIGNED_DISTANCE;
            test.options.metric = (phl_metric)(seed % 3);
        }
        phl_diagram expected = diagram_of(&test.grid, &test.options);
        assert_reproducible(&test, &expected, seed);
        phl_diagram_free(&expected);
        trial_free(&test);
    }
}

static void concurrent_calls_do_not_interfere(void **state) {
    (void)state;
    enum { CALLS = 16 };
    trial tests[CALLS];
    phl_diagram found[CALLS];
    phl_error errors[CALLS];
    bool ok[CALLS];
    for (int i = 0; i < CALLS; i++) {
        tests[i] = trial_create((uint64_t)i, 2 + i % 2, 8, 12);
    }
#pragma omp parallel for schedule(static, 1) num_threads(4)
    for (int i = 0; i < CALLS; i++) {
        ok[i] = phl_cubical_diagram(&tests[i].grid, &tests[i].options, &found[i], &errors[i]);
    }
    for (int i = 0; i < CALLS; i++) {
        assert_succeeds(ok[i], &errors[i]);
        assert_reproducible(&tests[i], &found[i], (uint64_t)i);
        phl_diagram_free(&found[i]);
        trial_free(&tests[i]);
    }
}

static void top_cells_enclose_a_pixel_in_either_orientation(void **state) {
    (void)state;
    uint8_t rows[4][5] = {{0, 2, 1, 3, 2}, {0, 0, 2, 2, 1}, {0, 2, 3, 3, 1}, {0, 0, 1, 0, 3}};
    uint8_t columns[5][4];
    for (int i = 0; i < 20; i++) {
        columns[i % 5][i / 5] = rows[i / 5][i % 5];
    }
    phl_grid grids[] = {{2, {5, 4, 1, 1}, PHL_UINT8, rows}, {2, {4, 5, 1, 1}, PHL_UINT8, columns}};
    for (int i = 0; i < 2; i++) {
        phl_diagram found =
            diagram_of(&grids[i], &(phl_cubical_options){.construction = PHL_VOXELS_AS_TOP_CELLS});
        assert_same_intervals(&found.degree[1], &(phl_pairs){1, 1, &(phl_pair){2, 3, 0, 0}});
        phl_diagram_free(&found);
    }
}

static void plates_meet_at_the_narrowest_throat_of_the_widest_path(void **state) {
    (void)state;
    uint8_t values[3][3] = {{1, 8, 2}, {7, 9, 4}, {1, 8, 3}};
    phl_grid grid = {2, {3, 3, 1, 1}, PHL_UINT8, values};
    phl_diagram found =
        diagram_of(&grid, &(phl_cubical_options){.through = true, .through_axis = 1});
    sort_pairs(&found.degree[0]);
    phl_pair components[] = {{-INFINITY, 4, PHL_NO_CELL, 5},
                             {-INFINITY, INFINITY, PHL_NO_CELL, PHL_NO_CELL}};
    assert_same_bits(&found.degree[0], &(phl_pairs){2, 2, components});
    assert_same_bits(&found.degree[1], &(phl_pairs){1, 1, &(phl_pair){7, 9, 3, 4}});
    phl_diagram_free(&found);
}

static void distances_reach_along_an_axis_above_65535(void **state) {
    (void)state;
    enum { LENGTH = 70001 };
    static uint8_t foreground[LENGTH][4];
    memset(foreground[0], 1, sizeof foreground[0]);
    memset(foreground[LENGTH - 1], 1, sizeof foreground[0]);
    phl_grid grid = {3, {2, 2, LENGTH, 1}, PHL_UINT8, foreground};
    for (phl_metric metric = PHL_MANHATTAN; metric <= PHL_CHEBYSHEV; metric++) {
        phl_diagram found = diagram_of(
            &grid, &(phl_cubical_options){.filtration = PHL_SIGNED_DISTANCE, .metric = metric});
        phl_pair expected[] = {{-1, 35000, 0, 0}, {-1, INFINITY, 0, 0}};
        assert_same_intervals(&found.degree[0], &(phl_pairs){2, 2, expected});
        assert_int_equal(found.degree[0].items[0].death_cell / 4, 35000);
        assert_int_equal(found.degree[1].count + found.degree[2].count, 0);
        phl_diagram_free(&found);
    }
}

static void one_phase_gives_an_empty_diagram(void **state) {
    (void)state;
    uint8_t foreground[] = {1, 1, 1, 0}, mask[] = {1, 1, 1, 0};
    phl_grid grid = {2, {2, 2, 1, 1}, PHL_UINT8, foreground};
    phl_cubical_options options = {.filtration = PHL_SIGNED_DISTANCE, .through = true};
    for (int masked = 0; masked < 2; masked++) {
        foreground[3] = !masked;
        options.mask = masked ? mask : NULL;
        phl_diagram found = diagram_of(&grid, &options);
        assert_int_equal(found.degree[0].count + found.degree[1].count, 0);
        phl_diagram_free(&found);
    }
}

static void bad_requests_name_their_cause(void **state) {
    (void)state;
    float values[] = {0, 1, 2, 3, 4, NAN};
    phl_grid grid = {2, {3, 2, 1, 1}, PHL_FLOAT32, values};
    const struct {
        phl_cubical_options options;
        const char *words;
    } cases[] = {
        {{0}, "x = 2, y = 1 is NaN"},
        {{.through = true, .through_axis = 2}, "a 2D grid lacks"},
        {{.through = true, .periodic = {true}}, "x is periodic"},
        {{.spacing = {1, -1}}, "spacing along y"},
        {{.filtration = PHL_SIGNED_DISTANCE}, "segmented"},
    };
    phl_diagram found;
    phl_error error;
    for (int i = 0; i < PHL_LENGTH(cases); i++) {
        assert_fails_with(phl_cubical_diagram(&grid, &cases[i].options, &found, &error), &error,
                          cases[i].words);
    }
    found = diagram_of(&grid, &(phl_cubical_options){.mask = (uint8_t[]){1, 1, 1, 1, 1, 0}});
    assert_int_equal(found.degree[0].count, 1);
    phl_diagram_free(&found);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(concurrent_calls_do_not_interfere), /* first, to race for the tables */
        cmocka_unit_test(diagrams_equal_the_oracles),
        cmocka_unit_test(threads_change_nothing),
        cmocka_unit_test(top_cells_enclose_a_pixel_in_either_orientation),
        cmocka_unit_test(plates_meet_at_the_narrowest_throat_of_the_widest_path),
        cmocka_unit_test(distances_reach_along_an_axis_above_65535),
        cmocka_unit_test(one_phase_gives_an_empty_diagram),
        cmocka_unit_test(bad_requests_name_their_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
