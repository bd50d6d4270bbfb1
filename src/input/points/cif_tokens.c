#include "input/points/cif_tokens.h"

#include <stdio.h>

#include "base/memory.h"

static bool is_field_mark(phl_span line) {
    return line.length > 0 && line.start[0] == ';';
}

static phl_cif_kind read_text_field(phl_cif_tokens *tokens, phl_span line) {
    int64_t first = tokens->lines->at.line;
    *tokens->field = '\0';
    line = phl_span_from(line, 1);
    do {
        if (*tokens->field == '\0') {
            line = phl_span_trim(line);
            snprintf(tokens->field, sizeof tokens->field, "%.*s", PHL_QUOTE(line));
        }
        if (!phl_lines_next(tokens->lines, &line)) {
            tokens->unclosed_line = first;
            return PHL_CIF_END;
        }
    } while (!is_field_mark(line));
    tokens->rest = phl_span_from(line, 1);
    tokens->text = phl_span_of(strcmp(tokens->field, "?") == 0 ? "" : tokens->field);
    tokens->is_quoted = true;
    return PHL_CIF_VALUE;
}

/* Only a quote before a blank closes the value, as in 'O5' atom'. */
static phl_cif_kind read_quoted(phl_cif_tokens *tokens) {
    phl_span rest = tokens->rest;
    int64_t end = 1;
    while (end < rest.length && !(rest.start[end] == rest.start[0] &&
                                  (end + 1 == rest.length || phl_is_blank(rest.start[end + 1])))) {
        end++;
    }
    tokens->text = phl_span_trim((phl_span){rest.start + 1, end - 1});
    tokens->rest = phl_span_from(rest, PHL_MIN(end + 1, rest.length));
    tokens->is_quoted = true;
    return PHL_CIF_VALUE;
}

static phl_cif_kind read_token(phl_cif_tokens *tokens) {
    bool starts_line = false;
    tokens->is_quoted = false;
    while ((tokens->rest = phl_span_trim(tokens->rest)).length == 0 || *tokens->rest.start == '#') {
        tokens->line_start = tokens->lines->at;
        if (!phl_lines_next(tokens->lines, &tokens->rest)) {
            return PHL_CIF_END;
        }
        if (is_field_mark(tokens->rest)) {
            phl_span line = tokens->rest;
            tokens->rest = phl_span_of("");
            return read_text_field(tokens, line);
        }
        starts_line = true;
    }
    if (*tokens->rest.start == '\'' || *tokens->rest.start == '"') {
        return read_quoted(tokens);
    }
    phl_span word = tokens->text = phl_span_next_word(&tokens->rest);
    return word.start[0] == '_'                            ? PHL_CIF_TAG
           : phl_span_is(word, "loop_")                    ? PHL_CIF_LOOP
           : starts_line && phl_span_starts(word, "data_") ? PHL_CIF_BLOCK
                                                           : PHL_CIF_VALUE;
}

phl_cif_kind phl_cif_next(phl_cif_tokens *tokens) {
    tokens->kind = read_token(tokens);
    if (tokens->kind == PHL_CIF_VALUE && phl_span_is(tokens->text, "?|.")) {
        tokens->text.length = 0;
    }
    return tokens->kind;
}

void phl_cif_take_line(phl_cif_tokens *tokens) {
    if (tokens->is_quoted || tokens->text.length == 0) {
        return;
    }
    phl_span rest = tokens->rest;
    for (phl_span word;
         (word = phl_span_next_word(&rest)).length > 0 && strchr("_#", word.start[0]) == NULL;) {
        tokens->text.length = word.start + word.length - tokens->text.start;
        tokens->rest = rest;
    }
}
