#include "cubical/distance/sweeps.h"

#include <assert.h>

#include "base/memory.h"
#include "base/sort.h"

enum { THICKEST_BAND = INT8_MAX };

static bool plan_bands(phl_bands *bands, int64_t slices, const int64_t *wanted, int64_t count,
                       phl_error *error) {
    bool *is_cut = NULL;
    if (!PHL_NEW(bands->cuts, count + slices / THICKEST_BAND + 2, error) ||
        !PHL_NEW_ZEROED(is_cut, slices, error)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        is_cut[wanted[i] % slices] = true;
    }
    bands->cuts[0] = 0;
    for (int64_t slice = 1; slice <= slices; slice++) {
        if (slice == slices || is_cut[slice] ||
            slice - bands->cuts[bands->count] == THICKEST_BAND) {
            bands->cuts[++bands->count] = slice;
        }
    }
    free(is_cut);
    return true;
}

static int64_t size_of(const phl_sweeps *sweeps, int64_t bands) {
    return bands * sweeps->sides * sweeps->columns;
}

bool phl_sweeps_plan(phl_sweeps *sweeps, const phl_grid *whole, bool periodic, bool masked,
                     const int64_t *firsts, const int64_t *ends, int64_t count, phl_error *error) {
    *sweeps = (phl_sweeps){.columns = phl_slice_voxels(whole),
                           .slices = phl_grid_slices(whole),
                           .periodic = periodic,
                           .sides = 1 + masked};
    phl_bands *bands = sweeps->bands;
    bool ok = plan_bands(&bands[PHL_LOOK_DOWN], sweeps->slices, firsts, count, error) &&
              plan_bands(&bands[PHL_LOOK_UP], sweeps->slices, ends, count, error);
    sweeps->size = size_of(sweeps, bands[0].count + bands[1].count);
    return ok;
}

bool phl_sweeps_allocate(phl_sweeps *sweeps, phl_error *error) {
    phl_bands *bands = sweeps->bands;
    if (!PHL_NEW_ZEROED(bands[0].runs, sweeps->size, error)) {
        return false;
    }
    bands[1].runs = bands[0].runs + size_of(sweeps, bands[0].count);
    return true;
}

void phl_sweeps_free(phl_sweeps *sweeps) {
    free(sweeps->bands[0].runs);
    free(sweeps->bands[0].cuts);
    free(sweeps->bands[1].cuts);
    *sweeps = (phl_sweeps){0};
}

static int64_t band_of(const phl_bands *bands, int64_t slice) {
    return phl_count_below(bands->cuts, bands->count + 1, slice + 1) - 1;
}

static int8_t *runs_of(const phl_sweeps *sweeps, phl_look look, int64_t band, int side) {
    return sweeps->bands[look].runs + size_of(sweeps, band) + side * sweeps->columns;
}

static int64_t wrapped(const phl_sweeps *sweeps, int64_t slice) {
    return (slice % sweeps->slices + sweeps->slices) % sweeps->slices;
}

int64_t phl_next_cut(const phl_sweeps *sweeps, phl_look look, int64_t slice) {
    const phl_bands *bands = &sweeps->bands[look];
    int64_t inside = wrapped(sweeps, slice), band = band_of(bands, inside);
    band += look == PHL_LOOK_UP && bands->cuts[band] < inside;
    return slice - inside + bands->cuts[band];
}

phl_sweep_share phl_share_sweeps(const phl_sweeps *sweeps, int rank, int size) {
    const phl_bands *bands = &sweeps->bands[PHL_LOOK_DOWN];
    /* The cuts nearest to even shares, since the bands may differ in thickness. */
    int64_t limits[2];
    for (int i = 0; i < 2; i++) {
        int64_t even = sweeps->slices * (rank + i) / size;
        const int64_t *cut = &bands->cuts[band_of(bands, PHL_MIN(even, sweeps->slices - 1))];
        limits[i] = even - cut[0] < cut[1] - even ? cut[0] : cut[1];
    }
    int64_t reach =
        limits[0] < limits[1] ? phl_next_cut(sweeps, PHL_LOOK_UP, limits[1]) : limits[1];
    return (phl_sweep_share){limits[0], limits[1], reach};
}

/* Adds a slice to the runs at a band's top, and to those at the bottom of one with `depth` slices
 * so far. Either may be NULL. */
