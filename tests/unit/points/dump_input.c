/* Prints what the readers make of files, for tests/system/test_formats*.py and test_untidy*.py.
 *
 *   dump_input volume|points|sheet|content [KEY=VALUE...] FILE...
 *
 * Each file gives one line of JSON. A volume's voxels follow their line as raw bytes. */
#include <jansson.h>
#include <stdio.h>

#include "base/memory.h"
#include "input/open.h"
#include "input/text/number.h"
#include "input/text/sheet.h"
#include "input/volume/volume.h"

typedef struct options {
    phl_volume_hints volume;
    phl_trajectory_hints points;
    phl_content preferred;
    int64_t tile; /* volumes are put together from blocks of this size; 0 for one block */
} options;

static bool parse_option(const char *word, options *chosen) {
    const char *equals = strchr(word, '=');
    phl_span key = phl_span_before(phl_span_of(word), "=");
    if (equals == NULL) {
        return false;
    }
    phl_span value = phl_span_of(equals + 1);
    if (phl_span_is(key, "shape")) {
        double shape[PHL_MAX_AXES] = {0};
        chosen->volume.dimension = (int)phl_parse_list(value, shape, PHL_MAX_AXES);
        for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
            chosen->volume.shape[axis] = (int64_t)shape[axis];
        }
    } else if (phl_span_is(key, "dtype")) {
        phl_type_from_name(value.start, &chosen->volume.type);
    } else if (phl_span_is(key, "dataset")) {
        chosen->volume.dataset = chosen->points.dataset = value.start;
    } else if (phl_span_is(key, "tile|budget")) {
        phl_parse_integer(value, word[0] == 't' ? &chosen->tile : &chosen->volume.cache_budget);
    } else if (phl_span_is(key, "channel|series")) {
        phl_choice *choice = word[0] == 'c' ? &chosen->volume.channel : &chosen->volume.series;
        choice->given = phl_parse_integer(value, &choice->index);
    } else if (phl_span_is(key, "offset")) {
        phl_parse_integer(value, &chosen->volume.offset);
    } else if (phl_span_is(key, "preferred")) {
        chosen->preferred = phl_span_is(value, "grid") ? PHL_CONTENT_GRID : PHL_CONTENT_POINTS;
    } else {
        chosen->volume.big_endian |= phl_span_is(key, "big_endian");
        chosen->points.radius_column |= phl_span_is(key, "radii");
        chosen->points.distances |= phl_span_is(key, "distances");
    }
    return true;
}

static json_t *numbers(const double *values, int64_t count) {
    json_t *list = json_array();
    for (int64_t i = 0; i < count; i++) {
        json_array_append_new(list, json_real(values[i]));
    }
    return list;
}

static json_t *flags(const bool *values) {
    return json_pack("[bbb]", values[0], values[1], values[2]);
}

static void paste(const phl_grid *block, const int64_t *origin, phl_grid *whole) {
    size_t size = phl_type_size(block->type);
    for (int64_t voxel = 0; voxel < phl_grid_voxel_count(block); voxel += block->size[0]) {
        int64_t at[PHL_MAX_AXES];
        phl_grid_coordinates(block, voxel, at);
        int64_t target = 0;
        for (int axis = PHL_MAX_AXES - 1; axis >= 0; axis--) {
            target = target * whole->size[axis] + origin[axis] + at[axis];
        }
        memcpy((char *)whole->values + (size_t)target * size,
               (char *)block->values + (size_t)voxel * size, (size_t)block->size[0] * size);
    }
}

static bool read_blocks(phl_volume *volume, int64_t tile, phl_grid *whole, phl_error *error) {
    const phl_grid *layout = &phl_volume_describe(volume)->layout;
    int64_t origin[PHL_MAX_AXES] = {0};
    if (tile == 0) {
        return phl_volume_read_block(volume, origin, layout->size, whole, error);
    }
    bool ok = phl_grid_create(whole, layout->dimension, layout->size, layout->type, error);
    for (int carried = 0; ok && carried < PHL_MAX_AXES;) {
        int64_t size[PHL_MAX_AXES];
        for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
            size[axis] = PHL_MIN(tile, layout->size[axis] - origin[axis]);
        }
        phl_grid block;
        ok = phl_volume_read_block(volume, origin, size, &block, error);
        if (ok) {
            paste(&block, origin, whole);
        }
        phl_grid_free(&block);
        for (carried = 0;
             carried < PHL_MAX_AXES && (origin[carried] += tile) >= layout->size[carried];) {
            origin[carried++] = 0;
        }
    }
    return ok;
}

static json_t *dump_volume(const char *path, const options *chosen, phl_grid *whole,
                           phl_error *error) {
    phl_volume *volume;
    json_t *result = NULL;
    if (phl_volume_open(path, &chosen->volume, &volume, error) &&
        read_blocks(volume, chosen->tile, whole, error)) {
        const phl_volume_info *info = phl_volume_describe(volume);
        json_t *shape = json_array();
        for (int axis = whole->dimension - 1; axis >= 0; axis--) {
            json_array_append_new(shape, json_integer(whole->size[axis]));
        }
        json_t *files = json_array();
        phl_file_list list = phl_volume_files(volume);
        for (int64_t i = 0; i < list.count; i++) {
            json_array_append_new(files, json_string(list.items[i].path));
        }
        result = json_pack("{so ss so ss so sb sb ss so ss sf sb sI}", "shape", shape, "dtype",
                           phl_type_name(whole->type), "spacing",
                           numbers(info->spacing, whole->dimension), "unit", info->spacing_unit,
                           "periodic", flags(info->periodic), "top_cells", info->top_cells,
                           "decodes_slices", info->decodes_slices, "note", info->note, "files",
                           files, "warning", info->warning, "unit_metres", info->unit_metres,
                           "lossy", info->lossy, "reading", (json_int_t)info->reading);
    }
    phl_volume_close(volume);
    return result;
}

