#include "base/random.h"
#include "fit/partition/overlap.h"
#include "testing.h"

enum { MOST = 700 };

static bool overlap_by_definition(const phl_boxes *boxes, int64_t a, int64_t b) {
    bool meet = a != b && boxes->parent[a] == boxes->parent[b] && boxes->parent[a] >= 0;
    for (int axis = 0; meet && axis < 3; axis++) {
        int64_t shift = boxes->origin[3 * b + axis] - boxes->origin[3 * a + axis];
        meet = shift < phl_box_size(boxes, a, axis) && -shift < phl_box_size(boxes, b, axis);
    }
    return meet;
}

static void the_search_agrees_with_a_test_of_every_pair(void **state) {
    (void)state;
    static int64_t parent[MOST], origin[3 * MOST], size[3 * MOST], others[MOST];
    static bool touched[MOST];
    int64_t outcomes[2] = {0, 0};
    for (uint64_t trial = 0; trial < 120; trial++) {
        phl_random random = phl_random_stream(1, trial);
        int64_t count = trial < 40 ? (int64_t)trial : (int64_t)phl_random_below(&random, MOST);
        int64_t unit = trial % 3 == 0 ? 1LL << 40 : 1;
        int64_t other_count = 0;
        for (int64_t i = 0; i < 3 * count; i++) {
            origin[i] = unit * ((int64_t)phl_random_below(&random, 4 + count / 12) - 2);
            size[i] = unit * (int64_t)phl_random_below(&random, 9);
        }
        for (int64_t row = 0; row < count; row++) {
            parent[row] = (int64_t)phl_random_below(&random, 2 + trial % 4) - 1;
            others[other_count] = row;
            other_count += phl_random_below(&random, 3) > 0;
        }
        phl_boxes boxes = {count, parent, origin, size, trial % 2 == 0 ? 3 : 0};
        phl_error error;
        assert_succeeds(phl_mark_overlaps(boxes, (phl_rows){count, NULL},
                                          (phl_rows){other_count, others}, touched, &error),
                        &error);
        for (int64_t row = 0; row < count; row++) {
            bool expected = false;
            for (int64_t i = 0; i < other_count; i++) {
                expected = expected || overlap_by_definition(&boxes, row, others[i]);
            }
            assert_int_equal(touched[row], expected);
            outcomes[expected]++;
        }
    }
    assert_true(outcomes[false] > 1000 && outcomes[true] > 1000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_search_agrees_with_a_test_of_every_pair),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
