#include "base/cpu.h"
#include "simplicial/clouds.h"

static phl_diagram diagram_of(diagram_function *function, phl_cloud cloud,
                              phl_simplicial_options options) {
    phl_diagram diagram;
    phl_error error;
    assert_succeeds(function(&cloud, &options, &diagram, &error), &error);
    return diagram;
}

static phl_diagram squared_cech(int dimension, int count, const double *coordinates) {
    phl_cloud cloud = {.dimension = dimension, .count = count, .coordinates = coordinates};
    return diagram_of(phl_cech_diagram, cloud, (phl_simplicial_options){.squared = true});
}

static int count_of(const phl_pairs *pairs, double birth, double death) {
    int count = 0;
    for (int64_t i = 0; i < pairs->count; i++) {
        count += pairs->items[i].birth == birth && pairs->items[i].death == death;
    }
    return count;
}

static void assert_same_bytes(const void *a, const void *b, int64_t count, size_t size) {
    assert_true(count == 0 || memcmp(a, b, (size_t)count * size) == 0);
}

static void assert_same_pairs(const phl_pairs *a, const phl_pairs *b) {
    assert_int_equal(a->count, b->count);
    for (int64_t i = 0; i < PHL_MIN(a->count, b->count); i++) {
        assert_true(a->items[i].birth == b->items[i].birth &&
                    a->items[i].death == b->items[i].death);
    }
}

/* Frees the second. */
static void assert_identical(const phl_diagram *a, phl_diagram b) {
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        assert_int_equal(a->degree[degree].count, b.degree[degree].count);
        assert_same_bytes(a->degree[degree].items, b.degree[degree].items, b.degree[degree].count,
                          sizeof(phl_pair));
    }
    phl_simplices table = b.simplices;
    assert_int_equal(a->simplices.count, table.count);
    assert_same_bytes(a->simplices.points, table.points, table.count * table.width,
                      sizeof(int32_t));
    assert_same_bytes(a->simplices.centres, table.centres, table.count * 3, sizeof(double));
    phl_diagram_free(&b);
}

static void repeated_points_keep_their_first_index(void **state) {
    (void)state;
    phl_diagram diagram = squared_cech(2, 3, (double[]){0, 0, 0, 0, 2, 0});
    assert_int_equal(diagram.degree[0].count, 2);
    assert_int_equal(diagram.degree[1].count, 0);
    for (int i = 0; i < 2; i++) {
        phl_pair pair = diagram.degree[0].items[i];
        const int32_t *points = diagram.simplices.points;
        assert_int_equal(points[3 * pair.birth_cell], isinf(pair.death) ? 0 : 2);
        if (isfinite(pair.death)) {
            assert_true(pair.birth == 0 && pair.death == 1);
            assert_memory_equal(points + 3 * pair.death_cell, ((int32_t[]){0, 2, -1}), 12);
            assert_true(diagram.simplices.centres[3 * pair.death_cell] == 1);
        }
    }
    assert_int_equal(count_of(&diagram.degree[0], 0, INFINITY), 1);
    phl_diagram_free(&diagram);
}

static void almost_collinear_points_have_no_loop(void **state) {
    (void)state;
    double coordinates[20];
    for (int t = 0; t < 10; t++) {
        coordinates[2 * t] = sin(t);
        coordinates[2 * t + 1] = sin(t + M_PI);
    }
    phl_diagram diagram = squared_cech(2, 10, coordinates);
    assert_int_equal(diagram.degree[0].count, 10);
    assert_int_equal(diagram.degree[1].count, 0);
    phl_diagram_free(&diagram);
}

static void a_cube_has_five_loops_and_a_cavity(void **state) {
    (void)state;
    for (int dimension = 3; dimension <= 4; dimension++) {
        double coordinates[32];
        for (int i = 0; i < 8 * dimension; i++) {
            coordinates[i] = i / dimension >> i % dimension & 1;
        }
        phl_diagram diagram = squared_cech(dimension, 8, coordinates);
        assert_true(diagram.degree[1].count == 5 && count_of(&diagram.degree[1], 0.25, 0.5) == 5);
        assert_true(diagram.degree[2].count == 1 && count_of(&diagram.degree[2], 0.5, 0.75) == 1);
        phl_diagram_free(&diagram);
    }
}

static void a_shifted_planar_cloud_in_space_keeps_its_diagram(void **state) {
    (void)state;
    const int counts[] = {0, 1, 2, 3, 200};
    for (int trial = 0; trial < PHL_LENGTH(counts); trial++) {
        phl_cloud cloud = random_cloud(counts[trial], 2, 30);
        double lifted[200][3];
        for (int i = 0; i < 3 * cloud.count; i++) {
            lifted[i / 3][i % 3] =
                1e6 + (i % 3 == 0 ? 0 : cloud.coordinates[i / 3 * 2 + i % 3 - 1]);
        }
        phl_diagram flat = squared_cech(2, counts[trial], cloud.coordinates);
        phl_diagram spatial = squared_cech(3, counts[trial], (const double *)lifted);
        assert_int_equal(flat.degree[0].count, cloud.count);
        for (int degree = 0; degree < 3; degree++) {
            assert_int_equal(flat.degree[degree].count, spatial.degree[degree].count);
            for (int64_t i = 0; i < flat.degree[degree].count; i++) {
                phl_pair pair = flat.degree[degree].items[i];
                assert_int_equal(count_of(&spatial.degree[degree], pair.birth, pair.death), 1);
            }
        }
        phl_diagram_free(&flat);
        phl_diagram_free(&spatial);
    }
}

