#include <float.h>

#include "base/memory.h"
#include "base/random.h"
#include "store/packed_numbers.h"
#include "testing.h"

enum { MOST = 1000 };

static int64_t assert_round_trip(const double *numbers, int64_t count) {
    static uint8_t packed[MOST * (sizeof(double) + 1)];
    static double restored[MOST + 1];
    int64_t size = phl_pack_numbers(numbers, count, packed);
    assert_true(size <= phl_packed_bound(count));
    assert_false(phl_unpack_numbers(packed, size + 1, restored, count));
    assert_false(phl_unpack_numbers(packed, size, restored, count + 1));
    assert_true(phl_unpack_numbers(packed, size, restored, count));
    assert_memory_equal(restored, numbers, (size_t)count * sizeof *numbers);
    return size;
}

static void each_number_gets_its_narrowest_width(void **state) {
    (void)state;
    const struct {
        double number;
        int64_t width;
    } cases[] = {{0, 2},    {32767, 2},   {-32768, 2},   {32768, 4},       {-32769, 4},
                 {-0.0, 4}, {0.5, 4},     {NAN, 4},      {INFINITY, 4},    {-INFINITY, 4},
                 {0.1, 8},  {DBL_MAX, 8}, {16777217, 8}, {DBL_TRUE_MIN, 8}};
    for (int i = 0; i < PHL_LENGTH(cases); i++) {
        double numbers[100] = {[37] = cases[i].number};
        assert_int_equal(assert_round_trip(numbers, 100), 1 + 100 * cases[i].width);
    }
}

static void mixed_runs_give_the_same_bits_back(void **state) {
    (void)state;
    static const double scales[] = {1, 0.25, 0.1};
    static double numbers[MOST];
    for (uint64_t seed = 0; seed < 300; seed++) {
        phl_random random = phl_random_stream(seed, 0);
        int64_t count = seed < 3 ? 256 * (int64_t)seed : phl_random_below(&random, MOST);
        for (int64_t i = 0; i < count; i++) {
            int64_t kind = phl_random_below(&random, 600);
            numbers[i] =
                (double)(phl_random_below(&random, 2000) - 1000) * scales[kind < 3 ? kind : 0];
        }
        assert_round_trip(numbers, count);
    }
}

static void an_unknown_width_is_refused(void **state) {
    (void)state;
    double number;
    assert_false(phl_unpack_numbers((const uint8_t[]){3, 0, 0, 0}, 4, &number, 1));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_number_gets_its_narrowest_width),
        cmocka_unit_test(mixed_runs_give_the_same_bits_back),
        cmocka_unit_test(an_unknown_width_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
