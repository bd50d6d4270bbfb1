/* Exact quantiles without a sort: a histogram tells which bins hold the wanted ranks, and only the
 * values in those bins go through Hoare's selection. Bytes need the histogram alone. */
#include "descriptors/histogram.h"

#include <math.h>

#include "base/memory.h"
#include "descriptors/moments.h"

enum { RANKS = PHL_WANTED_RANKS, BYTE_VALUES = 256, BINS = 2048 };

typedef struct survey {
    const phl_grid *grid;
    const uint8_t *mask;
    int threads;
    phl_simd simd;
    bool has_infinities;
    int64_t voxels, runs;
    phl_run_totals *of_run; /* added in order, for the same bits with any threads */
    phl_run_totals all;
    double mean, bins_a_unit;
} survey;

static void describe_bytes(const survey *state, phl_grey_statistics *statistics) {
    const uint8_t *bytes = state->grid->values;
    const uint8_t *mask = state->mask;
    int64_t counts[BYTE_VALUES] = {0};
#pragma omp parallel for num_threads(state->threads) reduction(+ : counts[:BYTE_VALUES])
    for (int64_t voxel = 0; voxel < state->voxels; voxel++) {
        counts[bytes[voxel]] += mask == NULL ? 1 : mask[voxel];
    }
    phl_describe_byte_counts(counts, statistics);
}

static int64_t read_run(const survey *state, int64_t run, double values[PHL_RUN]) {
    return phl_read_counted(state->grid, state->mask, state->simd, state->has_infinities,
                            run * PHL_RUN, values);
}

PHL_INLINE void measure_run(const survey *state, int64_t run) {
    double values[PHL_RUN];
    int64_t count = read_run(state, run, values);
    double lowest = INFINITY;
    double highest = -INFINITY;
#pragma omp simd reduction(min : lowest) reduction(max : highest)
    for (int64_t i = 0; i < count; i++) {
        lowest = PHL_MIN(lowest, values[i]);
        highest = PHL_MAX(highest, values[i]);
    }
    state->of_run[run] = (phl_run_totals){.count = count, .lowest = lowest, .highest = highest};
    phl_sum_powers(values, count, 0, &state->of_run[run]);
}

PHL_SIMD_VERSIONS(measure_run, (const survey *state, int64_t run), (state, run));

static void add_runs(survey *state) {
    phl_run_totals all = {.lowest = INFINITY, .highest = -INFINITY};
    for (const phl_run_totals *run = state->of_run; run < state->of_run + state->runs; run++) {
        all = (phl_run_totals){all.count + run->count, PHL_MIN(all.lowest, run->lowest),
                               PHL_MAX(all.highest, run->highest), all.sum + run->sum,
                               all.squares + run->squares};
    }
    state->all = all;
}

static void measure(survey *state) {
#pragma omp parallel for num_threads(state->threads)
    for (int64_t run = 0; run < state->runs; run++) {
        measure_run_versions[state->simd](state, run);
    }
    add_runs(state);
}

/* The comparison sends a NaN, from a range that overflows, to the last bin. */
PHL_INLINE void find_bins(const survey *state, const double *values, int64_t count, int *bins) {
    double lowest = state->all.lowest;
    double scale = state->bins_a_unit;
    for (int64_t i = 0; i < count; i++) {
        double bin = (values[i] - lowest) * scale;
        bins[i] = (int)(bin < BINS - 1 ? bin : BINS - 1);
    }
}

PHL_INLINE void count_run(const survey *state, int64_t run, int64_t *counts) {
    double values[PHL_RUN];
    int bins[PHL_RUN];
    int64_t count = read_run(state, run, values);
    phl_sum_powers(values, count, state->mean, &state->of_run[run]);
    find_bins(state, values, count, bins);
#pragma GCC unroll 4
    for (int64_t i = 0; i < count; i++) {
        counts[bins[i]]++;
    }
}

PHL_SIMD_VERSIONS(count_run, (const survey *state, int64_t run, int64_t *counts),
                  (state, run, counts));

/* Appends the values in the wanted bins. Their order does not matter. */
PHL_INLINE void gather_run(const survey *state, int64_t run, const bool *wanted, double *gathered,
                           int64_t *filled) {
    double values[PHL_RUN];
    int bins[PHL_RUN];
    int64_t count = read_run(state, run, values);
    find_bins(state, values, count, bins);
    int64_t kept = 0;
#pragma GCC unroll 4
    for (int64_t i = 0; i < count; i++) {
        values[kept] = values[i];
        kept += wanted[bins[i]];
    }
    memcpy(gathered + __atomic_fetch_add(filled, kept, __ATOMIC_RELAXED), values,
           kept * sizeof *values);
}

