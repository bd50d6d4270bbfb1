/* A folder with one image for each slice. */
#include <ctype.h>
#include <dirent.h>
#include <errno.h>

#include "base/path.h"
#include "input/volume/format.h"
#include "input/volume/reader.h"

static const char digits[] = "0123456789";

/* Compares runs of digits as numbers; unless `with_numbers`, all numbers count as equal. */
static int compare_names(const char *a, const char *b, bool with_numbers) {
    while (*a != '\0' || *b != '\0') {
        int order = tolower((uint8_t)*a) - tolower((uint8_t)*b);
        size_t a_length = 1;
        size_t b_length = 1;
        if (phl_is_digit(*a) && phl_is_digit(*b)) {
            a += strspn(a, "0");
            b += strspn(b, "0");
            a_length = strspn(a, digits);
            b_length = strspn(b, digits);
            order = a_length != b_length ? (int)a_length - (int)b_length : memcmp(a, b, a_length);
            order = with_numbers ? order : 0;
        }
        if (order != 0) {
            return order;
        }
        a += a_length;
        b += b_length;
    }
    return 0;
}

static int compare_paths(const void *a, const void *b) {
    const char *first = phl_path_name(((const phl_known_file *)a)->path);
    const char *second = phl_path_name(((const phl_known_file *)b)->path);
    int order = compare_names(first, second, true);
    return order != 0 ? order : strcmp(first, second);
}

static bool is_slice(const phl_volume *volume, const char *name) {
    phl_file_format format = phl_format_of_name(name);
    return name[0] != '.' &&
           (format == PHL_FORMAT_PNG || format == PHL_FORMAT_TIFF || format == PHL_FORMAT_JPEG ||
            format == PHL_FORMAT_PNM || format == PHL_FORMAT_NPY ||
            (format == PHL_FORMAT_RAW && volume->hints.dimension > 0));
}

static bool list_slices(phl_volume *volume, phl_error *error) {
    DIR *folder = opendir(volume->files[0].path);
    bool ok = folder != NULL;
    for (struct dirent *entry; ok && (errno = 0, entry = readdir(folder)) != NULL;) {
        if (is_slice(volume, entry->d_name) &&
            !phl_volume_add_file(volume, phl_path_join(volume->files[0].path, entry->d_name, error),
                                 error)) {
            closedir(folder);
            return false;
        }
    }
    ok = (ok && errno == 0) || PHL_FAIL(error, errno == ENOMEM ? PHL_NO_MEMORY : PHL_BAD_INPUT,
                                        "cannot list the folder: %s", strerror(errno));
    if (folder != NULL) {
        closedir(folder);
    }
    qsort(volume->files + 1, (size_t)volume->file_count - 1, sizeof *volume->files, compare_paths);
    return ok && (volume->file_count > 1 ||
                  PHL_REFUSE(error, "the folder holds no TIFF, PNG, JPEG, PGM or .npy slices"));
}

/* The last number in a name, or -1. */
static int64_t slice_number(const char *name) {
    int64_t number = -1;
    while (*(name += strcspn(name, digits)) != '\0') {
        number = strtoll(name, NULL, 10);
        name += strspn(name, digits);
    }
    return number;
}

static const char *slice_name(const phl_volume *volume, int64_t index) {
    return phl_path_name(volume->files[index + 1].path);
}

static bool same_series(const phl_volume *volume, int64_t a, int64_t b) {
    return compare_names(slice_name(volume, a), slice_name(volume, b), false) == 0;
}

/* A slice whose name differs from a close neighbour's only in its numbers, or -1. */
static int64_t find_series(const phl_volume *volume, int64_t count) {
    for (int64_t i = 0; i + 1 < count; i++) {
        if (same_series(volume, i, i + 1) || (i + 2 < count && same_series(volume, i, i + 2))) {
            return i;
        }
    }
    return -1;
}

