#include "testing.h"

#include <stdio.h>

#include "base/cpu.h"
#include "base/csv_text.h"
#include "base/memory.h"
#include "base/number_format.h"
#include "base/random.h"
#include "base/sort.h"

static void sorting_is_stable_on_any_number_of_threads(void **state) {
    (void)state;
    enum { MOST = 40001 };
    static phl_keyed entries[MOST];
    static uint64_t keys[MOST];
    phl_random random = phl_random_stream(0, 0);
    for (int trial = 0; trial < 24; trial++) {
        int count = trial < 12 ? trial * trial * 3 : MOST;
        for (int i = 0; i < count; i++) {
            int exponent = (int)phl_random_below(&random, trial % 4 * 40 + 1) - trial % 4 * 20;
            double value = ldexp(phl_random_uniform(&random) - 0.5, exponent);
            value = trial % 2 == 0 ? round(value) : value;
            keys[i] = phl_double_key(value);
            assert_true(phl_key_double(keys[i]) == value);
            entries[i] = (phl_keyed){keys[i], i};
        }
        phl_error error;
        assert_succeeds(phl_sort_keyed_on(entries, count, 1 + trial % 3, &error), &error);
        for (int i = 0; i < count; i++) {
            assert_true(entries[i].key == keys[entries[i].item]);
            assert_true(
                i == 0 || entries[i - 1].key < entries[i].key ||
                (entries[i - 1].key == entries[i].key && entries[i - 1].item < entries[i].item));
        }
    }
}

static void numbers_read_back_exactly(void **state) {
    (void)state;
    phl_random random = phl_random_stream(2, 0);
    for (int trial = 0; trial < 2000; trial++) {
        double value = ldexp(phl_random_normal(&random), trial % 200 - 100);
        assert_true(strtod(phl_format_number(value).text, NULL) == value);
    }
    assert_string_equal(phl_format_number(0.1).text, "0.1");
    assert_string_equal(phl_format_number(-120).text, "-120");
    assert_string_equal(phl_format_number(-INFINITY).text, "-inf");
}

static void csv_text_cannot_run_as_a_formula(void **state) {
    (void)state;
    static const char *const cases[][2] = {{"plain", "plain"},    {"=1+1", "'=1+1"},
                                           {"-1.5", "-1.5"},      {"-1+2", "'-1+2"},
                                           {"@a,b", "\"'@a,b\""}, {"a\"b", "\"a\"\"b\""}};
    for (int i = 0; i < PHL_LENGTH(cases); i++) {
        char written[32] = "";
        FILE *stream = fmemopen(written, sizeof written, "w");
        phl_write_csv_text(stream, cases[i][0]);
        fclose(stream);
        assert_string_equal(written, cases[i][1]);
    }
}

static void oversized_allocation_is_an_error(void **state) {
    (void)state;
    phl_error error;
    assert_fails_with(phl_allocate(INT64_MAX, 16, &error) != NULL, &error, "out of memory");
}

static void numbers_have_the_digits_that_printf_finds(void **state) {
    (void)state;
    phl_random random = phl_random_stream(3, 0);
    for (int trial = 0; trial < 100000; trial++) {
        double scale = pow(10, (double)phl_random_below(&random, 20) - 6);
        double value = trial % 3 == 0
                           ? ldexp((double)phl_random_below(&random, 1 << 20) + 1, -trial % 40)
                       : trial % 3 == 1 ? nextafter(scale, trial % 2 ? 0 : INFINITY)
                                        : phl_random_normal(&random) * scale;
        value = trial % 7 == 0 ? (1 + round(fabs(value) * 1000)) / 1000 : value;
        char expected[32] = "";
        for (int digits = 15; strtod(expected, NULL) != value; digits++) {
            snprintf(expected, sizeof expected, "%.*g", digits, value);
        }
        assert_string_equal(phl_format_number(value).text, expected);
    }
}

/* CMakeLists.txt starts this program with PHLIN_SIMD=baseline. */
static void the_cap_on_simd_is_read_once(void **state) {
    (void)state;
    setenv("PHLIN_SIMD", "avx512", 1);
    assert_int_equal(phl_cpu_simd(), PHL_SIMD_BASELINE);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_have_the_digits_that_printf_finds),
        cmocka_unit_test(sorting_is_stable_on_any_number_of_threads),
        cmocka_unit_test(numbers_read_back_exactly),
        cmocka_unit_test(csv_text_cannot_run_as_a_formula),
        cmocka_unit_test(oversized_allocation_is_an_error),
        cmocka_unit_test(the_cap_on_simd_is_read_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
