/* What the readers of single formats share. */
#pragma once

#include <inttypes.h>

#include "base/memory.h"
#include "input/text/lines.h"
#include "input/volume/axis_map.h"
#include "input/volume/pixels.h"
#include "input/volume/slice_cache.h"
#include "input/volume/volume_info.h"

enum { PHL_MOST_CHANNELS = 256, PHL_VOXEL_LIMIT_BITS = 48 };

/* A format offers one of the two ways to read. */
typedef struct phl_volume_reader {
    bool (*read_block)(phl_volume *volume, const phl_box *box, void *values, phl_error *error);
    phl_row_reader *read_rows;
    void (*close)(void *state); /* may be NULL; the volume frees the state itself */
    /* The bytes that it holds to read blocks of this size. NULL where they are few. */
    int64_t (*memory)(const phl_volume *volume, const int64_t *size);
    bool separates_slices; /* each is decoded without the others, and under no lock */
} phl_volume_reader;

/* How stored values are displayed. The slices of one volume should agree in it. */
typedef struct phl_display {
    bool inverted;
    int palette_size; /* 0 where values are no indices */
    uint8_t palette[256][3];
} phl_display;

struct phl_volume {
    phl_volume_info info; /* its layout is set once the reader has opened the file */
    phl_grid layout;      /* as the reader decodes it */
    phl_axis_map map;
    bool channel_is_chosen, series_is_chosen;
    phl_colours colours;
    phl_display display;
    phl_volume_hints hints;  /* without `dataset` and `opened` once the volume is open */
    phl_pixel_format pixels; /* as the file stores them */
    phl_known_file *files;   /* the one that was named, then any others that hold voxels */
    int64_t file_count, file_capacity;
    int64_t first_used, last_used; /* the other files that are yet to be checked; 0 for none */
    const phl_volume_reader *reader;
    void *state;
    phl_slice_cache cache;
    const void *values_in_place; /* NULL, or the whole volume, where it lies in memory as a grid */
    phl_file file;               /* files[0]; it comes last, for phl_allocate_with_file */
};

/* Installs the reader, and returns its zeroed state or NULL. */
void *phl_volume_attach(phl_volume *volume, const phl_volume_reader *reader, size_t state_size,
                        phl_error *error);

/* Checks the sizes and the format against the limits. Settles the pixels' channels. */
bool phl_volume_set_layout(phl_volume *volume, int64_t dimension, const int64_t *size,
                           phl_pixel_format pixels, phl_error *error);

/* The bytes that one row of pixels, and all of them, take before any compression. */
int64_t phl_volume_row_bytes(const phl_volume *volume);
int64_t phl_volume_stored_bytes(const phl_volume *volume);

/* Refuses a header that needs more than `held` bytes, when they shrink by at most `ratio`. */
bool phl_volume_check_claim(const phl_volume *volume, int64_t needed, int64_t held, int64_t ratio,
                            phl_error *error);

/* Takes `path`, which may be NULL after a failed allocation. */
bool phl_volume_add_file(phl_volume *volume, char *path, phl_error *error);

/* A reader names each of the other files that it takes voxels from, to have it checked. */
void phl_volume_use_file(phl_volume *volume, int64_t index);

/* Every block may say the same, so a clause is added only once. */
void phl_add_once(char text[PHL_NOTE_SIZE], const char *format, ...) PHL_PRINTF(2);
#define PHL_VOLUME_NOTE(volume, ...) phl_add_once((volume)->info.note, __VA_ARGS__)
#define PHL_VOLUME_WARN(volume, ...) phl_add_once((volume)->info.warning, __VA_ARGS__)

/* The numbers are part of journal keys, so add new kinds at the end. */
typedef enum phl_reading_kind {
    PHL_READING_SPACING = 1,
    PHL_READING_AXES,
    PHL_READING_CHANNEL,
    PHL_READING_SERIES,
    PHL_READING_OFFSET,
    PHL_READING_PLANES,
    PHL_READING_ENCODING,
    PHL_READING_SLICES
} phl_reading_kind;

/* Adds a choice that changes the voxels or their size to `info.reading`. */
void phl_volume_record(phl_volume *volume, phl_reading_kind kind, uint64_t value);

/* Takes the index of a channel or series among `count` from the hints, and records it. Fails where
 * it is missing or too large. */
bool phl_volume_choose(phl_volume *volume, phl_reading_kind kind, int64_t count, int64_t *index,
                       phl_error *error);

/* phl_convert_pixels to the layout's type, which also keeps track of the colours. */
void phl_volume_convert(phl_volume *volume, const phl_pixel_format *pixels, const uint8_t *row,
                        int64_t plane_bytes, int64_t first, int64_t count, void *values);

/* Keeps only a size that is positive and finite. The first unit becomes the volume's, and later
 * sizes are converted to it. `unit` may be empty. */
void phl_volume_set_spacing(phl_volume *volume, int axis, double spacing, phl_span unit);

static inline int64_t phl_slice_count(const phl_grid *layout) {
    return layout->size[2] * layout->size[3];
}

/* Which of the file's planes is a slice of the layout. */
static inline int64_t phl_stored_plane(const phl_volume *volume, int64_t slice) {
    const phl_axis_map *map = &volume->map;
    int64_t depth = volume->layout.size[2];
    return map->first_plane + slice % depth * map->plane_steps[0] +
           slice / depth * map->plane_steps[1];
}
