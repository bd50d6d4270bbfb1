/* What a slab needs to know of the rest of a grid for its distances: for each column along the last
 * axis, how far the other phase lies below it and above it.
 *
 * The slices are cut into bands, and each band records the run of one phase at its end as a signed
 * byte a column. Bands do not depend on each other, so ranks can share them. A run that fills its
 * band goes on in the next. */
#pragma once

#include "cubical/distance/passes.h"

/* A slab looks down at the tops of some bands, and up at the bottoms of others. */
typedef enum phl_look { PHL_LOOK_DOWN, PHL_LOOK_UP } phl_look;

typedef struct phl_bands {
    int64_t count;
    int64_t *cuts; /* band i holds the slices from cuts[i] up to cuts[i + 1] */
    int8_t *runs;  /* by band, side and column; negative in the foreground */
} phl_bands;

/* Starts zeroed. */
typedef struct phl_sweeps {
    int64_t columns, slices;
    bool periodic;
    int sides; /* under a mask 2: its voxels join the background, and then the foreground */
    phl_bands bands[2]; /* by phl_look */
    int64_t size;       /* of all runs, which are one block; the ranks' blocks combine by OR */
} phl_sweeps;

/* Slab i holds the slices from firsts[i] up to ends[i], which may wrap round a periodic axis. It
 * allocates no runs. The caller frees `sweeps`, even after a failure. */
bool phl_sweeps_plan(phl_sweeps *sweeps, const phl_grid *whole, bool periodic, bool masked,
                     const int64_t *firsts, const int64_t *ends, int64_t count, phl_error *error);

/* Zeroed. */
bool phl_sweeps_allocate(phl_sweeps *sweeps, phl_error *error);
void phl_sweeps_free(phl_sweeps *sweeps);

/* The bands that start from `first` up to `end`. They reach up to `reach`. */
typedef struct phl_sweep_share {
    int64_t first, end, reach;
} phl_sweep_share;

phl_sweep_share phl_share_sweeps(const phl_sweeps *sweeps, int rank, int size);

/* Takes `count` slices from `first`. A share's slices come in order, each once. */
void phl_sweep_slices(const phl_sweeps *sweeps, phl_sweep_share share, int64_t first, int64_t count,
                      phl_sides sides, int threads);

/* The nearest cut from `slice` on, in that direction. Both may lie beyond a periodic end. */
int64_t phl_next_cut(const phl_sweeps *sweeps, phl_look look, int64_t slice);

static inline bool phl_is_open_end(const phl_sweeps *sweeps, phl_look look, int64_t cut) {
    return !sweeps->periodic && cut == (look == PHL_LOOK_DOWN ? 0 : sweeps->slices);
}

enum { PHL_UNBOUNDED_RUN = INT32_MAX - 1 };

/* The signed lengths of the runs that start just beyond a cut, which is no open end, in at most
 * PHL_RUN columns. A length is also the distance from that voxel to the other phase. */
void phl_runs_beyond(const phl_sweeps *sweeps, phl_look look, int side, int64_t cut, int64_t column,
                     int64_t count, int32_t *runs);
