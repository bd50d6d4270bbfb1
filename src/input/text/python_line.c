#include "input/text/python_line.h"

#include <string.h>
#include <unistr.h>

#include "base/buffer.h"

/* For what callers put before the path, such as a sample's id. */
enum { ROOM_FOR_CONTEXT = 100 };

/* Python names a byte that is not UTF-8 by a surrogate (PEP 383). */
static void quote(const char *path, char *text, size_t size) {
    phl_append_format(text, size, "'");
    for (const uint8_t *at = (const uint8_t *)path; *at != '\0';) {
        int length = u8_strmblen(at);
        if (length < 1) {
            phl_append_format(text, size, "\\udc%02x", *at++);
        } else if (*at < ' ' || *at == '\x7f') {
            phl_append_format(text, size, "\\x%02x", *at++);
        } else {
            phl_append_format(text, size, "%s%.*s", *at == '\'' || *at == '\\' ? "\\" : "", length,
                              (const char *)at);
            at += length;
        }
    }
    phl_append_format(text, size, "'");
}

bool phl_offer_python(const char *line, const char *path, phl_error *error) {
    static const char placeholder[] = "'FILE'";
    char quoted[PHL_MESSAGE_SIZE] = "";
    quote(path, quoted, sizeof quoted);
    /* The path will stand before the message too. */
    size_t needed = ROOM_FOR_CONTEXT + strlen(path) + strlen(error->message) + strlen(line);
    const char *name = needed + strlen(quoted) < sizeof error->message ? quoted : placeholder;
    const char *place = strstr(line, placeholder);
    phl_append_format(error->message, sizeof error->message, "; convert it in Python: %.*s%s%s",
                      (int)(place - line), line, name, place + strlen(placeholder));
    return false;
}
