#include "input/volume/flat.h"

enum {
    BUFFER_SIZE = 256 << 10,
    /* Reading over a gap this long costs about as much as another system call. */
    LONGEST_GAP = 4096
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
    if (file == &flat->data_file && surplus > 0) {
        phl_volume_note(volume, "%" PRId64 " bytes after the last voxel are ignored", surplus);
    }
    return true;
}

static bool name_part(const phl_volume *volume, int64_t part, phl_error *error) {
    return volume->file_count > 1 && PHL_FAIL_IN(error, "%s", volume->files[part + 1].path);
}

static bool open_part(phl_volume *volume, int64_t part, phl_error *error) {
    flat_state *flat = volume->state;
    if (flat->open_part == part) {
        return true;
    }
    close_part(flat);
    bool detached = volume->file_count > 1;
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
                          phl_describe_shape(&volume->info.layout).text);
    }
    /* The checksum stands after the last voxel. */
    uint8_t next;
    return offset + size < flat->part_bytes ||
           (phl_stream_read(flat->stream, flat->part_offset + flat->part_bytes, &next, 1, &count,
                            error) &&
            (count == 0 || PHL_REFUSE(error, "the compressed data hold more than %s voxels",
                                      phl_describe_shape(&volume->info.layout).text)));
}

/* `offset` counts through the voxels of all parts. */
static bool read_bytes(phl_volume *volume, int64_t offset, uint8_t *bytes, int64_t size,
                       phl_error *error) {
    flat_state *flat = volume->state;
    while (size > 0) {
        int64_t part = offset / flat->part_bytes;
        int64_t within = offset % flat->part_bytes;
        int64_t count = PHL_MIN(size, flat->part_bytes - within);
        if (volume->file_count > 1) {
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

/* Reads the box's rectangle from one slice of an array with these sizes. */
static bool read_rectangle(phl_volume *volume, const phl_grid *stored, const phl_box *box,
                           int64_t slice, uint8_t *values, phl_error *error) {
    flat_state *flat = volume->state;
    const phl_pixel_format *pixels = &volume->pixels;
    int64_t pixel_bits = pixels->bits * pixels->channels;
    int64_t pitch = (stored->size[0] * pixel_bits + 7) / 8;
    int64_t first_bit = box->origin[0] * pixel_bits;
    int64_t wanted = (first_bit % 8 + box->size[0] * pixel_bits + 7) / 8;
    int64_t start = (slice * stored->size[1] + box->origin[1]) * pitch + first_bit / 8;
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
            phl_convert_pixels(pixels, stored->type, flat->buffer + row * pitch, 0,
                               first_bit % 8 / pixel_bits, box->size[0],
                               values + (y + row) * block_row);
        }
    }
    return true;
}

static bool read_stored(phl_volume *volume, const phl_grid *stored, const phl_box *box,
                        uint8_t *values, phl_error *error) {
    if (box->size[0] == stored->size[0] && box->size[1] == stored->size[1] && box->size[3] == 1) {
        /* Whole slices follow one another, as the rows of one tall rectangle. */
        phl_box tall = {.size = {box->size[0], box->size[1] * box->size[2], 1, 1}};
        return read_rectangle(volume, stored, &tall, phl_box_slice(box, stored, 0), values, error);
    }
    int64_t slice_size = box->size[0] * box->size[1] * (int64_t)phl_type_size(stored->type);
    for (int64_t index = 0; index < box->size[2] * box->size[3]; index++) {
        if (!read_rectangle(volume, stored, box, phl_box_slice(box, stored, index),
                            values + index * slice_size, error)) {
            return false;
        }
    }
    return true;
}

static bool read_block(phl_volume *volume, const phl_box *box, void *values, phl_error *error) {
    return read_stored(volume, &volume->info.layout, box, values, error);
}

static bool read_rows(phl_volume *volume, int64_t slice, int64_t first_row, int64_t row_count,
                      void *values, phl_error *error) {
    const phl_grid *layout = &volume->info.layout;
    phl_box rows = {.origin = {0, first_row}, .size = {layout->size[0], row_count, 1, 1}};
    return read_rectangle(volume, layout, &rows, slice, values, error);
}

/* Inlined for each size, so that the copy is a single move. */
static inline void reverse_axes(const int64_t *size, const uint8_t *from, uint8_t *to,
                                size_t bytes) {
    int64_t x_step = size[1] * size[2] * size[3];
    /* Rows that are neighbours in `from` follow one another, and so share cache lines. */
    for (int64_t row = 0; row < x_step; row++) {
        int64_t w = row % size[3];
        int64_t z = row / size[3] % size[2];
        int64_t y = row / size[3] / size[2];
        int64_t first = ((w * size[2] + z) * size[1] + y) * size[0];
        for (int64_t x = 0; x < size[0]; x++) {
            memcpy(to + (size_t)(first + x) * bytes, from + (size_t)(row + x * x_step) * bytes,
                   bytes);
        }
    }
}

static bool read_fortran_block(phl_volume *volume, const phl_box *box, void *values,
                               phl_error *error) {
    const phl_grid *layout = &volume->info.layout;
    phl_grid stored = *layout;
    phl_box reversed = *box;
    for (int axis = 0, other = layout->dimension - 1; other >= 0; axis++, other--) {
        stored.size[axis] = layout->size[other];
        reversed.origin[axis] = box->origin[other];
        reversed.size[axis] = box->size[other];
    }
    phl_grid block = {0};
    bool ok = phl_grid_create(&block, layout->dimension, reversed.size, layout->type, error) &&
              read_stored(volume, &stored, &reversed, block.values, error);
    size_t bytes = ok ? phl_type_size(layout->type) : 0;
    if (bytes == 1) {
        reverse_axes(box->size, block.values, values, 1);
    } else if (bytes == 2) {
        reverse_axes(box->size, block.values, values, 2);
    } else if (bytes == 4) {
        reverse_axes(box->size, block.values, values, 4);
    } else if (bytes == 8) {
        reverse_axes(box->size, block.values, values, 8);
    }
    phl_grid_free(&block);
    return ok;
}

bool phl_attach_flat(phl_volume *volume, phl_flat_storage storage, phl_error *error) {
    static const phl_volume_reader plain = {.read_block = read_block, .close = close_flat};
    static const phl_volume_reader fortran = {.read_block = read_fortran_block,
                                              .close = close_flat};
    static const phl_volume_reader compressed = {.read_rows = read_rows, .close = close_flat};
    const phl_grid *layout = &volume->info.layout;
    int64_t parts = PHL_MAX(volume->file_count - 1, 1);
    if (layout->size[1] * phl_slice_count(layout) % parts != 0 ||
        (layout->dimension > 2 && phl_slice_count(layout) % parts != 0)) {
        return PHL_REFUSE(error, "%" PRId64 " data files cannot hold equal shares of %s voxels",
                          parts, phl_describe_shape(layout).text);
    }
    const phl_volume_reader *reader = storage.compressed      ? &compressed
                                      : storage.fortran_order ? &fortran
                                                              : &plain;
    flat_state *flat = phl_volume_attach(volume, reader, sizeof *flat, error);
    if (flat == NULL) {
        return false;
    }
    flat->storage = storage;
    flat->part_bytes = phl_volume_stored_bytes(volume) / parts;
    flat->open_part = -1;
    for (int64_t part = parts - 1; part >= 0; part--) {
        if (!open_part(volume, part, error)) {
            return false;
        }
    }
    return true;
}
