/* The quantiles come from a radix selection: each pass finds 16 more bits of the wanted values. */
#include "descriptors/grey_passes.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "descriptors/moments.h"

enum { RANKS = PHL_WANTED_RANKS, DIGIT_BITS = 16, DIGITS = 1 << DIGIT_BITS };

struct phl_grey_passes {
    phl_type type;
    int64_t voxels;
    int pass, key_digits;
    /* The first pass sums values and the second squares, a run at a time. */
    double *terms;
    int64_t term_count, term_capacity;
    int64_t count;
    double lowest, highest, mean, deviation;
    int64_t ranks[RANKS];     /* among the values with that prefix */
    uint64_t prefixes[RANKS]; /* the digits found so far */
    int64_t *counts;          /* by the first rank with a prefix, and by the next digit */
};

static int key_digits(phl_type type) {
    return (int)(phl_type_size(type) + 1) / 2;
}

static int64_t table_size(phl_type type) {
    return key_digits(type) > 1 ? (int64_t)RANKS * DIGITS : DIGITS;
}

static double least_value(phl_type type) {
    return type == PHL_INT32 ? INT32_MIN : type == PHL_INT16 || type == PHL_INT8 ? INT16_MIN : 0;
}

/* Keys order as the values do, and have no more digits than their type. */
static void find_keys(phl_type type, const double *values, int64_t count, uint64_t *keys) {
    double least = least_value(type);
    for (int64_t i = 0; key_digits(type) > 2 && i < count; i++) {
        keys[i] = phl_double_key(values[i]);
    }
    for (int64_t i = 0; type == PHL_FLOAT32 && i < count; i++) {
        float value = (float)values[i] + 0.0F;
        uint32_t bits;
        memcpy(&bits, &value, sizeof bits);
        keys[i] = bits >> 31 ? ~bits : bits | 1U << 31;
    }
    for (int64_t i = 0; key_digits(type) <= 2 && type != PHL_FLOAT32 && i < count; i++) {
        keys[i] = (uint64_t)(int64_t)(values[i] - least);
    }
}

