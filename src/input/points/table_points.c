/* Points as the rows of a text table. */
#include <ctype.h>
#include <stdio.h>

#include "input/format.h"
#include "input/images/text_grid.h"
#include "input/points/coordinate_columns.h"
#include "input/points/frame.h"
#include "input/text/number.h"
#include "input/text/quantity.h"

enum { FEWEST_IN_FRAME = 8 };

/* A column that tells slices or times apart. */
typedef struct layer_column {
    int64_t column; /* -1 for none */
    double last;
    bool varies, repeats;
} layer_column;

/* Runs of rows between empty lines or comments. */
typedef struct row_blocks {
    int64_t last_line, first_length, length, gaps;
    bool unequal;
} row_blocks;

typedef struct point_columns {
    phl_axis_columns axes;   /* none where every column of numbers is a coordinate */
    int64_t species, radius; /* -1 for none */
    layer_column layers[2];  /* slices, times */
} point_columns;

static int64_t species_column(const phl_table *table) {
    int64_t named = phl_fields_find(&table->names, "species|element|symbol|atom|type");
    if (named >= 0 || table->names.count > 0) {
        return named;
    }
    /* Without a header, labels are species if they look like chemical symbols. */
    for (int64_t column = 0; column < table->width; column++) {
        if (table->kinds[column] == PHL_COLUMN_LABELS) {
            phl_span label = table->row.items[column];
            bool is_symbol = label.length > 0 && label.length <= 2 &&
                             isalpha((uint8_t)label.start[0]) &&
                             isalpha((uint8_t)label.start[label.length - 1]);
            return is_symbol ? column : -1;
        }
    }
    return -1;
}

static void set_aside(phl_table *table, int64_t column) {
    if (column >= 0) {
        table->number_columns -= table->kinds[column] == PHL_COLUMN_NUMBERS;
        table->kinds[column] = PHL_COLUMN_INDEX;
    }
}

/* Where no column is named as an axis, some may still be named as something else. */
static void set_aside_attributes(phl_table *table, phl_frame *frame) {
    static const char attributes[] = "label|class|cluster|particle|frame|radius|diameter|charge|"
                                     "mass|weight|intensity|area|volume";
    int64_t left = table->number_columns;
    for (int64_t column = 0; column < table->names.count; column++) {
        left -= table->kinds[column] == PHL_COLUMN_NUMBERS &&
                phl_span_is(table->names.items[column], attributes);
    }
    for (int64_t column = 0; (left == 2 || left == 3) && column < table->names.count; column++) {
        phl_span name = table->names.items[column];
        if (table->kinds[column] == PHL_COLUMN_NUMBERS && phl_span_is(name, attributes)) {
            set_aside(table, column);
            frame->corrected = true;
            PHL_ADD_NOTE(frame, "its column '%.*s' is not taken as a coordinate", PHL_QUOTE(name));
        }
    }
}

static void describe_axes(const phl_table *table, const phl_axis_columns *axes, phl_frame *frame) {
    const phl_span *names = table->names.items;
    bool all_in_order = table->number_columns == axes->count;
    for (int axis = 1; axis < axes->count; axis++) {
        all_in_order &= axes->columns[axis] > axes->columns[axis - 1];
    }
    if (axes->conventional && !all_in_order) {
        frame->corrected = true;
        PHL_ADD_NOTE(frame, "its coordinates are the %d columns like '%.*s'", axes->count,
                     PHL_QUOTE(names[axes->columns[0]]));
    }
    if (axes->odd_z) {
        PHL_ADD_WARNING(frame, "its column '%.*s' is taken as z; rename it if it is no coordinate",
                        PHL_QUOTE(names[axes->columns[2]]));
    }
}

