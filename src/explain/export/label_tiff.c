#include <errno.h>
#include <string.h>

#include "base/libraries.h"
#include "base/memory.h"
#include "base/path.h"
#include "base/sort.h"
#include "explain/export/sample_files.h"
#include "explain/voxel_set.h"

#if PHL_HAVE_TIFF
#include <tiffio.h>

/* Slices are painted one at a time, so a large scan needs no label volume in memory. */
typedef struct label_stack {
    const phl_grid *grid;
    const phl_listed_shape *shapes;
    int64_t count;
    phl_keyed *order; /* the largest shape first */
    phl_voxel_set *sets;
    bool wide; /* 16 bits a label */
    uint8_t *slice;
    int64_t slice_bytes;
    const char *description;
} label_stack;

static void paint(const label_stack *labels, int64_t pixel, uint16_t label) {
    if (labels->wide) {
        memcpy(labels->slice + 2 * pixel, &label, sizeof label);
    } else {
        labels->slice[pixel] = (uint8_t)label;
    }
}

static void paint_slice(const label_stack *labels, int64_t z) {
    memset(labels->slice, 0, (size_t)labels->slice_bytes);
    for (int64_t i = 0; i < labels->count; i++) {
        const phl_voxel_set *set = &labels->sets[labels->order[i].item];
        uint16_t label = (uint16_t)(labels->order[i].item + 1);
        for (int64_t y = set->first[1]; z >= set->first[2] && z < set->end[2] && y < set->end[1];
             y++) {
            for (int64_t x = set->first[0]; x < set->end[0]; x++) {
                if (phl_voxel_set_has(set, (int64_t[]){x, y, z})) {
                    paint(labels, y * labels->grid->size[0] + x, label);
                }
            }
        }
    }
    int64_t area = labels->grid->size[0] * labels->grid->size[1];
    for (int64_t i = 0; i < labels->count; i++) {
        int64_t throat = phl_throat_of(&labels->shapes[i]);
        if (throat != PHL_NO_CELL && throat / area == z) {
            paint(labels, throat % area, UINT16_MAX);
        }
    }
}

static bool write_slice(TIFF *tiff, const label_stack *labels) {
    uint32_t height = (uint32_t)labels->grid->size[1];
    return TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, (uint32_t)labels->grid->size[0]) &&
           TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, height) &&
           TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, height) &&
           TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, labels->wide ? 16 : 8) &&
           TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK) &&
           TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) &&
           TIFFSetField(tiff, TIFFTAG_MAXSAMPLEVALUE, (int)labels->count) &&
           TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE) &&
           TIFFSetField(tiff, TIFFTAG_ZIPQUALITY, 1) &&
           TIFFWriteEncodedStrip(tiff, 0, labels->slice, labels->slice_bytes) >= 0 &&
           TIFFWriteDirectory(tiff);
}

static bool write_stack(const label_stack *labels, const char *path, phl_error *error) {
    errno = 0;
    TIFF *tiff = TIFFOpen(path, "w");
    bool ok = tiff != NULL && (*labels->description == '\0' ||
                               TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, labels->description));
    for (int64_t z = 0; ok && z < labels->grid->size[2]; z++) {
        paint_slice(labels, z);
        ok = write_slice(tiff, labels);
    }
    ok = ok || phl_write_failed(path, error);
    if (tiff != NULL) {
        TIFFClose(tiff);
    }
    return ok;
}

/* The library prints its errors through a handler that all threads share. */
static bool write_quietly(const label_stack *labels, const char *path, phl_error *error) {
    bool ok;
#pragma omp critical(label_tiff)
    {
        TIFFErrorHandler handler = TIFFSetErrorHandler(NULL);
        ok = write_stack(labels, path, error);
        TIFFSetErrorHandler(handler);
    }
    return ok;
}

static bool write_whole(const label_stack *labels, const char *folder, const char *name,
                        phl_error *error) {
    char *path =
        folder != NULL ? phl_path_join(folder, name, error) : phl_partial_path(name, error);
    bool ok = path != NULL && (folder == NULL || phl_make_folder(folder, error)) &&
              write_quietly(labels, path, error);
    ok = folder != NULL ? ok && phl_sync_file(path, path, error)
                        : phl_publish(path, name, ok, error);
    free(path);
    return ok;
}

bool phl_write_label_tiff(const phl_grid *grid, const phl_shape_list *list, const char *description,
                          const char *folder, const char *name, phl_error *error) {
    label_stack labels = {.grid = grid,
                          .shapes = list->items,
                          .count = PHL_MIN(list->count, PHL_MOST_LABELS),
                          .wide = list->count >= UINT8_MAX,
                          .description = description};
    labels.slice_bytes = grid->size[0] * grid->size[1] * (labels.wide ? 2 : 1);
    bool ok = PHL_NEW(labels.slice, labels.slice_bytes, error) &&
              PHL_NEW(labels.order, labels.count, error) &&
              PHL_NEW_ZEROED(labels.sets, labels.count, error);
    for (int64_t i = 0; ok && i < labels.count; i++) {
        const phl_voxel_shape *shape = &list->items[i].voxels;
        labels.order[labels.count - 1 - i] = (phl_keyed){~(uint64_t)shape->count, i};
        ok = phl_voxel_set_create(grid, shape, 1, &labels.sets[i], error);
    }
    ok = ok && phl_sort_keyed(labels.order, labels.count, error) &&
         write_whole(&labels, folder, name, error);
    for (int64_t i = 0; labels.sets != NULL && i < labels.count; i++) {
        free(labels.sets[i].bits);
    }
    free(labels.sets);
    free(labels.order);
    free(labels.slice);
    return ok;
}
#else
bool phl_write_label_tiff(const phl_grid *grid, const phl_shape_list *list, const char *description,
                          const char *folder, const char *name, phl_error *error) {
    (void)grid, (void)list, (void)description, (void)folder;
    return phl_require_library(PHL_LIBRARY_TIFF, error) || PHL_FAIL_IN(error, "%s", name);
}
#endif
