#include "input/slices/folder.h"

#include "base/path.h"
#include "input/dicom/dicom.h"
#include "input/format_table.h"
#include "input/slices/listing.h"
#include "input/slices/skyscan.h"
#include "input/slices/slice_names.h"
#include "input/volume/volume.h"

enum { MOST_FILES_PROBED = 16 };

static const char *slice_name(const phl_volume *volume, int64_t index) {
    return phl_path_name(volume->files[index + 1].path);
}

static bool open_slice(const phl_volume *volume, int64_t index, phl_volume **slice,
                       phl_error *error) {
    const char *path = volume->files[index + 1].path;
    const phl_volume_hints *hints = volume->state;
    *slice = NULL;
    if (phl_path_is_folder(path)) {
        return PHL_REFUSE(error, "this is a folder, not a slice");
    }
    if (!phl_volume_create(path, hints, phl_open_by_format, slice, error)) {
        return false;
    }
    const phl_grid *layout = &(*slice)->info.layout;
    return phl_slice_count(layout) == 1 ||
           PHL_REFUSE(error, "this is a volume of %s voxels, not a slice; list volumes in a sheet",
                      phl_describe_shape(layout).text);
}

static bool check_like_first(const phl_volume *volume, const phl_volume *slice, phl_error *error) {
    phl_grid first = volume->layout;
    first.dimension = 2;
    const phl_grid *layout = &slice->info.layout;
    if (layout->size[0] != first.size[0] || layout->size[1] != first.size[1] ||
        layout->type != first.type) {
        return PHL_REFUSE(error, "the slice is %s, but the first is %s",
                          phl_describe_shape(layout).text, phl_describe_shape(&first).text);
    }
    return slice->pixels.bits == volume->pixels.bits ||
           PHL_REFUSE(error, "the slice has %d-bit values, but the first has %d-bit ones",
                      slice->pixels.bits, volume->pixels.bits);
}

/* Programs that optimise each slice's palette give one index to different colours. */
static void compare_display(phl_volume *volume, const phl_volume *slice, const char *name) {
    const phl_display *first = &volume->display;
    const phl_display *own = &slice->display;
    size_t shared = (size_t)PHL_MIN(first->palette_size, own->palette_size);
    if (volume->info.warning[0] == '\0' &&
        (first->inverted != own->inverted || (first->palette_size > 0) != (own->palette_size > 0) ||
         memcmp(first->palette, own->palette, shared * sizeof *own->palette) != 0)) {
        PHL_VOLUME_WARN(
            volume,
            "'%.60s' differs from the first slice in its palette or in being min-is-white, so one "
            "value may stand for different phases; save all slices alike",
            name);
    }
}

static bool read_slice(phl_volume *volume, phl_volume *slice, int64_t first_row, int64_t row_count,
                       void *values, phl_error *error) {
    phl_box rows = {.origin = {0, first_row}, .size = {volume->layout.size[0], row_count, 1, 1}};
    bool shares_colours = slice->pixels.channels == volume->pixels.channels;
    slice->colours = volume->colours;
    bool ok = slice->reader->read_rows != NULL && !slice->map.reorders
                  ? slice->reader->read_rows(slice, 0, first_row, row_count, values, error)
                  : phl_volume_fill(slice, &rows, values, error);
    if (shares_colours) {
        volume->colours = slice->colours;
    } else {
        volume->colours.colour_varies = true;
    }
    return ok;
}

static bool read_rows(phl_volume *volume, int64_t index, int64_t first_row, int64_t row_count,
                      void *values, phl_error *error) {
    phl_volume *slice;
    phl_volume_use_file(volume, index + 1);
    bool ok = open_slice(volume, index, &slice, error) && check_like_first(volume, slice, error) &&
              read_slice(volume, slice, first_row, row_count, values, error);
    if (ok) {
        compare_display(volume, slice, slice_name(volume, index));
    }
    phl_volume_close(slice);
    return ok || PHL_FAIL_IN(error, "%s", slice_name(volume, index));
}

