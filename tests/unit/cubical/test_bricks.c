#include "base/cpu.h"
#include "base/diagram.h"
#include "base/random.h"
#include "base/sort.h"
#include "cubical/bricks/bricks.h"
#include "cubical/diagram.h"
#include "failing_memory.h"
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

static void end_run(run *self) {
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
    end_run(&self);
    return ok;
}

static void assert_identical(const phl_diagram *found, const phl_diagram *expected) {
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        assert_same_bits(&found->degree[degree], &expected->degree[degree]);
    }
}

static phl_diagram diagram_by(phl_cubical_method method, const trial *test) {
    phl_diagram diagram;
    phl_error error;
    assert_succeeds(phl_cubical_diagram_by(method, &test->grid, &test->options, &diagram, &error),
                    &error);
    return diagram;
}

static void assert_bricks_change_nothing(const trial *test, int edge, uint64_t seed) {
    phl_diagram expected = diagram_by(PHL_AS_A_WHOLE, test),
                found = diagram_by(PHL_BY_BRICKS, test);
    assert_identical(&found, &expected);
    phl_diagram_free(&found);
    phl_error error;
    assert_succeeds(bricked_diagram(test, (phl_brick_request){.edge = edge}, seed, &found, &error),
                    &error);
    assert_identical(&found, &expected);
    phl_diagram_free(&found);
    phl_diagram_free(&expected);
}

/* Adds what the shared trials lack: distances, subsets of degrees, threads and SIMD paths. */
static void vary(trial *test, phl_random *random) {
    phl_cap_simd((phl_simd)phl_random_below(random, 3));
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
    phl_cap_simd(PHL_SIMD_AVX512);
}

static void intervals_equal_the_oracles(void **state) {
    (void)state;
    for (uint64_t seed = 1000; seed < 1200; seed++) {
        trial test = trial_create(seed, seed % 4 == 0 ? 2 : 3, 1, 8);
        oracle expected = oracle_create(&test.grid, &test.options);
        phl_diagram found;
        phl_error error;
        phl_brick_request request = {.edge = 2 + (int)(seed % 3)};
        assert_succeeds(bricked_diagram(&test, request, seed, &found, &error), &error);
        for (int degree = 0; degree < DEGREES; degree++) {
            assert_same_intervals(&found.degree[degree], &expected.diagram.degree[degree]);
        }
        phl_diagram_free(&found);
        oracle_free(&expected);
        trial_free(&test);
    }
}

/* Shuffled values, of which exactly `distinct` differ. */
static trial shuffled_cube(int64_t side, phl_type type, int64_t distinct, double step) {
    trial test = {0};
    phl_error error;
    assert_succeeds(phl_grid_create(&test.grid, 3, (int64_t[]){side, side, side}, type, &error),
                    &error);
    phl_random random = phl_random_stream((uint64_t)distinct, type);
    char *values = test.grid.values;
    size_t width = phl_type_size(type);
    for (int64_t voxel = 0; voxel < side * side * side; voxel++) {
        int64_t other = phl_random_below(&random, voxel + 1);
        double value = step * (double)(voxel % distinct);
        memmove(values + (size_t)voxel * width, values + (size_t)other * width, width);
        if (type == PHL_UINT16) {
            ((uint16_t *)values)[other] = (uint16_t)value;
        } else if (type == PHL_FLOAT32) {
            ((float *)values)[other] = (float)value;
        } else {
            ((double *)values)[other] = value;
        }
    }
    return test;
}

/* Any one brick has few values, so only the whole volume can tell which rule breaks the ties. */
static void ties_follow_the_rule_of_the_whole_volume(void **state) {
    (void)state;
    static const struct {
        phl_type type;
        int64_t distinct;
        double step;
    } cases[] = {{PHL_UINT16, MOST_NARROW_LEVELS, 1}, {PHL_UINT16, MOST_NARROW_LEVELS + 1, 1},
                 {PHL_FLOAT32, MOST_LEVELS, 0.1},     {PHL_FLOAT32, MOST_LEVELS + 1, 0.1},
                 {PHL_FLOAT64, MOST_LEVELS + 1, 0.1}, {PHL_FLOAT64, MOST_LEVELS + 1, -0.1}};
    for (int i = 0; i < PHL_LENGTH(cases); i++) {
        trial test = shuffled_cube(50, cases[i].type, cases[i].distinct, cases[i].step);
        test.options = (phl_cubical_options){.construction = (phl_construction)(i % 3 == 2),
                                             .filtration = (phl_grid_filtration)(i == 4),
                                             .periodic = {i == 3, false, i % 2 == 1},
                                             .through = i > 3,
                                             .threads = 2};
        assert_bricks_change_nothing(&test, 9 + i, (uint64_t)i);
        trial_free(&test);
    }
}

