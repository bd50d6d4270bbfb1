#include "study/large/pair_runs.h"

#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "study/large/pair_blocks.h"

enum { LONGEST_RUN = 1 << 18 };

/* Three degrees wait, and one is sorted. The fourth degree has at most one pair. */
static const int64_t bytes_a_pair = 4 * sizeof(phl_ordered_pair);

phl_run_writer phl_run_writer_within(int64_t memory, int threads) {
    int64_t pairs = PHL_MAX(memory / bytes_a_pair, PHL_BLOCK_PAIRS);
    return (phl_run_writer){.threads = (int)PHL_MIN(threads, PHL_MAX(pairs / LONGEST_RUN, 1)),
                            .run_pairs = PHL_MIN(pairs, LONGEST_RUN)};
}

int64_t phl_run_writer_memory(const phl_run_writer *writer) {
    return writer->threads * writer->run_pairs * bytes_a_pair;
}

static bool write_run(phl_run_writer *writer, int degree, const phl_ordered_pair *pairs,
                      int64_t count, phl_error *error) {
    double started = phl_seconds();
    phl_pair_run run = {degree, count, writer->file->size, pairs[0]};
    phl_buffer_append(&writer->runs, &run, sizeof run);
    writer->counts[degree] += count;
    uint64_t words[PHL_MOST_BLOCK_BYTES / sizeof(uint64_t)];
    bool ok = phl_buffer_check(&writer->runs, error);
    for (int64_t done = 0; ok && done < count; done += PHL_BLOCK_PAIRS) {
        int64_t size = phl_pack_pairs(pairs + done, PHL_MIN(count - done, PHL_BLOCK_PAIRS), words);
        ok = phl_checkpoint_append(writer->file, words, size, error);
    }
    writer->seconds += phl_seconds() - started;
    return ok;
}

/* The kernel's other threads soon wait for the sink, so their cores are free to sort. */
static bool flush_degree(phl_run_writer *writer, int degree, phl_error *error) {
    int64_t count = writer->waiting_count[degree];
    int runs = (int)((count + writer->run_pairs - 1) / writer->run_pairs);
    bool ok = true;
#pragma omp parallel for ordered num_threads(PHL_MAX(runs, 1)) if (runs > 1)
    for (int run = 0; run < runs; run++) {
        phl_ordered_pair *pairs = writer->waiting[degree] + run * writer->run_pairs;
        int64_t length = PHL_MIN(writer->run_pairs, count - run * writer->run_pairs);
        phl_error own;
        bool sorted = phl_sort_ordered_pairs(pairs, length, &own);
#pragma omp ordered
        if (ok && !(sorted && write_run(writer, degree, pairs, length, &own))) {
            ok = false;
            *error = own;
        }
    }
    writer->waiting_count[degree] = 0;
    return ok;
}

static bool take_pairs(void *context, int degree, const phl_ordered_pair *pairs, int64_t count,
                       phl_error *error) {
    phl_run_writer *writer = context;
    int64_t capacity = writer->threads * writer->run_pairs;
    bool ok = writer->waiting[degree] != NULL || PHL_NEW(writer->waiting[degree], capacity, error);
    for (int64_t done = 0; ok && done < count;) {
        int64_t *waiting = &writer->waiting_count[degree];
        int64_t taken = PHL_MIN(count - done, capacity - *waiting);
        memcpy(writer->waiting[degree] + *waiting, pairs + done, taken * sizeof *pairs);
        done += taken;
        *waiting += taken;
        ok = *waiting < capacity || flush_degree(writer, degree, error);
    }
    return ok;
}

phl_pair_sink phl_run_writer_sink(phl_run_writer *writer) {
    return (phl_pair_sink){take_pairs, writer};
}

bool phl_run_writer_flush(phl_run_writer *writer, phl_error *error) {
    bool ok = true;
    for (int degree = 0; ok && degree < PHL_BRICK_DEGREES; degree++) {
        ok = flush_degree(writer, degree, error);
    }
    return ok;
}

void phl_run_writer_free(phl_run_writer *writer) {
    for (int degree = 0; degree < PHL_BRICK_DEGREES; degree++) {
        free(writer->waiting[degree]);
    }
    phl_buffer_free(&writer->runs);
    *writer = (phl_run_writer){.threads = writer->threads, .run_pairs = writer->run_pairs};
}
