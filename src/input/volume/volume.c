#include "input/volume/volume.h"

#include <assert.h>
#include <math.h>

#include "base/path.h"
#include "input/volume/reader.h"

enum { DEFAULT_CACHE_BUDGET = 1 << 30, NAN_RUN = 128 };

/* A channel or series that no reader took must be the only one. */
static bool check_choices(phl_volume *volume, phl_error *error) {
    int64_t index;
    return (!volume->hints.channel.given || volume->channel_is_chosen ||
            phl_volume_choose(volume, PHL_READING_CHANNEL, 1, &index, error)) &&
           (!volume->hints.series.given || volume->series_is_chosen ||
            phl_volume_choose(volume, PHL_READING_SERIES, 1, &index, error));
}

bool phl_volume_create(const char *path, const phl_volume_hints *hints,
                       bool (*open)(phl_volume *, phl_error *), phl_volume **volume,
                       phl_error *error) {
    phl_volume *made = phl_allocate_with_file(sizeof *made, error);
    *volume = NULL;
    if (made == NULL) {
        return false;
    }
    if (hints != NULL) {
        made->hints = *hints;
    }
    if (made->hints.cache_budget <= 0) {
        made->hints.cache_budget = DEFAULT_CACHE_BUDGET;
    }
    if (!phl_file_open_input(&made->file, path, made->hints.opened, error) ||
        !phl_volume_add_file(made, phl_copy_string(path, error), error) || !open(made, error) ||
        !check_choices(made, error)) {
        phl_volume_close(made);
        return false;
    }
    assert(made->reader != NULL && made->layout.dimension > 0);
    made->info.layout = phl_mapped_layout(&made->map, &made->layout);
    made->hints.dataset = NULL;
    made->hints.opened = NULL;
    *volume = made;
    return true;
}

const phl_volume_info *phl_volume_describe(const phl_volume *volume) {
    return &volume->info;
}

phl_file_list phl_volume_files(const phl_volume *volume) {
    int skipped = volume->file.is_folder;
    return (phl_file_list){volume->files + skipped, volume->file_count - skipped};
}

/* A changed file stays on the list, because what was read from it may be in a cache. */
static bool check_used_files(phl_volume *volume, phl_error *error) {
    if (volume->file.is_open && !phl_check_unchanged(&volume->files[0], error)) {
        return false;
    }
    for (int64_t i = PHL_MAX(volume->first_used, 1); i <= volume->last_used; i++) {
        if (!phl_check_unchanged(&volume->files[i], error)) {
            return PHL_FAIL_IN(error, "%s", phl_path_name(volume->files[i].path));
        }
    }
    volume->first_used = volume->last_used = 0;
    return true;
}

static bool read_layout_box(phl_volume *volume, const phl_box *box, void *values,
                            phl_error *error) {
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        assert(box->origin[axis] >= 0 &&
               box->origin[axis] + box->size[axis] <= volume->layout.size[axis]);
    }
    phl_row_source rows = {volume, volume->reader->read_rows, &volume->layout,
                           volume->hints.cache_budget};
    bool read = volume->reader->read_block != NULL
                    ? volume->reader->read_block(volume, box, values, error)
                    : phl_read_through_cache(&volume->cache, &rows, box, values, error);
    return check_used_files(volume, error) && read;
}

bool phl_volume_fill(phl_volume *volume, const phl_box *box, void *values, phl_error *error) {
    if (!volume->map.reorders) {
        return read_layout_box(volume, box, values, error);
    }
    phl_box stored = phl_stored_box(&volume->map, box);
    phl_grid block = {0};
    bool ok = phl_grid_create(&block, PHL_MAX_AXES, stored.size, volume->layout.type, error) &&
              read_layout_box(volume, &stored, block.values, error);
    if (ok) {
        phl_reorder_values(&volume->map, &block, values);
    }
    phl_grid_free(&block);
    return ok;
}

static bool make_box(const phl_grid *layout, const int64_t *origin, const int64_t *size,
                     phl_box *box, phl_error *error) {
    *box = (phl_box){.size = {1, 1, 1, 1}};
    for (int axis = 0; axis < layout->dimension; axis++) {
        if (origin[axis] < 0 || size[axis] < 1 || size[axis] > layout->size[axis] - origin[axis]) {
            return PHL_REFUSE(error,
                              "a block of %" PRId64 " voxels from %c = %" PRId64
                              " does not fit in the volume, which is %s",
                              size[axis], "xyzw"[axis], origin[axis],
                              phl_describe_shape(layout).text);
        }
        box->origin[axis] = origin[axis];
        box->size[axis] = size[axis];
    }
    return true;
}

/* Without a branch, so that it takes a vector at a time. Only a full exponent carries into the
 * sign. */
static bool is_finite_run(const phl_grid *block, int64_t first) {
    uint64_t carries = 0;
    if (block->type == PHL_FLOAT32) {
        uint32_t words[NAN_RUN];
        memcpy(words, (const float *)block->values + first, sizeof words);
        uint32_t narrow = 0;
        for (int i = 0; i < NAN_RUN; i++) {
            narrow |= (words[i] & 0x7f800000U) + 0x00800000U;
        }
        return narrow >> 31 == 0;
    }
    for (int i = 0; i < NAN_RUN; i++) {
        uint64_t word;
        memcpy(&word, (const double *)block->values + first + i, sizeof word);
        carries |= (word & UINT64_C(0x7ff) << 52) + (UINT64_C(1) << 52);
    }
    return carries >> 63 == 0;
}

