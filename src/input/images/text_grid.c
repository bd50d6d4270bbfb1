#include "input/images/text_grid.h"

#include <math.h>

#include "input/images/voxel_table.h"
#include "input/text/number.h"
#include "input/text/table.h"

typedef struct value_list {
    double *items;
    int64_t count, capacity;
} value_list;

static void close_list(void *state) {
    free(((value_list *)state)->items);
}

static int64_t stored_count(const phl_volume *volume) {
    return volume->layout.size[0] * volume->layout.size[1] * volume->map.plane_count;
}

static bool read_block(phl_volume *volume, const phl_box *box, void *values, phl_error *error) {
    (void)error;
    const value_list *list = volume->state;
    const phl_grid *layout = &volume->layout;
    const double *voxels = list->items + (list->count - stored_count(volume));
    for (int64_t row = 0; row < box->size[1] * box->size[2] * box->size[3]; row++) {
        int64_t y = box->origin[1] + row % box->size[1];
        int64_t slice = phl_stored_plane(volume, phl_box_slice(box, layout, row / box->size[1]));
        const double *from =
            voxels + (slice * layout->size[1] + y) * layout->size[0] + box->origin[0];
        for (int64_t x = 0; x < box->size[0]; x++) {
            phl_store_value(layout->type, values, row * box->size[0] + x, from[x]);
        }
    }
    return true;
}

/* Text cannot be read in parts. */
static int64_t memory(const phl_volume *volume, const int64_t *size) {
    (void)size;
    return ((const value_list *)volume->state)->count * (int64_t)sizeof(double);
}

static value_list *attach_list(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {
        .read_block = read_block, .close = close_list, .memory = memory};
    return phl_volume_attach(volume, &reader, sizeof(value_list), error);
}

/* The kernels are quickest on narrow types. */
static phl_type narrowest_type(const double *values, int64_t count) {
    double lowest = 0;
    double highest = 0;
    for (int64_t i = 0; i < count; i++) {
        if (values[i] != floor(values[i]) || fabs(values[i]) > INT32_MAX) {
            return PHL_FLOAT64;
        }
        lowest = PHL_MIN(lowest, values[i]);
        highest = PHL_MAX(highest, values[i]);
    }
    return lowest < 0 || highest > UINT16_MAX ? PHL_INT32
           : highest > UINT8_MAX              ? PHL_UINT16
                                              : PHL_UINT8;
}

static bool append_line(value_list *list, phl_span line, bool single_digits, phl_error *error) {
    if (!PHL_RESERVE(list->items, list->capacity, list->count + line.length, error)) {
        return false;
    }
    double *end = list->items + list->count;
    int64_t count = single_digits ? 0 : phl_parse_list(line, end, (int)line.length);
    for (int64_t i = 0; single_digits && count >= 0 && i < line.length; i++) {
        if (phl_is_digit(line.start[i])) {
            end[count++] = line.start[i] - '0';
        } else if (!phl_is_blank(line.start[i])) {
            count = -1;
        }
    }
    list->count += PHL_MAX(count, 0);
    return count >= 0 || PHL_REFUSE(error, "'%.*s' is not all numbers", PHL_QUOTE(line));
}

static bool merge_channels(const phl_pixel_format *pixels, value_list *list, phl_error *error) {
    if (list->count % pixels->channels != 0 ||
        (pixels->colour && narrowest_type(list->items, list->count) == PHL_FLOAT64)) {
        return PHL_REFUSE(error, "the pixels are not sets of %d %snumbers", pixels->channels,
                          pixels->colour ? "whole " : "");
    }
    phl_pixel_format format = phl_plain_pixels(PHL_INT32, PHL_HOST_IS_BIG_ENDIAN);
    format.channels = 3;
    format.colour = true;
    list->count /= pixels->channels;
    for (int64_t i = 0; i < list->count; i++) {
        const double *samples = list->items + pixels->channels * i;
        if (!pixels->colour) {
            list->items[i] = samples[pixels->channel];
            continue;
        }
        int32_t colour[] = {(int32_t)samples[0], (int32_t)samples[1], (int32_t)samples[2]};
        int32_t grey;
        phl_convert_pixels(&format, PHL_INT32, (const uint8_t *)colour, 0, 0, 1, &grey);
        list->items[i] = grey;
    }
    return true;
}

bool phl_attach_listed(phl_volume *volume, phl_lines *lines, bool single_digits, phl_error *error) {
    value_list *list = attach_list(volume, error);
    if (list == NULL) {
        return false;
    }
    for (phl_span line; phl_lines_next_filled(lines, &line);) {
        if (!append_line(list, line, single_digits, error)) {
            return PHL_FAIL_IN(error, "line %" PRId64, lines->at.line);
        }
    }
    if (volume->pixels.channels > 1 && !merge_channels(&volume->pixels, list, error)) {
        return false;
    }
    if (volume->layout.type != PHL_FLOAT32) {
        volume->layout.type = narrowest_type(list->items, list->count);
    }
    return phl_check_count(stored_count(volume), list->count, "values", error);
}

