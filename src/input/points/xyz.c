/* XYZ and extended XYZ: a count, a comment with key=value entries, and a row for each atom. */
#include <ctype.h>
#include <math.h>

#include "input/points/text_format.h"
#include "input/text/number.h"
#include "input/volume/format.h"

static bool is_count(phl_span line, int64_t *count) {
    return line.length > 0 && phl_is_digit(line.start[0]) && phl_scan_integer(line, count);
}

/* Some programs write "atoms" after the count. */
static bool starts_frame(phl_span line, int64_t *count) {
    return is_count(line, count) || (line.length > 0 && phl_is_digit(line.start[0]) &&
                                     is_count(phl_span_next_word(&line), count) &&
                                     phl_span_is(phl_span_trim(line), "atoms"));
}

bool phl_looks_like_xyz(phl_lines *lines, const char *path) {
    int64_t count;
    phl_span line;
    if (!phl_lines_next_filled(lines, &line) || !starts_frame(line, &count)) {
        return false;
    }
    if (phl_name_ends_in(path, "xyz|extxyz|exyz")) {
        return true;
    }
    double position[3];
    phl_lines_next(lines, &line);
    bool extended = phl_span_find(line, "Properties=") >= 0 || phl_span_find(line, "Lattice=") >= 0;
    return phl_lines_next_filled(lines, &line) &&
           (extended || (isalpha((uint8_t)phl_span_next_word(&line).start[0]) &&
                         phl_scan_list(line, position, 3) >= 3));
}

static bool is_frame_start(phl_span line) {
    int64_t count;
    return starts_frame(line, &count);
}

static bool skip_frame(phl_lines *lines) {
    phl_span line;
    phl_lines_next_filled(lines, &line);
    phl_lines_next(lines, &line);
    while (phl_lines_next_row(lines, is_frame_start, &line)) {
    }
    return line.length > 0;
}

/* Takes a word, or what stands in quotes or brackets, off text that starts with no blank. */
static phl_span take_token(phl_span *rest, bool is_key) {
    static const char openers[] = "\"'{[";
    static const char closers[] = "\"'}]";
    const char *kind = rest->length > 0 ? strchr(openers, rest->start[0]) : NULL;
    if (kind != NULL) {
        int depth = 1;
        for (int64_t end = 1; end < rest->length; end++) {
            char letter = rest->start[end];
            end += letter == '\\';
            depth += letter == closers[kind - openers] ? -1 : letter == *kind;
            if (depth == 0) {
                phl_span token = {rest->start + 1, end - 1};
                *rest = phl_span_trim(phl_span_from(*rest, end + 1));
                return phl_span_trim(token);
            }
        }
    }
    phl_span token = {rest->start, 0};
    while (token.length < rest->length && !phl_is_blank(token.start[token.length]) &&
           !(is_key && token.start[token.length] == '=')) {
        token.length++;
    }
    *rest = phl_span_trim(phl_span_from(*rest, token.length));
    /* CP2K puts commas between its entries. */
    token.length -= token.length > 0 && token.start[token.length - 1] == ',';
    return token;
}

static bool read_entries(phl_frame_builder *builder, phl_span rest, phl_error *error) {
    for (rest = phl_span_trim(rest); rest.length > 0;) {
        phl_span key = take_token(&rest, true);
        if (phl_span_starts(rest, "=")) {
            rest = phl_span_trim(phl_span_from(rest, 1));
            if (!phl_add_property(builder, key, take_token(&rest, false), error)) {
                return false;
            }
        }
    }
    return true;
}

static bool read_periodicity(phl_frame *frame, const char *text) {
    int count = 0;
    for (phl_span rest = phl_span_of(text); rest.length > 0;) {
        phl_span flag = phl_span_before(rest, " ,\t");
        rest = phl_span_from(rest, PHL_MIN(flag.length + 1, rest.length));
        if (flag.length == 0) {
            continue;
        }
        if (count == 3 || !phl_span_is(flag, "T|True|1|F|False|0")) {
            return false;
        }
        frame->periodic[count++] = frame->has_cell && phl_span_is(flag, "T|True|1");
    }
    if (count == 1) {
        frame->periodic[1] = frame->periodic[2] = frame->periodic[0];
    }
    return count == 1 || count == 3;
}