/* Needs the first row. */
static bool choose_columns(phl_frame_builder *builder, phl_table *table, point_columns *columns,
                           phl_error *error) {
    columns->axes = phl_find_axis_columns(table);
    columns->species = species_column(table);
    columns->radius = -1;
    bool clash = false;
    if (builder->hints->radius_column) {
        columns->radius = phl_fields_find(&table->names, "radius|radii|r");
        columns->radius = columns->radius < 0 ? table->width - 1 : columns->radius;
        for (int axis = 0; axis < columns->axes.count; axis++) {
            clash |= columns->axes.columns[axis] == columns->radius;
        }
    }
    set_aside(table, columns->species);
    set_aside(table, columns->radius);
    if (clash || table->number_columns == 0) {
        return PHL_REFUSE(error, "the table needs columns of coordinates%s",
                          columns->radius >= 0 ? ", and one of radii after them" : "");
    }
    bool named = columns->axes.count > 0;
    if (named) {
        describe_axes(table, &columns->axes, &builder->frame);
    } else {
        set_aside_attributes(table, &builder->frame);
    }
    columns->layers[0].column =
        columns->axes.count == 2 ? phl_fields_find(&table->names, "slice|plane|layer|depth") : -1;
    columns->layers[1].column =
        phl_fields_find(&table->names, named ? "frame|timestep|step|time|t" : "frame");
    builder->frame.dimension =
        columns->axes.count > 0 ? columns->axes.count : (int)table->number_columns;
    return true;
}

static void follow_layer(const phl_table *table, bool is_first_row, layer_column *layer) {
    double value;
    if (layer->column >= 0 && phl_parse_either_mark(table->row.items[layer->column], &value)) {
        layer->varies |= !is_first_row && value != layer->last;
        layer->repeats |= !is_first_row && value <= layer->last;
        layer->last = value;
    }
}

static void follow_blocks(int64_t line, row_blocks *blocks) {
    if (blocks->length > 0 && line > blocks->last_line + 1) {
        blocks->first_length = blocks->gaps++ == 0 ? blocks->length : blocks->first_length;
        blocks->unequal |= blocks->length != blocks->first_length;
        blocks->length = 0;
    }
    blocks->length++;
    blocks->last_line = line;
}

static void warn_of_blocks(const row_blocks *blocks, phl_frame *frame) {
    if (blocks->gaps > 0 && !blocks->unequal && blocks->length == blocks->first_length &&
        blocks->length >= FEWEST_IN_FRAME) {
        PHL_ADD_WARNING(frame,
                        "its rows come in blocks of one length, as frames do, but are read as "
                        "one cloud; save frames as XYZ, or each in a file of its own");
    }
}

static void warn_of_layers(const phl_table *table, const layer_column layers[2], phl_frame *frame) {
    if (layers[0].varies) {
        PHL_ADD_WARNING(frame,
                        "its column '%.*s' varies, but the points are read in one plane; name it z "
                        "if it is a third coordinate in the same unit",
                        PHL_QUOTE(table->names.items[layers[0].column]));
    }
    /* A time that only ever rises belongs to the path of one point. */
    if (layers[1].varies && layers[1].repeats) {
        PHL_ADD_WARNING(frame,
                        "its column '%.*s' varies, but all rows are read as one cloud; save each "
                        "frame in a file of its own, or all as XYZ",
                        PHL_QUOTE(table->names.items[layers[1].column]));
    }
}

/* Microscopes often state z in another unit than x and y. */
static void unify_units(const phl_table *table, const phl_axis_columns *axes, phl_frame *frame) {
    phl_span first = phl_column_unit(table, axes->columns[0]);
    const phl_length_unit *unit = phl_find_length_unit(first);
    for (int axis = 1; first.length > 0 && axis < axes->count; axis++) {
        phl_span own = phl_column_unit(table, axes->columns[axis]);
        const phl_length_unit *from = phl_find_length_unit(own);
        if (own.length == 0 || from == unit) {
            continue;
        }
        if (from == NULL || unit == NULL) {
            PHL_ADD_WARNING(frame, "x is in %.*s but %c in %.*s; convert them to one unit",
                            PHL_QUOTE(first), "xyz"[axis], PHL_QUOTE(own));
            continue;
        }
        for (int64_t i = 0; i < frame->count; i++) {
            double *value = &frame->coordinates[i * frame->dimension + axis];
            *value = *value * from->picometres / unit->picometres;
        }
        frame->corrected = true;
        PHL_ADD_NOTE(frame, "%c is converted from %s to %s", "xyz"[axis], from -> symbol,
                     unit -> symbol);
    }
    if (unit != NULL) {
        snprintf(frame->unit, sizeof frame->unit, "%s", unit->symbol);
    }
}

