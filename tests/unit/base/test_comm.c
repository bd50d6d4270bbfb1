/* Threads stand in for ranks. A failure that left one waiting would hang these tests. */
#include <pthread.h>
#include <unistd.h>

#include "base/comm.h"
#include "testing.h"

enum { RANKS = 3, STEPS = 6, NEVER = -1 };

static pthread_barrier_t meeting;
static void *posted[RANKS];

static void allreduce(const phl_comm *comm, void *items, int64_t count, phl_reduction_kind kind) {
    union {
        int64_t integers[16];
        uint8_t bytes[128];
    } result = {0};
    size_t size = (size_t)count * (kind == PHL_OR_BYTES ? 1 : sizeof(int64_t));
    posted[comm->rank] = items;
    pthread_barrier_wait(&meeting);
    memcpy(&result, posted[0], size);
    for (int rank = 1; rank < RANKS; rank++) {
        for (int64_t i = 0; i < count; i++) {
            if (kind == PHL_OR_BYTES) {
                result.bytes[i] |= ((const uint8_t *)posted[rank])[i];
                continue;
            }
            int64_t other = ((const int64_t *)posted[rank])[i];
            int64_t *own = &result.integers[i];
            *own = kind == PHL_SUM_INTEGERS ? *own + other : other < *own ? other : *own;
        }
    }
    pthread_barrier_wait(&meeting);
    memcpy(items, &result, size);
}

static void broadcast(const phl_comm *comm, void *bytes, int64_t size, int root) {
    posted[comm->rank] = bytes;
    pthread_barrier_wait(&meeting);
    if (comm->rank != root) {
        memcpy(bytes, posted[root], size);
    }
    pthread_barrier_wait(&meeting);
}

static const phl_transport threads = {.allreduce = allreduce, .broadcast = broadcast};

typedef struct rank_state {
    phl_comm comm;
    phl_stage *stage;
    int fails_at;
    phl_status status;
    bool ok;
    phl_error error;
    int64_t sum;
    phl_buffer letters;
} rank_state;

static bool step(const rank_state *own, int number, phl_error *error) {
    return own->fails_at != number ||
           PHL_FAIL(error, own->status, "rank %d, step %d", own->comm.rank, number);
}

static bool inner_stage(void *context, phl_error *error) {
    rank_state *own = context;
    phl_buffer_printf(&own->letters, "%.*s", own->comm.rank + 1, &"abc"[own->comm.rank]);
    return step(own, 2, error) && phl_comm_allgather(&own->comm, &own->letters, error) &&
           step(own, 3, error);
}

/* No step tells the others of its failure. */
static bool outer_stage(void *context, phl_error *error) {
    rank_state *own = context;
    own->sum = own->comm.rank + 1;
    return step(own, 0, error) &&
           phl_comm_allreduce(&own->comm, &own->sum, 1, PHL_SUM_INTEGERS, error) &&
           step(own, 1, error) && phl_comm_run(&own->comm, inner_stage, own, error) &&
           step(own, 4, error) &&
           phl_comm_broadcast(&own->comm, &own->sum, sizeof own->sum, error) && step(own, 5, error);
}

static bool diverging_stage(void *context, phl_error *error) {
    rank_state *own = context;
    return own->comm.rank == 1 || phl_comm_broadcast(&own->comm, &own->sum, sizeof own->sum, error);
}

static void *run_rank(void *context) {
    rank_state *own = context;
    own->ok = phl_comm_run(&own->comm, own->stage, own, &own->error);
    return NULL;
}

static void prepare(rank_state ranks[RANKS], phl_stage *stage) {
    for (int rank = 0; rank < RANKS; rank++) {
        ranks[rank] = (rank_state){.comm = {.rank = rank, .size = RANKS, .transport = &threads},
                                   .stage = stage,
                                   .fails_at = NEVER,
                                   .status = PHL_BAD_INPUT};
    }
}

/* NULL `words` expect success. */
static void run_and_expect(rank_state ranks[RANKS], const char *words) {
    pthread_t workers[RANKS];
    for (int rank = 0; rank < RANKS; rank++) {
        assert_int_equal(pthread_create(&workers[rank], NULL, run_rank, &ranks[rank]), 0);
    }
    for (int rank = 0; rank < RANKS; rank++) {
        pthread_join(workers[rank], NULL);
        if (words != NULL) {
            assert_fails_with(ranks[rank].ok, &ranks[rank].error, words);
        } else {
            assert_succeeds(ranks[rank].ok, &ranks[rank].error);
            assert_int_equal(ranks[rank].sum, 6);
            assert_string_equal(phl_buffer_text(&ranks[rank].letters), "abcc");
        }
        phl_buffer_free(&ranks[rank].letters);
    }
}

static void collectives_give_every_rank_the_result(void **state) {
    (void)state;
    rank_state ranks[RANKS];
    prepare(ranks, outer_stage);
    run_and_expect(ranks, NULL);
}

static void a_failure_anywhere_reaches_every_rank(void **state) {
    (void)state;
    for (int i = 0; i < RANKS * STEPS; i++) {
        rank_state ranks[RANKS];
        char words[32] = "";
        prepare(ranks, outer_stage);
        ranks[i % RANKS].fails_at = i / RANKS;
        phl_append_format(words, sizeof words, "rank %d, step %d", i % RANKS, i / RANKS);
        run_and_expect(ranks, words);
    }
}

static void a_real_failure_goes_before_a_stop(void **state) {
    (void)state;
    rank_state ranks[RANKS];
    prepare(ranks, outer_stage);
    ranks[0].fails_at = ranks[2].fails_at = 1;
    ranks[0].status = PHL_STOPPED;
    run_and_expect(ranks, "rank 2, step 1");
}

static void a_skipped_collective_is_an_error(void **state) {
    (void)state;
    rank_state ranks[RANKS];
    prepare(ranks, diverging_stage);
    run_and_expect(ranks, "separate ways");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(collectives_give_every_rank_the_result),
        cmocka_unit_test(a_failure_anywhere_reaches_every_rank),
        cmocka_unit_test(a_real_failure_goes_before_a_stop),
        cmocka_unit_test(a_skipped_collective_is_an_error),
    };
    alarm(120);
    pthread_barrier_init(&meeting, NULL, RANKS);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
