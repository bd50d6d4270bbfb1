#include "trials.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "testing.h"

static void set_value(const phl_grid *grid, int64_t voxel, double value) {
    size_t width = phl_type_size(grid->type);
    if (grid->type == PHL_FLOAT32) {
        ((float *)grid->values)[voxel] = (float)value;
    } else if (grid->type == PHL_FLOAT64) {
        ((double *)grid->values)[voxel] = value;
    } else if (width == 1) {
        ((int8_t *)grid->values)[voxel] = (int8_t)(int64_t)value;
    } else if (width == 2) {
        ((int16_t *)grid->values)[voxel] = (int16_t)(int64_t)value;
    } else if (width == 4) {
        ((int32_t *)grid->values)[voxel] = (int32_t)(int64_t)value;
    } else {
        ((int64_t *)grid->values)[voxel] = (int64_t)value;
    }
}

/* Negative values wrap around in the unsigned types, which tries their largest values too. Two of
 * the starts straddle the ends of the 16-bit keys. */
static void fill_values(const phl_grid *grid, phl_random *random) {
    static const int64_t spreads[] = {2, 3, 6, 40, 100000000};
    static const int64_t starts[] = {-1, -1, -1, INT16_MAX - 3, INT16_MIN + 2};
    int64_t spread = spreads[phl_random_below(random, PHL_LENGTH(spreads))];
    int64_t start = starts[phl_random_below(random, PHL_LENGTH(starts))];
    bool infinities = grid->type >= PHL_FLOAT32 && phl_random_below(random, 2) == 0;
    for (int64_t voxel = 0; voxel < phl_grid_voxel_count(grid); voxel++) {
        double value = (double)(start + phl_random_below(random, spread));
        if (infinities && phl_random_below(random, 8) == 0) {
            value = phl_random_below(random, 2) == 0 ? INFINITY : -INFINITY;
        }
        set_value(grid, voxel, value == 0 && voxel % 2 == 0 ? -0.0 : value);
    }
}

trial trial_create(uint64_t seed, int dimension, int shortest, int longest) {
    phl_random random = phl_random_stream(seed, (uint64_t)dimension);
    trial test = {.options = {.filtration = (phl_grid_filtration)phl_random_below(&random, 2),
                              .through_axis = (int)phl_random_below(&random, dimension)}};
    test.options.construction = (phl_construction)phl_random_below(&random, 2);
    test.options.through = phl_random_below(&random, 4) == 0;
    int64_t size[PHL_MAX_AXES], wrap_odds = phl_random_below(&random, 3);
    for (int axis = 0; axis < dimension; axis++) {
        size[axis] = shortest + phl_random_below(&random, longest - shortest + 1);
        test.options.periodic[axis] = phl_random_below(&random, 2) < wrap_odds &&
                                      !(test.options.through && axis == test.options.through_axis);
    }
    phl_error error;
    phl_type type = (phl_type)phl_random_below(&random, PHL_FLOAT64 + 1);
    assert_succeeds(phl_grid_create(&test.grid, dimension, size, type, &error), &error);
    fill_values(&test.grid, &random);
    if (phl_random_below(&random, 4) == 0) {
        int64_t count = phl_grid_voxel_count(&test.grid);
        assert_succeeds(PHL_NEW(test.mask, count, &error), &error);
        for (int64_t voxel = 0; voxel < count; voxel++) {
            test.mask[voxel] = (uint8_t)phl_random_below(&random, 7);
        }
        test.options.mask = test.mask;
    }
    return test;
}

void trial_free(trial *test) {
    phl_grid_free(&test->grid);
    free(test->mask);
}

phl_diagram diagram_of(const phl_grid *grid, const phl_cubical_options *options) {
    phl_diagram diagram;
    phl_error error;
    assert_succeeds(phl_cubical_diagram(grid, options, &diagram, &error), &error);
    return diagram;
}

static int compare_pairs(const void *left, const void *right) {
    const phl_pair *one = left, *other = right;
    return one->birth != other->birth ? PHL_COMPARE(one->birth, other->birth)
                                      : PHL_COMPARE(one->death, other->death);
}

void sort_pairs(const phl_pairs *pairs) {
    if (pairs->count > 0) {
        qsort(pairs->items, (size_t)pairs->count, sizeof(phl_pair), compare_pairs);
    }
}

void assert_same_intervals(const phl_pairs *found, const phl_pairs *expected) {
    assert_int_equal(found->count, expected->count);
    sort_pairs(found);
    sort_pairs(expected);
    for (int64_t i = 0; i < found->count; i++) {
        assert_int_equal(compare_pairs(&found->items[i], &expected->items[i]), 0);
    }
}

void assert_same_bits(const phl_pairs *found, const phl_pairs *expected) {
    assert_int_equal(found->count, expected->count);
    assert_true(found->count == 0 ||
                memcmp((const char *)found->items, (const char *)expected->items,
                       (size_t)found->count * sizeof(phl_pair)) == 0);
}
