/* Puts blocks together from chunks, and keeps the decoded chunks that later blocks will need. */
#include "input/zarr/zarr.h"

#include "input/zarr/chunk_files.h"
#include "input/zarr/groups.h"

enum { MOST_CACHED_CHUNKS = 1 << 20 };

typedef struct cached_chunk {
    bool is_filled;
    int64_t position[PHL_MAX_AXES];
    phl_chunk_bytes decoded; /* of size 0 where the chunk is absent */
} cached_chunk;

/* A chunk's slot follows from its position modulo the window. Slots from `count` on would exceed
 * the budget, and share one more entry. */
typedef struct cache_shape {
    int64_t window[PHL_MAX_AXES];
    int64_t count;
} cache_shape;

typedef struct zarr_state {
    phl_zarr_array array;
    phl_axes axes;
    phl_zarr_axis along[PHL_MAX_AXES]; /* the axes of the volume's layout */
    phl_chunk_files files;
    int64_t largest_box[PHL_MAX_AXES];
    cache_shape shape;
    cached_chunk *cache;
} zarr_state;

/* Which axis of the layout is the volume's x, y, z or w; -1 for none. */
static int layout_axis_at(const phl_volume *volume, int place) {
    return place < volume->map.dimension ? volume->map.source[place] : -1;
}

/* The window holds the chunks that one box can touch. Boxes come with x fastest, so where chunks
 * are thick along a later axis, the next row or layer of boxes needs them again. The window then
 * spans the whole volume along the earlier axes, if the budget allows it. */
static cache_shape shape_cache(const phl_volume *volume, const int64_t *size) {
    const zarr_state *zarr = volume->state;
    cache_shape shape = {.window = {1, 1, 1, 1}};
    if (memcmp(size, volume->layout.size, sizeof volume->layout.size) == 0) {
        return shape;
    }
    int64_t entry_bytes = zarr->array.chunk_bytes + (int64_t)sizeof(cached_chunk);
    int64_t most = PHL_MIN(volume->hints.cache_budget / entry_bytes, MOST_CACHED_CHUNKS);
    int last_thick = 0;
    shape.count = 1;
    for (int place = 0, axis; (axis = layout_axis_at(volume, place)) >= 0; place++) {
        const phl_zarr_axis *along = &zarr->along[axis];
        int64_t touched = (size[axis] + along->chunk - 2) / along->chunk + 1;
        touched = PHL_MIN(touched, phl_chunks_along(along));
        /* Whole layers that do not fit would only push each other out. */
        bool is_last = layout_axis_at(volume, place + 1) < 0;
        shape.window[axis] = is_last ? PHL_MAX(PHL_MIN(touched, most / shape.count), 1) : touched;
        shape.count *= shape.window[axis];
        last_thick = along->chunk > 1 ? place : last_thick;
    }
    for (int place = 0; place < last_thick; place++) {
        int axis = layout_axis_at(volume, place);
        int64_t all = phl_chunks_along(&zarr->along[axis]);
        if (shape.count / shape.window[axis] * all > most) {
            break;
        }
        shape.count = shape.count / shape.window[axis] * all;
        shape.window[axis] = all;
    }
    shape.count = PHL_MIN(shape.count, most);
    return shape;
}

/* Beside the cache, there are the shared entry and the codecs' spare room. */
static int64_t memory(const phl_volume *volume, const int64_t *size) {
    const zarr_state *zarr = volume->state;
    int64_t entry_bytes = zarr->array.chunk_bytes + (int64_t)sizeof(cached_chunk);
    return (shape_cache(volume, size).count + 2) * entry_bytes;
}

static void free_cache(zarr_state *zarr) {
    for (int64_t i = 0; zarr->cache != NULL && i <= zarr->shape.count; i++) {
        free(zarr->cache[i].decoded.bytes);
    }
    free(zarr->cache);
    zarr->cache = NULL;
}

static bool fit_cache(phl_volume *volume, const phl_box *box, phl_error *error) {
    zarr_state *zarr = volume->state;
    int64_t size[PHL_MAX_AXES];
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        size[axis] = PHL_MAX(zarr->largest_box[axis], box->size[axis]);
    }
    /* Only a box that is the whole volume needs no cache. */
    bool spans_all = memcmp(size, volume->layout.size, sizeof size) == 0;
    memcpy(zarr->largest_box, spans_all ? box->size : size, sizeof size);
    cache_shape shape = shape_cache(volume, zarr->largest_box);
    if (zarr->cache != NULL && memcmp(&shape, &zarr->shape, sizeof shape) == 0) {
        return true;
    }
    free_cache(zarr);
    zarr->shape = shape;
    return PHL_NEW_ZEROED(zarr->cache, shape.count + 1, error);
}

/* NULL after a failure. */
static const cached_chunk *fetch(phl_volume *volume, const int64_t *position, phl_error *error) {
    zarr_state *zarr = volume->state;
    int64_t slot = 0;
    for (int axis = PHL_MAX_AXES - 1; axis >= 0; axis--) {
        slot = slot * zarr->shape.window[axis] + position[axis] % zarr->shape.window[axis];
    }
    cached_chunk *entry = &zarr->cache[PHL_MIN(slot, zarr->shape.count)];
    if (entry->is_filled && memcmp(entry->position, position, sizeof entry->position) == 0) {
        return entry;
    }
    int64_t stored[PHL_MOST_STORED_AXES];
    for (int i = 0; i < zarr->axes.count; i++) {
        const phl_axis *axis = &zarr->axes.items[i];
        stored[i] = axis->layout_axis >= 0 ? position[axis->layout_axis]
                                           : axis->index / zarr->array.axes[i].chunk;
    }
    memcpy(entry->position, position, sizeof entry->position);
    entry->is_filled =
        phl_read_zarr_chunk(volume, &zarr->array, &zarr->files, stored, &entry->decoded, error);
    return entry->is_filled ? entry : NULL;
}

