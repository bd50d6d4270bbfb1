#include "input/points/sites.h"

#include <ctype.h>
#include <math.h>

#include "base/sort.h"
#include "descriptors/elements.h"

bool phl_append_site(phl_sites *sites, const phl_site *site, phl_error *error) {
    if (!PHL_RESERVE(sites->items, sites->capacity, sites->count + 1, error)) {
        return false;
    }
    sites->items[sites->count++] = *site;
    return true;
}

uint64_t phl_hash_residue(uint64_t hash, phl_span text) {
    for (int64_t i = 0; i < text.length; i++) {
        hash = phl_hash_double(hash, text.start[i]);
    }
    return phl_hash_double(hash, -1);
}

/* A residue's locations need not be adjacent in the file. */
static bool drop_later_alternates(phl_sites *sites, phl_error *error) {
    phl_site *items = sites->items;
    phl_keyed *residues;
    if (!PHL_NEW(residues, sites->count, error)) {
        return false;
    }
    int64_t count = 0;
    for (int64_t i = 0; i < sites->count; i++) {
        if (items[i].alternate != 0) {
            residues[count++] = (phl_keyed){items[i].residue, i};
        }
    }
    bool ok = phl_sort_keyed(residues, count, error);
    char first = 0;
    for (int64_t i = 0; ok && i < count; i++) {
        phl_site *site = &items[residues[i].item];
        if (i == 0 || residues[i].key != residues[i - 1].key) {
            first = site->alternate;
        }
        if (site->alternate == first) {
            site->alternate = 0;
        }
    }
    free(residues);
    count = 0;
    for (int64_t i = 0; i < sites->count; i++) {
        if (items[i].alternate == 0) {
            items[count++] = items[i];
        }
    }
    sites->count = count;
    return ok;
}

bool phl_resolve_disorder(phl_sites *sites, phl_frame *frame, phl_error *error) {
    bool has_partial = false;
    bool has_alternates = false;
    for (int64_t i = 0; i < sites->count; i++) {
        has_alternates |= sites->items[i].alternate != 0;
        has_partial |= sites->items[i].alternate == 0 && phl_is_partial(&sites->items[i]);
    }
    int64_t listed = sites->count;
    if (has_alternates && !drop_later_alternates(sites, error)) {
        return false;
    }
    if (sites->count < listed) {
        PHL_ADD_WARNING(frame, "only the first alternate location of each residue is read; remove "
                               "it to read another");
    }
    if (has_partial || (has_alternates && sites->count == listed)) {
        PHL_ADD_WARNING(frame, "its partly occupied or disordered sites count as whole atoms; "
                               "remove those that should not");
    }
    return true;
}

bool phl_add_sites(phl_frame_builder *builder, const phl_sites *sites, phl_error *error) {
    for (int64_t i = 0; i < sites->count; i++) {
        const phl_site *site = &sites->items[i];
        double *point = phl_add_point(builder, error);
        if (point == NULL || !phl_set_species(builder, phl_span_of(site->species.text), error)) {
            return false;
        }
        memcpy(point, site->position, sizeof site->position);
    }
    return true;
}

/* Exact for a right angle, so that an orthogonal cell stays one. */
static double cosine(double degrees) {
    return degrees == 90 ? 0 : cos(degrees * M_PI / 180);
}

bool phl_set_crystal_cell(phl_frame *frame, const double parameters[6], phl_error *error) {
    double a = parameters[0];
    double b = parameters[1];
    double c = parameters[2];
    if (a == b && b == c && (a == 0 || a == 1)) {
        return true;
    }
    double cos_beta = cosine(parameters[4]);
    double cos_gamma = cosine(parameters[5]);
    double sin_gamma = sqrt(1 - cos_gamma * cos_gamma);
    double y = sin_gamma > 0 ? (cosine(parameters[3]) - cos_beta * cos_gamma) / sin_gamma : 1;
    double z_squared = 1 - cos_beta * cos_beta - y * y;
    if (!(a >= 0 && b >= 0 && c >= 0 && z_squared > 1e-12)) {
        return PHL_REFUSE(error, "the lengths %g, %g, %g and the angles %g, %g, %g make no cell", a,
                          b, c, parameters[3], parameters[4], parameters[5]);
    }
    double cell[3][3] = {
        {a, 0, 0}, {b * cos_gamma, b * sin_gamma, 0}, {c * cos_beta, c * y, c * sqrt(z_squared)}};
    memcpy(frame->cell, cell, sizeof cell);
    frame->has_cell = true;
    for (int axis = 0; axis < 3; axis++) {
        frame->periodic[axis] = parameters[axis] > 0;
    }
    return true;
}

void phl_to_fractional(const phl_frame *frame, double point[3]) {
    for (int axis = 2; axis >= 0; axis--) {
        for (int later = axis + 1; later < 3; later++) {
            point[axis] -= point[later] * frame->cell[later][axis];
        }
        point[axis] /= frame->cell[axis][axis];
    }
}

bool phl_is_p1(phl_span group) {
    char letters[16];
    int count = 0;
    for (int64_t i = 0; i < group.length && count < PHL_LENGTH(letters); i++) {
        if (strchr(" \t_()", group.start[i]) == NULL) {
            letters[count++] = group.start[i];
        }
    }
    return count == 0 || phl_span_is((phl_span){letters, count}, "1|P1|P11|P111|unknown|none");
}

/* Its first ASCII letters, since a cut through UTF-8 would leave no valid text. */
static phl_symbol as_written(phl_span name) {
    phl_symbol symbol = {{0}};
    int length = (int)PHL_MIN(name.length, PHL_LENGTH(symbol.text) - 1);
    for (int i = 0; i < length && isascii((uint8_t)name.start[i]); i++) {
        symbol.text[i] = name.start[i];
    }
    return symbol;
}

phl_symbol phl_as_symbol(phl_span letters) {
    phl_symbol symbol = as_written(letters);
    for (int i = 0; symbol.text[i] != '\0'; i++) {
        symbol.text[i] = (char)(i == 0 ? toupper(symbol.text[i]) : tolower(symbol.text[i]));
    }
    return symbol;
}

static bool is_element(phl_symbol symbol) {
    const phl_element *element = phl_find_element(symbol.text, false);
    return element != NULL && strcmp(element->symbol, symbol.text) == 0;
}

phl_name_reading phl_read_atom_name(phl_span name) {
    phl_span rest = name;
    while (rest.length > 0 && phl_is_digit(rest.start[0])) {
        rest = phl_span_from(rest, 1);
    }
    phl_span pair = {rest.start, PHL_MIN(rest.length, 2)};
    phl_symbol one = phl_as_symbol((phl_span){rest.start, PHL_MIN(rest.length, 1)});
    phl_symbol two = phl_as_symbol(pair);
    bool is_spelled = pair.length == 2 && memcmp(pair.start, two.text, 2) == 0;
    /* The table of the elements ends before these. */
    bool is_late = is_spelled && phl_span_is(pair, "Bk|Cf|Es|Fm|Md|Lr");
    if (two.text[1] != '\0' && (is_late || is_element(two))) {
        bool is_clear =
            is_spelled || strchr("HCNOSP", one.text[0]) == NULL || phl_span_is(pair, "Cl|Si");
        return is_clear ? (phl_name_reading){.likely = two} : (phl_name_reading){one, two};
    }
    phl_symbol likely = phl_span_starts(rest, "Wat") ? (phl_symbol){"O"}
                        : is_element(one)            ? one
                                                     : as_written(name);
    return (phl_name_reading){.likely = *likely.text != '\0' ? likely : (phl_symbol){"X"}};
}
