/* Shapes from windows, against those of the whole grid. */
#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "cubical/filtration/keys.h"
#include "cubical/shapes/finder.h"
#include "cubical/shapes/window_shapes.h"
#include "testing.h"

enum { CASES = 48, PAIRS_A_DEGREE = 8, MOST_PAIRS = 3 * PAIRS_A_DEGREE + 2, MOST_LEVELS = 49152 };

typedef struct example {
    phl_grid grid;
    phl_cubical_options options;
    uint8_t *mask;
    phl_field field;
    double *heights;
    phl_slab_field whole;
    int64_t count;
    int degrees[MOST_PAIRS];
    phl_pair pairs[MOST_PAIRS];
} example;

static phl_error error;

static double *smooth_noise(phl_random *random, const phl_grid *grid, int rounds) {
    int64_t count = phl_grid_voxel_count(grid);
    const int64_t strides[] = {1, grid->size[0], grid->size[0] * grid->size[1]};
    double *values = calloc((size_t)count, sizeof *values);
    assert_non_null(values);
    for (int64_t i = 0; i < count; i++) {
        values[i] = 2 * phl_random_uniform(random) - 1;
    }
    for (int pass = 0; pass < rounds * grid->dimension; pass++) {
        for (int64_t i = 0; i < count; i++) {
            values[i] = (values[i] + values[(i + strides[pass % grid->dimension]) % count]) / 2;
        }
    }
    return values;
}

static bool read_slab(void *context, int64_t first, int64_t count, phl_field *slices,
                      phl_error *unused) {
    (void)unused;
    *slices = *(const phl_field *)context;
    int last = slices->grid.dimension - 1;
    int64_t skipped = first * (phl_grid_voxel_count(&slices->grid) / slices->grid.size[last]);
    slices->owns_values = false;
    slices->grid.size[last] = count;
    slices->grid.values = (char *)slices->grid.values + skipped * phl_type_size(slices->grid.type);
    slices->mask = slices->mask != NULL ? slices->mask + skipped : NULL;
    return true;
}

static void list_heights(example *own) {
    int64_t voxels = phl_grid_voxel_count(&own->grid), count = 0;
    assert_true(PHL_NEW(own->heights, voxels, &error));
    phl_field_read(&own->field, 0, voxels, own->heights);
    qsort(own->heights, (size_t)voxels, sizeof *own->heights, phl_compare_doubles);
    for (int64_t i = 0; i < voxels; i++) {
        own->heights[count] = own->heights[i];
        count += count == 0 || own->heights[count] != own->heights[count - 1];
    }
    own->whole.heights = count <= MOST_LEVELS ? own->heights : NULL;
    own->whole.height_count = count;
}

/* Pairs from all over each degree, and those of the plates. */
static void choose_pairs(example *own) {
    phl_diagram diagram;
    assert_true(phl_cubical_diagram(&own->grid, &own->options, &diagram, &error));
    for (int degree = 0; degree < own->grid.dimension; degree++) {
        const phl_pairs *pairs = &diagram.degree[degree];
        for (int64_t i = 0; i < pairs->count; i++) {
            if (i % (pairs->count / PAIRS_A_DEGREE + 1) == 0 ||
                (degree == 0 && pairs->items[i].birth_cell == PHL_NO_CELL)) {
                own->degrees[own->count] = degree;
                own->pairs[own->count++] = pairs->items[i];
            }
        }
    }
    phl_diagram_free(&diagram);
}

