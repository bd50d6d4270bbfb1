/* The Protein Data Bank's format, whose fields lie in fixed columns. A frame after the first starts
 * at its first atom, and its header is the last CRYST1 record before that. */
#include <ctype.h>
#include <math.h>

#include "base/vector3.h"
#include "input/format.h"
#include "input/points/sites.h"
#include "input/text/number.h"

enum { MOST_STRAY_LINES = 8, END_OF_POSITION = 54 };

/* Counted from 1, as the format's guide does. */
static phl_span columns(phl_span line, int first, int last) {
    line.length = PHL_MIN(line.length, last);
    return phl_span_trim(phl_span_from(line, PHL_MIN(line.length, first - 1)));
}

/* Serial numbers above 99,999 reach into the record's name. */
static bool is_atom(phl_span line) {
    return phl_span_starts(line, "HETATM") ||
           (phl_span_starts(line, "ATOM") &&
            (line.length == 4 || !isalpha((uint8_t)line.start[4])));
}

static bool is_shifted_atom(phl_span line) {
    phl_span start = {line.start, PHL_MIN(line.length, 20)};
    return line.length >= END_OF_POSITION && !isalpha((uint8_t)line.start[0]) &&
           line.start[0] != '#' &&
           (phl_span_find(start, "ATOM ") > 0 || phl_span_find(start, "HETATM") > 0);
}

/* Once the frame has atoms. */
static bool ends_frame(phl_span line) {
    return phl_span_starts(line, "CRYST1") ||
           phl_span_is(phl_span_next_word(&line), "END|ENDMDL|MODEL");
}

static bool fits_text(phl_lines *lines, const char *path) {
    (void)path;
    phl_span line;
    for (int strays = 0; strays < MOST_STRAY_LINES && phl_lines_next(lines, &line);) {
        if (is_atom(line)) {
            return line.length >= END_OF_POSITION && line.start[34] == '.' &&
                   line.start[42] == '.' && line.start[50] == '.';
        }
        strays +=
            line.length < 3 || !isupper((uint8_t)line.start[0]) || !isupper((uint8_t)line.start[2]);
    }
    return false;
}

static bool skip_frame(phl_lines *lines, phl_frame_outline *outline) {
    bool ended = false;
    phl_span line;
    for (phl_text_position start = lines->at; phl_lines_next(lines, &line); start = lines->at) {
        if (is_atom(line)) {
            if (ended) {
                lines->at = start;
                return true;
            }
            outline->rows++;
        } else if (phl_span_starts(line, "CRYST1")) {
            outline->next_header = start;
            outline->passed_header = true;
        }
        ended |= outline->rows > 0 && ends_frame(line);
    }
    return false;
}

static bool read_cell(const phl_lines *lines, phl_span line, phl_frame *frame, phl_error *error) {
    static const int ends[] = {6, 15, 24, 33, 40, 47, 54};
    double parameters[6];
    for (int i = 0; i < 6; i++) {
        if (!phl_read_coordinate(lines, columns(line, ends[i] + 1, ends[i + 1]), &parameters[i],
                                 error)) {
            return PHL_FAIL_IN(error, "CRYST1, columns %d to %d", ends[i] + 1, ends[i + 1]);
        }
    }
    if (!phl_set_crystal_cell(frame, parameters, error)) {
        return PHL_FAIL_IN(error, "line %" PRId64, lines->at.line);
    }
    phl_span group = columns(line, 56, 66);
    if (frame->has_cell && !phl_is_p1(group)) {
        PHL_ADD_WARNING(frame,
                        "its space group is %.*s, so its atoms are only an asymmetric unit, which "
                        "is not expanded; for the crystal, give a CIF with symmetry operations",
                        PHL_QUOTE(group));
    }
    return true;
}

/* SCALEn is row n of the inverse cell. It is not followed, since programs write wrong ones. */
static bool contradicts_cell(phl_span line, const phl_frame *frame) {
    int64_t number;
    double row[3];
    bool is_valid = frame->has_cell && phl_parse_integer(columns(line, 6, 6), &number);
    for (int i = 0; is_valid && i < 3; i++) {
        is_valid = phl_parse_number(columns(line, 11 + 10 * i, 20 + 10 * i), &row[i]);
    }
    bool differs = false;
    for (int i = 0; is_valid && i < 3; i++) {
        differs |= fabs(phl_dot3(row, frame->cell[i]) - (i + 1 == number)) > 0.01;
    }
    return differs;
}

typedef struct pdb_frame {
    phl_sites sites;
    bool uses_names, has_doubtful_name, has_other_scale;
} pdb_frame;

/* A symbol of two letters starts in column 13, and one of one letter in column 14. But a name of
 * four letters fills the field, and many programs align all names alike. */
