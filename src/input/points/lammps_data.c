/* LAMMPS data files. A first pass reads the header and the types, and surveys the atoms' columns,
 * because files misname their style. A second reads the atoms, which are then put in the order of
 * their ids, as in a dump. */
#include <ctype.h>
#include <math.h>

#include "input/format.h"
#include "input/points/lammps_styles.h"
#include "input/points/lammps_types.h"
#include "input/text/number.h"

enum { MOST_TYPES = 1 << 16, LINES_TO_RECOGNISE = 40 };

typedef struct data_file {
    int64_t promised, rows;
    phl_atom_types types;
    double origin[3];
    phl_text_position atoms;
    phl_atom_survey survey;
} data_file;

typedef enum section { HEADER, OTHER, MASSES, LABELS, ATOMS } section;

/* What follows `mark` in the text; empty without it. */
static phl_span after(phl_span text, const char *mark) {
    int64_t found = phl_span_find(text, mark);
    return phl_span_from(text, found < 0 ? text.length : found + (int64_t)strlen(mark));
}

/* Whether the line is `count` numbers and then the keyword, with any blanks between its words. */
static bool is_entry(phl_span line, int count, const char *keyword, double *values) {
    for (int i = 0; i < count; i++) {
        if (!phl_parse_either_mark(phl_span_next_word(&line), &values[i]) || !isfinite(values[i])) {
            return false;
        }
    }
    for (phl_span wanted = phl_span_of(keyword); wanted.length > 0;) {
        if (!phl_span_equals(phl_span_next_word(&line), phl_span_next_word(&wanted))) {
            return false;
        }
    }
    return line.length == 0;
}

static bool ends_in_letter(phl_span line) {
    return isalpha((uint8_t)line.start[line.length - 1]);
}

/* A malformed bound counts, or else the atoms would pass for a table of points. */
static bool states_box(phl_span line) {
    double values[3];
    return memmem(line.start, (size_t)line.length, "xlo", 3) != NULL
               ? !isalpha((uint8_t)line.start[0]) && phl_span_find(line, "xhi") > 0
               : ends_in_letter(line) && is_entry(line, 3, "avec", values);
}

static bool fits_text(phl_lines *lines, const char *path) {
    (void)path;
    phl_span line;
    for (int i = 0; i < LINES_TO_RECOGNISE && phl_lines_next_filled(lines, &line); i++) {
        /* The second line of an XYZ file is free text. */
        if (lines->at.line > 2 && states_box(line)) {
            return true;
        }
    }
    return false;
}

/* A row may start with a type's label, but then ends in a number. */
static bool is_heading(phl_span line) {
    return isalpha((uint8_t)line.start[0]) && ends_in_letter(line);
}

/* Other text in the header is a fault, since it may be a damaged entry of the box. */
static bool is_first_section(phl_span line) {
    return phl_span_find(line, " Coeffs") > 0 || phl_span_find(line, " Labels") > 0 ||
           phl_span_is(line,
                       "Atoms|Masses|Velocities|Bonds|Angles|Dihedrals|Impropers|Molecules|CMAP");
}

/* False for any other line. */
static bool read_box_entry(phl_span line, data_file *file, phl_frame *frame) {
    static const char *const bounds[] = {"xlo xhi", "ylo yhi", "zlo zhi"};
    static const char *const vectors[] = {"avec", "bvec", "cvec"};
    double values[3];
    for (int axis = 0; axis < 3; axis++) {
        if (is_entry(line, 2, bounds[axis], values)) {
            file->origin[axis] = values[0];
            frame->cell[axis][axis] = values[1] - values[0];
            return true;
        }
        if (is_entry(line, 3, vectors[axis], values)) {
            memcpy(frame->cell[axis], values, sizeof values);
            return true;
        }
    }
    if (is_entry(line, 3, "xy xz yz", values)) {
        frame->cell[1][0] = values[0];
        frame->cell[2][0] = values[1];
        frame->cell[2][1] = values[2];
        return true;
    }
    if (is_entry(line, 3, "abc origin", values)) {
        memcpy(file->origin, values, sizeof values);
        return true;
    }
    return false;
}

/* Such as "12 angles" or "3 extra bond per atom". */
static bool is_count(phl_span line) {
    int64_t count;
    return phl_parse_integer(phl_span_next_word(&line), &count) && line.length > 0 &&
           isalpha((uint8_t)phl_span_trim(line).start[0]) && phl_span_find(line, "lo ") < 0 &&
           !phl_span_is(phl_span_trim(line), "avec|bvec|cvec|xy xz yz");
}

