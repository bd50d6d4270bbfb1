/* Study files, and the same values as flags. The first byte chooses between them. */
#include <stdlib.h>
#include <string.h>

#include "fuzz_input.h"
#include "input/text/span.h"
#include "settings/settings.h"
#include "settings/study_file.h"
#include "settings/values.h"

/* Each line is a flag: its key, a blank and its value. */
static bool read_flags(char *text, json_t *values, phl_error *error) {
    bool ok = true;
    while (ok && text != NULL) {
        char *value = strsep(&text, "\n");
        const char *key = strsep(&value, " ");
        json_t *string = json_string(value != NULL ? value : "true");
        ok = string == NULL || phl_values_put(values, key, string, NULL, error);
        json_decref(string);
    }
    return ok;
}

/* Result files keep the settings as text, and later commands read them from there. */
static void check_round_trip(const phl_settings *settings) {
    phl_error error;
    phl_settings again = {0};
    char *text = phl_settings_to_text(settings, PHL_SCOPE_RESULTS, &error);
    fuzz_require(text != NULL && phl_settings_from_text(text, &again, &error),
                 "accepted settings can be stored and read back");
    char *text_again = phl_settings_to_text(&again, PHL_SCOPE_RESULTS, &error);
    fuzz_require(text != NULL && text_again != NULL && strcmp(text, text_again) == 0,
                 "they read back the same");
    free(text);
    free(text_again);
    phl_settings_free(&again);
}

static void derive_last_point(const phl_settings *settings) {
    phl_error error;
    phl_settings derived = {0};
    int64_t count = phl_grid_point_count(settings);
    fuzz_require(count >= 1, "a grid has a point");
    json_t *point = phl_grid_point(settings, count - 1, &error);
    if (point != NULL && phl_settings_derive(settings, point, &derived, &error)) {
        check_round_trip(&derived);
    }
    phl_settings_free(&derived);
    json_decref(point);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size < 1) {
        return 0;
    }
    phl_error error = {0};
    json_t *values = json_object();
    bool ok;
    if (bytes[0] & 1) {
        char *text = phl_span_copy((phl_span){(const char *)bytes + 1, (int64_t)size - 1}, &error);
        ok = text != NULL && read_flags(text, values, &error);
        free(text);
    } else {
        ok = phl_study_file_read(fuzz_write("study.yaml", bytes + 1, size - 1), values, &error);
    }
    phl_settings settings = {0};
    if (ok && phl_settings_create(values, &settings, &error)) {
        check_round_trip(&settings);
        derive_last_point(&settings);
    } else {
        fuzz_require(error.status != PHL_OK && error.message[0] != '\0', "a failure has a cause");
    }
    phl_settings_free(&settings);
    json_decref(values);
    return 0;
}