/* Loops on a steep ramp flow all the way to a cut, and no pore of a deepening channel is final. */
static void ramps_and_channels_stay_exact(void **state) {
    (void)state;
    enum { SIDE = 30 };
    for (int kind = 0; kind < 3; kind++) {
        trial test = shuffled_cube(SIDE, PHL_FLOAT64, 1000, 0.001);
        double *value = test.grid.values;
        for (int voxel = 0; voxel < SIDE * SIDE * SIDE; voxel++) {
            int x = voxel % SIDE, y = voxel / SIDE % SIDE, z = voxel / SIDE / SIDE;
            int channel = x % 2 == 0 && y % 2 == 0 ? 100 * (z % 2) - z : 1000;
            value[voxel] += kind == 0 ? 1.5 * z : kind == 1 ? 0.3 * (x + y + z) : channel;
        }
        assert_bricks_change_nothing(&test, 4, 0);
        assert_bricks_change_nothing(&test, 16, 0);
        trial_free(&test);
    }
}

static void short_pairs_can_be_left_out(void **state) {
    (void)state;
    trial test = shuffled_cube(12, PHL_UINT16, 20, 1);
    test.options.filtration = PHL_SUPERLEVEL;
    phl_diagram expected = diagram_by(PHL_AS_A_WHOLE, &test), found;
    for (phl_pairs *pairs = expected.degree; pairs < expected.degree + 3; pairs++) {
        int64_t kept = 0;
        for (int64_t i = 0; i < pairs->count; i++) {
            pairs->items[kept] = pairs->items[i];
            kept += pairs->items[i].birth - pairs->items[i].death >= 2;
        }
        assert_in_range(kept, 1, pairs->count - 1);
        pairs->count = kept;
    }
    phl_error error;
    phl_brick_request request = {.edge = 5, .min_lifetime = 2};
    assert_succeeds(bricked_diagram(&test, request, 0, &found, &error), &error);
    assert_identical(&found, &expected);
    phl_diagram_free(&found);
    phl_diagram_free(&expected);
    trial_free(&test);
}

static int compare_places(const void *left, const void *right) {
    return phl_pair_precedes(right, left) - phl_pair_precedes(left, right);
}

static void many_pairs_sort_as_their_comparison_says(void **state) {
    (void)state;
    enum { COUNT = 100000 };
    static phl_ordered_pair found[COUNT], expected[COUNT];
    for (int threads = 1; threads <= 2; threads++) {
        phl_random random = phl_random_stream(1, (uint64_t)threads);
        for (int i = 0; i < COUNT; i++) {
            /* Skewed, with ties, and with a few far behind the rest. */
            int64_t major = phl_random_below(&random, i % 3 == 0 ? 20000 : 50000000);
            major += i % 30000 == 0 ? INT64_C(1) << 62 : 0;
            found[i] = expected[i] = (phl_ordered_pair){i, -i, major, i * 7919 % COUNT - 1};
        }
        qsort(expected, COUNT, sizeof *expected, compare_places);
        phl_error error;
        assert_succeeds(phl_sort_ordered_pairs_on(found, COUNT, threads, &error), &error);
        assert_memory_equal(found, expected, sizeof found);
    }
}

static phl_remainder remainder_of(const run *self, int64_t slab) {
    phl_remainder remainder;
    phl_error error;
    assert_succeeds(reduce_slab(self, slab, &remainder, &error), &error);
    return remainder;
}

static void remainders_ignore_the_threads_and_fit_their_estimate(void **state) {
    (void)state;
    trial test = shuffled_cube(40, PHL_UINT16, 60000, 1);
    run self;
    phl_error error;
    assert_succeeds(start(&self, &test, (phl_brick_request){.edge = 4}, &error), &error);
    phl_remainder alone = remainder_of(&self, 3);
    self.work.threads = 4;
    phl_remainder shared = remainder_of(&self, 3);
    assert_int_equal(shared.size, alone.size);
    assert_memory_equal(shared.bytes, alone.bytes, (size_t)alone.size);
    int64_t estimate = phl_remainder_memory(self.plan, phl_remainder_box(alone));
    assert_in_range(alone.size, estimate / 2, estimate);
    phl_remainder_free(&alone);
    phl_remainder_free(&shared);
    end_run(&self);
    trial_free(&test);
}