static phl_symbol element_of_name(phl_span line, pdb_frame *file) {
    static const char *const charmm_ions[][2] = {
        {"SOD", "Na"}, {"POT", "K"}, {"CAL", "Ca"}, {"CES", "Cs"}, {"RUB", "Rb"}};
    static const char organic[] =
        "ALA|ARG|ASN|ASP|CYS|GLN|GLU|GLY|HIS|ILE|LEU|LYS|MET|PHE|PRO|SER|THR|TRP|TYR|VAL|"
        "HID|HIE|HIP|HSD|HSE|HSP|CYX|ACE|NME|A|C|G|U|DA|DC|DG|DT|HOH|WAT|SOL";
    phl_span name = columns(line, 13, 16);
    phl_span residue = columns(line, 18, 21);
    bool is_ion = phl_span_equals(phl_span_before(name, "+-2"), phl_span_before(residue, "+-2"));
    for (int i = 0; is_ion && i < PHL_LENGTH(charmm_ions); i++) {
        if (phl_span_is(name, charmm_ions[i][0])) {
            return phl_as_symbol(phl_span_of(charmm_ions[i][1]));
        }
    }
    phl_name_reading reading = phl_read_atom_name(name);
    if (*reading.other.text == '\0' || phl_span_is(residue, organic)) {
        return reading.likely;
    }
    if (is_ion) {
        return reading.other;
    }
    file->has_doubtful_name = true;
    return isalpha((uint8_t)line.start[12]) && name.length < 4 ? reading.other : reading.likely;
}

static phl_symbol element_of(phl_span line, pdb_frame *file) {
    phl_span symbol = phl_span_before(columns(line, 77, 80), "0123456789+- ");
    /* Old files number their lines here, and AutoDock's types reach into column 79. */
    if (symbol.length > 0 && isalpha((uint8_t)symbol.start[0]) &&
        symbol.start - line.start + symbol.length <= 78) {
        return phl_as_symbol(symbol);
    }
    file->uses_names = true;
    return element_of_name(line, file);
}

static bool read_atom(const phl_lines *lines, phl_span line, pdb_frame *file, phl_error *error) {
    if (line.length < END_OF_POSITION) {
        return PHL_REFUSE_LINE(lines, error,
                               "the record is cut off or malformed: an atom's position must fill "
                               "columns 31 to 54");
    }
    phl_site site = {.species = element_of(line, file)};
    for (int axis = 0; axis < 3; axis++) {
        int first = 31 + 8 * axis;
        if (!phl_read_coordinate(lines, columns(line, first, first + 7), &site.position[axis],
                                 error)) {
            return PHL_FAIL_IN(error, "columns %d to %d", first, first + 7);
        }
    }
    /* Simulations write an occupancy of 0 for every atom. */
    bool is_stated = phl_parse_number(columns(line, 55, 60), &site.occupancy);
    if (line.start[16] != ' ' && !(is_stated && site.occupancy == 1)) {
        site.alternate = line.start[16];
        site.residue = phl_hash_residue(0, columns(line, 22, 27));
    }
    site.occupancy = is_stated && site.occupancy > 0 ? site.occupancy : 1;
    return phl_append_site(&file->sites, &site, error);
}

static bool read_records(phl_frame_builder *builder, pdb_frame *file, phl_error *error) {
    phl_lines *lines = builder->lines;
    phl_frame *frame = &builder->frame;
    bool ok = true;
    phl_span line;
    while (ok && phl_lines_next(lines, &line)) {
        if (is_atom(line)) {
            ok = read_atom(lines, line, file, error);
        } else if (phl_span_starts(line, "CRYST1") && !frame->has_cell) {
            ok = read_cell(lines, line, frame, error);
        } else if (phl_span_starts(line, "SCALE")) {
            file->has_other_scale |= contradicts_cell(line, frame);
        } else if (is_shifted_atom(line)) {
            ok = PHL_REFUSE_LINE(lines, error, "an atom's record must start in column 1");
        }
        if (file->sites.count > 0 && ends_frame(line)) {
            return ok;
        }
    }
    /* No header counts the atoms, so only this shows that a trajectory's last frame is whole. */
    if (ok && builder->index > 0) {
        PHL_ADD_WARNING(frame, "the file ends without ENDMDL or END, and may be cut off; if so, "
                               "remove the frame");
    }
    return ok && (file->sites.count > 0 || PHL_REFUSE(error, "no ATOM or HETATM record is found"));
}

static bool read_frame(phl_frame_builder *builder, phl_error *error) {
    phl_frame *frame = &builder->frame;
    pdb_frame file = {0};
    phl_span line;
    frame->dimension = 3;
    phl_set_unit(frame, "Å");
    bool ok = (builder->header == NULL || !phl_lines_next(builder->header, &line) ||
               read_cell(builder->header, line, frame, error)) &&
              read_records(builder, &file, error) &&
              phl_resolve_disorder(&file.sites, frame, error) &&
              phl_add_sites(builder, &file.sites, error);
    free(file.sites.items);
    if (file.has_doubtful_name) {
        PHL_ADD_WARNING(frame, "names such as CA are told from Ca only by their alignment; give "
                               "the elements in columns 77 and 78");
    } else if (file.uses_names) {
        PHL_ADD_NOTE(frame, "its elements are taken from the atoms' names");
    }
    if (file.has_other_scale) {
        PHL_ADD_WARNING(frame, "its SCALE records contradict CRYST1, whose cell is taken with a "
                               "along x; give `cell` if it lies otherwise");
    }
    return ok;
}

const phl_file_format phl_pdb_format = {.name = "PDB",
                                        .extensions = "pdb|ent",
                                        .holds = PHL_HOLDS_POINTS,
                                        .fits_text = fits_text,
                                        .skip_frame = skip_frame,
                                        .read_frame = read_frame};
