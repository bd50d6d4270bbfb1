#include "input/points/lammps_types.h"

#include <math.h>
#include <stdio.h>

#include "descriptors/elements.h"
#include "input/text/number.h"

void phl_keep_word(char *word, size_t size, phl_span text) {
    text = phl_span_next_word(&text);
    snprintf(word, size, "%.*s", PHL_QUOTE(text));
}

phl_atom_type *phl_find_atom_type(const phl_atom_types *types, phl_span word) {
    int64_t number;
    if (phl_parse_integer(word, &number)) {
        return number >= 1 && number <= types->count ? &types->items[number - 1] : NULL;
    }
    bool may_be_label = types->has_labels && word.length > 0 && !phl_is_digit(word.start[0]);
    for (int64_t i = 0; may_be_label && i < types->count; i++) {
        if (phl_span_equals(word, phl_span_of(types->items[i].label))) {
            return &types->items[i];
        }
    }
    return NULL;
}

bool phl_read_atom_type(const phl_lines *lines, bool is_label, phl_span line, phl_span comment,
                        phl_atom_types *types, phl_error *error) {
    phl_span word = phl_span_next_word(&line);
    phl_atom_type *type = phl_find_atom_type(types, word);
    if (type == NULL) {
        return PHL_REFUSE_LINE(lines, error,
                               "'%.*s' is none of the header's %" PRId64 " atom types",
                               PHL_QUOTE(word), types->count);
    }
    if (is_label) {
        phl_keep_word(type->label, sizeof type->label, line);
        types->has_labels = true;
        return true;
    }
    phl_keep_word(type->comment, sizeof type->comment, comment);
    if (!phl_read_coordinate(lines, phl_span_next_word(&line), &type->mass, error)) {
        return false;
    }
    double scale = 1;
    while (scale < 1e4 && fabs(type->mass * scale - round(type->mass * scale)) > 1e-6) {
        scale *= 10;
    }
    type->rounding = 0.5 / scale;
    return true;
}

/* A name that is a chemical symbol outranks the mass, and any other name follows it. */
void phl_name_atom_types(phl_atom_types *types, phl_frame *frame) {
    bool are_small_integers = true; /* as in reduced units */
    for (int64_t i = 0; i < types->count; i++) {
        are_small_integers &= types->items[i].mass <= 10 && types->items[i].rounding != 0 &&
                              types->items[i].mass == floor(types->items[i].mass);
    }
    char inferred[120] = "";
    const phl_atom_type *contradicted = NULL;
    for (int64_t i = 0; i < types->count; i++) {
        phl_atom_type *type = &types->items[i];
        const phl_element *weighed = types->is_reduced || are_small_integers
                                         ? NULL
                                         : phl_element_with_mass(type->mass, type->rounding);
        const phl_element *named = phl_find_element(type->comment, false);
        bool is_symbol = named != NULL && strcmp(named->symbol, type->comment) == 0;
        snprintf(type->species, sizeof type->species, "%" PRId64, i + 1);
        if (*type->label != '\0') {
            memcpy(type->species, type->label, PHL_TYPE_NAME_SIZE);
        } else if (weighed != NULL && !is_symbol) {
            snprintf(type->species, sizeof type->species, "%s", weighed->symbol);
            if (strlen(inferred) + 16 < sizeof inferred) {
                phl_append_format(inferred, sizeof inferred, ", %" PRId64 " as %s", i + 1,
                                  weighed->symbol);
            }
        } else if (named != NULL) {
            memcpy(type->species, type->comment, PHL_TYPE_NAME_SIZE);
            contradicted = weighed != NULL && weighed != named ? type : contradicted;
        }
    }
    if (*inferred != '\0') {
        PHL_ADD_NOTE(frame, "its types are named by their masses:%s", inferred + 1);
    }
    if (contradicted != NULL) {
        PHL_ADD_WARNING(frame,
                        "a type is named %s by its comment, but its mass %g is another element's; "
                        "correct one of them",
                        contradicted->comment, contradicted->mass);
    }
}
