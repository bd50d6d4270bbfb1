#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "store/journal.h"
#include "store/journal_record.h"
#include "testing.h"

enum { RECORDS = 4 };

typedef struct fixture {
    char folder[32], path[64];
    phl_comm comm;
    char bytes[1024];
    int64_t ends[RECORDS]; /* of each record in the file */
} fixture;

static const char *const payloads[RECORDS + 1] = {"first", "", "a third, which is longer", "4",
                                                  "new"};

static const phl_journal_writer whole_run;

static phl_digest key_of(int record) {
    return phl_digest_add((phl_digest){0}, &record, sizeof record);
}

static void append(fixture *test, int first, int end) {
    phl_error error;
    phl_journal *journal;
    assert_succeeds(phl_journal_open(&test->comm, test->folder, &whole_run, &journal, &error),
                    &error);
    for (int record = first; record < end; record++) {
        assert_succeeds(phl_journal_append(journal, key_of(record), payloads[record],
                                           (int64_t)strlen(payloads[record]), &error),
                        &error);
    }
    phl_journal_close(journal);
}

/* Bit k is set if record k reads back whole. */
static unsigned records_found(fixture *test) {
    phl_error error;
    phl_journal *journal;
    unsigned found = 0;
    assert_succeeds(phl_journal_open(&test->comm, test->folder, NULL, &journal, &error), &error);
    for (int record = 0; record <= RECORDS; record++) {
        if (phl_journal_has(journal, key_of(record))) {
            char text[32] = "";
            assert_succeeds(phl_journal_read(journal, key_of(record), text,
                                             (int64_t)strlen(payloads[record]), &error),
                            &error);
            assert_string_equal(text, payloads[record]);
            found |= 1U << record;
        }
    }
    phl_journal_close(journal);
    return found;
}

static glob_t files_of(const fixture *test) {
    char pattern[64];
    glob_t files = {0};
    snprintf(pattern, sizeof pattern, "%s/*", test->folder);
    glob(pattern, 0, NULL, &files);
    return files;
}

static size_t count_files(const fixture *test) {
    glob_t files = files_of(test);
    size_t count = files.gl_pathc;
    globfree(&files);
    return count;
}

static void remove_files(const fixture *test) {
    glob_t files = files_of(test);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        assert_int_equal(unlink(files.gl_pathv[i]), 0);
    }
    globfree(&files);
}

/* As a killed writer leaves it, without an end mark. */
static void rewrite(const fixture *test, int64_t size) {
    remove_files(test);
    int descriptor = open(test->path, O_WRONLY | O_CREAT, 0600);
    assert_int_equal(write(descriptor, test->bytes, size), size);
    close(descriptor);
}

static int set_up(void **state) {
    static fixture test;
    test = (fixture){.folder = "/tmp/phlin-journal-XXXXXX", .comm = phl_comm_self()};
    assert_non_null(mkdtemp(test.folder));
    snprintf(test.path, sizeof test.path, "%s/rank-0.journal", test.folder);
    append(&test, 0, RECORDS);
    glob_t files = files_of(&test);
    int descriptor = open(files.gl_pathv[0], O_RDONLY);
    assert_true(read(descriptor, test.bytes, sizeof test.bytes) > 0);
    close(descriptor);
    globfree(&files);
    for (int64_t record = 0, end = 0; record < RECORDS; record++) {
        end += (int64_t)(sizeof(phl_record_header) + strlen(payloads[record]));
        test.ends[record] = end;
    }
    *state = &test;
    return 0;
}

static int tear_down(void **state) {
    const fixture *test = *state;
    remove_files(test);
    return rmdir(test->folder);
}

static int record_holding(const fixture *test, int64_t byte) {
    int record = 0;
    while (record < RECORDS && test->ends[record] <= byte) {
        record++;
    }
    return record;
}

static void a_cut_at_any_byte_loses_only_the_last_record(void **state) {
    fixture *test = *state;
    for (int64_t size = 0; size <= test->ends[RECORDS - 1]; size++) {
        unsigned whole = (1U << record_holding(test, size)) - 1;
        rewrite(test, size);
        assert_int_equal(records_found(test), whole);
        append(test, RECORDS, RECORDS + 1);
        assert_int_equal(records_found(test), whole | 1U << RECORDS);
    }
}

static void a_changed_byte_loses_only_its_record(void **state) {
    fixture *test = *state;
    for (int64_t byte = 0; byte < test->ends[RECORDS - 1]; byte++) {
        test->bytes[byte] ^= 0x10;
        rewrite(test, test->ends[RECORDS - 1]);
        test->bytes[byte] ^= 0x10;
        assert_int_equal(records_found(test),
                         ((1U << RECORDS) - 1) & ~(1U << record_holding(test, byte)));
    }
}

