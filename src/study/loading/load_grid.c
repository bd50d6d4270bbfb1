#include <string.h>

#include "base/memory.h"
#include "input/format_table.h"
#include "input/points/coordinate_columns.h"
#include "study/catalogue/source_files.h"
#include "study/config/grey_filter.h"
#include "study/loading/steps.h"
#include "study/loading/voxel_size.h"
#include "study/voxels/appearance.h"
#include "study/voxels/probe.h"

enum { FEWEST_PROBES = 1024, VOXELS_A_PROBE = 64 };
enum { FEWEST_POINTS = 4, WIDEST_LIST = 5, FEWEST_IN_LIST = 24 };

static const phl_scan_region *region_of(const phl_loader *loader, const phl_loaded_sample *loaded) {
    return &loader->config->catalogue->regions[loaded->sample->region];
}

static void remark_on_parts(const phl_loader *loader, phl_loaded_sample *loaded) {
    const phl_scan_region *region = region_of(loader, loaded);
    const phl_grid *scan = &loader->source->info.layout;
    if (region->cropped) {
        PHL_ADD_NOTE(loaded, "crop keeps %s of its %s voxels",
                     phl_format_size(scan->dimension, region->size).text,
                     phl_format_size(scan->dimension, scan->size).text);
    }
    for (int part = PHL_MASK; part < PHL_PART_COUNT; part++) {
        const phl_volume *volume = loader->scan.parts[part];
        const phl_volume_info *info = volume != NULL ? phl_volume_describe(volume) : NULL;
        if (info != NULL && *info->warning != '\0') {
            PHL_ADD_WARNING(loaded, "its %s: %s", part == PHL_MASK ? "mask" : "target volume",
                            info->warning);
        }
        if (info != NULL && phl_grid_voxel_count(&info->layout) < phl_grid_voxel_count(scan)) {
            PHL_ADD_NOTE(loaded, "its mask is one slice, which repeats along z");
        }
    }
}

bool phl_take_file_options(const phl_loader *loader, phl_loaded_sample *loaded, phl_error *error) {
    const phl_settings *settings = loader->config->settings;
    const phl_volume_info *info = phl_volume_describe(loader->scan.parts[PHL_SCAN]);
    const phl_scan_region *region = region_of(loader, loaded);
    phl_cubical_options *options = &loaded->cubical;
    *options = phl_cubical_options_for(loader->config, loader->threads);
    PHL_ADD_NOTE(loaded, "%s", info->note);
    if (settings->construction == PHL_AUTO && info->top_cells) {
        options->construction = PHL_VOXELS_AS_TOP_CELLS;
        PHL_ADD_NOTE(loaded, "values are on top cells, as this format defines");
    }
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        if (settings->periodic == PHL_AXES_UNSET && info->periodic[axis] && !region->tiled &&
            !region->cropped) {
            options->periodic[axis] = true;
            PHL_ADD_NOTE(loaded, "the file marks %c as periodic", "xyzw"[axis]);
        }
        options->periodic[axis] &= axis < info->layout.dimension;
    }
    if (options->through && options->through_axis >= info->layout.dimension) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "through: %s has no axis %c", loader->source->path,
                        "xyzw"[options->through_axis]);
    }
    if (options->through && loaded->sample->size[options->through_axis] == 1) {
        PHL_ADD_WARNING(loaded,
                        "it is one voxel thick along %c, so every voxel touches both plates of "
                        "through; choose another axis",
                        "xyzw"[options->through_axis]);
    }
    remark_on_parts(loader, loaded);
    return phl_take_spacing(loader->config, loaded, error);
}

long double phl_add_targets(long double sum, const phl_grid *block, const uint8_t *mask) {
    int64_t count = phl_grid_voxel_count(block);
    for (int64_t voxel = 0; voxel < count; voxel++) {
        sum += mask == NULL || mask[voxel] ? phl_grid_value(block, voxel) : 0;
    }
    return sum;
}

static bool average_target(const phl_loader *loader, phl_loaded_sample *loaded, phl_error *error) {
    phl_grid block = {0};
    const uint8_t *mask = loaded->mask.values;
    if (!phl_volume_read_masked(loader->scan.parts[PHL_TARGET_VOLUME], loaded->sample->origin,
                                loaded->sample->size, mask, &block, error)) {
        phl_grid_free(&block);
        return false;
    }
    long double sum = phl_add_targets(0, &block, mask);
    int64_t inside = phl_voxels_inside(loaded);
    loaded->target_mean = inside > 0 ? (double)(sum / inside) : 0;
    phl_grid_free(&block);
    return true;
}

void phl_inspect_stored_mask(const phl_loader *loader, const phl_grid *stored,
                             const phl_levels *levels, phl_loaded_sample *loaded) {
    bool lossy = phl_volume_describe(loader->scan.parts[PHL_MASK])->lossy;
    loaded->profile.mask_levels = (int)levels->count;
    loaded->profile.mask_blended =
        (lossy && levels->count > 2) || phl_is_blended(stored, NULL, levels);
}

