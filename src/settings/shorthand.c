#include "settings/shorthand.h"

#include <ctype.h>
#include <string.h>

static json_t *trimmed(const char *text, size_t length, phl_error *error) {
    for (; length > 0 && isspace((unsigned char)*text); length--) {
        text++;
    }
    while (length > 0 && isspace((unsigned char)text[length - 1])) {
        length--;
    }
    return phl_json_made(json_stringn_nocheck(text, length), error);
}

json_t *phl_as_list(json_t *value, const char *separators, phl_error *error) {
    if (json_is_array(value)) {
        return json_incref(value);
    }
    json_t *list = phl_json_made(json_array(), error);
    bool ok = list != NULL;
    if (!json_is_string(value)) {
        return phl_json_keep(list, ok && phl_json_append(list, json_incref(value), error));
    }
    for (const char *rest = json_string_value(value); ok && *rest != '\0';) {
        size_t length = strcspn(rest, separators);
        ok = length == 0 || phl_json_append(list, trimmed(rest, length, error), error);
        rest += length + (rest[length] != '\0');
    }
    return phl_json_keep(list, ok);
}

/* An item with '=' starts a key's list, and one without continues it. */
static bool add_item(json_t *mapping, json_t **list, const char *item, phl_error *error) {
    const char *equals = item == NULL ? NULL : strchr(item, '=');
    if (item == NULL || (equals == NULL && *list == NULL)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "expected NAME=VALUE, not '%s'",
                        item == NULL ? "this" : item);
    }
    if (equals != NULL) {
        json_t *key = trimmed(item, equals - item, error);
        *list = key == NULL ? NULL : phl_json_made(json_array(), error);
        bool ok = phl_json_set(mapping, json_string_value(key), *list, error);
        json_decref(key);
        if (!ok) {
            return false;
        }
        item = equals + 1;
    }
    return phl_json_append(*list, trimmed(item, strlen(item), error), error);
}

json_t *phl_as_mapping(json_t *value, phl_error *error) {
    if (json_is_object(value)) {
        return json_incref(value);
    }
    json_t *items = phl_as_list(value, ",;", error);
    json_t *mapping = items == NULL ? NULL : phl_json_made(json_object(), error);
    json_t *list = NULL;
    bool ok = mapping != NULL;
    for (size_t i = 0; ok && i < json_array_size(items); i++) {
        ok = add_item(mapping, &list, json_string_value(json_array_get(items, i)), error);
    }
    json_decref(items);
    return phl_json_keep(mapping, ok);
}
