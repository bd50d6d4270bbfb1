#include <errno.h>
#include <string.h>

#include "base/libraries.h"
#include "base/memory.h"
#include "base/path.h"
#include "base/sort.h"
#include "explain/export/sample_files.h"

#if PHL_HAVE_TIFF
#include <tiffio.h>

/* Some rows are painted at a time, so a large scan needs no label volume in memory. Each time takes
 * a pass over the shapes that reach them, so large shapes get more rows. */
enum { LEAST_PAINTED_BYTES = 1 << 22, PAINTED_BYTES_A_VOXEL = 2 };

typedef struct label_stack {
    const phl_grid *grid;
    const phl_listed_shape *shapes;
    int64_t count;
    phl_keyed *order;     /* the largest shape first */
    int64_t (*bounds)[2]; /* each shape's lowest and highest voxel */
    int64_t width;        /* bytes a label */
    int64_t strip_rows;
    uint8_t *painted;
    int64_t first, end, room; /* in voxels */
    const char *description;
} label_stack;

static void paint(const label_stack *labels, int64_t voxel, uint16_t label) {
    if (voxel < labels->first || voxel >= labels->end) {
        return;
    }
    if (labels->width == 2) {
        memcpy(labels->painted + 2 * (voxel - labels->first), &label, sizeof label);
    } else {
        labels->painted[voxel - labels->first] = (uint8_t)label;
    }
}

static void paint_from(label_stack *labels, int64_t first) {
    labels->first = first;
    labels->end = first + labels->room;
    memset(labels->painted, 0, (size_t)(labels->room * labels->width));
    for (int64_t i = 0; i < labels->count; i++) {
        int64_t number = labels->order[i].item;
        const phl_voxel_shape *shape = &labels->shapes[number].voxels;
        bool meets = labels->bounds[number][0] < labels->end && labels->bounds[number][1] >= first;
        for (int64_t j = 0; meets && j < shape->count; j++) {
            paint(labels, shape->voxels[j], (uint16_t)(number + 1));
        }
    }
    for (int64_t i = 0; i < labels->count; i++) {
        paint(labels, phl_throat_of(&labels->shapes[i]), UINT16_MAX);
    }
}

static bool write_slice(TIFF *tiff, label_stack *labels, int64_t z) {
    const int64_t *size = labels->grid->size;
    bool ok = TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, (uint32_t)size[0]) &&
              TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, (uint32_t)size[1]) &&
              TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, (uint32_t)labels->strip_rows) &&
              TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 8 * (int)labels->width) &&
              TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK) &&
              TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) &&
              TIFFSetField(tiff, TIFFTAG_MAXSAMPLEVALUE, (int)labels->count) &&
              TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE) &&
              TIFFSetField(tiff, TIFFTAG_ZIPQUALITY, 1);
    for (int64_t y = 0; ok && y < size[1]; y += labels->strip_rows) {
        int64_t first = (z * size[1] + y) * size[0];
        int64_t count = PHL_MIN(labels->strip_rows, size[1] - y) * size[0];
        if (first + count > labels->end) {
            paint_from(labels, first);
        }
        ok = TIFFWriteEncodedStrip(tiff, (uint32_t)(y / labels->strip_rows),
                                   labels->painted + (first - labels->first) * labels->width,
                                   count * labels->width) >= 0;
    }
    return ok && TIFFWriteDirectory(tiff);
}

static bool write_stack(label_stack *labels, const char *path, phl_error *error) {
    errno = 0;
    TIFF *tiff = TIFFOpen(path, "w");
    bool ok = tiff != NULL && (*labels->description == '\0' ||
                               TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, labels->description));
    for (int64_t z = 0; ok && z < labels->grid->size[2]; z++) {
        ok = write_slice(tiff, labels, z);
    }
    ok = ok || phl_write_failed(path, error);
    if (tiff != NULL) {
        TIFFClose(tiff);
    }
    return ok;
}

/* The library prints its errors through a handler that all threads share. */
static bool write_quietly(label_stack *labels, const char *path, phl_error *error) {
    bool ok;
#pragma omp critical(label_tiff)
    {
        TIFFErrorHandler handler = TIFFSetErrorHandler(NULL);
        ok = write_stack(labels, path, error);
        TIFFSetErrorHandler(handler);
    }
    return ok;
}

static bool write_whole(label_stack *labels, const char *folder, const char *name,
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

/* Orders and bounds the shapes, and chooses how many voxels are painted at a time. */
static bool prepare(label_stack *labels, phl_error *error) {
    if (!PHL_NEW(labels->order, labels->count, error) ||
        !PHL_NEW(labels->bounds, labels->count, error)) {
        return false;
    }
    int64_t bytes = LEAST_PAINTED_BYTES;
    for (int64_t i = 0; i < labels->count; i++) {
        const phl_voxel_shape *shape = &labels->shapes[i].voxels;
        labels->order[labels->count - 1 - i] = (phl_keyed){~(uint64_t)shape->count, i};
        int64_t lowest = INT64_MAX, highest = -1;
        for (int64_t j = 0; j < shape->count; j++) {
            lowest = PHL_MIN(lowest, shape->voxels[j]);
            highest = PHL_MAX(highest, shape->voxels[j]);
        }
        labels->bounds[i][0] = lowest;
        labels->bounds[i][1] = highest;
        bytes += PAINTED_BYTES_A_VOXEL * shape->count;
    }
    const int64_t *size = labels->grid->size;
    int64_t rows = PHL_MIN(PHL_MAX(bytes / labels->width / size[0], 1), size[1] * size[2]);
    labels->strip_rows = PHL_MIN(rows, size[1]);
    labels->room = rows * size[0];
    return phl_sort_keyed(labels->order, labels->count, error) &&
           PHL_NEW(labels->painted, labels->room * labels->width, error);
}

bool phl_write_label_tiff(const phl_grid *grid, const phl_shape_list *list, const char *description,
                          const char *folder, const char *name, phl_error *error) {
    label_stack labels = {.grid = grid,
                          .shapes = list->items,
                          .count = PHL_MIN(list->count, PHL_MOST_LABELS),
                          .width = list->count >= UINT8_MAX ? 2 : 1};
    phl_buffer text = {0};
    phl_buffer_append_text(&text, description);
    for (int64_t i = 0; i < labels.count; i++) {
        phl_shape_extent extent = list->items[i].composition.extent;
        if (extent != PHL_WHOLE_SHAPE) {
            phl_buffer_printf(&text, "label %d is %s\n", (int)i + 1, phl_extent_name(extent));
        }
    }
    labels.description = phl_buffer_text(&text);
    bool ok = phl_buffer_check(&text, error) && prepare(&labels, error) &&
              write_whole(&labels, folder, name, error);
    phl_buffer_free(&text);
    free(labels.order);
    free(labels.bounds);
    free(labels.painted);
    return ok;
}
#else
bool phl_write_label_tiff(const phl_grid *grid, const phl_shape_list *list, const char *description,
                          const char *folder, const char *name, phl_error *error) {
    (void)grid, (void)list, (void)description, (void)folder;
    return phl_require_library(PHL_LIBRARY_TIFF, error) || PHL_FAIL_IN(error, "%s", name);
}
#endif