/* The first slice describes the volume. What the folder itself has said stays. */
static bool describe(phl_volume *volume, int64_t count, phl_error *error) {
    phl_volume *slice;
    bool ok =
        open_slice(volume, 0, &slice, error) || PHL_FAIL_IN(error, "%s", slice_name(volume, 0));
    if (ok) {
        phl_volume_info own = volume->info;
        int64_t size[] = {slice->info.layout.size[0], slice->info.layout.size[1], count};
        volume->info = slice->info;
        volume->info.decodes_slices = true;
        volume->display = slice->display;
        volume->channel_is_chosen = volume->series_is_chosen = true;
        ok = phl_volume_set_layout(volume, 3, size, slice->pixels, error);
        volume->layout.type = slice->info.layout.type;
        PHL_VOLUME_NOTE(volume, "%s", own.note);
        PHL_VOLUME_WARN(volume, "%s", own.warning);
        if (own.reading != 0) {
            phl_volume_record(volume, PHL_READING_SLICES, own.reading);
        }
    }
    phl_volume_close(slice);
    return ok;
}

/* An image that could be a slice but for its name gets a warning. */
static bool remark_on_strays(phl_volume *volume, int64_t first, int64_t count, phl_error *error) {
    for (int64_t i = first; i < first + PHL_MIN(count, MOST_FILES_PROBED); i++) {
        phl_span name = phl_span_of(slice_name(volume, i));
        phl_volume *stray = NULL;
        bool is_preview = phl_span_find(name, "_spr") >= 0 || phl_span_find(name, "preview") >= 0 ||
                          phl_span_find(name, "thumb") >= 0;
        bool fits = !is_preview && open_slice(volume, i, &stray, error) &&
                    check_like_first(volume, stray, error);
        phl_volume_close(stray);
        if (fits) {
            PHL_VOLUME_WARN(volume,
                            "'%.60s' is like the slices, but is left out because its name is not "
                            "of their series; rename it if it is one",
                            name.start);
            return true;
        }
        if (!is_preview && error->status != PHL_BAD_INPUT) {
            return false;
        }
    }
    if (count > 0) {
        PHL_VOLUME_NOTE(volume, "'%.60s' is not of the series, and is left out%s",
                        slice_name(volume, first), count > 1 ? " with other such images" : "");
    }
    return true;
}

static bool open_pictures(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {.read_rows = read_rows, .separates_slices = true};
    phl_volume_hints *hints = phl_volume_attach(volume, &reader, sizeof *hints, error);
    int64_t count;
    int64_t strays;
    if (hints == NULL || !phl_choose_slices(volume, &count, &strays, error)) {
        return false;
    }
    /* The reader's state is what the slices are opened with. */
    *hints = volume->hints;
    hints->dimension = PHL_MIN(hints->dimension, 2);
    hints->dataset = NULL;
    hints->opened = NULL;
    hints->is_slice = true;
    hints->channel.given &= !volume->channel_is_chosen;
    hints->series.given &= !volume->series_is_chosen;
    if (!describe(volume, count, error) || !remark_on_strays(volume, count, strays, error)) {
        return false;
    }
    if (volume->hints.dimension > 2 && volume->hints.shape[2] != count &&
        phl_format_of_name(slice_name(volume, 0)) == &phl_raw_format) {
        PHL_VOLUME_WARN(volume,
                        "`shape` counts %" PRId64 " slices, but the folder holds %" PRId64
                        ", which are read; check that none is missing",
                        volume->hints.shape[2], count);
    }
    while (volume->file_count > count + 1) {
        free(volume->files[--volume->file_count].path);
    }
    return phl_read_skyscan_log(volume, error);
}

bool phl_open_folder(phl_volume *volume, phl_error *error) {
    bool are_dicom;
    return phl_list_slices(volume, &are_dicom, error) &&
           (are_dicom ? phl_open_dicom : open_pictures)(volume, error);
}