/* The first NaN from `voxel` on, or `count`. */
static int64_t next_nan(const phl_grid *block, int64_t voxel, int64_t count) {
    if (block->type == PHL_FLOAT32) {
        for (const float *values = block->values; voxel < count && !isnan(values[voxel]);) {
            voxel++;
        }
    } else {
        for (const double *values = block->values; voxel < count && !isnan(values[voxel]);) {
            voxel++;
        }
    }
    return voxel;
}

static bool check_for_nan(const phl_grid *block, const phl_box *box, const uint8_t *mask,
                          phl_error *error) {
    int64_t count = block->type >= PHL_FLOAT32 ? phl_grid_voxel_count(block) : 0;
    int64_t voxel = 0;
    while (voxel + NAN_RUN <= count && is_finite_run(block, voxel)) {
        voxel += NAN_RUN;
    }
    voxel = next_nan(block, voxel, count);
    while (voxel < count && mask != NULL && !mask[voxel]) {
        voxel = next_nan(block, voxel + 1, count);
    }
    if (voxel == count) {
        return true;
    }
    int64_t coordinates[PHL_MAX_AXES];
    phl_grid_coordinates(block, voxel, coordinates);
    char place[128] = "";
    for (int axis = 0; axis < block->dimension; axis++) {
        phl_add_text(place, sizeof place, ", ", "%c = %" PRId64, "xyzw"[axis],
                     box -> origin[axis] + coordinates[axis]);
    }
    return PHL_REFUSE(error, "NaN at %s%s", place,
                      mask != NULL ? ", which is inside the mask" : "");
}

bool phl_volume_read_masked(phl_volume *volume, const int64_t origin[PHL_MAX_AXES],
                            const int64_t size[PHL_MAX_AXES], const uint8_t *mask, phl_grid *block,
                            phl_error *error) {
    const phl_grid *layout = &volume->info.layout;
    phl_box box;
    *block = (phl_grid){0};
    if (make_box(layout, origin, size, &box, error) &&
        phl_grid_create(block, layout->dimension, box.size, layout->type, error) &&
        phl_volume_fill(volume, &box, block->values, error) &&
        check_for_nan(block, &box, mask, error)) {
        char loss[PHL_NOTE_SIZE] = "";
        phl_describe_lost_colours(&volume->colours, &volume->pixels, volume->info.lossy, loss);
        PHL_VOLUME_WARN(volume, "%s", loss);
        return true;
    }
    phl_grid_free(block);
    return PHL_FAIL_IN(error, "%s", volume->files[0].path);
}

bool phl_volume_can_lend(const phl_volume *volume, const int64_t size[PHL_MAX_AXES]) {
    return volume->values_in_place != NULL &&
           memcmp(size, volume->info.layout.size, sizeof volume->info.layout.size) == 0;
}

bool phl_volume_lend(const phl_volume *volume, const uint8_t *mask, phl_grid *block,
                     phl_error *error) {
    *block = volume->info.layout;
    block->values = (void *)volume->values_in_place;
    return check_for_nan(block, &(phl_box){0}, mask, error) ||
           PHL_FAIL_IN(error, "%s", volume->files[0].path);
}

int64_t phl_volume_memory(const phl_volume *volume, const int64_t size[PHL_MAX_AXES]) {
    const phl_grid *layout = &volume->layout;
    phl_box box = {0};
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        box.size[axis] = PHL_MIN(size[axis], volume->info.layout.size[axis]);
    }
    box = volume->map.reorders ? phl_stored_box(&volume->map, &box) : box;
    int64_t width = (int64_t)phl_type_size(layout->type);
    int64_t slices = box.size[2] * box.size[3];
    int64_t slice_bytes = layout->size[0] * layout->size[1] * width;
    int64_t bytes = volume->map.reorders ? box.size[0] * box.size[1] * slices * width : 0;
    if (volume->reader->read_rows != NULL) {
        bool is_cached = box.size[0] < layout->size[0] || box.size[1] < layout->size[1];
        bytes += is_cached ? PHL_MIN(slices * slice_bytes, volume->hints.cache_budget) : 0;
    }
    return bytes + (volume->reader->memory != NULL ? volume->reader->memory(volume, box.size) : 0);
}

bool phl_volume_scatters_slices(const phl_volume *volume) {
    const phl_axis_map *map = &volume->map;
    bool scatters = false;
    for (int axis = 0; map->reorders && axis < map->dimension; axis++) {
        scatters |= map->source[axis] > map->source[map->dimension - 1] &&
                    volume->info.layout.size[axis] > 1;
    }
    return scatters;
}

bool phl_volume_decodes_apart(const phl_volume *volume) {
    return volume->reader->separates_slices && volume->info.layout.dimension > 2 &&
           !volume->pixels.colour && !phl_volume_scatters_slices(volume);
}

void phl_volume_close(phl_volume *volume) {
    if (volume == NULL) {
        return;
    }
    if (volume->state != NULL && volume->reader->close != NULL) {
        volume->reader->close(volume->state);
    }
    free(volume->state);
    phl_slice_cache_free(&volume->cache);
    phl_file_close(&volume->file);
    for (int64_t i = 0; i < volume->file_count; i++) {
        free(volume->files[i].path);
    }
    free(volume->files);
    free(volume);
}
