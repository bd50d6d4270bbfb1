/* What libphlin does or refuses that the program's readers keep from it, such as axes of one voxel.
 * This test links the shared library, as an outside program would. */
#include "cubical/oracle.h"
#include "cubical/trials.h"
#include "phlin/image.h"
#include "phlin/learn.h"
#include "phlin/version.h"
#include "simplicial/clouds.h"

enum { MOST_VOXELS = 1024 };

/* By axis, the shorter way round where it is periodic. */
static void gaps_between(const trial *test, int64_t one, int64_t other, double gaps[PHL_MAX_AXES]) {
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        int64_t size = test->grid.size[axis], gap = llabs(one % size - other % size);
        gaps[axis] = (double)(test->options.periodic[axis] ? PHL_MIN(gap, size - gap) : gap);
        one /= size;
        other /= size;
    }
}

static double norm(phl_metric metric, const double gaps[PHL_MAX_AXES], const double *spacing) {
    double sum = 0, squares = 0, largest = 0;
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        double length = gaps[axis] * (spacing != NULL ? spacing[axis] : 1);
        sum += length;
        squares += length * length;
        largest = fmax(largest, length);
    }
    return metric == PHL_MANHATTAN ? sum : metric == PHL_EUCLIDEAN ? sqrt(squares) : largest;
}

/* Turns a trial into one of signed distances, and finds them from every voxel to every other. False
 * if it has only one phase. */
static bool segment(trial *test, uint64_t seed, double distances[MOST_VOXELS]) {
    phl_random random = phl_random_stream(seed, 0);
    uint8_t *foreground = test->grid.values;
    int64_t count = phl_grid_voxel_count(&test->grid);
    test->grid.type = PHL_UINT8;
    test->options.filtration = PHL_SIGNED_DISTANCE;
    test->options.metric = (phl_metric)phl_random_below(&random, 3);
    for (int axis = 0; axis < test->grid.dimension; axis++) {
        test->options.spacing[axis] = seed % 3 == 0 ? 1 : 0.5 * (1 << phl_random_below(&random, 3));
    }
    for (int64_t voxel = 0; voxel < count; voxel++) {
        foreground[voxel] = phl_random_below(&random, 8) <= (int64_t)(seed % 7);
    }
    bool has_two_phases = true;
    for (int64_t voxel = 0; voxel < count; voxel++) {
        double nearest = INFINITY, gaps[PHL_MAX_AXES];
        for (int64_t other = 0; other < count; other++) {
            if (foreground[other] != foreground[voxel] && (!test->mask || test->mask[other])) {
                gaps_between(test, voxel, other, gaps);
                nearest = fmin(nearest, norm(test->options.metric, gaps, test->options.spacing));
            }
        }
        distances[voxel] = foreground[voxel] ? -nearest : nearest;
        has_two_phases &= isfinite(nearest);
    }
    return has_two_phases;
}

static void distances_in_thin_grids_equal_the_oracles(void **state) {
    (void)state;
    int checked = 0;
    for (uint64_t seed = 0; seed < 400; seed++) {
        trial test = trial_create(seed, 3 + (seed % 4 == 0), 1, seed % 4 == 0 ? 3 : 5);
        double distances[MOST_VOXELS];
        if (segment(&test, seed, distances)) {
            phl_diagram found = diagram_of(&test.grid, &test.options);
            phl_grid field = test.grid;
            field.type = PHL_FLOAT64;
            field.values = distances;
            test.options.filtration = PHL_SUBLEVEL;
            oracle expected = oracle_create(&field, &test.options);
            for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
                assert_same_intervals(&found.degree[degree], &expected.diagram.degree[degree]);
            }
            oracle_free(&expected);
            phl_diagram_free(&found);
            checked++;
        }
        trial_free(&test);
    }
    assert_true(checked > 250);
}

