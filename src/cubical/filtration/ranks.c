/* Ranks heights that need more than 32 bits, by a sample sort. Within its bucket a height is cut to
 * 32 bits, and only those that then tie are read again. */
#include "base/first_failure.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "cubical/filtration/ranking.h"
#include "cubical/values.h"

enum { BUCKETS = 256, SAMPLES_PER_BUCKET = 16, DIGITS = 3, DIGIT_BITS = 11, LOOK_AHEAD = 32 };

/* The offset is the key less the least of its bucket, shifted until it fits. */
typedef struct entry {
    uint32_t offset, vertex;
} entry;

typedef struct sample_sort {
    const phl_padded_grid *padded;
    const phl_field *field;
    uint64_t least[BUCKETS];
    int shifts[BUCKETS];
    int64_t starts[BUCKETS + 1];
    entry *entries; /* by bucket */
} sample_sort;

static uint64_t voxel_key(const sample_sort *sort, int64_t voxel) {
    double height = phl_field_height(sort->field, voxel);
    return phl_double_key(sort->padded->dual ? -height : height);
}

/* A key that would fill a bucket gets one to itself. */
static bool choose_buckets(sample_sort *sort, phl_error *error) {
    const int count = BUCKETS * SAMPLES_PER_BUCKET;
    phl_keyed *samples;
    if (!PHL_NEW(samples, count, error)) {
        return false;
    }
    phl_random random = phl_random_stream(0, 0);
    int64_t voxels = phl_grid_voxel_count(&sort->field->grid);
    for (int i = 0; i < count; i++) {
        samples[i] = (phl_keyed){voxel_key(sort, phl_random_below(&random, voxels)), 0};
    }
    bool ok = phl_sort_keyed(samples, count, error);
    for (int bucket = 1; bucket < BUCKETS; bucket++) {
        sort->least[bucket] =
            PHL_MAX(samples[bucket * SAMPLES_PER_BUCKET].key, sort->least[bucket - 1] + 1);
    }
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
        uint64_t last = bucket + 1 < BUCKETS ? sort->least[bucket + 1] - 1 : UINT64_MAX;
        sort->shifts[bucket] = PHL_MAX(32 - __builtin_clzll((last - sort->least[bucket]) | 1), 0);
    }
    free(samples);
    return ok;
}

/* Leaves the buckets in the states, and the offsets in the keys. The run's binary searches advance
 * together, so that none waits for its own last step. */
static void find_buckets(const sample_sort *sort, phl_run run) {
    double heights[PHL_RUN];
    uint64_t keys[PHL_RUN];
    uint16_t *restrict buckets = sort->padded->states + run.vertex;
    int32_t *restrict offsets = sort->padded->keys + run.vertex;
    phl_read_ordered(sort->padded, sort->field, run, heights);
    for (int64_t i = 0; i < run.count; i++) {
        keys[i] = phl_double_key(heights[i]);
        buckets[i] = 0;
    }
    for (int step = BUCKETS / 2; step > 0; step /= 2) {
        for (int64_t i = 0; i < run.count; i++) {
            buckets[i] += (uint16_t)(step & -(keys[i] >= sort->least[buckets[i] + step]));
        }
    }
    for (int64_t i = 0; i < run.count; i++) {
        offsets[i] = (int32_t)((keys[i] - sort->least[buckets[i]]) >> sort->shifts[buckets[i]]);
    }
}

/* Counts the vertices of each bucket in `cursors` and, once there is a list, also files them. */
static void deal_vertices(const sample_sort *sort, int64_t *restrict cursors) {
    const phl_padded_grid *padded = sort->padded;
    int64_t runs = phl_run_count(padded);
    for (int64_t index = 0; index < runs; index++) {
        phl_run run = phl_run_at(padded, index);
        for (int64_t vertex = run.vertex; vertex < run.vertex + run.count; vertex++) {
            int64_t place = cursors[padded->states[vertex]]++;
            if (sort->entries != NULL) {
                __builtin_prefetch(&sort->entries[place + LOOK_AHEAD / 2], 1);
                sort->entries[place] = (entry){(uint32_t)padded->keys[vertex], (uint32_t)vertex};
            }
        }
    }
}

static inline uint32_t digit_of(entry item, int digit) {
    return item.offset >> digit * DIGIT_BITS & ((1 << DIGIT_BITS) - 1);
}

/* A radix sort from the least significant digit, which takes no branches. Uses up `entries`. */
static void sort_by_offset(entry *entries, int64_t count, entry *sorted) {
    _Static_assert(DIGITS % 2 == 1, "the last pass writes to `sorted`");
    uint32_t places[DIGITS][1 << DIGIT_BITS] = {{0}};
    for (int64_t i = 0; i < count; i++) {
        for (int digit = 0; digit < DIGITS; digit++) {
            places[digit][digit_of(entries[i], digit)]++;
        }
    }
    for (int digit = 0; digit < DIGITS; digit++) {
        for (uint32_t value = 0, start = 0; value < 1 << DIGIT_BITS; value++) {
            uint32_t size = places[digit][value];
            places[digit][value] = start;
            start += size;
        }
        const entry *from = digit % 2 == 0 ? entries : sorted;
        entry *to = digit % 2 == 0 ? sorted : entries;
        for (int64_t i = 0; i < count; i++) {
            to[places[digit][digit_of(from[i], digit)]++] = from[i];
        }
    }
}

