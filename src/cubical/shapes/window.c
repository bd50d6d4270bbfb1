#include "cubical/shapes/window.h"

#include "base/memory.h"
#include "cubical/filtration/keys.h"
#include "cubical/values.h"

phl_layers phl_layers_with_halo(const phl_slab_field *whole, int axis, int64_t low, int64_t high) {
    int64_t size = whole->grid.size[axis];
    if (!whole->options.periodic[axis]) {
        phl_layers span = {.step = 1, .cut = {low > 1, high < size - 1}};
        span.first = span.cut[0] ? low - 1 : 0;
        span.count = (span.cut[1] ? high + 1 : size) - span.first;
        return span;
    }
    int64_t first = ((low - 1) % size + size) % size, count = high - low + 2;
    return count >= size
               ? (phl_layers){.count = size, .step = 1}
               : (phl_layers){first, count, 1, PHL_MAX(first + count - size, 0), {true, true}};
}

int64_t phl_window_voxel_count(const phl_field_window *window) {
    return window->spans[0].count * window->spans[1].count * window->spans[2].count;
}

int64_t phl_voxel_of_whole(const phl_slab_field *whole, const phl_field_window *window,
                           int64_t voxel) {
    int64_t index = 0, stride = 1;
    for (int axis = 0; axis < PHL_WINDOW_AXES; stride *= whole->grid.size[axis++]) {
        const phl_layers *span = &window->spans[axis];
        index += stride * phl_whole_layer(span, voxel % span->count);
        voxel /= span->count;
    }
    return index;
}

int64_t phl_voxel_of_window(const phl_slab_field *whole, const phl_field_window *window,
                            int64_t voxel, int64_t margin) {
    int64_t index = 0, stride = 1;
    for (int axis = 0; voxel >= 0 && axis < PHL_WINDOW_AXES; axis++) {
        const phl_layers *span = &window->spans[axis];
        int64_t along = voxel % whole->grid.size[axis];
        int64_t layer = along < span->wrapped ? along : along - span->first + span->wrapped;
        if ((along >= span->wrapped && along < span->first) || layer >= span->count ||
            phl_layers_from_cut(span, 0, layer) < margin ||
            phl_layers_from_cut(span, 1, layer) < margin) {
            return PHL_NO_CELL;
        }
        index += stride * layer;
        stride *= span->count;
        voxel /= whole->grid.size[axis];
    }
    return voxel < 0 ? PHL_NO_CELL : index;
}

static bool meets_slab(const phl_layers *span, int64_t first, int64_t end) {
    int64_t skipped = PHL_MAX(first - span->first + span->step - 1, 0) / span->step;
    return first < span->wrapped ||
           (skipped < span->count - span->wrapped && span->first + skipped * span->step < end);
}

static bool allocate_like(phl_field_window *window, const phl_field *slices, phl_error *error) {
    const int64_t size[] = {window->spans[0].count, window->spans[1].count, window->spans[2].count};
    uint8_t *mask = NULL;
    window->field = *slices;
    window->field.grid.values = NULL;
    bool ok = phl_grid_create(&window->field.grid, slices->grid.dimension, size, slices->grid.type,
                              error) &&
              (slices->mask == NULL || PHL_NEW(mask, phl_window_voxel_count(window), error));
    window->field.mask = mask;
    return ok;
}

/* The window's layers from `low` to before `high`, out of a row that starts at layer `first`. */
static void copy_row(const phl_layers *span, int64_t low, int64_t high, int64_t first, size_t width,
                     const char *from, char *to) {
    for (int64_t x = low, end; x < high; x = end) {
        end = span->step > 1 ? x + 1 : x < span->wrapped ? PHL_MIN(span->wrapped, high) : high;
        memcpy(to + x * (int64_t)width, from + (phl_whole_layer(span, x) - first) * (int64_t)width,
               (size_t)(end - x) * width);
    }
}

static void copy_slab(const phl_field *slices, int64_t first, phl_field_window *window) {
    const phl_layers *spans = window->spans;
    int last = slices->grid.dimension - 1;
    int64_t low[PHL_WINDOW_AXES] = {0}, offset[PHL_WINDOW_AXES] = {0};
    int64_t high[] = {spans[0].count, spans[1].count, spans[2].count};
    offset[last] = first;
    while (phl_whole_layer(&spans[last], low[last]) < first) {
        low[last]++;
    }
    while (phl_whole_layer(&spans[last], high[last] - 1) >= first + slices->grid.size[last]) {
        high[last]--;
    }
    const int64_t *size = slices->grid.size;
    size_t width = phl_type_size(slices->grid.type);
    for (int64_t z = low[2]; z < high[2]; z++) {
        for (int64_t y = low[1]; y < high[1]; y++) {
            int64_t from = ((phl_whole_layer(&spans[2], z) - offset[2]) * size[1] +
                            phl_whole_layer(&spans[1], y) - offset[1]) *
                           size[0];
            int64_t to = (z * spans[1].count + y) * spans[0].count;
            copy_row(spans, low[0], high[0], offset[0], width,
                     (const char *)slices->grid.values + from * (int64_t)width,
                     (char *)window->field.grid.values + to * (int64_t)width);
            if (slices->mask != NULL) {
                copy_row(spans, low[0], high[0], offset[0], 1, (const char *)slices->mask + from,
                         (char *)window->field.mask + to);
            }
        }
    }
}

