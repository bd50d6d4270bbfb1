#include <sys/wait.h>
#include <unistd.h>

#include "settings/json.h"
#include "testing.h"

enum { PARSED = 3, REFUSED = 4 };

static int until_failure;

void *failing_malloc(size_t size) __asm__("__wrap_malloc");
void *real_malloc(size_t size) __asm__("__real_malloc");

void *failing_malloc(size_t size) {
    return --until_failure == 0 ? NULL : real_malloc(size);
}

/* The parser's buffer grows at 16, 32 and 64 bytes, where these texts end or have an escape. */
static int parse_with_failure(int call) {
    static const char text[] =
        "[\"12345678901234\", \"123456789012345678901234567890\\n\", "
        "\"12345678901234567890123456789012345678901234567890123456789012\"]";
    phl_error error = {0};
    phl_json_start();
    until_failure = call;
    json_t *value = phl_json_parse(text, &error);
    return until_failure > 0 && json_array_size(value) == 3 ? PARSED
           : value == NULL && error.status == PHL_NO_MEMORY ? REFUSED
                                                            : EXIT_FAILURE;
}

/* Each in a process of its own, since a failure is for good. */
static void stored_settings_survive_any_failed_allocation(void **state) {
    (void)state;
    int outcome = REFUSED;
    int call = 1;
    for (; outcome == REFUSED; call++) {
        pid_t child = fork();
        if (child == 0) {
            _exit(parse_with_failure(call));
        }
        int status;
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_true(WIFEXITED(status));
        outcome = WEXITSTATUS(status);
    }
    assert_int_equal(outcome, PARSED);
    assert_true(call > 8);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stored_settings_survive_any_failed_allocation)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
