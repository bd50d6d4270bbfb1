/* Distances whose sums round, as with the spacings 1, 1 and 1.3, get their bits only from the order
 * of the axes and from whole lines. So they go through a temporary file: the ranks first measure
 * within slices, and then read blocks of whole columns and measure along those. */
#pragma once

#include "base/comm.h"
#include "cubical/distance/slab_distance.h"

/* The name of which the file is a temporary. A killed run leaves it to phl_remove_partials. */
#define PHL_DISTANCE_FILE "distances"

/* Starts zeroed. */
typedef struct phl_distance_file {
    char *path;
    bool is_open, removes;
    int descriptor;
    phl_grid whole;
    int64_t pitch; /* bytes from one slice to the next */
} phl_distance_file;

/* The bytes on disk, and those of memory while it is written. */
int64_t phl_distance_file_size(const phl_grid *whole, bool masked);
int64_t phl_distance_file_memory(const phl_grid *whole, bool masked, int64_t most_slices);

/* Collective. The grid has both phases. Close `file` even after a failure. */
bool phl_write_distances(phl_distance_file *file, const phl_comm *comm, const char *folder,
                         const phl_grid *whole, const phl_cubical_options *options, bool masked,
                         const phl_phase_reader *reader, phl_error *error);

/* The slices may go on past the last one, to the first. */
bool phl_read_distances(const phl_distance_file *file, int64_t first, int64_t count, double *values,
                        phl_error *error);

/* Rank 0 removes the file. */
void phl_distance_file_close(phl_distance_file *file);