static void nan_is_named_on_every_route(void **state) {
    (void)state;
    static const int64_t sizes[][1 + PHL_MAX_AXES] = {
        {1, 7}, {2, 6, 5}, {3, 6, 5, 4}, {3, 40, 40, 40}, {4, 3, 3, 3, 3}};
    for (int i = 0; i < 2 * PHL_LENGTH(sizes); i++) {
        const int64_t *size = sizes[i / 2] + 1;
        phl_grid grid;
        phl_error error;
        assert_succeeds(phl_grid_create(&grid, (int)sizes[i / 2][0], size,
                                        i % 2 ? PHL_FLOAT32 : PHL_FLOAT64, &error),
                        &error);
        phl_random random = phl_random_stream(0, 0);
        int64_t count = phl_grid_voxel_count(&grid);
        for (int64_t voxel = 0; voxel < count; voxel++) {
            double value = (double)phl_random_below(&random, 1LL << 53) * 0x1p-53;
            value = voxel == count - size[0] + 2 ? NAN : value;
            if (grid.type == PHL_FLOAT32) {
                ((float *)grid.values)[voxel] = (float)value;
            } else {
                ((double *)grid.values)[voxel] = value;
            }
        }
        phl_diagram found;
        bool ok = phl_cubical_diagram(&grid, &(phl_cubical_options){0}, &found, &error);
        assert_fails_with(ok, &error, "x = 2");
        assert_fails_with(ok, &error, " is NaN");
        phl_grid_free(&grid);
    }
}

static phl_voxel_shape stable_shape(const trial *test, int degree, phl_pair pair, double noise) {
    phl_voxel_shape shape;
    phl_error error;
    assert_succeeds(phl_cubical_stable_shapes(&test->grid, &test->options, noise, 1, &degree, &pair,
                                              &shape, &error),
                    &error);
    return shape;
}

/* Frees both. */
static void assert_same_voxels(phl_voxel_shape one, phl_voxel_shape other) {
    assert_int_equal(one.count, other.count);
    for (int64_t i = 0; i < PHL_MIN(one.count, other.count); i++) {
        assert_int_equal(one.voxels[i], other.voxels[i]);
    }
    phl_voxel_shape_free(&one);
    phl_voxel_shape_free(&other);
}

static void noises_of_voxel_shapes_run_from_none_to_infinity(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 30; seed++) {
        trial test = trial_create(seed, 2 + (int)(seed % 2), 3, 7);
        double distances[MOST_VOXELS];
        test.options.through = false;
        assert_true(seed % 3 > 0 || segment(&test, seed / 3, distances));
        phl_diagram diagram = diagram_of(&test.grid, &test.options);
        for (int degree = 0; degree < test.grid.dimension; degree++) {
            for (int64_t i = 0; i < diagram.degree[degree].count; i++) {
                phl_pair pair = diagram.degree[degree].items[i];
                phl_voxel_shape plain;
                phl_error error;
                assert_succeeds(phl_cubical_shapes(&test.grid, &test.options, 1, &degree, &pair,
                                                   &plain, &error),
                                &error);
                assert_same_voxels(plain, stable_shape(&test, degree, pair, 0));
                /* Half of an infinite lifetime counts as no noise. */
                phl_voxel_shape noisiest = stable_shape(&test, degree, pair, INFINITY);
                double same = isfinite(pair.death - pair.birth) ? 1e30
                              : noisiest.kind == PHL_LOOP       ? NAN
                                                                : 0;
                assert_same_voxels(noisiest, stable_shape(&test, degree, pair, same));
                assert_fails_with(phl_cubical_stable_shapes(&test.grid, &test.options, -1, 1,
                                                            &degree, &pair, &plain, &error),
                                  &error, "must be 0 or more, not -1");
            }
        }
        phl_diagram_free(&diagram);
        trial_free(&test);
    }
}

static double highest(const phl_voxel_shape *shape, const double *heights) {
    double height = -INFINITY;
    for (int64_t i = 0; i < shape->count; i++) {
        height = fmax(height, heights[shape->voxels[i]]);
    }
    return height;
}

/* The heights that rise with the filtration. Every third trial becomes one of distances. */
static void find_heights(trial *test, uint64_t seed, double heights[MOST_VOXELS]) {
    phl_grid field = test->grid;
    if (seed % 3 == 0) {
        segment(test, seed / 3, heights);
        field.type = PHL_FLOAT64;
        field.values = heights;
    }
    for (int64_t voxel = 0; voxel < phl_grid_voxel_count(&field); voxel++) {
        heights[voxel] = oracle_height(&field, &test->options, voxel);
    }
}

