#include "settings/json.h"

#include <ctype.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/number_format.h"
#include "base/output_file.h"
#include "base/path.h"

static atomic_bool allocation_failed;

/* Jansson's parser overruns its text if it gets memory again after it has dropped a letter. */
static void *watched_malloc(size_t size) {
    void *block = allocation_failed ? NULL : malloc(size);
    if (block == NULL) {
        allocation_failed = true;
    }
    return block;
}

void phl_json_start(void) {
    json_set_alloc_funcs(watched_malloc, free);
}

json_t *phl_json_made(json_t *value, phl_error *error) {
    return phl_json_keep(value, (value != NULL && !allocation_failed) || phl_out_of_memory(error));
}

json_t *phl_json_string(const char *text, phl_error *error) {
    json_t *value = json_string(text);
    char *plain = value == NULL ? phl_copy_string(text, error) : NULL;
    if (plain != NULL) {
        for (char *letter = plain; *letter != '\0'; letter++) {
            *letter = (unsigned char)*letter < 0x80 ? *letter : '?';
        }
        value = json_string(plain);
    }
    free(plain);
    return phl_json_made(value, error);
}

json_t *phl_json_number(double value, phl_error *error) {
    bool whole = value == floor(value) && fabs(value) <= 0x1p53;
    return phl_json_made(whole ? json_integer((json_int_t)value) : json_real(value), error);
}

bool phl_json_set(json_t *object, const char *key, json_t *value, phl_error *error) {
    return value != NULL &&
           (json_object_set_new_nocheck(object, key, value) == 0 || phl_out_of_memory(error));
}

bool phl_json_append(json_t *array, json_t *value, phl_error *error) {
    return value != NULL && (json_array_append_new(array, value) == 0 || phl_out_of_memory(error));
}

json_t *phl_json_keep(json_t *value, bool ok) {
    if (!ok) {
        json_decref(value);
    }
    return ok ? value : NULL;
}

static size_t length_of_token(const char *text) {
    if (*text != '"') {
        return isdigit((unsigned char)*text) ? strspn(text, "0123456789.e+-")
                                             : strcspn(text, "0123456789\"");
    }
    size_t length = 1;
    while (text[length] != '"') {
        length += text[length] == '\\' ? 2 : 1;
    }
    return length + 1;
}

/* Jansson prints 0.1 with 17 digits. */
static void shorten_numbers(const char *text, phl_buffer *shortened) {
    for (size_t length; *text != '\0'; text += length) {
        length = length_of_token(text);
        if (isdigit((unsigned char)*text) && strspn(text, "0123456789") < length) {
            phl_number_text number = phl_format_number(strtod(text, NULL));
            /* YAML 1.1 readers take a number for a real one only if it has a point. */
            int digits = (int)strcspn(number.text, ".e");
            phl_buffer_printf(shortened, "%.*s%s%s", digits, number.text,
                              number.text[digits] == '.' ? "" : ".0", number.text + digits);
        } else {
            phl_buffer_append(shortened, text, length);
        }
    }
}

char *phl_json_text(const json_t *value, phl_error *error) {
    char *text = json_dumps(value, JSON_INDENT(1) | JSON_ENCODE_ANY);
    phl_buffer shortened = {.failed = text == NULL || allocation_failed};
    if (!shortened.failed) {
        shorten_numbers(text, &shortened);
    }
    free(text);
    if (!phl_buffer_check(&shortened, error)) {
        phl_buffer_free(&shortened);
    }
    return shortened.bytes;
}

json_t *phl_json_parse(const char *text, phl_error *error) {
    json_t *value = json_loads(text, 0, NULL);
    if (value == NULL && !allocation_failed) {
        phl_error_set(error, PHL_BAD_INPUT, "the stored settings cannot be read");
        return NULL;
    }
    return phl_json_made(value, error);
}

bool phl_json_print(FILE *stream, const json_t *value, phl_error *error) {
    char *text = phl_json_text(value, error);
    bool ok = text != NULL;
    if (ok) {
        fprintf(stream, "%s\n", text);
    }
    free(text);
    return ok;
}

bool phl_json_save(const char *folder, const char *name, const json_t *value, phl_error *error) {
    char *path = phl_path_join(folder, name, error);
    phl_output_file file = {0};
    bool ok = path != NULL && phl_output_open(&file, path, error) &&
              phl_json_print(file.stream, value, error);
    ok = phl_output_close(&file, ok, error);
    free(path);
    return ok;
}
