#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "runtime/log.h"
#include "study/catalogue/cell_values.h"
#include "study/catalogue/sample_errors.h"
#include "study/catalogue/steps.h"

enum { MOST_SAMPLES = 20000000 };

static const char *const origin_names[PHL_MAX_AXES] = {"x0", "y0", "z0", "w0"};

typedef struct expansion {
    const phl_settings *settings;
    phl_catalogue *catalogue;
    int64_t capacity;
    int id_column, path_column, frame_column, origin_columns[PHL_MAX_AXES];
    phl_setting_column crop;
    bool leaves_edges;
    /* The row in hand. */
    phl_source *source;
    phl_scan_region *region;
    phl_sample sample;
    const char *name;
    bool named_by_user;
} expansion;

/* Gives the catalogue a region for each distinct pair of source and crop, and sets a new array with
 * each row's region, which the caller frees. */
static bool list_regions(const phl_setting_column *crop, const int64_t *source_of_row,
                         phl_catalogue *catalogue, int64_t **region_of_row, phl_error *error) {
    int64_t rows = phl_row_count(catalogue);
    phl_digest *names = NULL;
    bool ok = PHL_NEW(names, rows, error) && PHL_NEW(*region_of_row, rows, error);
    for (int64_t row = 0; ok && row < rows; row++) {
        names[row] = phl_digest_add_text((phl_digest){.low = (uint64_t)source_of_row[row]},
                                         phl_cell_text(catalogue, row, crop->column));
    }
    ok = ok && phl_number_digests(names, rows, *region_of_row, &catalogue->region_count, error) &&
         PHL_NEW_ZEROED(catalogue->regions, catalogue->region_count, error);
    for (int64_t row = 0; ok && row < rows; row++) {
        catalogue->regions[(*region_of_row)[row]].source = source_of_row[row];
    }
    free(names);
    return ok;
}

static bool apply_crop(const phl_numbers *crop, const phl_source *source, phl_scan_region *region,
                       phl_error *error) {
    const phl_grid *scan = &source->info.layout;
    int axes = crop->count / 2;
    if (source->info.content != PHL_CONTENT_GRID) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "%s: it holds points, and crop applies only to images", source->path);
    }
    if (axes == 1 && scan->dimension > 1) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "%s: crop needs a corner and a size, as in x0,y0,width,height",
                        source->path);
    }
    for (int axis = 0; axis < axes; axis++) {
        region->origin[axis] = (int64_t)crop->values[axis];
        region->size[axis] = (int64_t)crop->values[axes + axis];
    }
    for (int axis = 0; axis < axes; axis++) {
        if (region->origin[axis] + region->size[axis] > scan->size[axis]) {
            return PHL_FAIL(error, PHL_BAD_INPUT,
                            "%s: a crop of %s at %c0 = %lld does not fit in its %s voxels; crop "
                            "is a corner and then a size",
                            source->path, phl_format_size(axes, region->size).text, "xyzw"[axis],
                            (long long)region -> origin[axis],
                            phl_format_size(scan->dimension, scan->size).text);
        }
    }
    region->cropped = memcmp(region->size, scan->size, sizeof scan->size) != 0;
    return true;
}

/* Sets the region's corner and size. A crop that does not suit the file is PHL_BAD_INPUT. */
static bool place_region(const phl_settings *settings, const phl_catalogue *catalogue,
                         const phl_setting_column *crop, int64_t row, phl_scan_region *region,
                         phl_error *error) {
    const phl_source *source = &catalogue->sources[region->source];
    phl_cell_value cell = {0};
    if (crop->column >= 0 && !phl_read_cell_value(catalogue, crop, row, &cell, error)) {
        return false;
    }
    phl_numbers box =
        crop->column >= 0 ? phl_cell_as_setting(&cell).numbers : settings->crop.numbers;
    phl_scan_region placed = *region;
    memcpy(placed.size, source->info.layout.size, sizeof placed.size);
    if (box.count > 0 && !apply_crop(&box, source, &placed, error)) {
        return crop->column >= 0 &&
               PHL_FAIL_IN(error, "%s: %s", catalogue->sheet_path,
                           phl_sheet_place(catalogue->sheet, row, crop->column).text);
    }
    *region = placed;
    return true;
}

static bool add_sample(expansion *state, const char *suffix, phl_error *error) {
    phl_catalogue *catalogue = state->catalogue;
    if (catalogue->sample_count >= MOST_SAMPLES) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "more than %d samples; use a larger tile or stride", MOST_SAMPLES);
    }
    if (!PHL_RESERVE(catalogue->samples, state->capacity, catalogue->sample_count + 1, error)) {
        return false;
    }
    phl_sample *sample = &catalogue->samples[catalogue->sample_count++];
    *sample = state->sample;
    sample->id = *suffix == '\0' ? phl_copy_string(state->name, error)
                                 : phl_format(error, "%s%s", state->name, suffix);
    return sample->id != NULL;
}

