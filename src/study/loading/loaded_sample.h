/* One sample in memory, ready for the kernels. */
#pragma once

#include "base/buffer.h"
#include "base/pair_table.h"
#include "phlin/simplicial.h"
#include "study/catalogue/source_files.h"
#include "study/config/diagram_config.h"
#include "study/loading/kept_input.h"
#include "study/voxels/levels.h"

/* What loading finds out about a sample. The journal keeps it beside the diagram. */
typedef struct phl_profile {
    double size;                /* as phl_sample_size gives it */
    double foreground_fraction; /* 0 unless segmented */
    phl_levels levels; /* inside the mask; of many, the extremes are right only if one_phase */
    int mask_levels;
    bool known, segmented, one_phase;
    bool blended; /* under `phase` it is no image of labels; as greys, it is nearly a mask */
    bool mask_blended, mask_drops;
} phl_profile;

typedef struct phl_loaded_sample {
    const phl_sample *sample;
    const char *path;
    const phl_filtration *filtration;
    bool is_grid;
    phl_row_settings own;
    double min_lifetime;

    phl_grid grid;        /* what the kernel takes: for distances, ones on the foreground */
    phl_grid stored;      /* with `keep_stored`, the values in the file where `grid` holds others */
    const void *borrowed; /* NULL, or values of those two that belong to the caller's array */
    phl_grid mask;
    phl_cubical_options cubical;
    double target_mean; /* NaN without a target volume */

    phl_frame frame;      /* as read, with every species */
    phl_cloud cloud;      /* the chosen species; without coordinates for a distance matrix */
    int32_t *input_index; /* NULL, or each cloud point's index in the frame */
    double *chosen;       /* with input_index: the arrays of the cloud */
    phl_simplicial_options simplicial;

    phl_buffer descriptors; /* if the loader describes; descriptors.h reads them */
    phl_profile profile;
    char note[2 * PHL_NOTE_SIZE];    /* how the file was understood */
    char warning[6 * PHL_NOTE_SIZE]; /* a line for each doubt about that, with its remedy */
} phl_loaded_sample;

/* Keeps the last file open, for one thread. Starts zeroed, but for the configuration and the
 * options. */
typedef struct phl_loader {
    const phl_diagram_config *config;
    int threads; /* inside one sample */
    bool keep_stored;
    bool describes; /* it computes the built-in descriptors */
    /* Consecutive loads of one sample read its files once. `config` may change between them, to
     * that of another view of the same study. It costs a copy of the stored values and the mask. */
    bool keeps_input;
    int64_t cache_budget;
    const phl_source *source;
    phl_scan scan;
    phl_trajectory *trajectory;
    phl_kept_input kept;
} phl_loader;

/* For the sample's `grid` or `stored`, which keeps its size. */
void phl_release_values(const phl_loaded_sample *loaded, phl_grid *grid);

void phl_loaded_sample_free(phl_loaded_sample *loaded);
void phl_loader_close(phl_loader *loader);

/* Of a grid, those that its mask leaves in. */
int64_t phl_voxels_inside(const phl_loaded_sample *loaded);

/* Of a grid, the volume inside its mask, with the voxel size that its diagram uses. Of points, the
 * volume of their cell where they are periodic, and else their number. */
static inline double phl_sample_size(const phl_loaded_sample *loaded) {
    return loaded->profile.size;
}

bool phl_sample_diagram(const phl_loaded_sample *loaded, phl_diagram *diagram, phl_error *error);

/* The same pairs in the same order, with positions in the whole scan. The caller frees `pairs`. */
bool phl_locate_pairs(const phl_loaded_sample *loaded, const phl_diagram *diagram,
                      phl_pair_table *pairs, phl_error *error);

/* What a position leaves out in a grid of four axes. NaN for PHL_NO_CELL. */
double phl_fourth_coordinate(const phl_loaded_sample *loaded, int64_t voxel);

/* phl_locate_pairs for one degree, into columns that have its count. */
void phl_locate_degree(const phl_loaded_sample *loaded, const phl_diagram *diagram, int degree,
                       const phl_pair_columns *columns);

/* Both steps in the least memory: a grid loses its values, and `diagram` keeps only the cells that
 * the table's positions do not tell. The caller frees both. */
bool phl_sample_pairs(phl_loaded_sample *loaded, phl_diagram *diagram, phl_pair_table *pairs,
                      phl_error *error);
