#include "base/diagram.h"
#include "base/random.h"
#include "base/sort.h"
#include "cubical/bricks/bricks.h"
#include "oracle.h"
#include "testing.h"
#include "trials.h"

enum { DEGREES = 4, MOST_LEVELS = 49152, MOST_NARROW_LEVELS = 65533 };

/* A grid on its way through the bricks, as a driver would take it. */
typedef struct run {
    phl_field field;
    phl_brick_plan *plan;
    phl_brick_work work;
    phl_ordered_pair *pairs[DEGREES];
    int64_t counts[DEGREES], capacities[DEGREES];
} run;

static bool collect(void *context, int degree, const phl_ordered_pair *pairs, int64_t count,
                    phl_error *error) {
    run *self = context;
    if (!PHL_RESERVE(self->pairs[degree], self->capacities[degree], self->counts[degree] + count,
                     error)) {
        return false;
    }
    memcpy(self->pairs[degree] + self->counts[degree], pairs, (size_t)count * sizeof *pairs);
    self->counts[degree] += count;
    return true;
}

static bool start(run *self, const trial *test, phl_brick_request request, phl_error *error) {
    *self = (run){.work = {.sink = {collect, self}, .threads = test->options.threads}};
    int64_t voxels = phl_grid_voxel_count(&test->grid), count = 0;
    double *heights = NULL;
    bool ok = phl_field_create(&self->field, &test->grid, &test->options, error) &&
              PHL_NEW(heights, voxels, error);
    if (ok && self->field.grid.values != NULL) {
        phl_field_read(&self->field, 0, voxels, heights);
        qsort(heights, (size_t)voxels, sizeof *heights, phl_compare_doubles);
        for (int64_t i = 0; i < voxels; i++) {
            heights[count] = heights[i];
            count += count == 0 || heights[i] != heights[count - 1];
        }
    }
    bool narrow = phl_type_size(self->field.grid.type) <= 2;
    request.grid = test->grid;
    request.options = test->options;
    request.heights = count <= (narrow ? MOST_NARROW_LEVELS : MOST_LEVELS) ? heights : NULL;
    request.height_count = count;
    request.unit = self->field.unit;
    ok = ok && phl_brick_plan_create(&request, &self->plan, error);
    self->work.plan = self->plan;
    free(heights);
    return ok;
}

static void stop(run *self) {
    for (int degree = 0; degree < DEGREES; degree++) {
        free(self->pairs[degree]);
    }
    phl_brick_plan_free(self->plan);
    phl_field_release(&self->field);
}

/* Copies just the slices that the slab asks for, so that a read beyond them shows. */
static bool reduce_slab(const run *self, int64_t slab, phl_remainder *remainder, phl_error *error) {
    phl_brick_box box = phl_slab_box(self->plan, slab);
    phl_slice_range range = phl_box_slices(self->plan, box);
    const phl_grid *whole = &self->field.grid;
    int64_t depth = whole->size[whole->dimension - 1], area = phl_grid_voxel_count(whole) / depth;
    int64_t bytes = area * (int64_t)phl_type_size(whole->type);
    char *values = NULL;
    uint8_t *mask = NULL;
    bool ok = PHL_NEW(values, range.count * bytes, error) &&
              (self->field.mask == NULL || PHL_NEW(mask, range.count * area, error));
    for (int64_t i = 0; ok && i < range.count; i++) {
        int64_t slice = (range.first + i) % depth;
        memcpy(values + i * bytes, (char *)whole->values + slice * bytes, (size_t)bytes);
        if (mask != NULL) {
            memcpy(mask + i * area, self->field.mask + slice * area, (size_t)area);
        }
    }
    phl_field slices = {.grid = *whole, .mask = mask, .sign = self->field.sign};
    slices.grid.size[whole->dimension - 1] = range.count;
    slices.grid.values = values;
    ok = ok && phl_reduce_box(&self->work, box, &slices, range.first, remainder, error) &&
         phl_remainder_check(self->plan, *remainder, error);
    free(values);
    free(mask);
    return ok;
}