PHL_SIMD_VERSIONS(gather_run,
                  (const survey *state, int64_t run, const bool *wanted, double *gathered,
                   int64_t *filled),
                  (state, run, wanted, gathered, filled));

/* Moves the values below `bound` to the front, without a branch, and gives their end. */
static int64_t partition(double *values, int64_t first, int64_t end, double bound) {
    for (int64_t i = first; i < end; i++) {
        double value = values[i];
        values[i] = values[first];
        values[first] = value;
        first += value < bound;
    }
    return first;
}

/* Puts the values of those `ranks` that lie from `first` to `end` in their sorted places. */
static void select_ranks(double *values, int64_t first, int64_t end, const int64_t ranks[RANKS]) {
    bool any = false;
    for (int i = 0; i < RANKS; i++) {
        any |= ranks[i] >= first && ranks[i] < end;
    }
    if (!any || end - first < 2) {
        return;
    }
    /* A hashed place keeps regular patterns from choosing bad pivots. */
    uint64_t hash = (uint64_t)(first + 3 * end) * UINT64_C(0x9E3779B97F4A7C15) >> 16;
    double pivot = values[first + (int64_t)(hash % (uint64_t)(end - first))];
    int64_t equal = partition(values, first, end, pivot);
    int64_t above = partition(values, equal, end, nextafter(pivot, INFINITY));
    select_ranks(values, first, equal, ranks);
    select_ranks(values, above, end, ranks);
}

static bool find_quantiles(const survey *state, const int64_t *counts, double *quantiles,
                           phl_error *error) {
    int64_t ranks[RANKS];
    int bins[RANKS];
    phl_wanted_ranks(state->all.count, ranks);
    phl_locate_ranks(counts, ranks, bins);
    bool wanted[BINS] = {false};
    int64_t total = 0;
    for (int i = 0; i < RANKS; i++) {
        if (!wanted[bins[i]]) {
            wanted[bins[i]] = true;
            total += counts[bins[i]];
            for (int j = 0; j < RANKS; j++) {
                ranks[j] += bins[j] > bins[i] ? counts[bins[i]] : 0;
            }
        }
    }
    double *gathered;
    if (!PHL_NEW(gathered, total, error)) {
        return false;
    }
    int64_t filled = 0;
#pragma omp parallel for num_threads(state->threads)
    for (int64_t run = 0; run < state->runs; run++) {
        gather_run_versions[state->simd](state, run, wanted, gathered, &filled);
    }
    select_ranks(gathered, 0, total, ranks);
    double at_ranks[RANKS];
    for (int i = 0; i < RANKS; i++) {
        at_ranks[i] = gathered[ranks[i]] + 0.0; /* -0 and 0 are in no fixed order */
    }
    phl_interpolate_quantiles(state->all.count, at_ranks, quantiles);
    free(gathered);
    return true;
}

static bool describe_values(survey *state, phl_grey_statistics *statistics, phl_error *error) {
    measure(state);
    if (isinf(state->all.lowest) || isinf(state->all.highest)) {
        state->has_infinities = true;
        measure(state);
    }
    if (state->all.count == 0) {
        return true;
    }
    double range = state->all.highest - state->all.lowest;
    state->mean = range > 0 ? state->all.sum / (double)state->all.count : state->all.lowest + 0.0;
    state->bins_a_unit = range > 0 ? BINS / range : 0;
    state->bins_a_unit = isfinite(state->bins_a_unit) ? state->bins_a_unit : 0;
    int64_t counts[BINS] = {0};
#pragma omp parallel for num_threads(state->threads) reduction(+ : counts[:BINS])
    for (int64_t run = 0; run < state->runs; run++) {
        count_run_versions[state->simd](state, run, counts);
    }
    add_runs(state);
    statistics->mean = state->mean;
    statistics->deviation = sqrt(state->all.squares / (double)state->all.count);
    return find_quantiles(state, counts, statistics->quantiles, error);
}

bool phl_grey_statistics_of(const phl_grid *grid, const uint8_t *mask, int threads,
                            phl_grey_statistics *statistics, phl_error *error) {
    *statistics = phl_no_grey_statistics();
    int64_t voxels = phl_grid_voxel_count(grid);
    survey state = {.grid = grid,
                    .mask = mask,
                    .threads = PHL_MAX(threads, 1),
                    .simd = phl_cpu_simd(),
                    .voxels = voxels,
                    .runs = (voxels + PHL_RUN - 1) / PHL_RUN};
    if (grid->type == PHL_UINT8) {
        describe_bytes(&state, statistics);
        return true;
    }
    bool ok =
        PHL_NEW(state.of_run, state.runs, error) && describe_values(&state, statistics, error);
    free(state.of_run);
    return ok;
}
