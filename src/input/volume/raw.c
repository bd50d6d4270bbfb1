/* Headerless files, and DIPHA's, whose header is a few integers. */
#include "base/path.h"
#include "input/volume/flat.h"

bool phl_open_raw(phl_volume *volume, phl_error *error) {
    const phl_volume_hints *hints = &volume->hints;
    if (hints->dimension == 0) {
        return PHL_REFUSE(error,
                          "a raw file has no header, so give its `shape` and `dtype`, or name the "
                          ".mhd or .nhdr file that describes it; it holds %" PRId64 " bytes",
                          volume->file.size);
    }
    if (!phl_volume_set_layout(volume, hints->dimension, hints->shape,
                               phl_plain_pixels(hints->type, hints->big_endian), error)) {
        return false;
    }
    bool compressed = phl_path_has_extension(volume->files[0].path, ".gz");
    int64_t needed = phl_volume_stored_bytes(volume);
    if (!compressed && needed != volume->file.size) {
        return PHL_REFUSE(error,
                          "%s voxels take %" PRId64 " bytes, but the file holds %" PRId64
                          "; check `shape` and `dtype`%s",
                          phl_describe_shape(&volume->info.layout).text, needed, volume->file.size,
                          needed > volume->file.size ? ", and whether it is cut off" : "");
    }
    return phl_attach_flat(volume, (phl_flat_storage){.compressed = compressed}, error);
}

static bool read_integers(phl_file *file, int first, int64_t count, int64_t *values,
                          phl_error *error) {
    uint8_t bytes[PHL_MAX_AXES * sizeof(int64_t)];
    phl_pixel_format format = phl_plain_pixels(PHL_INT64, false);
    if (!phl_file_read(file, 8 * first, bytes, 8 * count, error)) {
        return false;
    }
    phl_convert_pixels(&format, PHL_INT64, bytes, 0, 0, count, values);
    return true;
}

bool phl_open_dipha(phl_volume *volume, phl_error *error) {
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
    if (phl_grid_voxel_count(&volume->info.layout) != header[COUNT]) {
        return PHL_REFUSE(error,
                          "the header counts %" PRId64 " values, but its sizes give %" PRId64,
                          header[COUNT], phl_grid_voxel_count(&volume->info.layout));
    }
    return phl_attach_flat(volume, (phl_flat_storage){.offset = 8 * (SIZES + dimension)}, error);
}
