#include "input/points/lammps_styles.h"

const char *phl_lammps_length_unit(phl_span style) {
    static const char *const units[][2] = {{"real|metal", "Å"},  {"si", "m"},     {"cgs", "cm"},
                                           {"electron", "bohr"}, {"micro", "um"}, {"nano", "nm"}};
    for (int i = 0; i < PHL_LENGTH(units); i++) {
        if (phl_span_is(style, units[i][0])) {
            return units[i][1];
        }
    }
    return NULL;
}

/* From the manual's page on read_data, with a letter for each column: i for an integer, m for the
 * molecule, t for the type, d for the diameter, s for another size, p for a positive number, n for
 * any number, and xyz. A star stands for any further columns. */
typedef struct layout {
    const char *names, *columns;
} layout;

/* Only the first few are tried without being named, and the earlier one wins a tie. */
enum { COMMON_LAYOUTS = 7 };
static const layout layouts[] = {{"atomic", "itxyz"},
                                 {"molecular|bond|angle", "imtxyz"},
                                 {"charge", "itnxyz"},
                                 {"full|amoeba", "imtnxyz"},
                                 {"sphere", "itdpxyz"},
                                 {"dipole", "itnxyznnn"},
                                 {"spin", "itxyznnns"},
                                 {"dpd|mdpd", "itnxyz"},
                                 {"body|edpd|ellipsoid|peri|rheo", "itnnxyz"},
                                 {"bpm/sphere", "imtdpxyz"},
                                 {"dielectric", "itnxyznnnnnnnn"},
                                 {"electron|meso|sph", "itnnnxyz"},
                                 {"line|tri", "imtinxyz"},
                                 {"smd", "itnnnnnnnnxyz"},
                                 {"template", "imiitxyz"},
                                 {"wavepacket", "itnnnnnnxyz"},
                                 {"hybrid|tdpd", "itxyz*"}};

typedef struct candidate {
    const layout *layout; /* NULL for none */
    phl_atom_style style;
    int evidence;
} candidate;

static int column_of(const layout *form, char letter) {
    const char *found = strchr(form->columns, letter);
    return found != NULL ? (int)(found - form->columns) : 0;
}

static candidate try_layout(const layout *form, const phl_atom_survey *survey, bool wants_radii) {
    int width = (int)strcspn(form->columns, "*");
    bool has_images = column_of(form, '*') == 0 && survey->width == width + 3 &&
                      (survey->integers >> width & 7) == 7;
    bool fits =
        has_images || survey->width == width || (column_of(form, '*') > 0 && survey->width > width);
    for (int i = 0; fits && i < width; i++) {
        char letter = form->columns[i];
        unsigned allowed = letter == 'i' || letter == 'm'   ? survey->integers
                           : letter == 't'                  ? survey->types
                           : letter == 'd' || letter == 's' ? ~survey->negative
                           : letter == 'p'                  ? survey->positive
                                                            : ~0U;
        fits = allowed >> i & 1;
    }
    if (!fits) {
        return (candidate){0};
    }
    phl_atom_style style = {column_of(form, 't'), column_of(form, 'x'), column_of(form, 'd'),
                            has_images && (survey->nonzero >> width & 7) != 0 ? width : 0};
    /* The strongest first. */
    bool signs[] = {!(survey->outside >> style.position & 1),
                    survey->has_bonds && column_of(form, 'm') > 0,
                    survey->highest_type >> style.type & 1, wants_radii && style.diameter > 0,
                    has_images && survey->ends_in_zeros};
    candidate found = {form, style, 0};
    for (int i = 0; i < PHL_LENGTH(signs); i++) {
        found.evidence = 2 * found.evidence + signs[i];
    }
    return found;
}

static bool read_alike(phl_atom_style one, phl_atom_style other, const phl_atom_survey *survey) {
    return one.position == other.position && one.images == other.images &&
           (one.type == other.type ||
            (survey->second_is_third && PHL_MAX(one.type, other.type) == 2));
}

/* The common style with the most evidence, among those that read otherwise than `unlike`. */
static candidate best_common(const phl_atom_survey *survey, bool wants_radii, candidate unlike) {
    candidate best = {0};
    for (int i = 0; i < COMMON_LAYOUTS; i++) {
        candidate next = try_layout(&layouts[i], survey, wants_radii);
        if (next.layout != NULL && (best.layout == NULL || next.evidence > best.evidence) &&
            (unlike.layout == NULL || !read_alike(next.style, unlike.style, survey))) {
            best = next;
        }
    }
    return best;
}

#define NAME_OF(choice) (int)strcspn((choice).layout->names, "|"), (choice).layout->names

bool phl_choose_atom_style(const phl_atom_survey *survey, bool wants_radii, phl_atom_style *style,
                           phl_frame *frame, phl_error *error) {
    candidate named = {0};
    bool is_named = false;
    for (int i = 0; i < PHL_LENGTH(layouts); i++) {
        if (phl_span_is(phl_span_of(survey->named), layouts[i].names)) {
            named = try_layout(&layouts[i], survey, wants_radii);
            is_named = true;
        }
    }
    candidate chosen = named.layout != NULL ? named : best_common(survey, wants_radii, named);
    if (chosen.layout == NULL) {
        return PHL_REFUSE(error,
                          "its atoms have %" PRId64 " columns, whose values fit no common atom "
                          "style; check their types against the header, and name the style, as in "
                          "'Atoms # full'",
                          survey->width);
    }
    candidate rival = best_common(survey, wants_radii, chosen);
    /* Charges hardly ever pass for the types better than the types do. */
    if (named.layout != NULL && strcmp(named.layout->names, "charge") == 0 &&
        rival.layout != NULL && rival.style.type != named.style.type &&
        rival.evidence > named.evidence) {
        chosen = rival;
        PHL_ADD_WARNING(frame,
                        "its atoms are read in the style %.*s, which their values fit better than "
                        "charge; correct the name or the header",
                        NAME_OF(chosen));
    } else if (rival.layout != NULL && rival.evidence >= chosen.evidence + (named.layout != NULL)) {
        /* A name that fits has settled a tie. */
        PHL_ADD_WARNING(frame,
                        "its atoms are read in the style %.*s, but their values also fit %.*s; if "
                        "that is meant, write 'Atoms # %.*s'",
                        NAME_OF(chosen), NAME_OF(rival), NAME_OF(rival));
    } else if (named.layout == NULL) {
        PHL_ADD_NOTE(frame, "its atoms have the columns of the style %.*s%s%s", NAME_OF(chosen),
                     is_named ? ", not " : "", is_named ? survey->named : "");
    }
    *style = chosen.style;
    return true;
}
