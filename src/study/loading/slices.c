#include "study/loading/slices.h"

#include "base/comm.h"
#include "base/memory.h"

static void origin_of(const phl_slice_source *source, int64_t first, int64_t origin[PHL_MAX_AXES]) {
    memcpy(origin, source->origin, PHL_MAX_AXES * sizeof *origin);
    origin[source->whole.dimension - 1] += first;
}

static bool read_volume(const phl_slice_source *source, phl_volume *volume, int64_t first,
                        int64_t count, const uint8_t *mask, phl_grid *values, phl_error *error) {
    int64_t origin[PHL_MAX_AXES];
    origin_of(source, first, origin);
    phl_grid box = phl_slices_of(&source->whole, 0, count);
    return phl_volume_read_masked(volume, origin, box.size, mask, values, error);
}

/* Of several faults, it reports the one that a single thread would meet first. */
static bool decode_on_threads(const phl_slice_source *source, int64_t first, int64_t count,
                              const uint8_t *mask, phl_grid *values, phl_error *error) {
    int shares = (int)PHL_MIN(source->decoder_count, count);
    int first_failed = shares;
    if (!phl_create_slices(values, &source->whole, count, source->whole.type, error)) {
        return false;
    }
#pragma omp parallel for num_threads(shares)
    for (int share = 0; share < shares; share++) {
        int64_t end = phl_share_start(count, share + 1, shares);
        phl_error fault;
        bool ok = true;
        for (int64_t at = phl_share_start(count, share, shares); ok && at < end; at++) {
            phl_grid slice;
            ok = read_volume(source, source->decoders[share], first + at, 1,
                             mask != NULL ? mask + at * phl_slice_voxels(values) : NULL, &slice,
                             &fault);
            if (ok) {
                phl_put_slices(values, at, 1, slice.values);
            }
            phl_grid_free(&slice);
        }
#pragma omp critical(phl_decoding)
        if (!ok && share < first_failed) {
            first_failed = share;
            *error = fault;
        }
    }
    return first_failed == shares;
}

bool phl_read_part(const phl_slice_source *source, int part, int64_t first, int64_t count,
                   const uint8_t *mask, phl_grid *values, phl_error *error) {
    return part == PHL_SCAN && source->decoder_count > 1
               ? decode_on_threads(source, first, count, mask, values, error)
               : read_volume(source, source->scan->parts[part], first, count, mask, values, error);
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
