#include "study/loading/slices.h"

#include "base/memory.h"

static void origin_of(const phl_slice_source *source, int64_t first, int64_t origin[PHL_MAX_AXES]) {
    memcpy(origin, source->origin, PHL_MAX_AXES * sizeof *origin);
    origin[source->whole.dimension - 1] += first;
}

bool phl_read_part(const phl_slice_source *source, int part, int64_t first, int64_t count,
                   const uint8_t *mask, phl_grid *values, phl_error *error) {
    int64_t origin[PHL_MAX_AXES];
    origin_of(source, first, origin);
    phl_grid box = phl_slices_of(&source->whole, 0, count);
    return phl_volume_read_masked(source->scan->parts[part], origin, box.size, mask, values, error);
}

bool phl_read_mask(const phl_slice_source *source, int64_t first, int64_t count, phl_grid *mask,
                   phl_grid *stored, phl_error *error) {
    int64_t origin[PHL_MAX_AXES];
    origin_of(source, first, origin);
    phl_grid box = phl_slices_of(&source->whole, 0, count);
    return phl_scan_read_mask(source->scan, origin, box.size, mask, stored, error);
}

void phl_put_slices(const phl_grid *to, int64_t first, int64_t count, const void *values) {
    if (to->values != NULL) {
        phl_grid part = phl_slices_of(to, first, count);
        memcpy(part.values, values, (size_t)phl_grid_voxel_count(&part) * phl_type_size(to->type));
    }
}

static bool read_inside(const phl_slice_source *source, int64_t first, int64_t count,
                        phl_first_values *mask_values, phl_slices *slices, phl_error *error) {
    phl_grid stored_mask = {0};
    bool ok = phl_read_mask(source, first, count, &slices->mask, &stored_mask, error);
    if (ok && mask_values != NULL && stored_mask.values != NULL) {
        phl_add_first_values(mask_values, &stored_mask, NULL);
    }
    phl_grid_free(&stored_mask);
    return ok && phl_read_part(source, PHL_SCAN, first, count, slices->mask.values, &slices->stored,
                               error);
}

static bool read_wrapped(const phl_slice_source *source, int64_t count,
                         phl_first_values *mask_values, phl_slices *slices, phl_error *error) {
    const phl_grid *whole = &source->whole;
    int64_t length = phl_grid_slices(whole);
    bool ok = phl_create_slices(&slices->stored, whole, count, whole->type, error) &&
              (source->scan->parts[PHL_MASK] == NULL ||
               phl_create_slices(&slices->mask, whole, count, PHL_UINT8, error));
    for (int64_t done = 0, taken = 0; ok && done < count; done += taken) {
        int64_t first = ((slices->first + done) % length + length) % length;
        phl_slices piece = {0};
        taken = PHL_MIN(count - done, length - first);
        ok = read_inside(source, first, taken, mask_values, &piece, error);
        if (ok) {
            phl_put_slices(&slices->stored, done, taken, piece.stored.values);
            phl_put_slices(&slices->mask, done, taken, piece.mask.values);
        }
        phl_slices_free(&piece);
    }
    return ok;
}

bool phl_read_slices(const phl_slice_source *source, int64_t first, int64_t count, bool filtered,
                     phl_first_values *mask_values, phl_slices *slices, phl_error *error) {
    int64_t length = phl_grid_slices(&source->whole);
    filtered &= source->has_filter;
    int64_t margin = filtered ? phl_filter_reach(&source->filter) : 0;
    int64_t low = first - margin;
    int64_t end = first + count + margin;
    if (!source->periodic) {
        low = PHL_MAX(low, 0);
        end = PHL_MIN(end, length);
    }
    *slices = (phl_slices){.first = low};
    bool ok = low >= 0 && end <= length
                  ? read_inside(source, low, end - low, mask_values, slices, error)
                  : read_wrapped(source, end - low, mask_values, slices, error);
    return ok && (!filtered ||
                  phl_filter_grid(&slices->stored, slices->mask.values, &source->filter,
                                  &slices->filtered, error) ||
                  PHL_FAIL_IN(error, "%s", source->path));
}

void phl_slices_free(phl_slices *slices) {
    phl_grid_free(&slices->stored);
    phl_grid_free(&slices->mask);
    phl_grid_free(&slices->filtered);
}
