#include "input/zarr/node.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>

#include "base/path.h"

enum { LARGEST_METADATA = 64 << 20, SAFE_DIGITS = 18 };

static const char *const markers[] = {"zarr.json", ".zarray", ".zgroup"};

static const char *find_marker(const char *folder) {
    char path[PATH_MAX];
    for (int i = 0; i < PHL_LENGTH(markers); i++) {
        if (snprintf(path, sizeof path, "%s/%s", folder, markers[i]) < PATH_MAX &&
            phl_path_exists(path)) {
            return markers[i];
        }
    }
    return NULL;
}

bool phl_is_zarr(const char *folder) {
    return find_marker(folder) != NULL;
}

/* A string with its quotes, a bare word or number, or one other character. */
static size_t token_length(const char *text) {
    if (*text != '"') {
        size_t length = strcspn(text, "\"[]{},: \t\r\n");
        return PHL_MAX(length, 1);
    }
    size_t length = 1;
    while (text[length] != '\0' && text[length] != '"') {
        length += text[length] == '\\' && text[length + 1] != '\0' ? 2 : 1;
    }
    return length + (text[length] == '"');
}

/* Python writes NaN, infinities and integers beyond 63 bits, all of which Jansson refuses. They
 * become strings. */
static void quote_odd_numbers(const char *text, phl_buffer *quoted) {
    for (size_t length; *text != '\0'; text += length) {
        length = token_length(text);
        bool is_odd = phl_span_is((phl_span){text, (int64_t)length}, "NaN|Infinity|-Infinity") ||
                      (length > SAFE_DIGITS && strspn(text, "-0123456789") == length);
        phl_buffer_append(quoted, "\"", is_odd);
        phl_buffer_append(quoted, text, length);
        phl_buffer_append(quoted, "\"", is_odd);
    }
}

static bool parse(const char *text, json_t **value, phl_error *error) {
    phl_buffer quoted = {0};
    json_error_t fault;
    quote_odd_numbers(text, &quoted);
    bool ok = phl_buffer_check(&quoted, error);
    errno = 0;
    *value = ok ? json_loads(phl_buffer_text(&quoted), JSON_ALLOW_NUL, &fault) : NULL;
    ok = ok && (errno != ENOMEM || phl_out_of_memory(error)) &&
         (json_is_object(*value) ||
          PHL_REFUSE(error, "line %d: the JSON is cut off or damaged", PHL_MAX(fault.line, 1)));
    phl_buffer_free(&quoted);
    return ok;
}

/* Leaves `value` alone where there is no such file. */
static bool load_json(const char *folder, const char *name, phl_volume *volume, json_t **value,
                      phl_error *error) {
    char *path = phl_path_join(folder, name, error);
    if (path == NULL || !phl_path_exists(path)) {
        bool ok = path != NULL;
        free(path);
        return ok;
    }
    phl_file file = {0};
    char *text = NULL;
    bool ok =
        (volume == NULL || phl_volume_add_file(volume, phl_copy_string(path, error), error)) &&
        phl_file_open(&file, path, error) &&
        (file.size <= LARGEST_METADATA ||
         PHL_REFUSE(error, "it is longer than the limit of %d MiB", LARGEST_METADATA >> 20)) &&
        PHL_NEW_ZEROED(text, file.size + 1, error) &&
        phl_file_read(&file, 0, text, file.size, error) && parse(text, value, error);
    phl_file_close(&file);
    free(text);
    free(path);
    return ok || PHL_FAIL_IN(error, "%.*s/%s", PHL_QUOTE(phl_span_of(phl_path_name(folder))), name);
}

bool phl_zarr_node_load(const char *parent, const char *name, phl_volume *volume,
                        phl_zarr_node *node, phl_error *error) {
    node->path =
        *name != '\0' ? phl_path_join(parent, name, error) : phl_copy_string(parent, error);
    const char *marker = node->path != NULL ? find_marker(node->path) : NULL;
    if (marker == NULL) {
        return node->path != NULL;
    }
    if (!load_json(node->path, marker, volume, &node->metadata, error)) {
        return false;
    }
    node->version = marker == markers[0] ? 3 : 2;
    if (node->version == 2) {
        node->is_array = marker == markers[1];
        return load_json(node->path, ".zattrs", volume, &node->attributes, error);
    }
    node->is_array =
        strcmp(phl_json_text(json_object_get(node->metadata, "node_type")), "array") == 0;
    node->attributes = json_incref(json_object_get(node->metadata, "attributes"));
    return true;
}

void phl_zarr_node_free(phl_zarr_node *node) {
    json_decref(node->metadata);
    json_decref(node->attributes);
    free(node->path);
    *node = (phl_zarr_node){0};
}