bool phl_fill_windows(const phl_slab_field *whole, phl_field_window *const *windows, int64_t count,
                      phl_error *error) {
    int last = whole->grid.dimension - 1;
    bool ok = true;
    for (int64_t first = 0; ok && first < whole->grid.size[last]; first += whole->thickness) {
        int64_t end = PHL_MIN(first + whole->thickness, whole->grid.size[last]);
        phl_field slices = {0};
        for (int64_t i = 0; ok && i < count; i++) {
            if (!meets_slab(&windows[i]->spans[last], first, end)) {
                continue;
            }
            ok = (slices.grid.values != NULL ||
                  whole->read(whole->context, first, end - first, &slices, error)) &&
                 (windows[i]->field.grid.values != NULL ||
                  allocate_like(windows[i], &slices, error));
            if (ok) {
                copy_slab(&slices, first, windows[i]);
            }
        }
    }
    return ok;
}

void phl_field_window_free(phl_field_window *window) {
    phl_grid_free(&window->field.grid);
    free((void *)window->field.mask);
    window->field.mask = NULL;
}

static uint16_t level_of(const double *level_heights, int level_count, double height) {
    int low = 0;
    for (int left = level_count; left > 1; left -= left / 2) {
        low += level_heights[low + left / 2] <= height ? left / 2 : 0;
    }
    return (uint16_t)low;
}

/* As phl_find_levels, but those of the whole field, on which the order of ties depends. */
static bool take_levels(const phl_slab_field *whole, const phl_field *field,
                        phl_padded_grid *padded, int *level_count, phl_error *error) {
    if (!phl_list_levels(whole->heights, whole->height_count, padded->dual, &padded->level_heights,
                         level_count, error)) {
        return false;
    }
    const double *levels = padded->level_heights;
    int count = *level_count;
    int64_t runs = phl_run_count(padded);
#pragma omp parallel for num_threads(field->threads)
    for (int64_t index = 0; index < runs; index++) {
        phl_run run = phl_run_at(padded, index);
        double heights[PHL_RUN];
        phl_read_ordered(padded, field, run, heights);
        for (int64_t i = 0; i < run.count; i++) {
            padded->states[run.vertex + i] = level_of(levels, count, heights[i]);
        }
    }
    return true;
}

int phl_padded_axis(const phl_field_window *window, const phl_padded_grid *padded, int axis) {
    int64_t stride = 1;
    for (int earlier = 0; earlier < axis; earlier++) {
        stride *= window->spans[earlier].count;
    }
    int found = 0;
    while (padded->grid_stride[found] != stride || padded->grid_size[found] == 1) {
        found++;
    }
    return found;
}

/* With the plates and the shell that cross it, but without the open border. */
static void close_layer(const phl_padded_grid *padded, int axis, int64_t layer, int64_t key,
                        uint8_t *halo) {
    int64_t stride = padded->stride[axis];
    for (int64_t start = layer * stride; start < padded->count;
         start += stride * padded->size[axis]) {
        for (int64_t vertex = start; vertex < start + stride; vertex++) {
            halo[vertex] = 1;
            if (phl_is_open_border(padded, vertex)) {
                continue;
            }
            if (padded->key_kind == PHL_SHORT_KEYS) {
                padded->short_keys[vertex] = (int16_t)key;
            } else if (padded->key_kind == PHL_DOUBLE_KEYS) {
                padded->double_keys[vertex] = key;
            } else {
                padded->keys[vertex] = (int32_t)key;
            }
        }
    }
}

static void close_halo(const phl_field_window *window, const phl_padded_grid *padded, int64_t key,
                       uint8_t *halo) {
    for (int side = 0; side < 2 * PHL_WINDOW_AXES; side++) {
        const phl_layers *span = &window->spans[side / 2];
        if (!span->cut[side % 2]) {
            continue;
        }
        int axis = phl_padded_axis(window, padded, side / 2);
        int64_t layer = (span->wrapped + side % 2 * (span->count - 1)) % span->count;
        /* The border of a periodic axis may repeat it. */
        for (int lap = -1; lap <= 1; lap++) {
            int64_t copy = padded->margin[axis] + layer + lap * span->count;
            if (lap == 0 || (padded->periodic[axis] && copy >= 0 && copy < padded->size[axis])) {
                close_layer(padded, axis, copy, key, halo);
            }
        }
    }
}

bool phl_window_keys_create(const phl_slab_field *whole, phl_field_window *window,
                            phl_padded_grid *padded, uint8_t **halo, phl_error *error) {
    phl_field *field = &window->field;
    field->threads = phl_useful_threads(&field->grid, whole->options.threads);
    field->simd = phl_cpu_simd();
    field->owns_values = whole->options.filtration == PHL_SIGNED_DISTANCE; /* marks distances */
    *padded = phl_padded_grid_plan(&field->grid, &whole->options);
    int level_count = 0;
    bool ok = PHL_NEW(padded->states, padded->count, error) &&
              (padded->dimension != 3 || whole->heights == NULL ||
               take_levels(whole, field, padded, &level_count, error)) &&
              phl_finish_keys(padded, field, level_count, error) &&
              PHL_NEW_ZEROED(*halo, padded->count, error);
    if (ok) {
        close_halo(window, padded, phl_masked_key(padded, level_count), *halo);
    }
    return ok;
}
