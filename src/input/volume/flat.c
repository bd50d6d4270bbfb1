#include "input/volume/flat.h"

#include "base/path.h"

enum {
    BUFFER_SIZE = 256 << 10,
    /* Reading over a gap this long costs about as much as another system call. */
    LONGEST_GAP = 4096,
    /* A few line ends, or padding to a whole word. */
    HARMLESS_SURPLUS = 16
};

typedef struct flat_state {
    phl_flat_storage storage;
    int64_t part_bytes; /* of voxels in each file */
    int64_t open_part;  /* -1 for none */
    int64_t part_offset;
    phl_file *file; /* the open part: the volume's own file, or `data_file` */
    phl_file data_file;
    phl_stream *stream;
    uint8_t *buffer;
    int64_t buffer_size;
} flat_state;

static bool is_detached(const phl_volume *volume, const phl_flat_storage *storage) {
    return volume->file_count > 1 && !storage->in_own_file;
}

static void close_part(flat_state *flat) {
    phl_stream_close(flat->stream);
    phl_file_close(&flat->data_file);
    flat->stream = NULL;
    flat->open_part = -1;
}

static void close_flat(void *state) {
    flat_state *flat = state;
    close_part(flat);
    free(flat->buffer);
}

static bool skip_lines(phl_file *file, int64_t count, int64_t *offset, phl_error *error) {
    for (char letter; count > 0; count -= letter == '\n') {
        if (!phl_file_read(file, (*offset)++, &letter, 1, error)) {
            return false;
        }
    }
    return true;
}

static bool locate_voxels(phl_volume *volume, flat_state *flat, phl_error *error) {
    const phl_flat_storage *storage = &flat->storage;
    phl_file *file = flat->file;
    int64_t offset = storage->offset;
    int64_t skipped = storage->compressed ? 0 : PHL_MAX(storage->skipped_bytes, 0);
    if (!skip_lines(file, storage->skipped_lines, &offset, error) ||
        !phl_volume_check_claim(volume, flat->part_bytes, file->size - offset - skipped,
                                storage->compressed ? PHL_DEFLATE_RATIO : 1, error)) {
        return false;
    }
    if (storage->compressed) {
        flat->part_offset = storage->skipped_bytes;
        return phl_stream_open(file, offset, &flat->stream, error);
    }
    flat->part_offset =
        storage->skipped_bytes < 0 ? file->size - flat->part_bytes : offset + skipped;
    int64_t surplus = file->size - flat->part_offset - flat->part_bytes;
    if (surplus > HARMLESS_SURPLUS && !storage->has_trailer) {
        PHL_VOLUME_WARN(volume,
                        "%" PRId64
                        " bytes after the last voxel are ignored; check the sizes and the type "
                        "that the header gives, and that the file holds one array",
                        surplus);
    } else if (file == &flat->data_file && surplus > 0) {
        PHL_VOLUME_NOTE(volume, "%" PRId64 " bytes after the last voxel are ignored", surplus);
    }
    return true;
}

static bool name_part(const phl_volume *volume, int64_t part, phl_error *error) {
    const flat_state *flat = volume->state;
    return is_detached(volume, &flat->storage) &&
           PHL_FAIL_IN(error, "%s", volume->files[part + 1].path);
}

static bool open_part(phl_volume *volume, int64_t part, phl_error *error) {
    flat_state *flat = volume->state;
    if (flat->open_part == part) {
        return true;
    }
    close_part(flat);
    bool detached = is_detached(volume, &flat->storage);
    flat->file = detached ? &flat->data_file : &volume->file;
    if ((detached && !phl_file_open(flat->file, volume->files[part + 1].path, error)) ||
        !locate_voxels(volume, flat, error)) {
        return name_part(volume, part, error);
    }
    flat->open_part = part;
    return true;
}