static bool add_block(expansion *state, bool with_origin, phl_error *error) {
    const phl_grid *scan = &state->source->info.layout;
    char suffix[PHL_MAX_AXES * 24] = "";
    for (int axis = 0; with_origin && axis < scan->dimension; axis++) {
        phl_append_format(suffix, sizeof suffix, "%c%c%lld", axis == 0 ? '@' : '_',
                          *origin_names[axis], (long long)state->sample.origin[axis]);
    }
    state->region->tiled |= memcmp(state->sample.size, state->region->size, sizeof scan->size) != 0;
    return add_sample(state, suffix, error);
}

static bool add_sweep(expansion *state, phl_error *error) {
    const phl_scan_region *region = state->region;
    phl_sample *sample = &state->sample;
    int64_t step[PHL_MAX_AXES];
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        step[axis] =
            (int64_t)phl_along_axis(&state->settings->stride, axis, (double)sample->size[axis]);
        state->leaves_edges |=
            step[axis] > 1 && (region->size[axis] - sample->size[axis]) % step[axis] != 0;
    }
    for (int axis = 0; axis < PHL_MAX_AXES;) {
        if (!add_block(state, true, error)) {
            return false;
        }
        for (axis = 0; axis < PHL_MAX_AXES; axis++) {
            sample->origin[axis] += step[axis];
            if (sample->origin[axis] + sample->size[axis] <=
                region->origin[axis] + region->size[axis]) {
                break;
            }
            sample->origin[axis] = region->origin[axis];
        }
    }
    return true;
}

/* Leaves `index` alone where the cell is empty. */
static bool read_index(const expansion *state, int column, int64_t *index, bool *given,
                       phl_error *error) {
    const phl_catalogue *catalogue = state->catalogue;
    int64_t row = state->sample.row;
    double value;
    if (*phl_cell_text(catalogue, row, column) == '\0') {
        return true;
    }
    if (!phl_sheet_number(catalogue->sheet, row, column, &value, error)) {
        return false;
    }
    if (value < 0 || value > 0x1p53 || value != floor(value)) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "%s: %s: %s must be a whole number from 0, not '%s'",
                        catalogue->sheet_path, phl_sheet_place(catalogue->sheet, row, column).text,
                        phl_sheet_column_name(catalogue->sheet, column),
                        phl_cell_text(catalogue, row, column));
    }
    *index = (int64_t)value;
    *given = true;
    return true;
}

static bool add_blocks(expansion *state, phl_error *error) {
    const phl_grid *scan = &state->source->info.layout;
    phl_sample *sample = &state->sample;
    const phl_scan_region *region = state->region;
    memcpy(sample->origin, region->origin, sizeof region->origin);
    memcpy(sample->size, region->size, sizeof region->size);
    if (state->settings->tile.count == 0) {
        return add_block(state, false, error);
    }
    bool placed = false;
    for (int axis = 0; axis < scan->dimension; axis++) {
        /* A cubic tile still fits a stack of one slice. */
        sample->size[axis] =
            region->size[axis] == 1
                ? 1
                : (int64_t)phl_along_axis(&state->settings->tile, axis, (double)region->size[axis]);
        if (!read_index(state, state->origin_columns[axis], &sample->origin[axis], &placed,
                        error)) {
            return false;
        }
    }
    if (placed && !region->cropped && memcmp(sample->size, scan->size, sizeof scan->size) == 0) {
        /* The file is the block already, and the columns say where it came from. */
        memset(sample->origin, 0, sizeof sample->origin);
        return add_block(state, false, error);
    }
    for (int axis = 0; axis < scan->dimension; axis++) {
        if (sample->origin[axis] < region->origin[axis] ||
            sample->origin[axis] + sample->size[axis] > region->origin[axis] + region->size[axis]) {
            return PHL_FAIL(error, PHL_BAD_INPUT,
                            "%s: a tile of %s at %s = %lld does not fit in its %s%s voxels",
                            state->source->path,
                            phl_format_size(scan->dimension, sample->size).text, origin_names[axis],
                            (long long)sample->origin[axis], region->cropped ? "crop of " : "",
                            phl_format_size(scan->dimension, region->size).text);
        }
    }
    return placed ? add_block(state, !state->named_by_user, error) : add_sweep(state, error);
}

