/* VASP's POSCAR and CONTCAR, and its XDATCAR, which has their header once or before every frame. */
#include <ctype.h>
#include <math.h>
#include <stdio.h>

#include "base/path.h"
#include "base/vector3.h"
#include "input/format.h"
#include "input/points/frame.h"
#include "input/text/number.h"

typedef struct poscar {
    double scale[3];
    char *names, *counts; /* those two lines; old files have no names */
    int64_t total;
    bool cartesian;
} poscar;

static bool next_line(phl_lines *lines, phl_span *line) {
    bool found = phl_lines_next_filled(lines, line);
    *line = phl_span_trim(phl_span_before(*line, "!"));
    return found;
}

static int leading_numbers(phl_span line, double values[3]) {
    int count = 0;
    for (; count < 3; count++) {
        phl_span word = phl_span_next_word(&line);
        if (!phl_parse_either_mark(word, &values[count]) || !isfinite(values[count])) {
            break;
        }
    }
    return count;
}

static bool starts_with_any(phl_span line, const char *letters) {
    return line.length > 0 && strchr(letters, toupper((uint8_t)line.start[0])) != NULL;
}

static bool starts_like_poscar(phl_lines *lines) {
    phl_span line;
    double values[3];
    phl_lines_next(lines, &line);
    bool fits = next_line(lines, &line) && leading_numbers(line, values) % 2 == 1;
    for (int axis = 0; fits && axis < 3; axis++) {
        fits = next_line(lines, &line) && leading_numbers(line, values) == 3;
    }
    fits = fits && next_line(lines, &line) &&
           (leading_numbers(line, values) > 0 ||
            (next_line(lines, &line) && leading_numbers(line, values) > 0));
    return fits && next_line(lines, &line) && starts_with_any(line, "SDCK");
}

static bool fits_text(phl_lines *lines, const char *path) {
    return phl_span_is(phl_span_of(phl_path_name(path)), "POSCAR|CONTCAR") ||
           starts_like_poscar(lines);
}

static double cell_volume(double cell[3][3]) {
    double normal[3];
    phl_cross(cell[1], cell[2], normal);
    return fabs(phl_dot3(cell[0], normal));
}

static bool read_cell(phl_lines *lines, phl_frame *frame, double scale[3], phl_error *error) {
    phl_span line;
    next_line(lines, &line);
    int factors = leading_numbers(line, scale);
    if (factors % 2 == 0 || scale[0] == 0) {
        return PHL_REFUSE_LINE(lines, error, "a POSCAR needs its scale here, not '%.*s'",
                               PHL_QUOTE(line));
    }
    for (int axis = 0; axis < 3; axis++) {
        next_line(lines, &line);
        if (leading_numbers(line, frame->cell[axis]) != 3) {
            return PHL_REFUSE_LINE(lines, error, "a cell vector needs 3 numbers, not '%.*s'",
                                   PHL_QUOTE(line));
        }
        frame->periodic[axis] = true;
    }
    if (factors == 1) {
        /* A negative scale is the cell's volume. */
        scale[0] = scale[0] < 0 ? cbrt(-scale[0] / cell_volume(frame->cell)) : scale[0];
        scale[1] = scale[2] = scale[0];
    }
    for (int i = 0; i < 9; i++) {
        frame->cell[i / 3][i % 3] *= scale[i % 3];
    }
    frame->has_cell = true;
    return true;
}

static bool read_species(phl_lines *lines, poscar *file, phl_error *error) {
    phl_span line;
    next_line(lines, &line);
    bool has_names = line.length > 0 && !phl_is_digit(line.start[0]);
    if ((file->names = phl_span_copy(has_names ? line : phl_span_of(""), error)) == NULL) {
        return false;
    }
    if (has_names) {
        next_line(lines, &line);
    }
    if ((file->counts = phl_span_copy(line, error)) == NULL) {
        return false;
    }
    phl_span names = phl_span_of(file->names);
    bool ok = true;
    for (int64_t count; ok && phl_parse_integer(phl_span_next_word(&line), &count);) {
        ok = count >= 0 && count < INT32_MAX &&
             (!has_names || phl_span_next_word(&names).length > 0);
        file->total += ok ? count : 0;
    }
    if (!ok || file->total == 0 || names.length > 0) {
        return PHL_REFUSE_LINE(lines, error, "a POSCAR needs one count for each species here");
    }
    return true;
}