static bool read_inflated(phl_volume *volume, int64_t offset, uint8_t *bytes, int64_t size,
                          phl_error *error) {
    flat_state *flat = volume->state;
    int64_t count;
    if (!phl_stream_read(flat->stream, flat->part_offset + offset, bytes, size, &count, error)) {
        return false;
    }
    if (count < size) {
        return PHL_REFUSE(error, "the compressed data end before the %s voxels do",
                          phl_describe_shape(&volume->layout).text);
    }
    /* The checksum stands after the last voxel. */
    uint8_t next;
    return offset + size < flat->part_bytes ||
           (phl_stream_read(flat->stream, flat->part_offset + flat->part_bytes, &next, 1, &count,
                            error) &&
            (count == 0 || PHL_REFUSE(error, "the compressed data hold more than %s voxels",
                                      phl_describe_shape(&volume->layout).text)));
}

/* `offset` counts through the voxels of all parts. */
static bool read_bytes(phl_volume *volume, int64_t offset, uint8_t *bytes, int64_t size,
                       phl_error *error) {
    flat_state *flat = volume->state;
    while (size > 0) {
        int64_t part = offset / flat->part_bytes;
        int64_t within = offset % flat->part_bytes;
        int64_t count = PHL_MIN(size, flat->part_bytes - within);
        if (is_detached(volume, &flat->storage)) {
            phl_volume_use_file(volume, part + 1);
        }
        if (!open_part(volume, part, error)) {
            return false;
        }
        int64_t position = flat->part_offset + within;
        bool small = flat->file->size <= PHL_FILE_WINDOW;
        if (!(flat->stream != NULL ? read_inflated(volume, within, bytes, count, error)
              : small              ? phl_file_read(flat->file, position, bytes, count, error)
                      : phl_file_read_direct(flat->file, position, bytes, count, error))) {
            return name_part(volume, part, error);
        }
        offset += count;
        bytes += count;
        size -= count;
    }
    return true;
}

/* Reads the box's rectangle from one slice. */
static bool read_rectangle(phl_volume *volume, const phl_box *box, int64_t slice, uint8_t *values,
                           phl_error *error) {
    const phl_grid *stored = &volume->layout;
    flat_state *flat = volume->state;
    const phl_pixel_format *pixels = &volume->pixels;
    int64_t pixel_bits = pixels->bits * pixels->channels;
    int64_t pitch = (stored->size[0] * pixel_bits + 7) / 8;
    int64_t first_bit = box->origin[0] * pixel_bits;
    int64_t wanted = (first_bit % 8 + box->size[0] * pixel_bits + 7) / 8;
    int64_t start = (phl_stored_plane(volume, slice) * stored->size[1] + box->origin[1]) * pitch +
                    first_bit / 8;
    if (wanted == pitch && phl_pixels_are_native(pixels, stored->type)) {
        return read_bytes(volume, start, values, box->size[1] * pitch, error);
    }
    int64_t batch = pitch - wanted > LONGEST_GAP ? 1 : PHL_MAX(BUFFER_SIZE / pitch, 1);
    int64_t block_row = box->size[0] * (int64_t)phl_type_size(stored->type);
    for (int64_t y = 0; y < box->size[1]; y += batch) {
        int64_t rows = PHL_MIN(batch, box->size[1] - y);
        int64_t size = (rows - 1) * pitch + wanted;
        if (!PHL_RESERVE(flat->buffer, flat->buffer_size, size, error) ||
            !read_bytes(volume, start + y * pitch, flat->buffer, size, error)) {
            return false;
        }
        for (int64_t row = 0; row < rows; row++) {
            phl_volume_convert(volume, pixels, flat->buffer + row * pitch, 0,
                               first_bit % 8 / pixel_bits, box->size[0],
                               values + (y + row) * block_row);
        }
    }
    return true;
}

