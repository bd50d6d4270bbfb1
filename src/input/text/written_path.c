#include "input/text/written_path.h"

#include <uninorm.h>

#include "base/memory.h"
#include "base/path.h"
#include "input/text/encoding.h"

/* Adds `name` to `path` if a file of that name exists. */
static bool append_if_present(phl_buffer *path, const void *name, size_t length) {
    int64_t start = path->size;
    phl_buffer_append(path, name, length);
    if (path->failed || phl_path_exists(path->bytes)) {
        return true;
    }
    path->size = start;
    return false;
}

/* macOS writes é as e and an accent, and other systems as one letter. Each name in a path may come
 * from either. */
static void append_as_on_disk(phl_buffer *path, phl_span name) {
    const uninorm_t forms[] = {UNINORM_NFC, UNINORM_NFD};
    bool has_forms = !phl_is_ascii(name) && phl_is_utf8(name);
    bool added = has_forms && append_if_present(path, name.start, (size_t)name.length);
    for (int i = 0; has_forms && !added && i < PHL_LENGTH(forms); i++) {
        size_t length;
        uint8_t *normal =
            u8_normalize(forms[i], (const uint8_t *)name.start, (size_t)name.length, NULL, &length);
        path->failed |= normal == NULL;
        added = normal == NULL || append_if_present(path, normal, length);
        free(normal);
    }
    if (!added) {
        phl_buffer_append(path, name.start, (size_t)name.length);
    }
}

char *phl_path_beside(const char *anchor, const char *written, phl_error *error) {
    bool absolute = written[0] == '/' || written[0] == '\\';
    int folder_length = absolute ? 0 : (int)(phl_path_name(anchor) - anchor);
    char *as_written = phl_format(error, "%.*s%s", folder_length, anchor, written);
    bool is_plain = strchr(written, '\\') == NULL && phl_is_ascii(phl_span_of(written));
    if (as_written == NULL || is_plain || phl_path_exists(as_written)) {
        return as_written;
    }
    free(as_written);
    phl_buffer path = {0};
    phl_buffer_append(&path, anchor, (size_t)folder_length);
    for (const char *rest = written; *rest != '\0';) {
        phl_span name = {rest, (int64_t)strcspn(rest, "/\\")};
        append_as_on_disk(&path, name);
        rest += name.length;
        if (*rest != '\0') {
            phl_buffer_append_text(&path, "/");
            rest++;
        }
    }
    if (!phl_buffer_check(&path, error)) {
        phl_buffer_free(&path);
    }
    return path.bytes;
}