static bool read_entry(phl_frame_builder *builder, phl_span line, data_file *file,
                       phl_error *error) {
    double count;
    if (is_entry(line, 1, "atoms", &count)) {
        file->promised = (int64_t)fmin(fmax(count, -1), 1e18);
    } else if (is_entry(line, 1, "bonds", &count)) {
        file->survey.has_bonds = count > 0;
    } else if (is_entry(line, 1, "atom types", &count) && file->types.items == NULL) {
        if (count < 0 || count > MOST_TYPES) {
            return PHL_REFUSE_LINE(builder->lines, error, "the atom types must number 0 to %d",
                                   MOST_TYPES);
        }
        file->types.count = (int64_t)count;
        return PHL_NEW_ZEROED(file->types.items, file->types.count, error);
    } else if (!read_box_entry(line, file, &builder->frame) && !is_count(line) &&
               file->promised >= 0) {
        return PHL_REFUSE_LINE(builder->lines, error, "'%.*s' is no entry of the header",
                               PHL_QUOTE(line));
    }
    return true;
}

/* Whether the point is more than a tenth of the box beyond its bounds. */
static bool is_outside(const data_file *file, const phl_frame *frame, const double point[3]) {
    bool outside = false;
    for (int axis = 0; axis < 3; axis++) {
        double below = 0;
        double above = 0;
        for (int vector = 0; vector < 3; vector++) {
            below += PHL_MIN(frame->cell[vector][axis], 0);
            above += PHL_MAX(frame->cell[vector][axis], 0);
        }
        outside |=
            fabs(point[axis] - file->origin[axis] - (below + above) / 2) > 0.6 * (above - below);
    }
    return outside;
}

static bool survey_atom(phl_frame_builder *builder, phl_span line, data_file *file,
                        phl_error *error) {
    phl_atom_survey *survey = &file->survey;
    if (!phl_split(line, ' ', &builder->words, error)) {
        return false;
    }
    const phl_span *words = builder->words.items;
    int64_t width = builder->words.count;
    if (file->rows++ > 0 && width != survey->width) {
        return PHL_REFUSE_LINE(builder->lines, error,
                               "the row is cut off or malformed: it has %" PRId64
                               " values, and those before it %" PRId64,
                               width, survey->width);
    }
    survey->width = width;
    survey->second_is_third &= width > 2 && phl_span_equals(words[1], words[2]);
    int zeros = 0;
    double values[PHL_WIDEST_ATOM_STYLE];
    for (int i = 0; i < PHL_MIN(width, PHL_WIDEST_ATOM_STYLE); i++) {
        const phl_atom_type *type = phl_find_atom_type(&file->types, words[i]);
        int64_t integer;
        values[i] = 0;
        if (type == NULL && !phl_read_coordinate(builder->lines, words[i], &values[i], error)) {
            return false;
        }
        bool is_integer = phl_parse_integer(words[i], &integer);
        values[i] = is_integer ? (double)integer : values[i];
        survey->integers &= ~((unsigned)!is_integer << i);
        survey->positive &= ~((unsigned)(values[i] <= 0) << i);
        survey->types &= ~((unsigned)(type == NULL) << i);
        survey->negative |= (unsigned)(values[i] < 0) << i;
        zeros = values[i] == 0 ? zeros + 1 : 0;
        survey->nonzero |= (unsigned)(values[i] != 0) << i;
        survey->highest_type |=
            (unsigned)(type != NULL && type - file->types.items + 1 == file->types.count) << i;
        if (i >= 4 && !(survey->outside >> (i - 2) & 1)) {
            survey->outside |= (unsigned)is_outside(file, &builder->frame, values + i - 2)
                               << (i - 2);
        }
    }
    survey->ends_in_zeros |= zeros >= 3;
    return true;
}

/* write_data states the units in the title, and TopoTools the style. */
static void read_title(phl_span title, data_file *file, phl_frame *frame) {
    phl_span units = after(title, "units = ");
    units = phl_span_before(phl_span_next_word(&units), ",");
    file->types.is_reduced = phl_span_is(units, "lj");
    if (phl_lammps_length_unit(units) != NULL) {
        phl_set_unit(frame, phl_lammps_length_unit(units));
    }
    phl_keep_word(file->survey.named, sizeof file->survey.named, after(title, "atom_style "));
}

