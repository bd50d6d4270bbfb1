#include "settings/json.h"

#include <math.h>
#include <stdlib.h>

static bool out_of_memory(phl_error *error) {
    return PHL_FAIL(error, PHL_NO_MEMORY, "out of memory");
}

json_t *phl_json_made(json_t *value, phl_error *error) {
    if (value == NULL) {
        out_of_memory(error);
    }
    return value;
}

json_t *phl_json_number(double value, phl_error *error) {
    bool whole = value == floor(value) && fabs(value) <= 0x1p53;
    return phl_json_made(whole ? json_integer((json_int_t)value) : json_real(value), error);
}

bool phl_json_set(json_t *object, const char *key, json_t *value, phl_error *error) {
    return value != NULL &&
           (json_object_set_new_nocheck(object, key, value) == 0 || out_of_memory(error));
}

bool phl_json_append(json_t *array, json_t *value, phl_error *error) {
    return value != NULL && (json_array_append_new(array, value) == 0 || out_of_memory(error));
}

json_t *phl_json_keep(json_t *value, bool ok) {
    if (!ok) {
        json_decref(value);
    }
    return ok ? value : NULL;
}

char *phl_json_text(const json_t *value, phl_error *error) {
    /* With 15 digits 0.1 stays 0.1, but not every number survives them. */
    size_t flags = JSON_INDENT(1) | JSON_ENCODE_ANY;
    char *text = json_dumps(value, flags | JSON_REAL_PRECISION(15));
    json_t *back = text == NULL ? NULL : json_loads(text, JSON_DECODE_ANY, NULL);
    if (!json_equal(value, back)) {
        free(text);
        text = json_dumps(value, flags | JSON_REAL_PRECISION(17));
    }
    json_decref(back);
    if (text == NULL) {
        out_of_memory(error);
    }
    return text;
}
