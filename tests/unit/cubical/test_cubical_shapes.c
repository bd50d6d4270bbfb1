#include "base/memory.h"
#include "oracle.h"
#include "testing.h"
#include "trials.h"

enum { MOST_VOXELS = 1024 };

static phl_voxel_shape *shapes_of(const phl_grid *grid, const phl_cubical_options *options,
                                  int degree, const phl_pairs *pairs) {
    static int degrees[MOST_VOXELS];
    static phl_voxel_shape shapes[MOST_VOXELS];
    for (int64_t i = 0; i < pairs->count; i++) {
        degrees[i] = degree;
    }
    phl_error error;
    assert_succeeds(
        phl_cubical_shapes(grid, options, pairs->count, degrees, pairs->items, shapes, &error),
        &error);
    return shapes;
}

static double height_of(const trial *test, double value) {
    return test->options.filtration == PHL_SUPERLEVEL ? -value : value;
}

static void loops_are_no_boundaries_until_their_pairs_die(void **state) {
    (void)state;
    int loops = 0;
    for (uint64_t seed = 0; seed < 150; seed++) {
        trial test = trial_create(seed, 3, 3, 7);
        test.options.through = false;
        oracle complex = oracle_create(&test.grid, &test.options);
        phl_diagram diagram = diagram_of(&test.grid, &test.options);
        phl_voxel_shape *shapes = shapes_of(&test.grid, &test.options, 1, &diagram.degree[1]);
        for (int64_t i = 0; i < diagram.degree[1].count; i++, loops++) {
            phl_pair pair = diagram.degree[1].items[i];
            assert_int_equal(shapes[i].kind, PHL_LOOP);
            assert_true(shapes[i].count >= 3);
            assert_int_equal(shapes[i].voxels[0], pair.birth_cell);
            double birth, death;
            oracle_loop_life(&complex, shapes[i].voxels, shapes[i].count, &birth, &death);
            assert_true(birth == height_of(&test, pair.birth));
            assert_true(death >= height_of(&test, pair.death));
            phl_voxel_shape_free(&shapes[i]);
        }
        phl_diagram_free(&diagram);
        oracle_free(&complex);
        trial_free(&test);
    }
    assert_true(loops > 1000);
}

static bool touch(const trial *test, int64_t voxel, int64_t other, bool at_corners) {
    int64_t here[PHL_MAX_AXES], there[PHL_MAX_AXES], steps = 0;
    phl_grid_coordinates(&test->grid, voxel, here);
    phl_grid_coordinates(&test->grid, other, there);
    for (int axis = 0; axis < test->grid.dimension; axis++) {
        int64_t gap = llabs(here[axis] - there[axis]);
        gap = test->options.periodic[axis] ? PHL_MIN(gap, test->grid.size[axis] - gap) : gap;
        steps = at_corners ? PHL_MAX(steps, gap) : steps + gap;
    }
    return steps <= 1;
}

/* The shape holds just the voxels that a flood from `start` reaches on one side of `limit`. */
static void assert_is_flood(const trial *test, const phl_voxel_shape *shape, int64_t start,
                            double limit, bool below) {
    bool at_corners = below == (test->options.construction == PHL_VOXELS_AS_TOP_CELLS);
    bool reached[MOST_VOXELS] = {0};
    int64_t queue[MOST_VOXELS] = {start}, count = 1;
    reached[start] = true;
    for (int64_t next = 0; next < count; next++) {
        for (int64_t voxel = 0; voxel < phl_grid_voxel_count(&test->grid); voxel++) {
            double height = oracle_height(&test->grid, &test->options, voxel);
            if (!reached[voxel] && (below ? height < limit : height > limit) &&
                touch(test, queue[next], voxel, at_corners)) {
                reached[voxel] = true;
                queue[count++] = voxel;
            }
        }
    }
    assert_int_equal(shape->count, count);
    for (int64_t i = 0; i < shape->count; i++) {
        assert_true(reached[shape->voxels[i]]);
        reached[shape->voxels[i]] = false;
    }
}