PHL_INLINE void extend_runs(phl_sides sides, int64_t first, int64_t count, int8_t *restrict tops,
                            int8_t *restrict bottoms, int8_t depth) {
    uint8_t inside[PHL_RUN];
    phl_read_sides(sides, first, count, inside);
    for (int64_t i = 0; tops != NULL && i < count; i++) {
        int8_t below = (int8_t)PHL_MIN(tops[i], 0), above = (int8_t)PHL_MAX(tops[i], 0);
        tops[i] = (int8_t)(inside[i] ? below - 1 : above + 1);
    }
    for (int64_t i = 0; bottoms != NULL && i < count; i++) {
        int8_t unbroken = (int8_t)(inside[i] ? -depth : depth), step = inside[i] ? -1 : 1;
        bottoms[i] = (int8_t)(bottoms[i] + (bottoms[i] == unbroken ? step : 0));
    }
}

PHL_SIMD_VERSIONS(extend_runs,
                  (phl_sides sides, int64_t first, int64_t count, int8_t *tops, int8_t *bottoms,
                   int8_t depth),
                  (sides, first, count, tops, bottoms, depth));

/* NULL where the slice's band belongs to another share. */
static int8_t *own_runs(const phl_sweeps *sweeps, phl_sweep_share share, phl_look look,
                        int64_t band, int side, int64_t column) {
    int64_t start = sweeps->bands[look].cuts[band];
    return start >= share.first && start < share.end ? runs_of(sweeps, look, band, side) + column
                                                     : NULL;
}

void phl_sweep_slices(const phl_sweeps *sweeps, phl_sweep_share share, int64_t first, int64_t count,
                      phl_sides sides, int threads) {
    phl_simd simd = phl_cpu_simd();
    const phl_bands *upward = &sweeps->bands[PHL_LOOK_UP];
#pragma omp parallel for collapse(2) num_threads(threads)
    for (int side = 0; side < sweeps->sides; side++) {
        for (int64_t column = 0; column < sweeps->columns; column += PHL_RUN) {
            for (int64_t slice = first; slice < first + count; slice++) {
                int64_t top = band_of(&sweeps->bands[PHL_LOOK_DOWN], slice);
                int64_t bottom = band_of(upward, slice);
                extend_runs_versions[simd](
                    (phl_sides){sides.foreground, sides.mask, side == 1},
                    (slice - first) * sweeps->columns + column,
                    PHL_MIN(PHL_RUN, sweeps->columns - column),
                    own_runs(sweeps, share, PHL_LOOK_DOWN, top, side, column),
                    own_runs(sweeps, share, PHL_LOOK_UP, bottom, side, column),
                    (int8_t)(slice - upward->cuts[bottom]));
            }
        }
    }
}

/* Adds the next band to the runs that are unbroken over `length` slices, and says if any were. */
static bool continue_runs(int32_t *restrict runs, const int8_t *next, int64_t count,
                          int32_t length) {
    int any = 0;
    for (int64_t i = 0; i < count; i++) {
        bool goes_on = runs[i] == (next[i] < 0 ? -length : length);
        runs[i] += goes_on ? next[i] : 0;
        any |= goes_on;
    }
    return any;
}

void phl_runs_beyond(const phl_sweeps *sweeps, phl_look look, int side, int64_t cut, int64_t column,
                     int64_t count, int32_t *runs) {
    const phl_bands *bands = &sweeps->bands[look];
    assert(!phl_is_open_end(sweeps, look, cut) && phl_next_cut(sweeps, look, cut) == cut);
    int64_t step = look == PHL_LOOK_UP ? 1 : -1;
    int64_t band = band_of(bands, wrapped(sweeps, look == PHL_LOOK_UP ? cut : cut - 1));
    int64_t left = sweeps->periodic ? bands->count : step > 0 ? bands->count - band : band + 1;
    int32_t length = 0;
    memset(runs, 0, (size_t)count * sizeof *runs);
    for (; left > 0; left--, band = (band + step + bands->count) % bands->count) {
        if (!continue_runs(runs, runs_of(sweeps, look, band, side) + column, count, length)) {
            return;
        }
        length += (int32_t)(bands->cuts[band + 1] - bands->cuts[band]);
    }
    for (int64_t i = 0; i < count; i++) {
        runs[i] = runs[i] == length    ? PHL_UNBOUNDED_RUN
                  : runs[i] == -length ? -PHL_UNBOUNDED_RUN
                                       : runs[i];
    }
}
