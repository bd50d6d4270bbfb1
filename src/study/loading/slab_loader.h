/* A grid sample that does not fit in memory, loaded a slab at a time. A slab is a range of slices
 * across the grid's last axis. Its field has the bits that phl_load_sample and phl_field_create
 * give those slices, for any ranks, threads and slabs.
 *
 * Open the loader, list its slabs, survey the sample, and then read slabs in any order. */
#pragma once

#include "cubical/bricks/bricks.h"
#include "study/loading/loaded_sample.h"

typedef struct phl_slab_loader phl_slab_loader;

/* Opens the files, but reads no voxel. Takes `config`, `threads` and `describes` from `options`.
 * Close `slabs` even after a failure. */
bool phl_slab_loader_open(const phl_loader *options, int64_t sample, phl_slab_loader **slabs,
                          phl_error *error);

/* Safe on NULL. Rank 0 removes the scratch file, so all ranks must have finished reading. */
void phl_slab_loader_close(phl_slab_loader *slabs);

/* Its grids have sizes and types but no values, and `cubical` has no mask. The options are known at
 * once; the profile, notes, warnings, descriptors and target follow the survey. The sample has no
 * pairs if `profile.one_phase`, and then no slab may be read. */
const phl_loaded_sample *phl_slab_sample(const phl_slab_loader *slabs);

/* Names the ranges that will be read, as phl_box_slices gives them for each slab. Others can be
 * read too, but their distances cost more. Call it once, before all that follows. */
bool phl_slab_loader_plan(phl_slab_loader *slabs, const phl_slice_range *ranges, int64_t count,
                          phl_error *error);

typedef struct phl_slab_costs {
    int64_t held;    /* bytes of memory, from the survey on */
    int64_t survey;  /* the most that the survey needs besides */
    int64_t reading; /* the same for phl_read_slab, with its result */
    int64_t slab;    /* that result alone */
    int64_t scratch; /* bytes on disk */
} phl_slab_costs;

phl_slab_costs phl_slab_loader_costs(const phl_slab_loader *slabs);

/* Collective, and called once. The passes over the whole sample, of which each rank reads a share.
 * It may end with PHL_STOPPED. Distances whose spacings round need a temporary file in
 * `scratch_folder`, which exists and which all ranks share; others leave it alone. */
bool phl_slab_survey(phl_slab_loader *slabs, const phl_comm *comm, const char *scratch_folder,
                     phl_error *error);

/* In place of the survey, where the filtration takes no distances and no slab will be read. It also
 * gives what phl_measure_grid does of the filtered values. */
bool phl_slab_measure(phl_slab_loader *slabs, const phl_comm *comm, phl_scan_values *values,
                      phl_error *error);

/* After the survey: sets the request's grid, options, heights and unit. The heights belong to the
 * loader. They order the voxels as the sample's own do, but may include some that it lacks. */
void phl_slab_fill_request(const phl_slab_loader *slabs, phl_brick_request *request);

/* The survey's results as bytes, which any rank can give. The summary is appended, and takes at
 * most 600 kB. The sweeps belong to the loader, and take 2 bytes for each voxel of a slice and each
 * slab, or 4 with a mask; only distances have any. */
void phl_slab_save_summary(const phl_slab_loader *slabs, phl_buffer *summary);
void *phl_slab_sweeps(const phl_slab_loader *slabs, int64_t *size);

/* Before the survey, on all ranks alike, which then skips what is known. Where the sweeps were
 * saved too, with the same plan, first copy them to phl_slab_sweeps. Without them the survey reads
 * the sample once. False, and changes nothing, if the bytes are no summary of such a sample. */
bool phl_slab_restore(phl_slab_loader *slabs, const void *summary, int64_t size, bool with_sweeps);

/* For any rank, and one thread at a time. The field and its mask belong to the loader, and last
 * until the next read or phl_drop_slab. */
bool phl_read_slab(phl_slab_loader *slabs, phl_slice_range range, phl_field *field,
                   phl_error *error);
void phl_drop_slab(phl_slab_loader *slabs);