static bool read_mode(phl_lines *lines, poscar *file, phl_error *error) {
    phl_span line;
    next_line(lines, &line);
    if (starts_with_any(line, "S")) {
        next_line(lines, &line);
    }
    file->cartesian = starts_with_any(line, "CK");
    return (line.length > 0 && isalpha((uint8_t)line.start[0])) ||
           PHL_REFUSE_LINE(lines, error, "a POSCAR needs Direct or Cartesian here");
}

static bool starts_configuration(phl_span line) {
    return starts_with_any(line, "DC") &&
           phl_span_is(phl_span_next_word(&line), "Direct|Cartesian") &&
           (line.length == 0 || phl_span_starts(phl_span_trim(line), "configuration"));
}

static bool read_atom(phl_frame_builder *builder, const poscar *file, phl_span species,
                      phl_error *error) {
    static const phl_atom_columns columns = {3, {0, 1, 2}, -1, -1};
    phl_span line;
    if (!next_line(builder->lines, &line) || starts_configuration(line)) {
        return phl_check_count(file->total, builder->frame.count, "atoms", error);
    }
    double *point;
    if (!phl_split(line, ' ', &builder->words, error) ||
        (point = phl_add_atom(builder, &columns, error)) == NULL) {
        return false;
    }
    for (int axis = 0; file->cartesian && axis < 3; axis++) {
        point[axis] *= file->scale[axis];
    }
    if (!file->cartesian) {
        phl_to_cartesian(&builder->frame, point);
    }
    return phl_set_species(builder, species, error);
}

/* From the end of the atoms. */
static void warn_of_sequel(phl_lines *lines, phl_frame *frame) {
    phl_text_position end = lines->at;
    phl_span line;
    bool is_structure = starts_like_poscar(lines);
    lines->at = end;
    phl_lines_next_filled(lines, &line);
    int sizes = 0;
    for (int64_t size; phl_parse_integer(phl_span_next_word(&line), &size) && size > 1;) {
        sizes++;
    }
    lines->at = end;
    is_structure = is_structure || (phl_lines_next(lines, &line) && starts_like_poscar(lines));
    if (is_structure) {
        PHL_ADD_WARNING(frame,
                        "only the first of its structures is read; convert it to extended XYZ "
                        "for all");
    } else if (sizes == 3) {
        PHL_ADD_WARNING(frame, "only its atoms are read, not the grid that follows them; save a "
                               "density as .npy to analyse it");
    }
    lines->at = end;
}

/* Counts the rows that `next` finds after the last atom. A POSCAR's velocities come after a blank
 * line or a heading. */
static bool check_end(phl_lines *lines, bool (*next)(phl_lines *, phl_span *), int64_t total,
                      phl_error *error) {
    int64_t rows = total;
    phl_span line;
    for (double values[3]; next(lines, &line) && leading_numbers(line, values) == 3;) {
        rows++;
    }
    return phl_check_count(total, rows, "atoms", error);
}

static bool read_atoms(phl_frame_builder *builder, const poscar *file, phl_error *error) {
    phl_span names = phl_span_of(file->names);
    phl_span counts = phl_span_of(file->counts);
    for (int64_t count, kind = 1; phl_parse_integer(phl_span_next_word(&counts), &count); kind++) {
        char number[24];
        snprintf(number, sizeof number, "%" PRId64, kind);
        /* VASP 6 appends the potential's name and hash, as in Na_pv/6a2f546d. */
        phl_span name = phl_span_before(phl_span_next_word(&names), "_/");
        for (int64_t i = 0; i < count; i++) {
            if (!read_atom(builder, file, name.length > 0 ? name : phl_span_of(number), error)) {
                return false;
            }
        }
    }
    return true;
}

