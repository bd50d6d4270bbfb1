/* The syntax of CIF 1.1: tags, values, loops and data blocks. */
#pragma once

#include "input/text/lines.h"

typedef enum phl_cif_kind {
    PHL_CIF_END,
    PHL_CIF_BLOCK,
    PHL_CIF_LOOP,
    PHL_CIF_TAG,
    PHL_CIF_VALUE
} phl_cif_kind;

/* Starts zeroed, but for `lines`. */
typedef struct phl_cif_tokens {
    phl_lines *lines;
    phl_cif_kind kind;
    phl_span text; /* until the next token; empty for the values ? and . */
    bool is_quoted;
    phl_span rest; /* of the line */
    phl_text_position line_start;
    int64_t unclosed_line; /* where a text field starts that never ends, or 0 */
    char field[80];        /* the first line of a text field, which stands for all of it */
} phl_cif_tokens;

phl_cif_kind phl_cif_next(phl_cif_tokens *tokens);

/* Extends a value over the rest of its line, for writers that forget the quotes. */
void phl_cif_take_line(phl_cif_tokens *tokens);