/* Returns whether it has warned. A label may be any word, so the row stays. */
static bool warn_of_summary(const phl_table *table, phl_frame *frame) {
    for (int64_t column = 0; column < table->width; column++) {
        phl_span label = table->row.items[column];
        if (table->kinds[column] != PHL_COLUMN_NUMBERS && phl_is_summary_label(label)) {
            PHL_ADD_WARNING(frame,
                            "line %" PRId64 ", '%.*s', is read as a point; remove any rows of "
                            "totals or other statistics",
                            table->lines->at.line, PHL_QUOTE(label));
            return true;
        }
    }
    return false;
}

static bool read_point(phl_frame_builder *builder, phl_table *table, const point_columns *columns,
                       phl_error *error) {
    double *point = phl_add_point(builder, error);
    bool ok =
        point != NULL && (columns->axes.count > 0 || phl_table_numbers(table, true, point, error));
    for (int axis = 0; ok && axis < columns->axes.count; axis++) {
        ok = phl_table_number(table, columns->axes.columns[axis], true, &point[axis], error);
    }
    double radius;
    return ok &&
           (columns->species < 0 ||
            phl_set_species(builder, table->row.items[columns->species], error)) &&
           (columns->radius < 0 ||
            (phl_table_number(table, columns->radius, true, &radius, error) &&
             phl_set_radius(builder, radius, error)));
}

static bool finish_frame(const phl_table *table, const point_columns *columns, bool at_most_three,
                         phl_frame *frame, phl_error *error) {
    if (table->numbered_header) {
        frame->corrected = true;
        PHL_ADD_NOTE(frame, "its first row, 0, 1 and so on, is taken as a header");
    } else if (table->may_have_numbered_header) {
        PHL_ADD_WARNING(frame, "its first row, 0, 1 and so on, is read as a point; if pandas wrote "
                               "it as a header, remove it or name the columns");
    }
    warn_of_layers(table, columns->layers, frame);
    if (columns->axes.count == 0) {
        return phl_pick_coordinates(frame, at_most_three, error);
    }
    unify_units(table, &columns->axes, frame);
    return table->number_columns == columns->axes.count ||
           phl_warn_of_voxel_list(frame, frame->dimension, &(bool){false}, error);
}

static bool read_table(phl_frame_builder *builder, bool at_most_three, phl_error *error) {
    phl_table table;
    point_columns columns = {0};
    row_blocks blocks = {0};
    bool has_summary = false;
    bool ok = phl_table_open(&table, builder->lines, error) && phl_table_next(&table, error) &&
              (table.row.count > 0 || phl_refuse_changed(error)) &&
              choose_columns(builder, &table, &columns, error);
    while (ok && table.row.count > 0) {
        for (int i = 0; i < PHL_LENGTH(columns.layers); i++) {
            follow_layer(&table, builder->frame.count == 0, &columns.layers[i]);
        }
        follow_blocks(builder->lines->at.line, &blocks);
        has_summary = has_summary || warn_of_summary(&table, &builder->frame);
        ok = read_point(builder, &table, &columns, error) && phl_table_next(&table, error);
    }
    ok = ok && finish_frame(&table, &columns, at_most_three, &builder->frame, error);
    warn_of_blocks(&blocks, &builder->frame);
    phl_table_close(&table);
    return ok;
}

static bool read_frame(phl_frame_builder *builder, phl_error *error) {
    return read_table(builder, false, error);
}

/* Laser scanners write x, y and z, and then an intensity, a colour or a normal. */
static bool read_xyz_frame(phl_frame_builder *builder, phl_error *error) {
    return read_table(builder, true, error);
}

const phl_file_format phl_xyz_table_format = {
    .name = "table", .extensions = "xyz", .holds = PHL_HOLDS_ANY, .read_frame = read_xyz_frame};

const phl_file_format phl_table_format = {.name = "table",
                                          .extensions = "txt|csv|tsv",
                                          .holds = PHL_HOLDS_ANY,
                                          .name_suffices = true,
                                          .open = phl_open_text_grid,
                                          .read_frame = read_frame};