/* Sets the count of atoms that its header promises. */
static bool read_structure(phl_frame_builder *builder, int64_t *total, phl_error *error) {
    poscar file = {0};
    phl_lines *header = builder->header != NULL ? builder->header : builder->lines;
    phl_span title;
    if (builder->header == NULL) {
        phl_lines_next(header, &title);
    }
    builder->frame.dimension = 3;
    phl_set_unit(&builder->frame, "Å");
    bool ok = read_cell(header, &builder->frame, file.scale, error) &&
              read_species(header, &file, error) && read_mode(builder->lines, &file, error) &&
              read_atoms(builder, &file, error);
    free(file.names);
    free(file.counts);
    *total = file.total;
    return ok;
}

static bool read_poscar(phl_frame_builder *builder, phl_error *error) {
    int64_t total;
    if (!read_structure(builder, &total, error)) {
        return false;
    }
    warn_of_sequel(builder->lines, &builder->frame);
    return check_end(builder->lines, phl_lines_next, total, error);
}

const phl_file_format phl_poscar_format = {.name = "POSCAR",
                                           .extensions = "vasp|poscar",
                                           .holds = PHL_HOLDS_POINTS,
                                           .fits_text = fits_text,
                                           .read_frame = read_poscar};

/* A frame after the first starts at its line "Direct configuration=", and its header at the last
 * scale before that. Of the lines between, only the scale and the species can be single words. */
static bool skip_configuration(phl_lines *lines, phl_frame_outline *outline) {
    enum { HEADER_LINES = 6 }; /* without the title, and one fewer without the names */
    struct {
        phl_text_position start;
        bool is_one_number;
    } last[HEADER_LINES] = {0};
    bool is_inside = false;
    phl_span line;
    int64_t count = 0;
    for (phl_text_position start = lines->at; next_line(lines, &line); start = lines->at) {
        if (!starts_configuration(line) || start.offset == 0) {
            double scale;
            last[count % HEADER_LINES].start = start;
            last[count++ % HEADER_LINES].is_one_number =
                phl_span_before(line, " \t").length == line.length &&
                phl_parse_either_mark(line, &scale);
            continue;
        }
        outline->rows = count;
        for (int back = HEADER_LINES - 1; back <= PHL_MIN(HEADER_LINES, count); back++) {
            if (last[(count - back) % HEADER_LINES].is_one_number) {
                outline->next_header = last[(count - back) % HEADER_LINES].start;
                outline->passed_header = true;
                outline->rows = count - back - 1;
                break;
            }
        }
        if (is_inside) {
            lines->at = start;
            return true;
        }
        is_inside = true;
        count = 0;
    }
    outline->rows = count;
    return false;
}

/* With one configuration and another name, it is a POSCAR. */
static bool is_xdatcar(phl_lines *lines, const char *path) {
    if (phl_span_is(phl_span_of(phl_path_name(path)), "XDATCAR|XDATCAR.gz")) {
        return true;
    }
    bool is_numbered = false;
    phl_span line;
    for (int i = 0; i < 8 && next_line(lines, &line); i++) {
        is_numbered |= i > 0 && starts_configuration(line) && phl_span_find(line, "conf") > 0;
    }
    lines->at = (phl_text_position){0};
    if (!is_numbered || !starts_like_poscar(lines)) {
        return false;
    }
    lines->at = (phl_text_position){0};
    return skip_configuration(lines, &(phl_frame_outline){0});
}

static bool read_configuration(phl_frame_builder *builder, phl_error *error) {
    int64_t total;
    return read_structure(builder, &total, error) &&
           check_end(builder->lines, next_line, total, error);
}

const phl_file_format phl_xdatcar_format = {.name = "XDATCAR",
                                            .extensions = "xdatcar",
                                            .holds = PHL_HOLDS_POINTS,
                                            .fits_text = is_xdatcar,
                                            .skip_frame = skip_configuration,
                                            .read_frame = read_configuration};
