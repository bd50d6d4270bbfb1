#include "base/csv_text.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

static bool is_formula(const char *text) {
    const char *start = text + strspn(text, " ");
    if (*start == '\0' || strchr("=+-@\t\r", *start) == NULL) {
        return false;
    }
    char *end;
    strtod(start, &end);
    bool plain_number = *end == '\0' && strspn(start, "+-.0123456789eE") == strlen(start);
    return !plain_number;
}

void phl_write_csv_text(FILE *stream, const char *text) {
    bool quoted = text[strcspn(text, ",;\"\t\r\n")] != '\0' || text[0] == ' ';
    if (quoted) {
        fputc('"', stream);
    }
    if (is_formula(text)) {
        fputc('\'', stream);
    }
    for (const char *letter = text; *letter != '\0'; letter++) {
        if (*letter == '"') {
            fputc('"', stream);
        }
        fputc(*letter, stream);
    }
    if (quoted) {
        fputc('"', stream);
    }
}
