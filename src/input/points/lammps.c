/* LAMMPS text dumps. Atoms are put in the order of their ids, so that an index means the same atom
 * in every frame. */
#include <math.h>
#include <stdio.h>

#include "input/format.h"
#include "input/points/lammps_styles.h"
#include "input/text/number.h"

typedef struct dump_frame {
    int64_t promised, count_line;
    double origin[3];
    phl_atom_columns columns;
    int64_t id_column;
    bool scaled, diameters;
    phl_keyed *ids;
    int64_t id_capacity;
} dump_frame;

/* What follows "ITEM:"; empty for any other line. */
static phl_span item_name(phl_span line) {
    static const char item[] = "ITEM:";
    /* Nearly all lines are atoms, and start with a digit or a sign. */
    if (line.length == 0 || line.start[0] <= '9' || !phl_span_starts(line, item)) {
        return (phl_span){line.start, 0};
    }
    return phl_span_trim(phl_span_from(line, (int64_t)strlen(item)));
}

static bool fits_text(phl_lines *lines, const char *path) {
    (void)path;
    phl_span line;
    return phl_lines_next_filled(lines, &line) &&
           phl_span_is(item_name(line), "TIMESTEP|TIME|UNITS|NUMBER OF ATOMS");
}

static bool is_item(phl_span line) {
    return item_name(line).length > 0;
}

/* Only the first frame states the units. */
static bool find_style(phl_lines *lines, const phl_trajectory_hints *hints, phl_file_style *style,
                       phl_error *error) {
    (void)hints;
    (void)error;
    phl_span line;
    bool stated = phl_lines_next_filled(lines, &line) && phl_span_is(item_name(line), "UNITS") &&
                  phl_lines_next_filled(lines, &line);
    if (stated && phl_lammps_length_unit(line) != NULL) {
        snprintf(style->unit, sizeof style->unit, "%s", phl_lammps_length_unit(line));
    }
    return true;
}

static int count_open_axes(phl_span item) {
    int count = 0;
    for (phl_span word; (word = phl_span_next_word(&item)).length > 0;) {
        count += word.length <= 2 && strchr("fsm", word.start[0]) != NULL;
    }
    return count;
}

static bool skip_frame(phl_lines *lines, phl_frame_outline *outline) {
    phl_span line;
    for (bool is_step = false;
         phl_lines_next_filled(lines, &line) && !phl_span_starts(item_name(line), "ATOMS");) {
        outline->has_step |= is_step && phl_parse_integer(line, &outline->step);
        is_step = phl_span_is(item_name(line), "TIMESTEP");
        if (phl_span_starts(item_name(line), "BOX BOUNDS")) {
            outline->open_axes = count_open_axes(line);
        }
    }
    while (phl_lines_next_row(lines, is_item, &line)) {
        outline->rows++;
    }
    return line.length > 0;
}

static bool read_box_row(phl_frame_builder *builder, int64_t count, double *values,
                         phl_error *error) {
    phl_span line;
    bool ok = phl_lines_next_row(builder->lines, is_item, &line);
    for (int i = 0; ok && i < count; i++) {
        phl_span word = phl_span_next_word(&line);
        ok = word.length > 0;
        if (ok && !phl_read_coordinate(builder->lines, word, &values[i], error)) {
            return false;
        }
    }
    return (ok && line.length == 0) ||
           PHL_REFUSE_LINE(
               builder->lines, error,
               "the box is cut off or malformed: it needs 3 rows of %" PRId64 " numbers", count);
}

/* The rows give the bounding box of the tilted cell, and the tilts xy, xz and yz. */
static void untilt(double rows[3][4], phl_frame *frame, double *origin) {
    double xy = rows[0][2];
    double xz = rows[1][2];
    double yz = rows[2][2];
    double below[] = {fmin(xy, 0) + fmin(xz, 0), fmin(yz, 0), 0};
    double above[] = {fmax(xy, 0) + fmax(xz, 0), fmax(yz, 0), 0};
    for (int axis = 0; axis < 3; axis++) {
        origin[axis] = rows[axis][0] - below[axis];
        frame->cell[axis][axis] = rows[axis][1] - above[axis] - origin[axis];
    }
    frame->cell[1][0] = xy;
    frame->cell[2][0] = xz;
    frame->cell[2][1] = yz;
}