static inline int32_t finite_rank_key(int64_t rank) {
    return (int32_t)(PHL_LOWEST_RANK + 1 + rank);
}

static int32_t rank_key(uint64_t key, int64_t rank) {
    if (key == phl_double_key(-INFINITY) || key == phl_double_key(INFINITY)) {
        return key >> 63 ? PHL_HIGHEST_RANK : PHL_LOWEST_RANK;
    }
    return finite_rank_key(rank);
}

/* Ranks entries of one offset by their whole heights. */
static bool rank_exactly(const sample_sort *sort, const entry *entries, int64_t count,
                         int64_t first_rank, phl_error *error) {
    phl_keyed *exact;
    if (!PHL_NEW(exact, count, error)) {
        return false;
    }
    const char *values = sort->field->grid.values;
    int64_t width = (int64_t)phl_type_size(sort->field->grid.type);
    for (int64_t i = 0; i < count; i++) {
        exact[i].item = phl_voxel_at(sort->padded, entries[i].vertex);
        __builtin_prefetch(values + width * exact[i].item);
    }
    for (int64_t i = 0; i < count; i++) {
        exact[i] = (phl_keyed){voxel_key(sort, exact[i].item), entries[i].vertex};
    }
    bool ok = phl_sort_keyed(exact, count, error);
    for (int64_t i = 0, first_equal = 0; ok && i < count; i++) {
        first_equal = exact[i].key == exact[first_equal].key ? first_equal : i;
        sort->padded->keys[exact[i].item] = rank_key(exact[i].key, first_rank + first_equal);
    }
    free(exact);
    return ok;
}

static bool rank_bucket(const sample_sort *sort, int bucket, phl_error *error) {
    int64_t start = sort->starts[bucket], count = sort->starts[bucket + 1] - start;
    entry *entries = sort->entries + start, *sorted;
    const uint64_t *least = sort->least;
    int32_t *keys = sort->padded->keys;
    if (bucket + 1 < BUCKETS && least[bucket + 1] == least[bucket] + 1) {
        for (int64_t i = 0; i < count; i++) {
            keys[entries[i].vertex] = rank_key(least[bucket], start);
        }
        return true;
    }
    if (!PHL_NEW(sorted, count, error)) {
        return false;
    }
    sort_by_offset(entries, count, sorted);
    bool ok = true;
    for (int64_t first = 0, end = 1; ok && first < count; first = end++) {
        __builtin_prefetch(&keys[sorted[PHL_MIN(first + LOOK_AHEAD, count - 1)].vertex], 1);
        while (end < count && sorted[end].offset == sorted[first].offset) {
            end++;
        }
        /* An infinity can only be the first or the last of its bucket. */
        if (end - first == 1 && first > 0 && end < count) {
            keys[sorted[first].vertex] = finite_rank_key(start + first);
        } else {
            ok = rank_exactly(sort, sorted + first, end - first, start + first, error);
        }
    }
    free(sorted);
    return ok;
}

bool phl_find_ranks(phl_padded_grid *padded, const phl_field *field, phl_error *error) {
    if (padded->count >= UINT32_MAX - 2) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "a volume of this many distinct 32-bit integers or 64-bit values is "
                        "limited to 2^32 voxels; store it as float32 or cut it into tiles");
    }
    sample_sort sort = {.padded = padded, .field = field};
    if (!choose_buckets(&sort, error)) {
        return false;
    }
    int64_t runs = phl_run_count(padded), cursors[BUCKETS] = {0};
#pragma omp parallel for num_threads(padded->threads)
    for (int64_t run = 0; run < runs; run++) {
        find_buckets(&sort, phl_run_at(padded, run));
    }
    deal_vertices(&sort, cursors);
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
        sort.starts[bucket + 1] = sort.starts[bucket] + cursors[bucket];
        cursors[bucket] = sort.starts[bucket];
    }
    if (!PHL_NEW(sort.entries, sort.starts[BUCKETS] + LOOK_AHEAD, error)) {
        return false;
    }
    deal_vertices(&sort, cursors);
    phl_first_failure failure = {.error = error};
#pragma omp parallel for schedule(dynamic) num_threads(padded->threads)
    for (int bucket = 0; bucket < BUCKETS; bucket++) {
        phl_error own;
        if (!failure.happened && !rank_bucket(&sort, bucket, &own)) {
            phl_note_failure(&failure, &own);
        }
    }
    free(sort.entries);
    return !failure.happened;
}