static void create(int seed, example *own) {
    phl_random random = phl_random_stream(17, (uint64_t)seed);
    int dimension = seed % 8 == 7 ? 2 : 3;
    bool all_distinct = seed % 12 == 4 || seed % 12 == 9;
    *own = (example){.options = {.filtration = seed % 3,
                                 .metric = phl_random_below(&random, 3),
                                 .construction = phl_random_below(&random, 2),
                                 .spacing = {1, seed % 5 == 0 ? 1.3 : 1, 1},
                                 .through = phl_random_below(&random, 3) == 0,
                                 .through_axis = (int)phl_random_below(&random, dimension)}};
    int64_t size[3];
    for (int axis = 0; axis < dimension; axis++) {
        size[axis] = (dimension == 2 ? 150
                      : all_distinct ? 39
                                     : 22) +
                     phl_random_below(&random, 12);
        own->options.periodic[axis] = phl_random_below(&random, 3) == 0 &&
                                      !(own->options.through && own->options.through_axis == axis);
    }
    bool distances = own->options.filtration == PHL_SIGNED_DISTANCE;
    assert_true(
        phl_grid_create(&own->grid, dimension, size, distances ? PHL_UINT8 : PHL_FLOAT64, &error));
    int64_t voxels = phl_grid_voxel_count(&own->grid);
    double *noise = smooth_noise(&random, &own->grid, (int)phl_random_below(&random, 5));
    assert_true(phl_random_below(&random, 3) != 0 || PHL_NEW(own->mask, voxels, &error));
    for (int64_t i = 0; i < voxels; i++) {
        if (distances) {
            ((uint8_t *)own->grid.values)[i] = noise[i] > 0.03;
        } else {
            ((double *)own->grid.values)[i] = all_distinct ? noise[i] : floor(20 * noise[i]);
        }
        if (own->mask != NULL) {
            own->mask[i] = phl_random_below(&random, 30) != 0;
        }
    }
    free(noise);
    own->options.mask = own->mask;
    assert_true(phl_field_create(&own->field, &own->grid, &own->options, &error));
    own->whole = (phl_slab_field){.grid = own->field.grid,
                                  .options = own->options,
                                  .thickness = 1 + phl_random_below(&random, 9),
                                  .read = read_slab,
                                  .context = &own->field};
    list_heights(own);
    choose_pairs(own);
}

/* PHL_STAY unless the voxels connect. */
static int move_between(const phl_padded_grid *padded, int64_t from, int64_t to) {
    for (int move = 0; move < PHL_NEIGHBOURS; move++) {
        int axes = (move % 3 != 1) + (move / 3 % 3 != 1) + (move / 9 != 1);
        int64_t next = phl_vertex_at(padded, from) + phl_move_offset(padded, move);
        if ((axes == 1 || padded->dual) && (padded->dimension == 3 || move / 9 == 1) &&
            phl_unwrap(padded, next) == phl_vertex_at(padded, to)) {
            return move;
        }
    }
    return PHL_STAY;
}

/* In the whole grid, just before the pair that the finder traced last dies. False for a cycle that
 * runs over a plate. */
static bool class_of(phl_shape_finder *finder, const phl_voxel_shape *cycle, uint64_t *sum) {
    *sum = 0;
    for (int64_t i = 0, first = 0; i < cycle->count; i++) {
        if (i > first && cycle->voxels[i] == cycle->voxels[first]) {
            first = i + 1;
            continue;
        }
        int64_t next = cycle->voxels[i + 1 < cycle->count ? i + 1 : first];
        int move = move_between(&finder->padded, cycle->voxels[i], next);
        if (move == PHL_STAY) {
            assert_true(finder->padded.plate_axis >= 0);
            return false;
        }
        uint64_t step;
        assert_true(phl_annotate_step(&finder->annotator,
                                      phl_vertex_at(&finder->padded, cycle->voxels[i]), move, &step,
                                      &error));
        *sum ^= step;
    }
    return true;
}

static double highest(const example *own, const phl_voxel_shape *shape) {
    double height = -INFINITY;
    for (int64_t i = 0; i < shape->count; i++) {
        height = fmax(height, phl_field_height(&own->field, shape->voxels[i]));
    }
    return height;
}

static int64_t count_shared(const example *own, const phl_voxel_shape *shape,
                            const phl_voxel_shape *other) {
    bool *marked;
    assert_true(PHL_NEW_ZEROED(marked, phl_grid_voxel_count(&own->grid), &error));
    for (int64_t i = 0; i < other->count; i++) {
        marked[other->voxels[i]] = true;
    }
    int64_t count = 0;
    for (int64_t i = 0; i < shape->count; i++) {
        count += marked[shape->voxels[i]];
        marked[shape->voxels[i]] = false;
    }
    free(marked);
    return count;
}

static void check_path(const example *own, const phl_shape_finder *finder, const phl_pair *pair,
                       const phl_voxel_shape *path, bool is_whole) {
    int64_t throat = pair->death_cell;
    assert_int_equal(count_shared(own, &(phl_voxel_shape){PHL_PATH, 1, &throat}, path), 1);
    assert_true(highest(own, path) == phl_field_height(&own->field, throat));
    for (int64_t i = 1; i < path->count; i++) {
        assert_int_not_equal(move_between(&finder->padded, path->voxels[i - 1], path->voxels[i]),
                             PHL_STAY);
    }
    int axis = own->options.through_axis;
    int64_t first[PHL_MAX_AXES], last[PHL_MAX_AXES];
    phl_grid_coordinates(&own->grid, path->voxels[0], first);
    phl_grid_coordinates(&own->grid, path->voxels[path->count - 1], last);
    assert_int_equal(first[axis] == 0 && last[axis] == own->grid.size[axis] - 1, is_whole);
}