static bool survey_file(phl_frame_builder *builder, data_file *file, phl_error *error) {
    phl_lines *lines = builder->lines;
    section part = HEADER;
    bool ok = true;
    for (phl_span line; ok && phl_lines_next(lines, &line);) {
        if (lines->at.line == 1) {
            read_title(line, file, &builder->frame);
        }
        phl_span comment = after(line, "#");
        line = phl_span_trim(phl_span_before(line, "#"));
        if (line.length == 0 ||
            (lines->at.line == 1 && !is_entry(line, 1, "atoms", &(double){0}))) {
            continue;
        }
        if (is_heading(line) && (part != HEADER || is_first_section(line))) {
            part = phl_span_is(line, "Atoms")                    ? ATOMS
                   : phl_span_is(line, "Masses")                 ? MASSES
                   : is_entry(line, 0, "Atom Type Labels", NULL) ? LABELS
                                                                 : OTHER;
            if (part == ATOMS) {
                ok = file->rows == 0 || PHL_REFUSE_LINE(lines, error, "a second section Atoms");
                file->atoms = lines->at;
            }
            if (part == ATOMS && comment.length > 0) {
                phl_keep_word(file->survey.named, sizeof file->survey.named, comment);
            }
        } else if (part == ATOMS) {
            ok = survey_atom(builder, line, file, error);
        } else if (part == HEADER) {
            ok = read_entry(builder, line, file, error);
        } else if (part != OTHER) {
            ok = phl_read_atom_type(lines, part == LABELS, line, comment, &file->types, error);
        }
    }
    return ok &&
           (file->promised >= 0 || PHL_REFUSE(error, "the header does not count the atoms")) &&
           phl_check_count(file->promised, file->rows, "atoms", error);
}

static bool read_atom(phl_frame_builder *builder, const data_file *file, phl_atom_style style,
                      phl_keyed *id, phl_error *error) {
    phl_frame *frame = &builder->frame;
    phl_atom_columns columns = {file->survey.width,
                                {style.position, style.position + 1, style.position + 2},
                                -1,
                                builder->hints->radius_column && style.diameter > 0 ? style.diameter
                                                                                    : -1};
    phl_span line;
    phl_lines_next_filled(builder->lines, &line);
    double *point;
    if (!phl_split(line, ' ', &builder->words, error) ||
        (point = phl_add_atom(builder, &columns, error)) == NULL) {
        return false;
    }
    const phl_span *words = builder->words.items;
    const phl_atom_type *type = phl_find_atom_type(&file->types, words[style.type]);
    int64_t number;
    if (type == NULL || !phl_parse_integer(words[0], &number)) {
        return phl_refuse_changed(error);
    }
    *id = (phl_keyed){(uint64_t)number + (1ULL << 63), frame->count - 1};
    if (columns.radius >= 0) {
        frame->radii[frame->count - 1] /= 2;
    }
    double shift[3] = {0};
    for (int axis = 0; style.images > 0 && axis < 3; axis++) {
        phl_parse_number(words[style.images + axis], &shift[axis]);
    }
    phl_to_cartesian(frame, shift);
    for (int axis = 0; axis < 3; axis++) {
        point[axis] += shift[axis];
    }
    return phl_set_species(builder, phl_span_of(type->species), error);
}

static bool read_atoms(phl_frame_builder *builder, data_file *file, phl_error *error) {
    phl_frame *frame = &builder->frame;
    phl_atom_style style;
    phl_keyed *ids;
    if (file->types.count == 0) {
        return PHL_REFUSE(error, "the header does not count the atom types");
    }
    if (!phl_choose_atom_style(&file->survey, builder->hints->radius_column, &style, frame,
                               error) ||
        !PHL_NEW(ids, file->rows, error)) {
        return false;
    }
    frame->unwrapped = style.images > 0;
    if (frame->unwrapped) {
        PHL_ADD_NOTE(frame, "its atoms are unwrapped by their image flags");
    }
    phl_name_atom_types(&file->types, frame);
    builder->lines->at = file->atoms;
    bool ok = true;
    for (int64_t i = 0; ok && i < file->rows; i++) {
        ok = read_atom(builder, file, style, &ids[i], error);
    }
    ok = ok && phl_sort_points(frame, ids, error);
    free(ids);
    return ok;
}

static bool read_frame(phl_frame_builder *builder, phl_error *error) {
    phl_frame *frame = &builder->frame;
    data_file file = {
        .promised = -1,
        .survey = {.integers = ~0U, .positive = ~0U, .types = ~0U, .second_is_third = true}};
    frame->dimension = 3;
    frame->has_cell = true;
    /* The defaults of LAMMPS. Only its input script can open an axis. */
    for (int axis = 0; axis < 3; axis++) {
        file.origin[axis] = -0.5;
        frame->cell[axis][axis] = 1;
        frame->periodic[axis] = true;
    }
    bool ok =
        survey_file(builder, &file, error) && (file.rows == 0 || read_atoms(builder, &file, error));
    free(file.types.items);
    return ok;
}

const phl_file_format phl_lammps_data_format = {.name = "LAMMPS data",
                                                .extensions = "lammpsdata",
                                                .holds = PHL_HOLDS_POINTS,
                                                .fits_text = fits_text,
                                                .read_frame = read_frame};