static void a_record_may_exceed_the_scanning_window(void **state) {
    enum { SIZE = 3000001 };
    fixture *test = *state;
    static char payload[SIZE], read_back[SIZE];
    for (int i = 0; i < SIZE; i++) {
        payload[i] = (char)(i % 251);
    }
    phl_error error;
    phl_journal *journal;
    assert_succeeds(phl_journal_open(&test->comm, test->folder, &whole_run, &journal, &error) &&
                        phl_journal_append(journal, key_of(99), payload, SIZE, &error),
                    &error);
    phl_journal_close(journal);
    assert_succeeds(phl_journal_open(&test->comm, test->folder, NULL, &journal, &error) &&
                        phl_journal_read(journal, key_of(99), read_back, SIZE, &error),
                    &error);
    assert_memory_equal(read_back, payload, SIZE);
    phl_journal_close(journal);
}

static phl_journal *open_writer(fixture *test, phl_journal_writer writer) {
    phl_error error;
    phl_journal *journal;
    assert_succeeds(phl_journal_open(&test->comm, test->folder, &writer, &journal, &error), &error);
    return journal;
}

static void add_number(phl_journal *journal, int number) {
    phl_error error;
    assert_succeeds(phl_journal_append(journal, key_of(number), &number, sizeof number, &error) &&
                        phl_journal_sync(journal, &error),
                    &error);
}

static void assert_has_number(phl_journal *journal, int number) {
    phl_error error;
    int found = 0;
    assert_succeeds(phl_journal_read(journal, key_of(number), &found, sizeof found, &error),
                    &error);
    assert_int_equal(found, number);
}

static void run_often(fixture *test, int first, int end) {
    for (int number = first; number < end; number++) {
        phl_journal *journal = open_writer(test, whole_run);
        add_number(journal, number);
        phl_journal_close(journal);
    }
}

static void many_runs_leave_few_files_and_disturb_no_live_job(void **state) {
    fixture *test = *state;
    run_often(test, 100, 102);
    phl_journal *live = open_writer(test, whole_run);
    add_number(live, 10);
    for (int round = 0; round < 3; round++) {
        run_often(test, 200 + 10 * round, 210 + 10 * round);
        assert_in_range(count_files(test), 2, 6);
        add_number(live, 11 + round);
        assert_has_number(live, 100 + round % 2);
        assert_has_number(live, 10 + round);
    }
    phl_journal_close(live);
    phl_journal *later = open_writer(test, whole_run);
    for (int number = 0; number < 30; number++) {
        assert_has_number(later, 200 + number);
        assert_has_number(later, 10 + number % 4);
    }
    phl_journal_close(later);
}

static void a_writer_that_was_taken_for_dead_loses_nothing(void **state) {
    fixture *test = *state;
    remove_files(test);
    phl_journal *idle = open_writer(test, whole_run);
    add_number(idle, 10);
    glob_t files = files_of(test);
    assert_int_equal(utimensat(AT_FDCWD, files.gl_pathv[0], (struct timespec[2]){0}, 0), 0);
    run_often(test, 100, 106);
    assert_int_not_equal(access(files.gl_pathv[0], F_OK), 0);
    globfree(&files);
    add_number(idle, 11); /* in the place that the first had */
    assert_has_number(idle, 10);
    assert_has_number(idle, 11);
    phl_journal_close(idle);
}

static void a_record_that_changes_after_it_was_indexed_is_refused(void **state) {
    fixture *test = *state;
    rewrite(test, test->ends[0]);
    phl_journal *journal = open_writer(test, whole_run);
    test->bytes[test->ends[0] - 1] ^= 1;
    rewrite(test, test->ends[0]);
    phl_error error;
    char text[8];
    assert_false(phl_journal_read(journal, key_of(0), text, (int64_t)strlen(payloads[0]), &error));
    assert_non_null(strstr(error.message, "damaged"));
    phl_journal_close(journal);
}

static void a_shard_skips_only_the_other_shards_of_its_array(void **state) {
    fixture *test = *state;
    const phl_journal_writer writers[] = {{1, 12}, {11, 12}, {0, 12}, {2, 120}, {0, 0}};
    for (int i = 0; i < 5; i++) {
        phl_journal *journal = open_writer(test, writers[i]);
        add_number(journal, 10 + i);
        phl_journal_close(journal);
    }
    phl_journal *shard = open_writer(test, writers[0]);
    phl_journal *run = open_writer(test, whole_run);
    for (int i = 0; i < 5; i++) {
        assert_int_equal(phl_journal_has(shard, key_of(10 + i)), i != 1 && i != 2);
        assert_has_number(run, 10 + i);
    }
    phl_journal_close(shard);
    phl_journal_close(run);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_cut_at_any_byte_loses_only_the_last_record, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_changed_byte_loses_only_its_record, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_record_may_exceed_the_scanning_window, set_up, tear_down),
        cmocka_unit_test_setup_teardown(many_runs_leave_few_files_and_disturb_no_live_job, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_writer_that_was_taken_for_dead_loses_nothing, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_record_that_changes_after_it_was_indexed_is_refused,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_shard_skips_only_the_other_shards_of_its_array, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
