/* The pairs of a large scan take more memory than all else, so they are dealt into buckets in place
 * (American flag sort), until a bucket fits the cache. */
#include "base/first_failure.h"
#include "base/memory.h"
#include "base/sort.h"
#include "cubical/bricks/bricks.h"

enum { BUCKET_BITS = 8, BUCKETS = 1 << BUCKET_BITS, FEW_PAIRS = 1 << 14 };

/* Sorts by `major`, and then inserts by `minor`, since few pairs share a vertex. */
static bool sort_few(phl_ordered_pair *pairs, int64_t count, phl_error *error) {
    phl_keyed *order = NULL;
    phl_ordered_pair *given = NULL;
    bool ok = PHL_NEW(order, count, error) && PHL_NEW(given, count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        order[i] = (phl_keyed){(uint64_t)pairs[i].major, i};
        given[i] = pairs[i];
    }
    ok = ok && phl_sort_keyed(order, count, error);
    for (int64_t next = 0; ok && next < count; next++) {
        const phl_ordered_pair *pair = &given[order[next].item];
        int64_t place = next;
        for (; place > 0 && phl_pair_precedes(pair, &pairs[place - 1]); place--) {
            pairs[place] = pairs[place - 1];
        }
        pairs[place] = *pair;
    }
    free(order);
    free(given);
    return ok;
}

/* Spreads the range of `major` over the buckets. False if all pairs have the same. */
static bool deal(phl_ordered_pair *pairs, int64_t count, int64_t starts[BUCKETS + 1]) {
    int64_t least = INT64_MAX, most = 0, next[BUCKETS];
    for (int64_t i = 0; i < count; i++) {
        least = PHL_MIN(least, pairs[i].major);
        most = PHL_MAX(most, pairs[i].major);
    }
    if (least == most) {
        return false;
    }
    int shift = PHL_MAX(64 - __builtin_clzll((uint64_t)(most - least)) - BUCKET_BITS, 0);
    memset(starts, 0, (BUCKETS + 1) * sizeof *starts);
    for (int64_t i = 0; i < count; i++) {
        starts[((pairs[i].major - least) >> shift) + 1]++;
    }
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
        next[bucket] = starts[bucket];
        starts[bucket + 1] += starts[bucket];
    }
    /* Each exchange puts one pair into its bucket. Sweeping on, instead of following the pair that
     * comes back, lets the exchanges overlap. */
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
        while (next[bucket] < starts[bucket + 1]) {
            for (int64_t i = next[bucket]; i < starts[bucket + 1]; i++) {
                phl_ordered_pair pair = pairs[i];
                int64_t place = next[(pair.major - least) >> shift]++;
                pairs[i] = pairs[place];
                pairs[place] = pair;
            }
        }
    }
    return true;
}

bool phl_sort_ordered_pairs_on(phl_ordered_pair *pairs, int64_t count, int threads,
                               phl_error *error) {
    int64_t starts[BUCKETS + 1];
    if (count <= FEW_PAIRS || !deal(pairs, count, starts)) {
        return count <= 1 || sort_few(pairs, count, error);
    }
    /* A few essential classes far behind the rest would leave the threads just one bucket. */
    if (starts[1] > count / 2) {
        return phl_sort_ordered_pairs_on(pairs, starts[1], threads, error) &&
               phl_sort_ordered_pairs_on(pairs + starts[1], count - starts[1], threads, error);
    }
    phl_first_failure failure = {.error = error};
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
        phl_error own;
        if (!phl_sort_ordered_pairs(pairs + starts[bucket], starts[bucket + 1] - starts[bucket],
                                    &own)) {
            phl_note_failure(&failure, &own);
        }
    }
    return !failure.happened;
}

bool phl_sort_ordered_pairs(phl_ordered_pair *pairs, int64_t count, phl_error *error) {
    return phl_sort_ordered_pairs_on(pairs, count, 1, error);
}