static json_t *describe_frame(const phl_frame *frame) {
    json_t *species = json_array();
    for (int64_t i = 0; frame->species != NULL && i < frame->count; i++) {
        json_array_append_new(species, json_string(frame->species_names[frame->species[i]]));
    }
    json_t *properties = json_object();
    for (int i = 0; i < frame->property_count; i++) {
        json_object_set_new(properties, frame->property_names[i],
                            json_string(phl_frame_property(frame, frame->property_names[i])));
    }
    double cell[9];
    memcpy(cell, frame->cell, sizeof cell);
    return json_pack("{ss ss si so so so so so so}", "note", frame->note, "warning", frame->warning,
                     "dimension", frame->dimension, "points",
                     numbers(frame->coordinates, frame->count * frame->dimension), "radii",
                     numbers(frame->radii, frame->radii != NULL ? frame->count : 0), "species",
                     species, "cell", numbers(cell, frame->has_cell ? 9 : 0), "periodic",
                     flags(frame->periodic), "properties", properties);
}

/* Frames are read last to first, which is the order that needs seeking. */
static json_t *dump_points(const char *path, const options *chosen, phl_error *error) {
    phl_trajectory *trajectory;
    if (!phl_trajectory_open(path, &chosen->points, &trajectory, error)) {
        return NULL;
    }
    json_t *frames = json_array();
    for (int64_t i = phl_trajectory_frame_count(trajectory) - 1; i >= 0; i--) {
        phl_frame frame;
        json_array_insert_new(frames, 0,
                              phl_trajectory_read(trajectory, i, &frame, error)
                                  ? describe_frame(&frame)
                                  : json_pack("{ss}", "error", error->message));
        phl_frame_free(&frame);
    }
    phl_trajectory_close(trajectory);
    return json_pack("{so}", "frames", frames);
}

static json_t *dump_sheet(const char *path, phl_error *error) {
    phl_sheet *sheet;
    if (!phl_sheet_read(path, NULL, &sheet, error)) {
        return NULL;
    }
    json_t *columns = json_object();
    json_t *styles = json_object();
    for (int column = 0; column < phl_sheet_column_count(sheet); column++) {
        json_t *cells = json_array();
        for (int64_t row = 0; row < phl_sheet_row_count(sheet); row++) {
            double value;
            json_array_append_new(cells, !phl_sheet_is_number(sheet, row, column)
                                             ? json_string(phl_sheet_text(sheet, row, column))
                                         : phl_sheet_number(sheet, row, column, &value, error)
                                             ? json_real(value)
                                             : json_pack("{ss}", "error", error->message));
        }
        json_object_set_new(columns, phl_sheet_column_name(sheet, column), cells);
        bool doubtful;
        const char *note = phl_sheet_column_note(sheet, column, &doubtful);
        json_object_set_new(
            styles, phl_sheet_column_name(sheet, column),
            json_pack("{ss ss}", "unit", phl_sheet_column_unit(sheet, column), "note", note));
    }
    json_t *lines = json_array();
    for (int64_t row = 0; row < phl_sheet_row_count(sheet); row++) {
        json_array_append_new(lines, json_integer(phl_sheet_line(sheet, row)));
    }
    json_t *result =
        json_pack("{so so so ss ss}", "columns", columns, "styles", styles, "lines", lines, "note",
                  phl_sheet_note(sheet), "warning", phl_sheet_warning(sheet));
    phl_sheet_free(sheet);
    return result;
}

static json_t *dump_content(const char *path, const options *chosen, phl_error *error) {
    phl_content content;
    if (!phl_detect_content(path, &chosen->points, chosen->preferred, &content, error)) {
        return NULL;
    }
    return json_pack("{ss}", "content", content == PHL_CONTENT_GRID ? "grid" : "points");
}

int main(int count, char **words) {
    options chosen = {0};
    for (int i = 2; i < count; i++) {
        if (parse_option(words[i], &chosen)) {
            continue;
        }
        phl_error error = {0};
        phl_grid whole = {0};
        json_t *result = strcmp(words[1], "volume") == 0
                             ? dump_volume(words[i], &chosen, &whole, &error)
                         : strcmp(words[1], "points") == 0 ? dump_points(words[i], &chosen, &error)
                         : strcmp(words[1], "sheet") == 0  ? dump_sheet(words[i], &error)
                                                          : dump_content(words[i], &chosen, &error);
        bool ok = result != NULL;
        result = ok ? result : json_pack("{ss}", "error", error.message);
        json_dumpf(result, stdout, JSON_COMPACT);
        putchar('\n');
        if (ok && whole.values != NULL) {
            fwrite(whole.values, phl_type_size(whole.type), (size_t)phl_grid_voxel_count(&whole),
                   stdout);
        }
        phl_grid_free(&whole);
        json_decref(result);
    }
    return fflush(stdout) != 0;
}