static bool load_mask(const phl_loader *loader, phl_loaded_sample *loaded, phl_error *error) {
    const phl_sample *sample = loaded->sample;
    phl_grid stored = {0};
    bool ok = phl_scan_read_mask(&loader->scan, sample->origin, sample->size, &loaded->mask,
                                 &stored, error);
    if (ok && stored.values != NULL) {
        phl_levels levels = phl_levels_of(&stored, NULL);
        phl_inspect_stored_mask(loader, &stored, &levels, loaded);
    }
    phl_grid_free(&stored);
    return ok;
}

static bool read_values(phl_volume *volume, phl_loaded_sample *loaded, phl_error *error) {
    const phl_sample *sample = loaded->sample;
    if (!phl_volume_can_lend(volume, sample->size)) {
        return phl_volume_read_masked(volume, sample->origin, sample->size, loaded->mask.values,
                                      &loaded->grid, error);
    }
    bool ok = phl_volume_lend(volume, loaded->mask.values, &loaded->grid, error);
    loaded->borrowed = loaded->grid.values;
    return ok;
}

static bool read_input(const phl_loader *loader, phl_loaded_sample *loaded, phl_error *error) {
    const phl_scan *scan = &loader->scan;
    return load_mask(loader, loaded, error) && read_values(scan->parts[PHL_SCAN], loaded, error) &&
           (scan->parts[PHL_TARGET_VOLUME] == NULL || average_target(loader, loaded, error));
}

static bool keep_input(const phl_loaded_sample *loaded, phl_kept_input *kept, phl_error *error) {
    kept->mask_traits =
        (phl_mask_traits){loaded->profile.mask_levels, loaded->profile.mask_blended};
    kept->target_mean = loaded->target_mean;
    kept->sample = loaded->sample;
    bool ok = phl_copy_grid(&loaded->grid, &kept->values, error) &&
              phl_copy_grid(&loaded->mask, &kept->mask, error);
    if (!ok) {
        phl_kept_input_free(kept);
    }
    return ok;
}

static bool take_input(phl_loader *loader, phl_loaded_sample *loaded, phl_error *error) {
    phl_kept_input *kept = &loader->kept;
    if (kept->sample == NULL) {
        return read_input(loader, loaded, error) &&
               (!loader->keeps_input || keep_input(loaded, kept, error));
    }
    loaded->profile.mask_levels = kept->mask_traits.levels;
    loaded->profile.mask_blended = kept->mask_traits.blended;
    loaded->target_mean = kept->target_mean;
    return phl_copy_grid(&kept->values, &loaded->grid, error) &&
           phl_copy_grid(&kept->mask, &loaded->mask, error);
}

static void inspect_mask(const phl_loader *loader, phl_loaded_sample *loaded) {
    const phl_grid *mask = &loaded->mask;
    if (mask->values == NULL) {
        return;
    }
    loaded->profile.mask_drops = memchr(mask->values, 0, phl_grid_voxel_count(mask)) != NULL;
    if (!region_of(loader, loaded)->tiled && phl_keeps_only_border(mask)) {
        PHL_ADD_WARNING(loaded, "its mask keeps the corners and drops the middle, as if it were "
                                "inverted; a mask is 0 outside the specimen");
    }
}

static bool is_nearly_a_mask(const phl_grid *grid, const uint8_t *mask) {
    phl_probe probe;
    int64_t voxels = phl_grid_voxel_count(grid);
    phl_probe_start(&probe, voxels,
                    (int)PHL_MIN(FEWEST_PROBES + voxels / VOXELS_A_PROBE, PHL_MOST_PROBES));
    phl_probe_add(&probe, grid, mask);
    return phl_is_nearly_binary(&probe);
}

static bool looks_like_distances(const phl_grid *grid) {
    int64_t n = grid->size[0];
    bool fits = grid->dimension == 2 && grid->size[1] == n && n >= FEWEST_POINTS &&
                grid->type >= PHL_FLOAT32;
    for (int64_t i = 0; fits && i < n; i++) {
        double first = phl_grid_value(grid, i);
        fits = phl_grid_value(grid, i * n + i) == 0 && first == phl_grid_value(grid, i * n) &&
               (first > 0) == (i > 0);
    }
    return fits;
}

/* Remarks on a bare table or array that was taken for an image for want of a setting, but has the
 * shape of points or the values of a distance matrix. Needs the sample's stored values. */
