/* Headerless files, and DIPHA's, whose header is a few integers. */
#include "base/path.h"
#include "input/format.h"
#include "input/images/text_grid.h"
#include "input/images/unread_formats.h"
#include "input/text/encoding.h"
#include "input/volume/byte_order.h"
#include "input/volume/flat.h"

/* Numbers between blanks, perhaps below a few lines of titles. */
static bool looks_like_text(phl_span head) {
    int64_t digits = 0;
    int64_t separators = 0;
    bool is_wide = phl_wide_encoding(head) != NULL;
    for (int64_t i = 0; i < head.length; i++) {
        char letter = head.start[i];
        if ((uint8_t)letter < ' ' && !phl_is_blank(letter) && !is_wide) {
            return false;
        }
        digits += phl_is_digit(letter);
        separators += phl_is_blank(letter) || letter == ',' || letter == ';';
    }
    int64_t letters = is_wide ? head.length / 2 : head.length;
    return digits > 0 && 32 * separators >= letters && 2 * (digits + separators) > letters;
}

static bool refuse_size(phl_volume *volume, int64_t needed, phl_error *error) {
    int64_t held = volume->file.size - volume->hints.offset;
    phl_error_set(error, PHL_BAD_INPUT,
                  "%s voxels take %" PRId64 " bytes, but the file holds %" PRId64
                  "%s; check `shape` and `dtype`",
                  phl_describe_shape(&volume->layout).text, needed, PHL_MAX(held, 0),
                  volume->hints.offset > 0 ? " after `offset`" : "");
    if (needed > volume->file.size) {
        phl_append_format(error->message, sizeof error->message, ", and whether it is cut off");
    } else {
        phl_append_format(error->message, sizeof error->message,
                          ", or skip a header with `offset: %" PRId64 "`",
                          volume->file.size - needed);
    }
    return false;
}

/* The bytes of a file that fits `shape` are voxels, whatever they spell. */
static bool check_for_other_format(phl_volume *volume, phl_error *error) {
    const phl_unread_format *format = NULL;
    return volume->hints.offset > 0 ||
           (phl_unread_format_of_bytes(&volume->file, &format, error) &&
            (format == NULL || phl_refuse_unread(format, volume->files[0].path, NULL, error)));
}

static bool open_raw(phl_volume *volume, phl_error *error) {
    const phl_volume_hints *hints = &volume->hints;
    phl_file *file = &volume->file;
    if (hints->dimension == 0) {
        return check_for_other_format(volume, error) &&
               PHL_REFUSE(error,
                          "a raw file has no header, so give its `shape` and `dtype`, or name the "
                          ".mhd or .nhdr file that describes it; it holds %" PRId64 " bytes",
                          file->size);
    }
    char bytes[4096];
    phl_span head;
    if (!phl_volume_set_layout(volume, hints->dimension, hints->shape,
                               phl_plain_pixels(hints->type, hints->big_endian), error) ||
        !phl_read_head(file, bytes, sizeof bytes, &head, error)) {
        return false;
    }
    int64_t needed = phl_volume_stored_bytes(volume);
    bool is_named_gzip = phl_path_has_extension(volume->files[0].path, ".gz");
    bool fits = !is_named_gzip && needed == file->size - hints->offset;
    /* Text takes two bytes or more for each number, so its size may fit a wider type by chance. */
    if (hints->offset == 0 && !(fits && volume->pixels.bits == 8) && looks_like_text(head)) {
        PHL_VOLUME_NOTE(volume, "it is read as text");
        phl_volume_record(volume, PHL_READING_ENCODING, 2);
        return phl_open_text_grid(volume, error);
    }
    bool compressed = is_named_gzip || (!fits && phl_is_gzip(file));
    bool is_named_raw = phl_is_named_as(&phl_raw_format, volume->files[0].path);
    if (!fits && !(compressed && is_named_raw) && !check_for_other_format(volume, error)) {
        return false;
    }
    if (!fits && !compressed) {
        return refuse_size(volume, needed, error);
    }
    if (hints->offset > 0) {
        phl_volume_record(volume, PHL_READING_OFFSET, (uint64_t)hints->offset);
    }
    return phl_attach_flat(
        volume, (phl_flat_storage){.compressed = compressed, .skipped_bytes = hints->offset},
        error);
}

static bool read_integers(phl_file *file, int first, int64_t count, int64_t *values,
                          phl_error *error) {
    uint8_t bytes[PHL_MAX_AXES * sizeof(int64_t)];
    if (!phl_file_read(file, 8 * first, bytes, 8 * count, error)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        values[i] = (int64_t)phl_load_uint64(bytes + 8 * i, 8, false);
    }
    return true;
}

static bool open_dipha(phl_volume *volume, phl_error *error) {
    enum { IMAGE = 1, DISTANCE_MATRIX = 7 };
    enum { MAGIC, KIND, COUNT, DIMENSION, SIZES };
    int64_t header[SIZES];
    if (!read_integers(&volume->file, 0, SIZES, header, error)) {
        return false;
    }
    phl_pixel_format doubles = phl_plain_pixels(PHL_FLOAT64, false);
    int64_t size[PHL_MAX_AXES] = {header[COUNT], header[COUNT]};
    if (header[KIND] == DISTANCE_MATRIX) {
        return phl_volume_set_layout(volume, 2, size, doubles, error) &&
               phl_attach_flat(volume, (phl_flat_storage){.offset = 8 * DIMENSION}, error);
    }
    if (header[KIND] != IMAGE) {
        return PHL_REFUSE(error, "this DIPHA file is of type %" PRId64 ", not an image (type 1)",
                          header[KIND]);
    }
    int64_t dimension = header[DIMENSION];
    if (!read_integers(&volume->file, SIZES, PHL_MAX(PHL_MIN(dimension, PHL_MAX_AXES), 0), size,
                       error) ||
        !phl_volume_set_layout(volume, dimension, size, doubles, error)) {
        return false;
    }
    if (phl_grid_voxel_count(&volume->layout) != header[COUNT]) {
        return PHL_REFUSE(error,
                          "the header counts %" PRId64 " values, but its sizes give %" PRId64,
                          header[COUNT], phl_grid_voxel_count(&volume->layout));
    }
    return phl_attach_flat(volume, (phl_flat_storage){.offset = 8 * (SIZES + dimension)}, error);
}

const phl_file_format phl_raw_format = {.name = "raw",
                                        .extensions = "raw|bin|vol|img",
                                        .holds = PHL_HOLDS_IMAGE,
                                        .name_suffices = true,
                                        .may_be_slice = true,
                                        .open = open_raw};

const phl_file_format phl_dipha_format = {.name = "DIPHA",
                                          .extensions = "complex|dipha",
                                          .magic = {PHL_MAGIC("\0\x46\xd7\xe0\1\0\0\0")},
                                          .holds = PHL_HOLDS_IMAGE,
                                          .open = open_dipha};

const phl_file_format phl_dipha_distances_format = {
    .name = "DIPHA",
    .magic = {PHL_MAGIC("\0\x46\xd7\xe0\1\0\0\0\7")},
    .holds = PHL_HOLDS_DISTANCES,
    .open = open_dipha};
