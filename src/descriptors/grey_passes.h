/* The statistics of phl_grey_statistics_of, bit for bit, from a few passes over a grid in parts:
 * one for bytes, two for values of up to 32 bits, and four for wider ones. */
#pragma once

#include "base/comm.h"
#include "descriptors/histogram.h"

typedef struct phl_grey_passes phl_grey_passes;

/* Only the sizes and the type of `whole` are read. */
bool phl_grey_passes_create(const phl_grid *whole, phl_grey_passes **passes, phl_error *error);

/* Safe on NULL. */
void phl_grey_passes_free(phl_grey_passes *passes);

/* The most bytes that they take. */
int64_t phl_grey_passes_memory(const phl_grid *whole);

/* How many voxels a part must hold after its own, as far as the whole has them. */
int64_t phl_grey_overlap(const phl_grid *whole);

/* Adds `count` voxels, with which `part` begins and which start at `first` in the whole. The ranks
 * take consecutive shares, each in order. */
bool phl_grey_passes_add(phl_grey_passes *passes, const phl_grid *part, const uint8_t *mask,
                         int64_t first, int64_t count, phl_error *error);

/* Collective, after each pass. Sets `statistics` once it is `done`. */
bool phl_grey_passes_finish(phl_grey_passes *passes, const phl_comm *comm, bool *done,
                            phl_grey_statistics *statistics, phl_error *error);