static bool read_box(phl_frame_builder *builder, phl_span item, dump_frame *dump,
                     phl_error *error) {
    phl_frame *frame = &builder->frame;
    const phl_fields *words = &builder->words;
    if (!phl_split(item, ' ', &builder->words, error)) {
        return false;
    }
    bool general = phl_fields_find(words, "abc") >= 0;
    int width = general ? 4 : phl_fields_find(words, "xy") >= 0 ? 3 : 2;
    /* Old dumps have no boundary flags; LAMMPS's default is periodic. */
    bool has_flags = words->count >= (general ? 7 : width == 3 ? 8 : 5);
    for (int axis = 0; axis < 3; axis++) {
        frame->periodic[axis] =
            !has_flags || phl_span_is(words->items[words->count - 3 + axis], "pp|p");
        frame->open[axis] = !frame->periodic[axis];
    }
    double rows[3][4] = {{0}};
    for (int axis = 0; axis < 3; axis++) {
        if (!read_box_row(builder, width, rows[axis], error)) {
            return false;
        }
        if (general) {
            memcpy(frame->cell[axis], rows[axis], sizeof frame->cell[axis]);
            dump->origin[axis] = rows[axis][3];
        }
    }
    if (!general) {
        untilt(rows, frame, dump->origin);
    }
    frame->has_cell = true;
    return true;
}

static bool read_columns(phl_frame_builder *builder, phl_span names, dump_frame *dump,
                         phl_error *error) {
    static const char *const styles[][3] = {
        {"x", "y", "z"}, {"xu", "yu", "zu"}, {"xs", "ys", "zs"}, {"xsu", "ysu", "zsu"}};
    const phl_fields *words = &builder->words;
    if (!phl_split(names, ' ', &builder->words, error)) {
        return false;
    }
    phl_atom_columns *columns = &dump->columns;
    *columns = (phl_atom_columns){.width = words->count,
                                  .species = phl_fields_find(words, "element|typelabel|type"),
                                  .radius = -1};
    for (int style = 0; style < PHL_LENGTH(styles); style++) {
        int64_t found[3];
        int axes = 0;
        while (axes < 3 && (found[axes] = phl_fields_find(words, styles[style][axes])) >= 0) {
            axes++;
        }
        if (axes > builder->frame.dimension) {
            builder->frame.dimension = axes;
            memcpy(columns->position, found, (size_t)axes * sizeof *found);
            dump->scaled = styles[style][0][1] == 's';
            builder->frame.unwrapped = strchr(styles[style][0], 'u') != NULL;
        }
    }
    if (builder->frame.dimension < 2 ||
        (builder->frame.dimension == 2 && phl_fields_find(words, "z|zu|zs|zsu") >= 0)) {
        return PHL_REFUSE_LINE(
            builder->lines, error,
            "the atoms need the columns x y z, xu yu zu, xs ys zs or xsu ysu zsu");
    }
    builder->frame.periodic[2] &= builder->frame.dimension == 3;
    dump->id_column = phl_fields_find(words, "id");
    if (builder->hints->radius_column) {
        columns->radius = phl_fields_find(words, "radius|diameter");
        dump->diameters = columns->radius >= 0 && phl_fields_find(words, "radius") < 0;
        return columns->radius >= 0 ||
               PHL_REFUSE_LINE(builder->lines, error, "no column is named radius or diameter");
    }
    return true;
}