/* Steps through the cells of a box with the first axis fastest. False after the last one. */
static bool advance(const phl_box *box, int first_axis, int64_t *at) {
    for (int axis = first_axis; axis < PHL_MAX_AXES; axis++) {
        if (++at[axis] < box->origin[axis] + box->size[axis]) {
            return true;
        }
        at[axis] = box->origin[axis];
    }
    return false;
}

/* Where the chosen channel starts in a chunk. */
static int64_t first_value(const zarr_state *zarr) {
    int64_t first = 0;
    for (int i = 0; i < zarr->axes.count; i++) {
        const phl_zarr_axis *axis = &zarr->array.axes[i];
        first += zarr->axes.items[i].index % axis->chunk * axis->stride;
    }
    return first;
}

static void copy_overlap(const phl_volume *volume, const cached_chunk *chunk, const phl_box *box,
                         uint8_t *values) {
    const zarr_state *zarr = volume->state;
    phl_box overlap;
    int64_t at[PHL_MAX_AXES];
    int64_t start[PHL_MAX_AXES];
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        start[axis] = chunk->position[axis] * zarr->along[axis].chunk;
        at[axis] = overlap.origin[axis] = PHL_MAX(start[axis], box->origin[axis]);
        overlap.size[axis] =
            PHL_MIN(start[axis] + zarr->along[axis].chunk, box->origin[axis] + box->size[axis]) -
            at[axis];
    }
    phl_type type = volume->layout.type;
    bool is_absent = chunk->decoded.size == 0;
    phl_pixel_format pixels =
        is_absent ? phl_plain_pixels(type, PHL_HOST_IS_BIG_ENDIAN) : zarr->array.pixels;
    /* A row's values lie as far apart as those of one channel among so many. */
    pixels.channels = is_absent ? 0 : (int)zarr->along[0].stride;
    int64_t first = first_value(zarr);
    do {
        int64_t source = first;
        int64_t target = 0;
        for (int axis = PHL_MAX_AXES - 1; axis >= 0; axis--) {
            source += (at[axis] - start[axis]) * zarr->along[axis].stride;
            target = target * box->size[axis] + at[axis] - box->origin[axis];
        }
        const uint8_t *row = is_absent ? (const uint8_t *)&zarr->array.fill
                                       : chunk->decoded.bytes + source * (pixels.bits / 8);
        phl_convert_pixels(&pixels, type, row, 0, 0, overlap.size[0],
                           values + target * (int64_t)phl_type_size(type));
    } while (advance(&overlap, 1, at));
}

static bool read_block(phl_volume *volume, const phl_box *box, void *values, phl_error *error) {
    const zarr_state *zarr = volume->state;
    phl_box chunks;
    int64_t position[PHL_MAX_AXES];
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        int64_t length = zarr->along[axis].chunk;
        position[axis] = chunks.origin[axis] = box->origin[axis] / length;
        chunks.size[axis] = (box->origin[axis] + box->size[axis] - 1) / length - position[axis] + 1;
    }
    if (!fit_cache(volume, box, error)) {
        return false;
    }
    do {
        const cached_chunk *chunk = fetch(volume, position, error);
        if (chunk == NULL) {
            return false;
        }
        copy_overlap(volume, chunk, box, values);
    } while (advance(&chunks, 0, position));
    return true;
}

static void close_zarr(void *state) {
    zarr_state *zarr = state;
    free_cache(zarr);
    phl_chunk_files_free(&zarr->files);
}

static void describe(phl_volume *volume, zarr_state *zarr) {
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        zarr->along[axis] = (phl_zarr_axis){.size = 1, .chunk = 1};
    }
    for (int i = 0; i < zarr->axes.count; i++) {
        if (zarr->axes.items[i].layout_axis >= 0) {
            zarr->along[zarr->axes.items[i].layout_axis] = zarr->array.axes[i];
        }
    }
    volume->info.decodes_slices = true;
    const phl_grid *layout = &volume->layout;
    if (layout->dimension == 2 && layout->size[0] <= 3 && layout->type >= PHL_FLOAT32) {
        PHL_VOLUME_WARN(volume,
                        "it is read as an image; if its rows are points, save them as .npy");
    }
}

bool phl_is_zarr_store(const char *folder) {
    return phl_is_zarr(folder) || phl_name_ends_in(folder, "zarr|zarr/");
}

bool phl_open_zarr(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {
        .read_block = read_block, .close = close_zarr, .memory = memory};
    zarr_state *zarr = phl_volume_attach(volume, &reader, sizeof *zarr, error);
    phl_zarr_node node = {0};
    bool ok =
        zarr != NULL && phl_find_zarr_array(volume, &node, error) &&
        phl_read_zarr_metadata(&node, &zarr->array, error) &&
        phl_arrange_zarr_axes(volume, &node, &zarr->array, &zarr->axes, error) &&
        phl_list_chunk_files(volume, node.path, &zarr->array, &zarr->axes, &zarr->files, error);
    phl_zarr_node_free(&node);
    if (ok) {
        describe(volume, zarr);
    }
    return ok;
}