/* A Perseus file is one column: the dimension, the sizes, then the values. Returns the dimension
 * if the list starts that way, and otherwise 0. */
static int perseus_dimension(const value_list *list) {
    double dimension = list->items[0];
    if (dimension != floor(dimension) || dimension < 1 || dimension > PHL_MAX_AXES ||
        (double)list->count < dimension + 2) {
        return 0;
    }
    double claimed = 1;
    double shortest = INFINITY;
    for (int axis = 1; axis <= (int)dimension; axis++) {
        double size = fabs(list->items[axis]);
        if (size != floor(size) || size > INT32_MAX) {
            return 0;
        }
        claimed *= size;
        shortest = PHL_MIN(shortest, size);
    }
    /* With a wrong count, it is a damaged Perseus file only if the sizes are convincing. */
    bool exact = claimed == (double)list->count - 1 - dimension;
    return exact || (dimension > 1 && shortest > 1) ? (int)dimension : 0;
}

static bool lay_out_perseus(phl_volume *volume, int dimension, phl_error *error) {
    const value_list *list = volume->state;
    int64_t size[PHL_MAX_AXES];
    for (int axis = 0; axis < dimension; axis++) {
        size[axis] = (int64_t)fabs(list->items[1 + axis]);
        volume->info.periodic[axis] = list->items[1 + axis] < 0;
    }
    int64_t count = list->count - 1 - dimension;
    phl_type type = narrowest_type(list->items + 1 + dimension, count);
    volume->info.top_cells = true;
    return (phl_volume_set_layout(volume, dimension, size, phl_plain_pixels(type, false), error) &&
            phl_check_count(stored_count(volume), count, "values", error)) ||
           PHL_FAIL_IN(error, "read as Perseus (a plain column needs a heading, or the name .csv)");
}

static bool read_table(phl_volume *volume, phl_table *table, phl_error *error) {
    value_list *list = attach_list(volume, error);
    if (list == NULL) {
        return false;
    }
    int64_t width = table->number_columns;
    for (;;) {
        if (!phl_table_next(table, error)) {
            return false;
        }
        if (table->row.count == 0) {
            break;
        }
        if (!PHL_RESERVE(list->items, list->capacity, list->count + width, error) ||
            !phl_table_numbers(table, false, list->items + list->count, error)) {
            return false;
        }
        list->count += width;
    }
    bool bare_column = table->width == 1 && table->names.count == 0 && list->count > 0 &&
                       !phl_name_ends_in(volume->files[0].path, "csv|tsv");
    int dimension = bare_column ? perseus_dimension(list) : 0;
    if (dimension > 0) {
        return lay_out_perseus(volume, dimension, error);
    }
    double *voxels;
    bool ok = phl_read_voxel_table(volume, table, list->items, list->count / width, &voxels, error);
    if (voxels != NULL) {
        free(list->items);
        *list = (value_list){voxels, list->count / width, list->count / width};
        volume->layout.type = ok ? narrowest_type(list->items, list->count) : PHL_FLOAT64;
        volume->pixels = phl_plain_pixels(volume->layout.type, false);
    }
    if (!ok || voxels != NULL) {
        return ok;
    }
    int64_t size[] = {width == 1 ? list->count : width, list->count / width};
    phl_type type = narrowest_type(list->items, list->count);
    return phl_volume_set_layout(volume, width == 1 ? 1 : 2, size, phl_plain_pixels(type, false),
                                 error);
}

/* `shape` folds a table's numbers, in reading order, into a volume. */
static bool fold(phl_volume *volume, phl_error *error) {
    const phl_volume_hints *hints = &volume->hints;
    int64_t count = phl_grid_voxel_count(&volume->layout);
    if (hints->dimension == 0 || volume->info.top_cells) {
        return true;
    }
    return phl_volume_set_layout(volume, hints->dimension, hints->shape, volume->pixels, error) &&
           (count == phl_grid_voxel_count(&volume->layout) ||
            PHL_REFUSE(error, "`shape` asks for %" PRId64 " values, but the file holds %" PRId64,
                       phl_grid_voxel_count(&volume->layout), count));
}

bool phl_open_text_grid(phl_volume *volume, phl_error *error) {
    phl_lines lines;
    phl_table table;
    phl_lines_open(&lines, &volume->file);
    bool ok = phl_table_open(&table, &lines, error) && read_table(volume, &table, error) &&
              fold(volume, error);
    if (ok && table.numbered_header) {
        PHL_VOLUME_NOTE(volume, "its first row, 0, 1 and so on, is taken as a header");
    }
    phl_table_close(&table);
    return phl_lines_close(&lines, ok, error);
}