/* Such loops cannot be told from their voxels. */
static void loops_along_an_axis_of_one_voxel_lie_within_their_pairs_life(void **state) {
    (void)state;
    int checked = 0;
    for (uint64_t seed = 0; seed < 300; seed++) {
        trial test = trial_create(seed, 3, 1, 7);
        int thin = (int)(seed / 3 % 3);
        test.grid.size[thin] = 1;
        test.options.periodic[thin] = seed % 4 > 0;
        test.options.through = false;
        double heights[MOST_VOXELS];
        find_heights(&test, seed, heights);
        phl_diagram diagram = diagram_of(&test.grid, &test.options);
        for (int64_t i = 0; i < diagram.degree[1].count; i++) {
            phl_pair pair = diagram.degree[1].items[i];
            phl_voxel_shape loop = stable_shape(&test, 1, pair, NAN);
            if (loop.kind == PHL_LOOP) {
                double height = highest(&loop, heights);
                assert_true(heights[pair.birth_cell] <= height);
                assert_true(height < (pair.death_cell < 0 ? INFINITY : heights[pair.death_cell]));
                checked++;
            }
            phl_voxel_shape_free(&loop);
        }
        phl_diagram_free(&diagram);
        trial_free(&test);
    }
    assert_true(checked > 200);
}

static void assert_crosses(const trial *test, const phl_voxel_shape *path, int64_t throat) {
    int axis = test->options.through_axis;
    phl_metric touch =
        test->options.construction == PHL_VOXELS_AS_TOP_CELLS ? PHL_CHEBYSHEV : PHL_MANHATTAN;
    bool visited[MOST_VOXELS] = {false};
    double gaps[PHL_MAX_AXES];
    assert_int_equal(path->kind, PHL_PATH);
    for (int64_t i = 0; i < path->count; i++) {
        assert_false(visited[path->voxels[i]]);
        visited[path->voxels[i]] = true;
        gaps_between(test, path->voxels[i], i > 0 ? path->voxels[i - 1] : 0, gaps);
        assert_true(i > 0 ? norm(touch, gaps, NULL) == 1 : gaps[axis] == 0);
    }
    assert_true(visited[throat]);
    gaps_between(test, path->voxels[path->count - 1], 0, gaps);
    assert_int_equal((int64_t)gaps[axis], test->grid.size[axis] - 1);
}

static void a_path_in_four_dimensions_joins_the_faces_through_its_pairs_voxel(void **state) {
    (void)state;
    int checked = 0;
    for (uint64_t seed = 0; seed < 80; seed++) {
        trial test = trial_create(seed, 4, 3, 4);
        test.options.through = true;
        test.options.periodic[test.options.through_axis] = false;
        double heights[MOST_VOXELS];
        find_heights(&test, seed, heights);
        phl_diagram diagram = diagram_of(&test.grid, &test.options);
        for (int64_t i = 0; i < diagram.degree[0].count; i++) {
            phl_pair pair = diagram.degree[0].items[i];
            if (pair.birth_cell == PHL_NO_CELL && pair.death_cell != PHL_NO_CELL) {
                phl_voxel_shape path = stable_shape(&test, 0, pair, (double)(seed % 4));
                assert_crosses(&test, &path, pair.death_cell);
                assert_true(highest(&path, heights) == heights[pair.death_cell]);
                phl_voxel_shape_free(&path);
                checked++;
            }
        }
        phl_diagram_free(&diagram);
        trial_free(&test);
    }
    assert_true(checked > 40);
}