static void check_loop(const example *own, phl_shape_finder *finder, const phl_pair *pair,
                       const phl_voxel_shape *loop, const phl_voxel_shape *expected) {
    double birth = phl_field_height(&own->field, pair->birth_cell);
    bool at_birth = finder->noise == 0 || pair->death_cell == PHL_NO_CELL;
    assert_true(highest(own, loop) >= birth);
    assert_true(highest(own, loop) <=
                (at_birth ? birth
                          : phl_past_noise(finder, birth,
                                           phl_field_height(&own->field, pair->death_cell))));
    uint64_t found, wanted;
    if (!at_birth && class_of(finder, loop, &found) && class_of(finder, expected, &wanted)) {
        assert_true(found == wanted && found != 0);
    }
}

/* Counts the shapes by kind and extent, and the loops that are as long as in the whole grid. */
static void compare(const example *own, double noise, int64_t memory, int64_t counts[][3],
                    int64_t *same_loops) {
    phl_voxel_shape shapes[MOST_PAIRS];
    phl_shape_extent extents[MOST_PAIRS];
    assert_true(phl_window_shapes(&own->whole, memory, noise, own->count, own->degrees, own->pairs,
                                  shapes, extents, &error));
    phl_shape_finder finder = {.noise = noise,
                               .paths = true,
                               .count = own->count,
                               .degrees = own->degrees,
                               .pairs = own->pairs,
                               .padded = phl_padded_grid_plan(&own->grid, &own->options),
                               .search.padded = &finder.padded};
    assert_true(phl_field_create(&finder.field, &own->grid, &own->options, &error) &&
                phl_keys_create(&finder.padded, &finder.field, &error) &&
                PHL_NEW_ZEROED(finder.search.seen, finder.padded.count, &error));
    for (int64_t i = 0; i < own->count; i++) {
        phl_voxel_shape expected = {0}, *shape = &shapes[i];
        assert_true(phl_find_shape(&finder, i, &expected, &error));
        assert_int_equal(shape->kind, expected.kind);
        counts[shape->kind][extents[i]] += expected.count > 0;
        if (expected.count == 0 || extents[i] == PHL_NOT_FOUND) {
            assert_int_equal(shape->count, 0);
        } else if (shape->kind == PHL_PATH) {
            check_path(own, &finder, &own->pairs[i], shape, extents[i] == PHL_WHOLE_SHAPE);
        } else if (shape->kind == PHL_LOOP) {
            check_loop(own, &finder, &own->pairs[i], shape, &expected);
            *same_loops += shape->count == expected.count;
        } else {
            assert_int_equal(count_shared(own, shape, &expected), shape->count);
            assert_true(shape->count == expected.count || extents[i] == PHL_CUT_SHORT);
        }
        phl_voxel_shape_free(&expected);
        phl_voxel_shape_free(shape);
    }
    phl_shape_finder_free(&finder);
    phl_field_release(&finder.field);
}

static void windows_give_the_shapes_of_the_whole_or_say_otherwise(void **state) {
    (void)state;
    int64_t counts[PHL_PATH + 1][3] = {{0}}, same_loops = 0;
    for (int seed = 0; seed < CASES; seed++) {
        example own;
        create(seed, &own);
        bool distances = own.options.filtration == PHL_SIGNED_DISTANCE;
        int64_t memory = (distances ? 300000 : 700000) / (seed % 4 == 3 ? 6 : 1);
        compare(&own, seed % 7 < 2 ? 0 : NAN, memory, counts, &same_loops);
        phl_field_release(&own.field);
        phl_grid_free(&own.grid);
        free(own.mask);
        free(own.heights);
    }
    for (int kind = PHL_COMPONENT; kind <= PHL_CAVITY; kind++) {
        assert_true(counts[kind][PHL_WHOLE_SHAPE] > 250);
    }
    assert_true(counts[PHL_COMPONENT][PHL_CUT_SHORT] > 0 && counts[PHL_LOOP][PHL_NOT_FOUND] > 0);
    assert_true(counts[PHL_PATH][PHL_WHOLE_SHAPE] > 0 && counts[PHL_PATH][PHL_CUT_SHORT] > 0);
    assert_true(counts[PHL_LOOP][PHL_NOT_FOUND] < counts[PHL_LOOP][PHL_WHOLE_SHAPE] / 10);
    assert_true(same_loops > counts[PHL_LOOP][PHL_WHOLE_SHAPE] * 95 / 100);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(windows_give_the_shapes_of_the_whole_or_say_otherwise)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
