/* Gaussian filters of grey values. */
#pragma once

#include "base/comm.h"
#include "phlin/grid.h"

typedef enum phl_filter_kind {
    PHL_FILTER_SMOOTH,
    PHL_FILTER_HIGH_PASS, /* the image, smoothed by `fine_sigma`, less that smoothed by `sigma` */
    PHL_FILTER_GRADIENT   /* the magnitude of the smoothed image's gradient */
} phl_filter_kind;

typedef struct phl_filter {
    phl_filter_kind kind;
    double sigma, fine_sigma; /* in voxels; the second may be 0 */
    bool periodic[PHL_MAX_AXES];
    int threads;
    double resolution; /* for a part of a grid, that of the whole; otherwise 0 */
} phl_filter;

/* Makes a PHL_FLOAT64 grid, which the caller frees even after a failure. `mask` is NULL or a byte
 * of 0 or 1 a voxel; where it is 0, the value has no influence and the result is 0. */
bool phl_filter_grid(const phl_grid *grid, const uint8_t *mask, const phl_filter *filter,
                     phl_grid *filtered, phl_error *error);

/* The peak bytes a voxel that it allocates, with the result. */
int64_t phl_filter_bytes_a_voxel(const phl_filter *filter, bool masked);

/* How far away a voxel can influence a result. */
int64_t phl_filter_reach(const phl_filter *filter);

enum { PHL_FILTER_PROBES = 1024 };

/* Results are rounded to a resolution, which follows from one voxel of each stretch of the whole
 * grid: a hashed one or, if that is masked, the first inside the mask. */
typedef struct phl_filter_probes {
    int64_t voxels;
    int64_t choice[PHL_FILTER_PROBES]; /* the voxel; -1 for the hashed one, INT64_MAX for none */
    double values[PHL_FILTER_PROBES];
} phl_filter_probes;

void phl_filter_probes_start(phl_filter_probes *probes, int64_t voxels);

/* `part` holds the whole grid's voxels from `first` on. No voxel is added twice. */
void phl_filter_probes_add(phl_filter_probes *probes, const phl_grid *part, const uint8_t *mask,
                           int64_t first);

/* Collective. Every rank gets the probes of all. */
bool phl_share_filter_probes(phl_filter_probes *probes, const phl_comm *comm, phl_error *error);
double phl_filter_resolution(const phl_filter_probes *probes);