static void noises_of_simplex_shapes_run_from_none_to_infinity(void **state) {
    (void)state;
    phl_cloud cloud = in_unit_cell(random_cloud(25, 3, 40));
    phl_simplicial_options options = {0};
    phl_diagram diagram;
    phl_error error;
    assert_succeeds(phl_cech_diagram(&cloud, &options, &diagram, &error), &error);
    for (int degree = 0; degree < 3; degree++) {
        for (int64_t i = 0; i < diagram.degree[degree].count; i++) {
            const phl_pair *pair = &diagram.degree[degree].items[i];
            const double noises[] = {-1, 0, 1e30, INFINITY};
            phl_simplex_shape shapes[4];
            for (int k = 0; k < 4; k++) {
                bool ok = phl_cech_stable_shapes(&cloud, &options, &diagram, noises[k], 1, &degree,
                                                 pair, &shapes[k], &error);
                if (k == 0) {
                    assert_fails_with(ok, &error, "noise of a stable shape must be at least 0");
                    ok = phl_cech_shapes(&cloud, &options, &diagram, 1, &degree, pair, shapes,
                                         &error);
                }
                assert_succeeds(ok, &error);
            }
            for (int k = 0; k < 4; k += 2) {
                assert_int_equal(shapes[k].count, shapes[k + 1].count);
                assert_memory_equal(shapes[k].points, shapes[k + 1].points,
                                    (size_t)(shapes[k].count * shapes[k].width) * sizeof(int32_t));
                phl_simplex_shape_free(&shapes[k]);
                phl_simplex_shape_free(&shapes[k + 1]);
            }
        }
    }
    phl_diagram_free(&diagram);
}

static void infinite_distances_are_missing_edges(void **state) {
    (void)state;
    const double square[] = {0,        2, INFINITY, 4, 2, 0,        2, INFINITY,
                             INFINITY, 2, 0,        2, 4, INFINITY, 2, 0};
    phl_diagram diagram;
    phl_error error;
    assert_succeeds(phl_rips_diagram_of_distances(
                        square, 4, &(phl_simplicial_options){.squared = true}, &diagram, &error),
                    &error);
    assert_int_equal(diagram.degree[1].count, 1);
    assert_true(diagram.degree[1].items[0].birth == 4 && isinf(diagram.degree[1].items[0].death));
    phl_diagram_free(&diagram);
}

/* tests/system/test_cubical_memory.py holds the estimate against the real peak. */
static void the_memory_of_a_grid_needs_no_values_and_grows_with_its_voxels(void **state) {
    (void)state;
    phl_cubical_options options = {0};
    int64_t small =
        phl_cubical_memory(&(phl_grid){3, {900, 900, 900, 1}, PHL_UINT8, NULL}, &options);
    int64_t large =
        phl_cubical_memory(&(phl_grid){3, {900, 900, 1800, 1}, PHL_UINT8, NULL}, &options);
    assert_near((double)large / (double)small, 2, 0.05);
}

static void small_questions_have_their_answers(void **state) {
    (void)state;
    phl_image_options image = {.sigma = 1, .C = 1, .p = 1, .birth = {2, 4, 4}, .death = {0, 1, 3}};
    phl_error error;
    assert_near(phl_mesh_centre(&image.birth, 1), 2.75, 0);
    assert_succeeds(phl_image_check(&image, &error), &error);
    image.sigma = 0;
    assert_fails_with(phl_image_check(&image, &error), &error, "sigma");
    assert_int_equal(phl_output_count(PHL_SQUARED_ERROR, 5), 1);
    assert_int_equal(phl_output_count(PHL_CROSS_ENTROPY, 2), 1);
    assert_int_equal(phl_output_count(PHL_SQUARED_HINGE, 5), 5);
    assert_string_equal(phl_version(), EXPECTED_VERSION);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(distances_in_thin_grids_equal_the_oracles),
        cmocka_unit_test(nan_is_named_on_every_route),
        cmocka_unit_test(noises_of_voxel_shapes_run_from_none_to_infinity),
        cmocka_unit_test(loops_along_an_axis_of_one_voxel_lie_within_their_pairs_life),
        cmocka_unit_test(a_path_in_four_dimensions_joins_the_faces_through_its_pairs_voxel),
        cmocka_unit_test(noises_of_simplex_shapes_run_from_none_to_infinity),
        cmocka_unit_test(infinite_distances_are_missing_edges),
        cmocka_unit_test(the_memory_of_a_grid_needs_no_values_and_grows_with_its_voxels),
        cmocka_unit_test(small_questions_have_their_answers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