static double value_of(phl_type type, uint64_t key) {
    if (type != PHL_FLOAT32) {
        return key_digits(type) > 2 ? phl_key_double(key) : (double)key + least_value(type);
    }
    uint32_t bits = (uint32_t)(key >> 31 ? key ^ 1U << 31 : ~key);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

bool phl_grey_passes_create(const phl_grid *whole, phl_grey_passes **passes, phl_error *error) {
    if (!PHL_NEW(*passes, 1, error)) {
        return false;
    }
    **passes = (phl_grey_passes){.type = whole->type,
                                 .voxels = phl_grid_voxel_count(whole),
                                 .key_digits = key_digits(whole->type),
                                 .lowest = INFINITY,
                                 .highest = -INFINITY};
    return PHL_NEW_ZEROED((*passes)->counts, table_size(whole->type), error);
}

void phl_grey_passes_free(phl_grey_passes *passes) {
    if (passes != NULL) {
        free(passes->terms);
        free(passes->counts);
        free(passes);
    }
}

int64_t phl_grey_passes_memory(const phl_grid *whole) {
    int64_t terms = whole->type == PHL_UINT8 ? 0 : phl_grid_voxel_count(whole) / PHL_RUN;
    return (table_size(whole->type) + 2 * terms) * (int64_t)sizeof(double);
}

int64_t phl_grey_overlap(const phl_grid *whole) {
    return whole->type == PHL_UINT8 || phl_slice_voxels(whole) % PHL_RUN == 0 ? 0 : PHL_RUN - 1;
}

/* The first rank with this prefix, or RANKS. */
static int rank_with(const phl_grey_passes *passes, uint64_t prefix) {
    int rank = 0;
    while (rank < RANKS && passes->prefixes[rank] != prefix) {
        rank++;
    }
    return rank;
}

static void count_digits(phl_grey_passes *passes, const double *values, int64_t count) {
    uint64_t keys[PHL_RUN];
    find_keys(passes->type, values, count, keys);
    int shift = DIGIT_BITS * (passes->key_digits - 1 - passes->pass);
    /* The last digits of the prefixes rule out most values at a glance. */
    uint64_t is_wanted[DIGITS / 64] = {0};
    for (int rank = 0; rank < RANKS; rank++) {
        is_wanted[passes->prefixes[rank] % DIGITS / 64] |= 1ULL << passes->prefixes[rank] % 64;
    }
    for (int64_t i = 0; i < count; i++) {
        uint64_t prefix = keys[i] >> shift >> DIGIT_BITS;
        int64_t rank =
            is_wanted[prefix % DIGITS / 64] >> prefix % 64 & 1 ? rank_with(passes, prefix) : RANKS;
        if (rank < RANKS) {
            passes->counts[rank * DIGITS + (int64_t)((keys[i] >> shift) % DIGITS)]++;
        }
    }
}

static void add_run(phl_grey_passes *passes, const double *values, int64_t count) {
    if (passes->pass < 2) {
        phl_run_totals totals;
        phl_sum_powers(values, count, passes->mean, &totals);
        passes->terms[passes->term_count++] = passes->pass == 0 ? totals.sum : totals.squares;
    }
    if (passes->pass == 0) {
        double lowest = passes->lowest, highest = passes->highest;
#pragma omp simd reduction(min : lowest) reduction(max : highest)
        for (int64_t i = 0; i < count; i++) {
            lowest = PHL_MIN(lowest, values[i]);
            highest = PHL_MAX(highest, values[i]);
        }
        passes->lowest = lowest;
        passes->highest = highest;
        passes->count += count;
    }
    if (passes->pass < passes->key_digits) {
        count_digits(passes, values, count);
    }
}

bool phl_grey_passes_add(phl_grey_passes *passes, const phl_grid *part, const uint8_t *mask,
                         int64_t first, int64_t count, phl_error *error) {
    if (passes->type == PHL_UINT8) {
        const uint8_t *bytes = part->values;
        int64_t *counts = passes->counts;
        for (int64_t voxel = 0; voxel < count; voxel++) {
            counts[bytes[voxel]] += mask == NULL ? 1 : mask[voxel];
        }
        return true;
    }
    if (!PHL_RESERVE(passes->terms, passes->term_capacity, passes->term_count + count / PHL_RUN + 1,
                     error)) {
        return false;
    }
    /* A run belongs to the part in which it starts. */
    int64_t held = PHL_MIN(phl_grid_voxel_count(part), passes->voxels - first);
    phl_grid line = {1, {held, 1, 1, 1}, part->type, part->values};
    phl_simd simd = phl_cpu_simd();
    for (int64_t start = (PHL_RUN - first % PHL_RUN) % PHL_RUN; start < count; start += PHL_RUN) {
        double values[PHL_RUN];
        add_run(passes, values,
                phl_read_counted(&line, mask, simd, phl_type_is_real(line.type), start, values));
    }
    return true;
}

/* Each rank goes on from the sum of those before it. */
static bool add_in_order(phl_grey_passes *passes, const phl_comm *comm, double *sum,
                         phl_error *error) {
    bool ok = true;
    *sum = 0;
    for (int rank = 0; ok && rank < comm->size; rank++) {
        *sum = rank == comm->rank ? *sum : 0;
        for (int64_t i = 0; rank == comm->rank && i < passes->term_count; i++) {
            *sum += passes->terms[i];
        }
        ok = PHL_ALLREDUCE_DISJOINT(comm, sum, 1, error);
    }
    passes->term_count = 0;
    return ok;
}

static bool find_mean(phl_grey_passes *passes, const phl_comm *comm, phl_error *error) {
    const uint64_t sign = 1ULL << 63;
    int64_t extremes[] = {(int64_t)(phl_double_key(passes->lowest) ^ sign),
                          (int64_t)(phl_double_key(-passes->highest) ^ sign)};
    double sum;
    if (!add_in_order(passes, comm, &sum, error) ||
        !phl_comm_allreduce(comm, &passes->count, 1, PHL_SUM_INTEGERS, error) ||
        !phl_comm_allreduce(comm, extremes, 2, PHL_LEAST_INTEGER, error)) {
        return false;
    }
    double lowest = phl_key_double((uint64_t)extremes[0] ^ sign);
    double highest = -phl_key_double((uint64_t)extremes[1] ^ sign);
    passes->mean = highest > lowest ? sum / (double)passes->count : lowest;
    phl_wanted_ranks(passes->count, passes->ranks);
    return true;
}

static void choose_digits(phl_grey_passes *passes) {
    uint64_t longer[RANKS];
    for (int rank = 0; rank < RANKS; rank++) {
        const int64_t *counts =
            passes->counts + (int64_t)rank_with(passes, passes->prefixes[rank]) * DIGITS;
        uint64_t digit = 0;
        while (digit + 1 < DIGITS && passes->ranks[rank] >= counts[digit]) {
            passes->ranks[rank] -= counts[digit++];
        }
        longer[rank] = passes->prefixes[rank] << DIGIT_BITS | digit;
    }
    memcpy(passes->prefixes, longer, sizeof longer);
    memset(passes->counts, 0, (size_t)table_size(passes->type) * sizeof *passes->counts);
}

bool phl_grey_passes_finish(phl_grey_passes *passes, const phl_comm *comm, bool *done,
                            phl_grey_statistics *statistics, phl_error *error) {
    *statistics = phl_no_grey_statistics();
    *done = passes->type == PHL_UINT8;
    bool selects = passes->pass < passes->key_digits;
    if (selects && !phl_comm_allreduce(comm, passes->counts, table_size(passes->type),
                                       PHL_SUM_INTEGERS, error)) {
        return false;
    }
    if (*done) {
        phl_describe_byte_counts(passes->counts, statistics);
        return true;
    }
    double squares = 0;
    if ((passes->pass == 0 && !find_mean(passes, comm, error)) ||
        (passes->pass == 1 && !add_in_order(passes, comm, &squares, error))) {
        return false;
    }
    if (passes->pass == 1) {
        passes->deviation = sqrt(squares / (double)passes->count);
    }
    if (selects) {
        choose_digits(passes);
    }
    *done = ++passes->pass >= PHL_MAX(passes->key_digits, 2) || passes->count == 0;
    if (*done && passes->count > 0) {
        double at_ranks[RANKS];
        for (int rank = 0; rank < RANKS; rank++) {
            at_ranks[rank] = value_of(passes->type, passes->prefixes[rank]);
        }
        statistics->mean = passes->mean;
        statistics->deviation = passes->deviation;
        phl_interpolate_quantiles(passes->count, at_ranks, statistics->quantiles);
    }
    return true;
}
