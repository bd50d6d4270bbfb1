#include <limits.h>
#include <string.h>

#include "base/spelling.h"
#include "settings/table.h"

const phl_setting *phl_find_setting(const char *key, size_t length, phl_error *error) {
    for (int i = 0; i < phl_setting_count; i++) {
        const char *known = phl_setting_table[i].key;
        if (strlen(known) == length && phl_spelling_distance(key, length, known) == 0) {
            return &phl_setting_table[i];
        }
    }
    const char *nearest = "";
    int least = INT_MAX;
    for (int i = 0; i < phl_setting_count; i++) {
        int distance = phl_spelling_distance(key, length, phl_setting_table[i].key);
        if (distance < least) {
            least = distance;
            nearest = phl_setting_table[i].key;
        }
    }
    phl_error_set(error, PHL_BAD_SETTINGS, "unknown setting '%.*s'; did you mean '%s'?",
                  (int)(length < 100 ? length : 100), key, nearest);
    return NULL;
}