static bool read_cell(phl_frame_builder *builder, phl_error *error) {
    phl_frame *frame = &builder->frame;
    const char *lattice = phl_frame_property(frame, "Lattice");
    const char *periodicity = phl_frame_property(frame, "pbc");
    double cell[9];
    if (lattice == NULL) {
        return true;
    }
    bool ok = phl_scan_list(phl_span_of(lattice), cell, 9) == 9;
    for (int i = 0; ok && i < 9; i++) {
        ok = isfinite(cell[i]);
        frame->cell[i / 3][i % 3] = cell[i];
        frame->has_cell |= cell[i] != 0;
    }
    if (!ok) {
        return PHL_REFUSE_LINE(builder->lines, error,
                               "Lattice needs 9 numbers in quotes, not '%.*s'",
                               PHL_QUOTE(phl_span_of(lattice)));
    }
    return read_periodicity(frame, periodicity != NULL ? periodicity : "T") ||
           PHL_REFUSE_LINE(builder->lines, error, "pbc needs three of T and F in quotes");
}

/* Properties lists name:type:count for each group of columns. */
static bool read_columns(phl_frame_builder *builder, const char *properties,
                         phl_atom_columns *columns, phl_error *error) {
    if (!phl_split(phl_span_of(properties), ':', &builder->words, error)) {
        return false;
    }
    bool ok = builder->words.count % 3 == 0;
    int64_t position = -1;
    for (int64_t i = 0, count = 0; ok && i < builder->words.count; i += 3) {
        phl_span name = builder->words.items[i];
        ok =
            phl_scan_integer(builder->words.items[i + 2], &count) && count > 0 && count < INT32_MAX;
        if (phl_span_is(name, "pos|positions") && (count == 2 || count == 3)) {
            position = columns->width;
            builder->frame.dimension = (int)count;
        } else if (phl_span_is(name, "species|element|symbols") ||
                   (columns->species < 0 && phl_span_is(name, "Z|numbers|type"))) {
            columns->species = columns->width;
        } else if (phl_span_is(name, "radius|radii") && builder->hints->radius_column) {
            columns->radius = columns->width;
        }
        columns->width += ok ? count : 0;
    }
    for (int axis = 0; axis < 3; axis++) {
        columns->position[axis] = position + axis;
    }
    return (ok && position >= 0) ||
           PHL_REFUSE_LINE(builder->lines, error,
                           "Properties needs name:type:count entries, with pos:R:3 among them");
}

/* Without Properties, a row is a species and a position, or a position alone. */
static void guess_columns(const phl_frame_builder *builder, phl_atom_columns *columns) {
    double number;
    bool bare = builder->words.count > 0 &&
                builder->words.count == 3 + builder->hints->radius_column &&
                phl_scan_number(builder->words.items[0], &number);
    int first = bare ? 0 : 1;
    *columns = (phl_atom_columns){.width = first + 3,
                                  .position = {first, first + 1, first + 2},
                                  .species = first - 1,
                                  .radius = -1};
}

static bool settle_columns(const phl_frame_builder *builder, phl_atom_columns *columns,
                           phl_error *error) {
    if (columns->width == 0) {
        guess_columns(builder, columns);
    }
    if (!builder->hints->radius_column || columns->radius >= 0) {
        return true;
    }
    columns->width = PHL_MAX(columns->width, builder->words.count);
    columns->radius = columns->width - 1;
    return columns->radius > columns->position[builder->frame.dimension - 1] ||
           PHL_REFUSE_LINE(builder->lines, error, "no column of radii follows the position");
}

static bool read_frame(phl_frame_builder *builder, phl_error *error) {
    phl_lines *lines = builder->lines;
    phl_frame *frame = &builder->frame;
    phl_span line;
    int64_t promised;
    if (!phl_lines_next_filled(lines, &line) || !starts_frame(line, &promised)) {
        return PHL_REFUSE_LINE(lines, error, "a frame must start with its number of atoms");
    }
    int64_t count_line = lines->at.line;
    phl_lines_next(lines, &line);
    frame->dimension = 3;
    phl_atom_columns columns = {.species = -1, .radius = -1};
    if (!read_entries(builder, line, error) || !read_cell(builder, error)) {
        return false;
    }
    const char *properties = phl_frame_property(frame, "Properties");
    if (properties != NULL && !read_columns(builder, properties, &columns, error)) {
        return false;
    }
    bool ok = true;
    int64_t rows = 0;
    /* After a bad row the rest are only counted: a wrong count explains more than the row does. */
    for (; phl_lines_next_row(lines, is_frame_start, &line); rows++) {
        ok = ok && phl_split(line, ' ', &builder->words, error) &&
             (rows > 0 || settle_columns(builder, &columns, error)) &&
             phl_add_atom(builder, &columns, error) != NULL;
    }
    return (phl_check_count(promised, rows, "atoms", error) ||
            PHL_FAIL_IN(error, "line %" PRId64, count_line)) &&
           ok;
}

const phl_text_format phl_xyz_format = {.skip_frame = skip_frame, .read_frame = read_frame};
