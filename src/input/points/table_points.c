/* Points as the rows of a text table. */
#include "input/points/table_points.h"

#include <ctype.h>

#include "input/points/text_format.h"

typedef struct point_columns {
    int axis_count; /* 0 where every column of numbers is a coordinate */
    int64_t axes[3];
    int64_t species, radius; /* -1 for none */
} point_columns;

/* Names such as x_um, pos.x, Position X and centroid-x. */
static bool is_decorated_axis(phl_span name, char axis) {
    const char *last = name.start + name.length - 1;
    return name.length > 2 &&
           ((tolower((uint8_t)name.start[0]) == axis && strchr("_ ", name.start[1]) != NULL) ||
            (tolower((uint8_t)*last) == axis && strchr("_ .-", last[-1]) != NULL));
}

static int64_t find_axis(const phl_fields *names, char axis) {
    int64_t found = phl_fields_find(names, (char[]){axis, '\0'});
    int matches = 0;
    for (int64_t column = 0, plain = found; plain < 0 && column < names->count; column++) {
        if (is_decorated_axis(names->items[column], axis)) {
            found = matches++ == 0 ? column : -1;
        }
    }
    return found;
}

int phl_find_axis_columns(const phl_table *table, int64_t columns[3]) {
    int count = 0;
    while (count < 3 && (columns[count] = find_axis(&table->names, "xyz"[count])) >= 0) {
        count++;
    }
    bool four_axes = count == 3 && phl_fields_find(&table->names, "w") == columns[2] + 1;
    return count < 2 || four_axes ? 0 : count;
}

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

/* Needs the first row. */
static bool choose_columns(phl_frame_builder *builder, phl_table *table, point_columns *columns,
                           phl_error *error) {
    columns->axis_count = phl_find_axis_columns(table, columns->axes);
    columns->species = species_column(table);
    columns->radius = -1;
    bool clash = false;
    if (builder->hints->radius_column) {
        columns->radius = phl_fields_find(&table->names, "radius|radii|r");
        columns->radius = columns->radius < 0 ? table->width - 1 : columns->radius;
        for (int axis = 0; axis < columns->axis_count; axis++) {
            clash |= columns->axes[axis] == columns->radius;
        }
    }
    set_aside(table, columns->species);
    set_aside(table, columns->radius);
    if (clash || table->number_columns == 0) {
        return PHL_REFUSE(error, "the table needs columns of coordinates%s",
                          columns->radius >= 0 ? ", and one of radii after them" : "");
    }
    builder->frame.dimension =
        columns->axis_count > 0 ? columns->axis_count : (int)table->number_columns;
    return true;
}

static bool read_point(phl_frame_builder *builder, phl_table *table, const point_columns *columns,
                       phl_error *error) {
    double *point = phl_add_point(builder, error);
    bool ok =
        point != NULL && (columns->axis_count > 0 || phl_table_numbers(table, true, point, error));
    for (int axis = 0; ok && axis < columns->axis_count; axis++) {
        ok = phl_table_number(table, columns->axes[axis], true, &point[axis], error);
    }
    double radius;
    return ok &&
           (columns->species < 0 ||
            phl_set_species(builder, table->row.items[columns->species], error)) &&
           (columns->radius < 0 ||
            (phl_table_number(table, columns->radius, true, &radius, error) &&
             phl_set_radius(builder, radius, error)));
}

static bool read_frame(phl_frame_builder *builder, phl_error *error) {
    phl_table table;
    point_columns columns;
    bool ok = phl_table_open(&table, builder->lines, error) && phl_table_next(&table, error) &&
              (table.row.count > 0 || phl_refuse_changed(error)) &&
              choose_columns(builder, &table, &columns, error);
    while (ok && table.row.count > 0) {
        ok = read_point(builder, &table, &columns, error) && phl_table_next(&table, error);
    }
    phl_table_close(&table);
    return ok;
}

const phl_text_format phl_table_format = {.read_frame = read_frame};