/* Merges runs of two or three slabs in a random order. */
static bool reduce_all(const run *self, uint64_t seed, phl_error *error) {
    phl_random random = phl_random_stream(seed, 7);
    int64_t slabs = phl_slab_count(self->plan), left = slabs;
    phl_remainder *parts;
    bool ok = PHL_NEW_ZEROED(parts, slabs, error);
    for (int64_t slab = 0; ok && slab < slabs; slab++) {
        ok = reduce_slab(self, slab, &parts[slab], error);
    }
    while (ok && left > 1) {
        int count = left > 2 ? 2 + (int)phl_random_below(&random, 2) : 2;
        int64_t first = phl_random_below(&random, left - count + 1);
        ok = phl_merge_remainders(&self->work, parts + first, count, &parts[first], error) &&
             phl_remainder_check(self->plan, parts[first], error);
        left -= count - 1;
        memmove(parts + first + 1, parts + first + count,
                (size_t)(left - first - 1) * sizeof *parts);
    }
    ok = ok && phl_finish_remainder(&self->work, parts[0], error);
    for (int64_t i = 0; parts != NULL && i < left; i++) {
        phl_remainder_free(&parts[i]);
    }
    free(parts);
    return ok;
}

static bool bricked_diagram(const trial *test, phl_brick_request request, uint64_t seed,
                            phl_diagram *diagram, phl_error *error) {
    *diagram = (phl_diagram){0};
    run self;
    bool ok = start(&self, test, request, error) &&
              (self.field.grid.values == NULL || reduce_all(&self, seed, error));
    for (int degree = 0; ok && degree < DEGREES; degree++) {
        ok = phl_sort_ordered_pairs(self.pairs[degree], self.counts[degree], error);
        for (int64_t i = 0; ok && i < self.counts[degree]; i++) {
            ok = phl_pairs_append(&diagram->degree[degree],
                                  phl_locate_pair(self.plan, degree, self.pairs[degree][i]), error);
        }
    }
    stop(&self);
    return ok;
}

static void assert_identical(const phl_diagram *found, const phl_diagram *expected) {
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        const phl_pairs *pairs = &found->degree[degree];
        assert_int_equal(pairs->count, expected->degree[degree].count);
        assert_true(pairs->count == 0 ||
                    memcmp((const char *)pairs->items, (const char *)expected->degree[degree].items,
                           (size_t)pairs->count * sizeof(phl_pair)) == 0);
    }
}

static void assert_bricks_change_nothing(const trial *test, int edge, uint64_t seed) {
    phl_diagram expected = diagram_of(&test->grid, &test->options), found;
    phl_error error;
    assert_succeeds(bricked_diagram(test, (phl_brick_request){.edge = edge}, seed, &found, &error),
                    &error);
    assert_identical(&found, &expected);
    phl_diagram_free(&found);
    phl_diagram_free(&expected);
}

/* Adds what the shared trials lack: distances, subsets of degrees, threads and SIMD paths. */
static void vary(trial *test, phl_random *random) {
    static const char *const simd_paths[] = {"baseline", "avx2", "avx512"};
    setenv("PHLIN_SIMD", simd_paths[phl_random_below(random, 3)], 1);
    test->options.threads = phl_random_below(random, 8) == 0 ? 3 : 1;
    if (phl_random_below(random, 3) == 0) {
        test->options.degrees = (phl_degrees)phl_random_below(random, 16);
    }
    if (phl_random_below(random, 4) == 0) {
        int64_t odds = 2 + phl_random_below(random, 12);
        test->grid.type = PHL_UINT8;
        for (int64_t voxel = 0; voxel < phl_grid_voxel_count(&test->grid); voxel++) {
            ((uint8_t *)test->grid.values)[voxel] = phl_random_below(random, odds) == 0;
        }
        test->options.filtration = PHL_SIGNED_DISTANCE;
        test->options.metric = (phl_metric)phl_random_below(random, 3);
        test->options.spacing[0] = 0.3 * (double)phl_random_below(random, 3);
    }
}

static void pairs_equal_those_of_the_whole_grid(void **state) {
    (void)state;
    static const struct {
        int dimension, longest, trials;
    } sizes[] = {{1, 40, 100}, {2, 4, 200}, {2, 30, 200}, {3, 3, 500}, {3, 9, 700}, {3, 24, 100}};
    for (int i = 0; i < PHL_LENGTH(sizes); i++) {
        for (uint64_t seed = 0; seed < (uint64_t)sizes[i].trials; seed++) {
            phl_random random = phl_random_stream(seed, 100 + (uint64_t)i);
            trial test = trial_create(seed, sizes[i].dimension, 1, sizes[i].longest);
            vary(&test, &random);
            int edge = 2 + (int)phl_random_below(&random, seed % 2 == 0 ? 3 : sizes[i].longest);
            assert_bricks_change_nothing(&test, edge, seed);
            trial_free(&test);
        }
    }
    unsetenv("PHLIN_SIMD");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pairs_equal_those_of_the_whole_grid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
