#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>

#include "base/memory.h"
#include "descriptors/elements.h"
#include "descriptors/filter.h"
#include "descriptors/histogram.h"
#include "descriptors/minkowski.h"
#include "failing_memory.h"

enum { SIDE = 8, VOXELS = SIDE * SIDE * SIDE };

static const char *symbol_of(const char *label, bool numbered) {
    const phl_element *element = phl_find_element(label, numbered);
    return element != NULL ? element->symbol : "";
}

static void labels_name_an_element_only_where_that_is_clear(void **state) {
    (void)state;
    static const char *const labels[][2] = {
        {"Si", "Si"}, {"SI", "Si"},    {"si1", "Si"}, {"O2-", "O"}, {"Fe_pv", "Fe"}, {"ZN", "Zn"},
        {"C1A", "C"}, {"OW", "O"},     {"Hw", "H"},   {"CB", "C"},  {"CL", "Cl"},    {"Ca", "Ca"},
        {"D", "D"},   {"CA", ""},      {"HG1", ""},   {"os", ""},   {"CH3", ""},     {"Cf", ""},
        {"MW", ""},   {"Solvent", ""}, {"X", ""},     {"A", ""},    {"", ""},        {"6", ""}};
    for (int i = 0; i < PHL_LENGTH(labels); i++) {
        assert_string_equal(symbol_of(labels[i][0], false), labels[i][1]);
    }
    static const char *const numbers[][2] = {{"1", "H"}, {"96", "Cm"}, {"0", ""},
                                             {"97", ""}, {"6.5", ""},  {"-1", ""}};
    for (int i = 0; i < PHL_LENGTH(numbers); i++) {
        assert_string_equal(symbol_of(numbers[i][0], true), numbers[i][1]);
    }
}

/* A box with the sides a, b and c has the mean breadth (a + b + c) / 2. */
static void a_box_has_its_known_functionals(void **state) {
    (void)state;
    uint8_t values[SIDE][SIDE][SIDE] = {0};
    for (int z = 1; z <= 4; z++) {
        for (int y = 1; y <= 3; y++) {
            memset(&values[z][y][1], 1, 2);
        }
    }
    phl_grid grid = {3, {SIDE, SIDE, SIDE, 1}, PHL_UINT8, values};
    phl_cubical_options options = {.spacing = {1, 2, 4}};
    phl_minkowski box;
    phl_minkowski_counts counts = {0};
    assert_true(phl_count_grid(&grid, &options, &counts, &(phl_error){0}));
    phl_measure_counts(counts, grid.dimension, &options, &box);
    assert_true(box.surface[0] == 2 * 6 * 16 && box.surface[1] == 2 * 2 * 16);
    assert_true(box.surface[2] == 2 * 2 * 6);
    assert_true(box.mean_breadth == (2 + 6 + 16) / 2.0);
    assert_int_equal(box.euler, 1);
}

static void every_failed_allocation_is_reported(void **state) {
    (void)state;
    float values[VOXELS];
    uint8_t mask[VOXELS];
    for (int i = 0; i < VOXELS; i++) {
        values[i] = (float)(i % 11);
        mask[i] = i % 7 > 0;
    }
    phl_grid grid = {3, {SIDE, SIDE, SIDE, 1}, PHL_FLOAT32, values};
    phl_grid foreground = {3, {SIDE, SIDE, SIDE, 1}, PHL_UINT8, mask};
    int64_t allowed = 0;
    for (bool ok = false; !ok; allowed++) {
        phl_error error = {0};
        phl_grid filtered;
        fail_allocation_after(allowed);
        ok = phl_filter_grid(&grid, mask, &(phl_filter){.kind = PHL_FILTER_GRADIENT, .sigma = 1},
                             &filtered, &error) &&
             phl_grey_statistics_of(&grid, mask, 1, &(phl_grey_statistics){0}, &error) &&
             phl_count_grid(&foreground, &(phl_cubical_options){0}, &(phl_minkowski_counts){0},
                            &error);
        assert_true(ok != allocation_has_failed());
        assert_true(ok || error.status == PHL_NO_MEMORY);
        phl_grid_free(&filtered);
    }
    fail_allocation_after(-1);
    assert_true(allowed > 8);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(labels_name_an_element_only_where_that_is_clear),
        cmocka_unit_test(a_box_has_its_known_functionals),
        cmocka_unit_test(every_failed_allocation_is_reported)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