static int64_t rise_to(const phl_volume *volume, int64_t index) {
    return slice_number(slice_name(volume, index)) - slice_number(slice_name(volume, index - 1));
}

static void note_uneven_numbers(phl_volume *volume, int64_t count) {
    int64_t step = INT64_MAX;
    for (int64_t i = 1; i < count; i++) {
        step = PHL_MIN(step, rise_to(volume, i));
    }
    for (int64_t i = 1; step >= 0 && i < count; i++) {
        if (rise_to(volume, i) > step || rise_to(volume, i) == 0) {
            phl_volume_note(volume, "the numbering is uneven between '%.60s' and '%.60s'",
                            slice_name(volume, i - 1), slice_name(volume, i));
            return;
        }
    }
}

/* A numbered series must be alone in its folder; a preview or a second series is not stacked. */
static bool check_series(phl_volume *volume, phl_error *error) {
    int64_t count = volume->file_count - 1;
    int64_t member = find_series(volume, count);
    if (member < 0) {
        return true;
    }
    for (int64_t i = 0; i < count; i++) {
        if (!same_series(volume, i, member)) {
            return PHL_REFUSE(error,
                              "'%s' is not of the series that '%s' belongs to; a folder must hold "
                              "the slices of one volume and no other images",
                              slice_name(volume, i), slice_name(volume, member));
        }
    }
    note_uneven_numbers(volume, count);
    return true;
}

static bool open_slice(const phl_volume *volume, int64_t index, phl_volume **slice,
                       phl_error *error) {
    const char *path = volume->files[index + 1].path;
    phl_volume_hints hints = volume->hints;
    hints.dimension = PHL_MIN(hints.dimension, 2);
    hints.opened = NULL;
    *slice = NULL;
    if (phl_path_is_folder(path)) {
        return PHL_REFUSE(error, "this is a folder, not a slice");
    }
    if (!phl_volume_open_unnamed(path, &hints, slice, error)) {
        return false;
    }
    const phl_grid *layout = &(*slice)->info.layout;
    return phl_slice_count(layout) == 1 ||
           PHL_REFUSE(error, "this is a volume of %s voxels, not a slice; list volumes in a sheet",
                      phl_describe_shape(layout).text);
}

static bool check_like_first(const phl_volume *volume, const phl_volume *slice, phl_error *error) {
    phl_grid first = volume->info.layout;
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

static bool read_rows(phl_volume *volume, int64_t index, int64_t first_row, int64_t row_count,
                      void *values, phl_error *error) {
    phl_box rows = {.origin = {0, first_row},
                    .size = {volume->info.layout.size[0], row_count, 1, 1}};
    phl_volume *slice;
    phl_volume_use_file(volume, index + 1);
    bool ok = open_slice(volume, index, &slice, error) && check_like_first(volume, slice, error) &&
              (slice->reader->read_rows != NULL
                   ? slice->reader->read_rows(slice, 0, first_row, row_count, values, error)
                   : slice->reader->read_block(slice, &rows, values, error));
    phl_volume_close(slice);
    return ok || PHL_FAIL_IN(error, "%s", slice_name(volume, index));
}

bool phl_open_folder(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {.read_rows = read_rows};
    if (!list_slices(volume, error)) {
        return false;
    }
    phl_volume *slice;
    bool ok =
        open_slice(volume, 0, &slice, error) || PHL_FAIL_IN(error, "%s", slice_name(volume, 0));
    if (ok) {
        volume->info = slice->info;
        int64_t size[] = {slice->info.layout.size[0], slice->info.layout.size[1],
                          volume->file_count - 1};
        ok = phl_volume_set_layout(volume, 3, size, slice->pixels, error);
        volume->info.layout.type = slice->info.layout.type;
    }
    phl_volume_close(slice);
    return ok && check_series(volume, error) &&
           phl_volume_attach(volume, &reader, 0, error) != NULL;
}