static bool add_frames(expansion *state, phl_error *error) {
    int64_t frames = state->source->info.frame_count;
    int64_t first = 0;
    bool chosen = false;
    /* Beside files of one frame, a column `frame` only says where each came from. */
    if (frames > 1 && !read_index(state, state->frame_column, &first, &chosen, error)) {
        return false;
    }
    if (first >= frames) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "%s: there is no frame %lld among its %lld, which count from 0",
                        state->source->path, (long long)first, (long long)frames);
    }
    for (int64_t frame = first; frame < (chosen ? first + 1 : frames); frame++) {
        char suffix[24] = "";
        if (frames > 1 && !(chosen && state->named_by_user)) {
            snprintf(suffix, sizeof suffix, "#%lld", (long long)frame);
        }
        state->sample.frame = frame;
        if (!add_sample(state, suffix, error)) {
            return false;
        }
    }
    return true;
}

static bool add_row(expansion *state, int64_t row, int64_t region, phl_error *error) {
    phl_catalogue *catalogue = state->catalogue;
    state->region = &catalogue->regions[region];
    state->source = &catalogue->sources[state->region->source];
    state->sample = (phl_sample){.source = state->region->source,
                                 .region = region,
                                 .row = catalogue->sheet != NULL ? row : -1};
    state->name = phl_cell_text(catalogue, row, state->id_column);
    state->named_by_user = *state->name != '\0';
    if (!state->named_by_user) {
        state->name = catalogue->sheet != NULL ? phl_cell_text(catalogue, row, state->path_column)
                                               : state->source->path;
    }
    if (state->source->error != NULL) {
        phl_error_set(error, PHL_BAD_INPUT, "%s", state->source->error);
    } else if (place_region(state->settings, catalogue, &state->crop, row, state->region, error) &&
               (state->source->info.content == PHL_CONTENT_GRID ? add_blocks(state, error)
                                                                : add_frames(state, error))) {
        return true;
    }
    return error->status == PHL_BAD_INPUT && add_sample(state, "", error) &&
           phl_keep_sample_error(&catalogue->samples[catalogue->sample_count - 1].error, error);
}

/* The first axis on which two rows name different origins, or -1. */
static int differing_axis(const expansion *state, int64_t row, int64_t other) {
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        int column = state->origin_columns[axis];
        if (strcmp(phl_cell_text(state->catalogue, row, column),
                   phl_cell_text(state->catalogue, other, column)) != 0) {
            return axis;
        }
    }
    return -1;
}

/* Without `tile`, rows that name blocks of one scan would all be that whole scan. */
static bool check_blocks_have_size(const expansion *state, const int64_t *region_of_row,
                                   phl_error *error) {
    const phl_catalogue *catalogue = state->catalogue;
    int64_t *last_row = NULL;
    if (!PHL_NEW(last_row, catalogue->region_count, error)) {
        return false;
    }
    for (int64_t row = 0; row < phl_row_count(catalogue); row++) {
        last_row[region_of_row[row]] = row;
    }
    int axis = -1;
    for (int64_t row = 0; axis < 0 && row < phl_row_count(catalogue); row++) {
        axis = differing_axis(state, row, last_row[region_of_row[row]]);
    }
    free(last_row);
    return axis < 0 ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "%s: its column %s names blocks of one scan; give their size as tile",
                    catalogue->sheet_path, origin_names[axis]);
}

static bool mark_swept_sources(phl_catalogue *catalogue, phl_error *error) {
    bool *seen = NULL;
    bool ok = PHL_NEW_ZEROED(seen, catalogue->source_count, error);
    for (int64_t i = 0; ok && i < catalogue->region_count; i++) {
        int64_t source = catalogue->regions[i].source;
        catalogue->sources[source].swept |= catalogue->regions[i].tiled || seen[source];
        seen[source] = true;
    }
    free(seen);
    return ok;
}

bool phl_expand_rows(const phl_settings *settings, const int64_t *source_of_row, bool verbose,
                     phl_catalogue *catalogue, phl_error *error) {
    phl_catalogue_drop_samples(catalogue);
    expansion state = {.settings = settings,
                       .catalogue = catalogue,
                       .id_column = phl_find_column(catalogue, "id"),
                       .path_column = phl_find_column(catalogue, "path"),
                       .frame_column = phl_find_column(catalogue, "frame")};
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        state.origin_columns[axis] = phl_find_column(catalogue, origin_names[axis]);
    }
    int64_t *region_of_row = NULL;
    bool ok =
        phl_find_setting_column(catalogue, settings, "crop", &settings->crop, &state.crop, error) &&
        list_regions(&state.crop, source_of_row, catalogue, &region_of_row, error) &&
        (settings->tile.count > 0 || check_blocks_have_size(&state, region_of_row, error));
    for (int64_t row = 0; ok && row < phl_row_count(catalogue); row++) {
        ok = add_row(&state, row, region_of_row[row], error);
    }
    free(region_of_row);
    ok = ok && mark_swept_sources(catalogue, error);
    if (ok && verbose && state.leaves_edges) {
        phl_note("the sweep leaves out the far edges, where no whole tile fits");
    }
    return ok;
}