static void remark_on_bare_image(const phl_loader *loader, phl_loaded_sample *loaded) {
    const phl_grid *layout = &loader->source->info.layout;
    if (phl_expected_content(loader->config->settings) != PHL_CONTENT_UNKNOWN ||
        phl_volume_describe(loader->scan.parts[PHL_SCAN])->top_cells ||
        phl_format_of_name(loader->source->path)->holds != PHL_HOLDS_ANY) {
        return;
    }
    const int64_t *size = layout->size;
    bool floats = layout->type >= PHL_FLOAT32;
    bool is_list = size[0] > 1 && size[0] <= WIDEST_LIST && size[1] >= FEWEST_IN_LIST;
    bool is_wide = (size[1] == 2 || size[1] == 3) && size[0] >= FEWEST_IN_LIST;
    if (layout->dimension == 2 && (is_list || is_wide)) {
        PHL_ADD_WARNING(loaded,
                        "it is read as an image only %d pixels across; set content: points if it "
                        "lists points, or confirm with content: image",
                        (int)(is_list ? size[0] : size[1]));
    } else if (layout->dimension == 3 && floats && size[0] <= 3 && is_list) {
        PHL_ADD_WARNING(loaded,
                        "it is read as a volume only %d voxels across; set content: points if it "
                        "holds frames of points, or confirm with content: image",
                        (int)size[0]);
    } else if (looks_like_distances(&loaded->grid)) {
        PHL_ADD_WARNING(loaded, "it is read as an image, but looks like a distance matrix; set "
                                "content: distances, or confirm with content: image");
    } else if (layout->dimension == 2 && floats && size[0] <= PHL_MOST_GUESSED_COORDINATES) {
        PHL_ADD_NOTE(loaded, "it is read as an image (content: points reads its rows as points)");
    }
}

static void inspect_values(const phl_loader *loader, phl_loaded_sample *loaded) {
    const phl_grid *grid = &loaded->grid;
    const uint8_t *mask = loaded->mask.values;
    const phl_scan_region *region = region_of(loader, loaded);
    phl_profile *profile = &loaded->profile;
    remark_on_bare_image(loader, loaded);
    bool many = profile->levels.count == PHL_MANY_LEVELS;
    bool lossy = phl_volume_describe(loader->scan.parts[PHL_SCAN])->lossy;
    profile->blended = profile->levels.count > 2 &&
                       (loaded->own.phase.numbers.count > 0 ||
                        (!loaded->filtration->segments && is_nearly_a_mask(grid, mask))) &&
                       (lossy || phl_is_blended(grid, mask, &profile->levels));
    bool is_whole = !region->cropped && !region->tiled && grid->size[1] == region->size[1];
    int64_t bar = many && mask == NULL && is_whole ? phl_data_bar_height(grid) : 0;
    if (bar > 0) {
        PHL_ADD_WARNING(loaded,
                        "its last %lld rows look like a data bar; crop: 0,0,%lld,%lld leaves "
                        "them out",
                        (long long)bar, (long long)grid->size[0], (long long)grid->size[1] - bar);
    }
}

void phl_inspect_grid(const phl_loader *loader, const char *warning, phl_loaded_sample *loaded) {
    inspect_mask(loader, loaded);
    /* Only the pixels show some faults, such as colours that merge in grey. */
    PHL_ADD_WARNING(loaded, "%s", warning);
    inspect_values(loader, loaded);
}

static bool apply_filter(const phl_loader *loader, bool segmented, phl_loaded_sample *loaded,
                         phl_error *error) {
    phl_filter filter = phl_filter_for(loader->config->settings, loader->threads);
    memcpy(filter.periodic, loaded->cubical.periodic, sizeof filter.periodic);
    phl_grid filtered;
    bool ok = phl_filter_grid(&loaded->grid, loaded->mask.values, &filter, &filtered, error);
    phl_replace_values(loader, filtered, loaded);
    if (ok && segmented) {
        /* The review compares the threshold with these. */
        loaded->profile.levels = phl_levels_of(&loaded->grid, loaded->mask.values);
    }
    return ok || PHL_FAIL_IN(error, "%s", loaded->path);
}

bool phl_load_grid(phl_loader *loader, phl_loaded_sample *loaded, phl_error *error) {
    const phl_settings *settings = loader->config->settings;
    phl_scan *scan = &loader->scan;
    bool segmented = phl_is_segmented(loader->config);
    bool ok = (scan->parts[PHL_SCAN] != NULL ||
               phl_scan_reopen(settings, loader->source, loader->cache_budget, scan, error)) &&
              phl_take_file_options(loader, loaded, error) && take_input(loader, loaded, error);
    if (ok) {
        loaded->profile.levels = phl_levels_of(&loaded->grid, loaded->mask.values);
        phl_inspect_grid(loader, phl_volume_describe(scan->parts[PHL_SCAN])->warning, loaded);
    }
    ok = ok && (!phl_describes_greys(loader) || phl_describe_greys(loader, loaded, error)) &&
         (!phl_has_filter(settings) || apply_filter(loader, segmented, loaded, error)) &&
         (!segmented || phl_choose_foreground(loader, loaded, error));
    loaded->cubical.mask = loaded->mask.values;
    if (!loader->source->swept && !loader->keeps_input) {
        /* Frees what the readers hold before the kernel needs the room. */
        phl_loader_close(loader);
    }
    return ok;
}
