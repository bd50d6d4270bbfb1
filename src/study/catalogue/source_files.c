#include "study/catalogue/source_files.h"

#include <math.h>
#include <string.h>
#include <sys/vfs.h>

#include "base/memory.h"
#include "phlin/segment.h"
#include "runtime/stop.h"

enum { REMEMBERED_VIEWS = 1024 };

phl_digest phl_stat_fingerprint(phl_file_list files) {
    phl_digest fingerprint = {0};
    for (const phl_known_file *file = files.items; file < files.items + files.count; file++) {
        fingerprint = phl_digest_add(phl_digest_add_text(fingerprint, file->path), &file->state,
                                     sizeof file->state);
    }
    return fingerprint;
}

bool phl_shows_every_change(const phl_known_file *file) {
    enum { FUSE = 0x65735546, FAT = 0x4d44, EXFAT = 0x2011bab0 }; /* see statfs(2) */
    struct statfs system;
    return memcmp(file->state.changed, file->state.modified, sizeof file->state.changed) != 0 ||
           (statfs(file->path, &system) == 0 && system.f_type != FUSE && system.f_type != FAT &&
            system.f_type != EXFAT);
}

bool phl_digest_add_known_file(phl_digest *digest, const phl_known_file *file, phl_error *error) {
    return phl_may_continue(0, error) && phl_digest_add_file(digest, file->path, error) &&
           (phl_check_unchanged(file, error) || PHL_FAIL_IN(error, "%s", file->path));
}

static const char *path_of(const phl_source *source, int part) {
    return part == PHL_SCAN   ? source->path
           : part == PHL_MASK ? source->mask_path
                              : source->target_path;
}

/* Whether this process has found these bytes behind this fingerprint before. `found` adds them. */
static bool recall_view(phl_digest fingerprint, phl_digest bytes, bool found) {
    static phl_digest views[REMEMBERED_VIEWS];
    phl_digest view = phl_digest_add(fingerprint, &bytes, sizeof bytes);
    phl_digest *slot = &views[view.low % REMEMBERED_VIEWS];
#pragma omp critical(source_views)
    {
        *slot = found ? view : *slot;
        found = phl_digest_equal(*slot, view);
    }
    return found;
}

/* Another node may see the same bytes with other inodes and times, through FUSE or in a local copy.
 * So an equal fingerprint only saves hashing them. A dry run keeps nothing that could be stale. */
static bool check_same_files(const phl_settings *settings, const phl_source *source, int part,
                             phl_file_list files, phl_error *error) {
    phl_digest fingerprint = phl_stat_fingerprint(files);
    phl_digest digest = source->info.stages[part];
    phl_digest expected = source->info.stages[part + 1];
    if (phl_digest_equal(fingerprint, source->info.fingerprints[part]) || settings->dry_run ||
        recall_view(fingerprint, expected, false)) {
        return true;
    }
    bool hashed = !phl_digest_equal(expected, (phl_digest){0});
    for (int64_t i = 0; hashed && i < files.count; i++) {
        if (!phl_digest_add_known_file(&digest, &files.items[i], error)) {
            return false;
        }
    }
    return (hashed && phl_digest_equal(digest, expected) &&
            recall_view(fingerprint, expected, true)) ||
           PHL_FAIL(error, PHL_BAD_INPUT,
                    "%s: it changed during the run, or differs between nodes; run again",
                    path_of(source, part));
}

/* The hints describe the scan. A mask often has another name, only bytes, and one channel. */
static bool open_registered(const char *path, phl_volume_hints hints, phl_volume **volume,
                            phl_error *error) {
    hints.mixes_colours = true;
    if (phl_volume_open(path, &hints, volume, error)) {
        return true;
    }
    hints.dataset = NULL;
    hints.type = PHL_UINT8;
    hints.offset = 0;
    hints.channel = hints.series = (phl_choice){0};
    phl_error second_error;
    return error->status == PHL_BAD_INPUT && phl_volume_open(path, &hints, volume, &second_error);
}

static bool open_part(const phl_source *source, int part, phl_volume_hints hints, phl_scan *scan,
                      phl_error *error) {
    hints.opened = part == PHL_SCAN && hints.opened != NULL ? hints.opened : source->held[part];
    return part == PHL_SCAN
               ? phl_volume_open(source->path, &hints, &scan->parts[part], error)
               : open_registered(path_of(source, part), hints, &scan->parts[part], error);
}

static bool is_one_slice(const phl_grid *layout) {
    return layout->size[2] * layout->size[3] == 1;
}

static bool check_size(const phl_source *source, int part, const phl_scan *scan, phl_error *error) {
    const phl_grid *wanted = &phl_volume_describe(scan->parts[PHL_SCAN])->layout;
    const phl_grid *found = &phl_volume_describe(scan->parts[part])->layout;
    int axes = part == PHL_MASK && is_one_slice(found) ? 2 : PHL_MAX_AXES;
    return memcmp(found->size, wanted->size, axes * sizeof *found->size) == 0 ||
           PHL_FAIL(error, PHL_BAD_INPUT, "%s: its size is %s, but its scan's is %s",
                    path_of(source, part), phl_format_size(found->dimension, found->size).text,
                    phl_format_size(wanted->dimension, wanted->size).text);
}

bool phl_scan_open(const phl_settings *settings, const phl_source *source, const phl_file *opened,
                   phl_scan *scan, phl_error *error) {
    phl_volume_hints hints;
    bool ok = phl_volume_hints_for(settings, &hints, error);
    hints.opened = opened;
    for (int part = 0; ok && part < PHL_PART_COUNT; part++) {
        ok = path_of(source, part) == NULL ||
             (open_part(source, part, hints, scan, error) && check_size(source, part, scan, error));
    }
    return ok;
}