static void components_and_cavities_are_floods(void **state) {
    (void)state;
    int cavities = 0;
    for (uint64_t seed = 0; seed < 120; seed++) {
        int dimension = 2 + (int)(seed % 3), top_degree = dimension - 1;
        trial test = trial_create(seed, dimension, 2, dimension == 2 ? 14 : 9 - dimension);
        test.options.through = false;
        phl_diagram diagram = diagram_of(&test.grid, &test.options);
        for (int degree = 0; degree <= top_degree; degree += top_degree) {
            const phl_pairs *pairs = &diagram.degree[degree];
            phl_voxel_shape *shapes = shapes_of(&test.grid, &test.options, degree, pairs);
            for (int64_t i = 0; i < pairs->count; i++) {
                phl_pair pair = pairs->items[i];
                assert_int_equal(shapes[i].kind, degree == 0 ? PHL_COMPONENT : PHL_CAVITY);
                if (degree == 0) {
                    assert_is_flood(&test, &shapes[i], pair.birth_cell,
                                    height_of(&test, pair.death), true);
                } else if (pair.death_cell != PHL_NO_CELL) {
                    assert_is_flood(&test, &shapes[i], pair.death_cell,
                                    height_of(&test, pair.birth), false);
                    cavities++;
                }
                phl_voxel_shape_free(&shapes[i]);
            }
        }
        phl_diagram_free(&diagram);
        trial_free(&test);
    }
    assert_true(cavities > 100);
}

static void a_thick_ring_gives_its_inner_rim(void **state) {
    (void)state;
    uint8_t values[2][9][9];
    for (int i = 0; i < 2 * 81; i++) {
        int x = i % 9, y = i / 9 % 9, z = i / 81;
        bool hole = abs(x - 4) <= 1 && abs(y - 4) <= 1;
        values[z][y][x] = hole || z == 1 ? 9 : x == 4 && y > 4 ? (uint8_t)(y - 4) : 0;
    }
    phl_grid grid = {3, {9, 9, 2, 1}, PHL_UINT8, values};
    for (int top = 0; top < 2; top++) {
        phl_cubical_options options = {.construction = (phl_construction)top};
        phl_diagram diagram = diagram_of(&grid, &options);
        assert_int_equal(diagram.degree[1].count, 1);
        phl_voxel_shape *loop = shapes_of(&grid, &options, 1, &diagram.degree[1]);
        assert_int_equal(loop->count, top ? 12 : 16);
        phl_voxel_shape_free(loop);
        phl_diagram_free(&diagram);
    }
}

static void shapes_between_plates_leave_the_plates_out(void **state) {
    (void)state;
    uint8_t values[3][2][3] = {
        {{1, 9, 2}, {9, 9, 9}}, {{7, 9, 4}, {9, 9, 9}}, {{1, 9, 3}, {9, 9, 9}}};
    phl_grid grid = {3, {3, 2, 3, 1}, PHL_UINT8, values};
    for (int top = 0; top < 2; top++) {
        phl_cubical_options options = {
            .construction = (phl_construction)top, .through = true, .through_axis = 2};
        phl_diagram diagram = diagram_of(&grid, &options);
        assert_int_equal(diagram.degree[0].count, 2);
        phl_voxel_shape *shapes = shapes_of(&grid, &options, 0, &diagram.degree[0]);
        for (int i = 0; i < 2; i++) {
            assert_int_equal(shapes[i].count, diagram.degree[0].items[i].death == 4 ? 2 : 18);
            phl_voxel_shape_free(&shapes[i]);
        }
        assert_int_equal(diagram.degree[1].count, 1);
        shapes = shapes_of(&grid, &options, 1, &diagram.degree[1]);
        assert_int_equal(shapes->count, 6);
        phl_voxel_shape_free(shapes);

        phl_error error;
        phl_pair stranger = {1, 9, 0, 1};
        assert_fails_with(
            phl_cubical_shapes(&grid, &options, 1, &(int){1}, &stranger, shapes, &error), &error,
            "no loop");
        phl_diagram_free(&diagram);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(loops_are_no_boundaries_until_their_pairs_die),
        cmocka_unit_test(components_and_cavities_are_floods),
        cmocka_unit_test(a_thick_ring_gives_its_inner_rim),
        cmocka_unit_test(shapes_between_plates_leave_the_plates_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