/* An item of one value, such as TIMESTEP, becomes a property. */
static bool read_value(phl_frame_builder *builder, phl_span item, dump_frame *dump,
                       phl_error *error) {
    phl_lines *lines = builder->lines;
    bool is_count = phl_span_is(item, "NUMBER OF ATOMS");
    const char *name = phl_span_is(item, "TIMESTEP") ? "timestep"
                       : phl_span_is(item, "TIME")   ? "time"
                                                     : NULL;
    for (phl_span line; phl_lines_next_row(lines, is_item, &line); name = NULL, is_count = false) {
        if (is_count) {
            dump->count_line = lines->at.line;
            if (!phl_parse_integer(line, &dump->promised)) {
                return PHL_REFUSE_LINE(lines, error, "'%.*s' is not a number of atoms",
                                       PHL_QUOTE(line));
            }
        }
        if (name != NULL && !phl_add_property(builder, phl_span_of(name), line, error)) {
            return false;
        }
    }
    return true;
}

static bool read_header(phl_frame_builder *builder, dump_frame *dump, phl_error *error) {
    phl_lines *lines = builder->lines;
    for (phl_span line; phl_lines_next_filled(lines, &line);) {
        phl_span item = item_name(line);
        if (item.length == 0) {
            return PHL_REFUSE_LINE(lines, error, "expected ITEM:, not '%.*s'", PHL_QUOTE(line));
        }
        if (phl_span_starts(item, "ATOMS")) {
            phl_span_next_word(&item);
            return ((dump->count_line > 0 && builder->frame.has_cell) ||
                    PHL_REFUSE_LINE(lines, error, "the number of atoms or the box is missing")) &&
                   read_columns(builder, item, dump, error);
        }
        if (!(phl_span_starts(item, "BOX BOUNDS") ? read_box(builder, item, dump, error)
                                                  : read_value(builder, item, dump, error))) {
            return false;
        }
    }
    return PHL_REFUSE_LINE(lines, error, "the file is cut off before ITEM: ATOMS");
}

static bool read_atom(phl_frame_builder *builder, phl_span line, dump_frame *dump,
                      phl_error *error) {
    phl_frame *frame = &builder->frame;
    double *point;
    if (!phl_split(line, ' ', &builder->words, error) ||
        (point = phl_add_atom(builder, &dump->columns, error)) == NULL) {
        return false;
    }
    if (builder->words.count > dump->columns.width) {
        return PHL_REFUSE_LINE(builder->lines, error,
                               "%" PRId64 " values, but the header names %" PRId64,
                               builder->words.count, dump->columns.width);
    }
    if (dump->scaled) {
        phl_to_cartesian(frame, point);
        for (int axis = 0; axis < frame->dimension; axis++) {
            point[axis] += dump->origin[axis];
        }
    }
    if (dump->diameters) {
        frame->radii[frame->count - 1] /= 2;
    }
    double id;
    if (dump->id_column < 0) {
        return true;
    }
    if (!phl_read_coordinate(builder->lines, builder->words.items[dump->id_column], &id, error) ||
        !PHL_RESERVE(dump->ids, dump->id_capacity, frame->count, error)) {
        return false;
    }
    dump->ids[frame->count - 1] = (phl_keyed){phl_double_key(id), frame->count - 1};
    return true;
}

static bool read_frame(phl_frame_builder *builder, phl_error *error) {
    dump_frame dump = {0};
    if (!read_header(builder, &dump, error)) {
        return false;
    }
    if (*builder->style->unit != '\0') {
        phl_set_unit(&builder->frame, builder->style->unit);
    }
    bool ok = true;
    int64_t rows = 0;
    for (phl_span line; phl_lines_next_row(builder->lines, is_item, &line); rows++) {
        ok = ok && read_atom(builder, line, &dump, error);
    }
    ok = (phl_check_count(dump.promised, rows, "atoms", error) ||
          PHL_FAIL_IN(error, "line %" PRId64, dump.count_line)) &&
         ok && (dump.ids == NULL || phl_sort_points(&builder->frame, dump.ids, error));
    free(dump.ids);
    return ok;
}

const phl_file_format phl_lammps_format = {.name = "LAMMPS dump",
                                           .holds = PHL_HOLDS_POINTS,
                                           .fits_text = fits_text,
                                           .find_style = find_style,
                                           .skip_frame = skip_frame,
                                           .read_frame = read_frame};