/* A flipped bit may pass as another valid remainder, which must then merge without harm. */
static void damaged_remainders_are_refused_or_harmless(void **state) {
    (void)state;
    trial test = shuffled_cube(5, PHL_UINT16, 30, 1);
    run self, other;
    phl_error error;
    assert_succeeds(start(&self, &test, (phl_brick_request){.edge = 2}, &error), &error);
    test.options.filtration = PHL_SUPERLEVEL;
    assert_succeeds(start(&other, &test, (phl_brick_request){.edge = 2}, &error), &error);
    phl_remainder whole = remainder_of(&self, 0);
    assert_fails_with(phl_remainder_check(other.plan, whole, &error), &error, "other bricks");
    int64_t refused = 0;
    for (int64_t byte = 0; byte < whole.size; byte++) {
        assert_false(phl_remainder_check(self.plan, (phl_remainder){whole.bytes, byte}, &error));
        phl_remainder parts[] = {remainder_of(&self, 0), remainder_of(&self, 1)};
        ((uint8_t *)parts[0].bytes)[byte] ^= (uint8_t)(1 << byte / 4 % 8);
        if (!phl_remainder_check(self.plan, parts[0], &error)) {
            refused++;
        } else if (phl_merge_remainders(&self.work, parts, 2, parts, &error)) {
            assert_succeeds(phl_remainder_check(self.plan, parts[0], &error), &error);
        }
        phl_remainder_free(&parts[0]);
        phl_remainder_free(&parts[1]);
    }
    assert_true(refused > whole.size / 3);
    phl_remainder_free(&whole);
    end_run(&self);
    end_run(&other);
    trial_free(&test);
}

static bool refuse(void *context, int degree, const phl_ordered_pair *pairs, int64_t count,
                   phl_error *error) {
    (void)context, (void)degree, (void)pairs, (void)count;
    return PHL_FAIL(error, PHL_BAD_INPUT, "the disk is full");
}

static void bad_requests_name_their_cause(void **state) {
    (void)state;
    trial test = shuffled_cube(9, PHL_FLOAT32, 30, 1);
    run self;
    phl_error error;
    assert_fails_with(start(&self, &test, (phl_brick_request){.edge = 1}, &error), &error,
                      "from 2 to 512");
    end_run(&self);
    assert_succeeds(start(&self, &test, (phl_brick_request){.edge = 2}, &error), &error);
    phl_remainder parts[] = {remainder_of(&self, 0), remainder_of(&self, 2)};
    assert_fails_with(phl_finish_remainder(&self.work, parts[0], &error), &error, "whole grid");
    assert_fails_with(phl_merge_remainders(&self.work, parts, 2, parts, &error), &error,
                      "fill a box");
    phl_field two_slices = self.field;
    two_slices.grid.size[2] = 2;
    assert_fails_with(
        phl_reduce_box(&self.work, phl_slab_box(self.plan, 0), &two_slices, 0, parts, &error),
        &error, "lack slice 2");
    self.work.memory = 10000;
    assert_fails_with(reduce_all(&self, 0, &error), &error, "0.01 MB are allowed");
    self.work.memory = 0;
    self.work.sink.take = refuse;
    assert_fails_with(reduce_all(&self, 0, &error), &error, "the disk is full");
    self.work.sink.take = collect;
    float *voxel = (float *)test.grid.values + (7 * 9 + 2) * 9 + 1;
    *voxel = 0.5F;
    assert_fails_with(reduce_all(&self, 0, &error), &error, "did not have before");
    *voxel = NAN;
    assert_fails_with(reduce_all(&self, 0, &error), &error, "x = 1, y = 2, z = 7 is NaN");
    end_run(&self);
    trial_free(&test);
}

static void each_allocation_may_fail(void **state) {
    (void)state;
    trial test = shuffled_cube(7, PHL_FLOAT64, 100, 0.1);
    test.options.periodic[0] = true;
    phl_diagram expected = diagram_by(PHL_AS_A_WHOLE, &test), found;
    for (int in_memory = 0; in_memory < 2; in_memory++) {
        int64_t count = 0;
        for (bool ok = false; !ok; count++) {
            phl_error error;
            fail_allocation_after(count);
            ok = in_memory
                     ? phl_cubical_diagram_by(PHL_BY_BRICKS, &test.grid, &test.options, &found,
                                              &error)
                     : bricked_diagram(&test, (phl_brick_request){.edge = 4}, 0, &found, &error);
            assert_true(ok != allocation_has_failed());
            fail_allocation_after(-1);
            if (ok) {
                assert_identical(&found, &expected);
            } else {
                assert_int_equal(error.status, PHL_NO_MEMORY);
            }
            phl_diagram_free(&found);
        }
        assert_true(count > 100);
    }
    phl_diagram_free(&expected);
    trial_free(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pairs_equal_those_of_the_whole_grid),
        cmocka_unit_test(intervals_equal_the_oracles),
        cmocka_unit_test(ties_follow_the_rule_of_the_whole_volume),
        cmocka_unit_test(ramps_and_channels_stay_exact),
        cmocka_unit_test(short_pairs_can_be_left_out),
        cmocka_unit_test(many_pairs_sort_as_their_comparison_says),
        cmocka_unit_test(remainders_ignore_the_threads_and_fit_their_estimate),
        cmocka_unit_test(damaged_remainders_are_refused_or_harmless),
        cmocka_unit_test(bad_requests_name_their_cause),
        cmocka_unit_test(each_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