static void weighted_values_are_signed_roots(void **state) {
    (void)state;
    /* The second ball is hidden in the first. The other two meet 8.5 from the first. */
    phl_cloud cloud = {.dimension = 1,
                       .count = 3,
                       .coordinates = (double[]){0, 1, 16},
                       .radii = (double[]){5, 1, 3}};
    phl_diagram diagram = diagram_of(phl_cech_diagram, cloud, (phl_simplicial_options){0});
    assert_int_equal(diagram.degree[0].count, 2);
    assert_int_equal(count_of(&diagram.degree[0], -5, INFINITY), 1);
    assert_int_equal(count_of(&diagram.degree[0], -3, sqrt(8.5 * 8.5 - 25)), 1);
    phl_diagram_free(&diagram);
}

static void classes_alive_at_the_cut_off_are_essential(void **state) {
    (void)state;
    phl_cloud square = {
        .dimension = 2, .count = 4, .coordinates = (double[]){0, 0, 0, 2, 2, 0, 2, 2}};
    for (int rips = 0; rips < 2; rips++) {
        diagram_function *function = rips ? phl_rips_diagram : phl_cech_diagram;
        phl_diagram at = diagram_of(function, square, (phl_simplicial_options){.max_radius = 1});
        assert_int_equal(count_of(&at.degree[1], 1, INFINITY), 1);
        assert_int_equal(at.degree[1].items[0].death_cell, PHL_NO_CELL);
        phl_diagram below =
            diagram_of(function, square, (phl_simplicial_options){.max_radius = 0.9});
        assert_int_equal(count_of(&below.degree[0], 0, INFINITY), 4);
        assert_int_equal(below.degree[1].count, 0);
        phl_diagram_free(&at);
        phl_diagram_free(&below);
    }
}

static void one_degree_alone_has_the_same_pairs(void **state) {
    (void)state;
    for (int trial = 0; trial < 12; trial++) {
        diagram_function *function = trial % 4 == 3 ? phl_rips_diagram : phl_cech_diagram;
        phl_cloud cloud = random_cloud(20, 2 + trial / 4, 40);
        cloud = trial % 4 > 0 && cloud.dimension < 4 ? in_unit_cell(cloud) : cloud;
        cloud.periodic[0] &= trial % 4 == 1;
        phl_diagram all = diagram_of(function, cloud, (phl_simplicial_options){0});
        for (int degree = 0; degree < cloud.dimension; degree++) {
            phl_diagram one =
                diagram_of(function, cloud, (phl_simplicial_options){.degrees = 1U << degree});
            for (int other = 0; other < PHL_MAX_DEGREES; other++) {
                assert_same_pairs(&one.degree[other],
                                  other == degree ? &all.degree[other] : &(phl_pairs){0});
            }
            phl_diagram_free(&one);
        }
        phl_diagram_free(&all);
    }
}

static void assert_reproducible(diagram_function *function, phl_cloud cloud, double max_radius) {
    phl_simplicial_options options = {.max_radius = max_radius};
    phl_diagram first = diagram_of(function, cloud, options);
    for (options.threads = 2; options.threads <= 3; options.threads++) {
        phl_cap_simd(options.threads == 2 ? PHL_SIMD_BASELINE : PHL_SIMD_AVX2);
        assert_identical(&first, diagram_of(function, cloud, options));
    }
    phl_cap_simd(PHL_SIMD_AVX512);
    phl_diagram_free(&first);
}

static void threads_and_instruction_sets_give_the_same_bits(void **state) {
    (void)state;
    assert_reproducible(phl_cech_diagram, random_cloud(6000, 3, 50), 0);
    assert_reproducible(phl_cech_diagram, in_unit_cell(random_cloud(1500, 3, 4)), 0);
    assert_reproducible(phl_cech_diagram, random_cloud(20000, 2, 9), 0);
    assert_reproducible(phl_cech_diagram, random_cloud(70, 4, 50), 0.35);
    assert_reproducible(phl_rips_diagram, random_cloud(350, 2, 6), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(repeated_points_keep_their_first_index),
        cmocka_unit_test(almost_collinear_points_have_no_loop),
        cmocka_unit_test(a_cube_has_five_loops_and_a_cavity),
        cmocka_unit_test(a_shifted_planar_cloud_in_space_keeps_its_diagram),
        cmocka_unit_test(weighted_values_are_signed_roots),
        cmocka_unit_test(classes_alive_at_the_cut_off_are_essential),
        cmocka_unit_test(one_degree_alone_has_the_same_pairs),
        cmocka_unit_test(threads_and_instruction_sets_give_the_same_bits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