static bool read_block(phl_volume *volume, const phl_box *box, void *values, phl_error *error) {
    const phl_grid *layout = &volume->layout;
    if (box->size[0] == layout->size[0] && box->size[1] == layout->size[1] && box->size[3] == 1 &&
        volume->map.plane_steps[0] <= 1) {
        /* Whole slices follow one another, as the rows of one tall rectangle. */
        phl_box tall = {.size = {box->size[0], box->size[1] * box->size[2], 1, 1}};
        return read_rectangle(volume, &tall, phl_box_slice(box, layout, 0), values, error);
    }
    int64_t slice_size = box->size[0] * box->size[1] * (int64_t)phl_type_size(layout->type);
    for (int64_t index = 0; index < box->size[2] * box->size[3]; index++) {
        if (!read_rectangle(volume, box, phl_box_slice(box, layout, index),
                            (uint8_t *)values + index * slice_size, error)) {
            return false;
        }
    }
    return true;
}

static bool read_rows(phl_volume *volume, int64_t slice, int64_t first_row, int64_t row_count,
                      void *values, phl_error *error) {
    const phl_grid *layout = &volume->layout;
    phl_box rows = {.origin = {0, first_row}, .size = {layout->size[0], row_count, 1, 1}};
    return read_rectangle(volume, &rows, slice, values, error);
}

/* Headers often stay as they are when their data files are gzipped afterwards. The header's offset
 * then counts inflated bytes. */
static bool notice_compression(phl_volume *volume, phl_flat_storage *storage, int64_t part_bytes,
                               phl_error *error) {
    phl_file file;
    if (storage->compressed || storage->skipped_lines > 0 || storage->skipped_bytes < 0 ||
        !is_detached(volume, storage)) {
        return true;
    }
    const char *path = volume->files[1].path;
    if (!phl_file_open(&file, path, error)) {
        return PHL_FAIL_IN(error, "%s", path);
    }
    int64_t skipped = storage->offset + storage->skipped_bytes;
    bool fits = file.size - skipped == part_bytes;
    if ((phl_is_gzip(&file) && (!fits || phl_path_has_extension(path, ".gz"))) ||
        (!fits && phl_path_has_extension(path, ".zraw") && phl_file_has(&file, 0, "x", 1))) {
        *storage = (phl_flat_storage){.compressed = true, .skipped_bytes = skipped};
        PHL_VOLUME_NOTE(volume, "the data are compressed, though the header does not say so");
        phl_volume_record(volume, PHL_READING_ENCODING, 0);
    }
    phl_file_close(&file);
    return true;
}

static int64_t memory(const phl_volume *volume, const int64_t *size) {
    (void)size;
    return phl_stream_memory(((const flat_state *)volume->state)->part_bytes);
}

bool phl_attach_flat(phl_volume *volume, phl_flat_storage storage, phl_error *error) {
    static const phl_volume_reader plain = {.read_block = read_block, .close = close_flat};
    static const phl_volume_reader compressed = {
        .read_rows = read_rows, .close = close_flat, .memory = memory};
    const phl_grid *layout = &volume->layout;
    int64_t parts = is_detached(volume, &storage) ? volume->file_count - 1 : 1;
    if (layout->size[1] * volume->map.plane_count % parts != 0 ||
        (layout->dimension > 2 && volume->map.plane_count % parts != 0)) {
        return PHL_REFUSE(error, "%" PRId64 " data files cannot hold equal shares of %s voxels",
                          parts, phl_describe_shape(layout).text);
    }
    int64_t part_bytes = phl_volume_stored_bytes(volume) / parts;
    if (!notice_compression(volume, &storage, part_bytes, error)) {
        return false;
    }
    const phl_volume_reader *reader = storage.compressed ? &compressed : &plain;
    flat_state *flat = phl_volume_attach(volume, reader, sizeof *flat, error);
    if (flat == NULL) {
        return false;
    }
    flat->storage = storage;
    flat->part_bytes = part_bytes;
    flat->open_part = -1;
    for (int64_t part = parts - 1; part >= 0; part--) {
        if (!open_part(volume, part, error)) {
            return false;
        }
    }
    return true;
}
