/* What values whole scans hold, read a slab at a time. */
#pragma once

#include "phlin/segment.h"
#include "study/catalogue/shard.h"
#include "study/voxels/probe.h"

/* A whole region's values, so that all its blocks are segmented alike. */
typedef struct phl_scan_values {
    bool known;
    phl_value_range range;
    double otsu;
    bool one_mode, padded; /* doubts about that threshold */
} phl_scan_values;

typedef struct phl_measured_scans {
    phl_scan_values *values; /* one a region */
    char **errors;           /* why a region's values could not be read, or NULL */
} phl_measured_scans;

/* Collective. Measures each region that is needed here and can be read. */
bool phl_measure_scans(const phl_comm *comm, const phl_catalogue *catalogue,
                       const phl_settings *settings, const phl_need *needs, phl_journal *journal,
                       phl_measured_scans *scans, phl_error *error);

/* The same for a scan that is in memory. */
bool phl_measure_grid(const phl_grid *grid, const uint8_t *mask, bool with_otsu,
                      phl_scan_values *values, phl_error *error);

/* Sets the doubts about a threshold that `values` already holds, with the range. */
bool phl_doubt_otsu(const phl_probe *probe, bool lowest_in_corners, phl_scan_values *values,
                    phl_error *error);
