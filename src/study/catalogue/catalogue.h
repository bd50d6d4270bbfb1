/* The samples of a study: the rows of its sheet, with each sweep expanded into blocks and each
 * trajectory into frames. Every rank holds the same catalogue. */
#pragma once

#include "input/open.h"
#include "input/text/sheet.h"
#include "input/trajectory.h"
#include "input/volume/volume.h"
#include "settings/settings.h"
#include "store/journal.h"

/* A scan, and the volumes that are registered with it. A file of points counts as a scan. */
enum { PHL_SCAN, PHL_MASK, PHL_TARGET_VOLUME, PHL_PART_COUNT };

/* Of a file of points, whatever the settings are. */
typedef struct phl_point_info {
    char unit[8];
    char species[32];   /* of the first frame, each ended by a NUL */
    bool lists_species; /* they all fit there, and can stand for the other frames' */
    bool counts_vary, all_axes_open, some_axes_open; /* as in phl_trajectory_outline */
    bool is_flat, flat_axis_unmarked;  /* a simulation in two dimensions; its third is not open */
    bool corrected, entries_from_text; /* as in phl_frame */
} phl_point_info;

/* What a file's headers and bytes say. */
typedef struct phl_source_info {
    phl_content content;     /* unknown where the file cannot be read */
    phl_digest digest;       /* of the bytes, with those of its mask and target volume */
    phl_digest bytes_digest; /* of its own bytes alone: equal for copies under any name */
    phl_digest
        fingerprints[PHL_PART_COUNT]; /* of each part's files, before their bytes were read */
    /* The digest before each part's bytes were added, and after all; zeros if none were read. */
    phl_digest stages[PHL_PART_COUNT + 1];
    phl_grid layout;                           /* of a grid */
    double spacing[PHL_MAX_AXES], unit_metres; /* as in phl_volume_info */
    char spacing_unit[16];
    bool spacing_is_external; /* so `digest` does not cover it */
    bool decodes_slices;
    bool holds_distances;             /* rather than coordinates */
    int64_t frame_count, point_count; /* of points; the first frame stands for all */
    int dimension;
    phl_point_info points;
} phl_source_info;

typedef struct phl_source {
    char *path;
    char *mask_path, *target_path;        /* registered volumes, or NULL */
    const phl_file *held[PHL_PART_COUNT]; /* NULL, or an array in place of a part's file */
    phl_source_info info;
    char *error;                         /* why it cannot be read, or NULL */
    bool swept;                          /* its samples are blocks of it, or several crops */
    const phl_frame_start *frame_starts; /* of a long trajectory in text, or NULL */
} phl_source;

/* The part of a source that is in use: its crop, or all of it. */
typedef struct phl_scan_region {
    int64_t source;
    int64_t origin[PHL_MAX_AXES], size[PHL_MAX_AXES]; /* zeroed unless it is a readable grid */
    bool cropped;                                     /* it is less than the source */
    bool tiled;                                       /* some sample is less than it */
} phl_scan_region;

typedef struct phl_sample {
    char *id;
    int64_t source, region;
    int64_t row; /* of the sheet, or -1 */
    int64_t frame;
    int64_t origin[PHL_MAX_AXES], size[PHL_MAX_AXES]; /* of a grid's block */
    char *error;                                      /* why it cannot be computed, or NULL */
} phl_sample;

typedef struct phl_catalogue {
    phl_sheet *sheet; /* NULL where the input is a file of data */
    const char *sheet_path;
    int64_t file_count;                   /* without a sheet, the files that were named */
    const phl_file *held[PHL_PART_COUNT]; /* those of its only source */
    bool is_hashed; /* its sources' digests are of their bytes even without a journal */
    int64_t source_count, region_count, sample_count;
    phl_source *sources;
    phl_scan_region *regions;
    phl_sample *samples;
    phl_frame_start *frame_starts; /* those of all sources */
} phl_catalogue;

/* Without a sheet, each file counts as a row. */
static inline int64_t phl_row_count(const phl_catalogue *catalogue) {
    return catalogue->sheet != NULL ? phl_sheet_row_count(catalogue->sheet) : catalogue->file_count;
}

/* -1 without such a column, or without a sheet. */
static inline int phl_find_column(const phl_catalogue *catalogue, const char *name) {
    return catalogue->sheet != NULL ? phl_sheet_column(catalogue->sheet, name) : -1;
}

/* "" in column -1. */
static inline const char *phl_cell_text(const phl_catalogue *catalogue, int64_t row, int column) {
    return column >= 0 ? phl_sheet_text(catalogue->sheet, row, column) : "";
}

/* The one that all readable files share, or else 0. */
int phl_catalogue_dimension(const phl_catalogue *catalogue);

/* Gives equal digests one number, from 0 in the order in which they first appear. */
bool phl_number_digests(const phl_digest *digests, int64_t count, int64_t *numbers,
                        int64_t *distinct, phl_error *error);

/* Adds a crop to a digest, and leaves that of a whole file as it is. */
phl_digest phl_digest_add_region(phl_digest digest, const phl_scan_region *region);

/* Fails if writing `output`, which may be NULL, would replace the sheet or a sample's file. */
bool phl_check_not_in_catalogue(const char *output, const phl_catalogue *catalogue,
                                phl_error *error);

void phl_source_free(phl_source *source);

/* Keeps the sheet and the sources. */
void phl_catalogue_drop_samples(phl_catalogue *catalogue);
void phl_catalogue_free(phl_catalogue *catalogue);