bool phl_scan_reopen(const phl_settings *settings, const phl_source *source, int64_t cache_budget,
                     phl_scan *scan, phl_error *error) {
    phl_volume_hints hints;
    bool ok = phl_volume_hints_for(settings, &hints, error);
    hints.cache_budget = cache_budget;
    for (int part = 0; ok && part < PHL_PART_COUNT; part++) {
        ok = path_of(source, part) == NULL ||
             (open_part(source, part, hints, scan, error) &&
              check_same_files(settings, source, part, phl_volume_files(scan->parts[part]), error));
    }
    if (!ok) {
        phl_scan_close(scan);
    }
    return ok;
}

bool phl_trajectory_reopen(const phl_settings *settings, const phl_source *source,
                           phl_trajectory **trajectory, phl_error *error) {
    phl_trajectory_hints hints = phl_trajectory_hints_for(settings);
    hints.distances = source->info.holds_distances;
    hints.opened = source->held[PHL_SCAN];
    hints.starts = source->frame_starts;
    hints.frame_count = source->info.frame_count;
    if (phl_trajectory_open(source->path, &hints, trajectory, error) &&
        check_same_files(settings, source, PHL_SCAN, phl_trajectory_files(*trajectory), error)) {
        return true;
    }
    phl_trajectory_close(*trajectory);
    *trajectory = NULL;
    return false;
}

static bool repeat_slice(const phl_scan *scan, const int64_t size[PHL_MAX_AXES], phl_grid *block,
                         phl_error *error) {
    phl_grid slice = *block;
    int dimension = phl_volume_describe(scan->parts[PHL_SCAN])->layout.dimension;
    *block = (phl_grid){0};
    bool ok = phl_grid_create(block, dimension, size, PHL_UINT8, error);
    for (int64_t i = 0; ok && i < size[2] * size[3]; i++) {
        memcpy((uint8_t *)block->values + i * size[0] * size[1], slice.values, size[0] * size[1]);
    }
    phl_grid_free(&slice);
    return ok;
}

bool phl_scan_read_mask(const phl_scan *scan, const int64_t origin[PHL_MAX_AXES],
                        const int64_t size[PHL_MAX_AXES], phl_grid *block, phl_grid *stored,
                        phl_error *error) {
    phl_volume *mask = scan->parts[PHL_MASK];
    if (mask == NULL) {
        return true;
    }
    bool flat = is_one_slice(&phl_volume_describe(mask)->layout);
    phl_grid values = {0};
    int64_t inside;
    phl_segmentation not_zero = {.phase_count = 1, .phases = &(double){0}, .invert = true};
    bool ok =
        phl_volume_read_block(mask, flat ? (int64_t[]){origin[0], origin[1], 0, 0} : origin,
                              flat ? (int64_t[]){size[0], size[1], 1, 1} : size, &values, error) &&
        phl_segment(&values, NULL, &not_zero, block, &inside, error) &&
        (size[2] * size[3] == 1 || !flat || repeat_slice(scan, size, block, error));
    if (stored != NULL) {
        *stored = values;
    } else {
        phl_grid_free(&values);
    }
    return ok;
}

void phl_scan_close(phl_scan *scan) {
    for (int part = 0; part < PHL_PART_COUNT; part++) {
        phl_volume_close(scan->parts[part]);
    }
    *scan = (phl_scan){0};
}

bool phl_volume_hints_for(const phl_settings *settings, phl_volume_hints *hints, phl_error *error) {
    *hints = (phl_volume_hints){.dimension = settings->shape.count,
                                .big_endian = settings->endian == PHL_ENDIAN_BIG,
                                .offset = PHL_MAX(settings->offset, 0),
                                .channel = {settings->channel >= 0, settings->channel},
                                .series = {settings->series >= 0, settings->series},
                                .dataset = settings->dataset};
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        hints->shape[axis] =
            axis < settings->shape.count ? (int64_t)settings->shape.values[axis] : 1;
    }
    return settings->dtype == NULL || phl_type_from_name(settings->dtype, &hints->type) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "dtype: expected uint8, int16, float32 or the like, not '%s'", settings->dtype);
}

phl_trajectory_hints phl_trajectory_hints_for(const phl_settings *settings) {
    return (phl_trajectory_hints){.radius_column = settings->radii.word,
                                  .distances = settings->content == PHL_AS_DISTANCES,
                                  .dataset = settings->dataset};
}

phl_content phl_expected_content(const phl_settings *settings) {
    if (settings->content != PHL_AUTO) {
        return settings->content == PHL_AS_IMAGE ? PHL_CONTENT_GRID : PHL_CONTENT_POINTS;
    }
    if (settings->filtration != PHL_AUTO) {
        return phl_takes_grid(phl_given_filtration(settings)) ? PHL_CONTENT_GRID
                                                              : PHL_CONTENT_POINTS;
    }
    if (settings->shape.count > 0 || settings->tile.count > 0 || phl_names_foreground(settings) ||
        phl_has_filter(settings) || settings->mask != NULL || phl_is_given(&settings->crop) ||
        settings->metric != PHL_MANHATTAN || settings->construction != PHL_AUTO ||
        settings->through != PHL_AUTO) {
        return PHL_CONTENT_GRID;
    }
    bool of_points = phl_has_radii(settings) || settings->cell.count > 0 || settings->squared ||
                     !isnan(settings->max_radius);
    return of_points ? PHL_CONTENT_POINTS : PHL_CONTENT_UNKNOWN;
}
