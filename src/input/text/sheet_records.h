/* CSV text as records of trimmed cells. */
#pragma once

#include "base/buffer.h"
#include "input/text/span.h"

typedef struct phl_records {
    phl_fields cells; /* of the record that was read last, without empty ones at its end */
    int64_t line;     /* where that record starts, from 1 */

    phl_span separator, rest;
    int64_t lines_read;
    phl_buffer bytes; /* the cells, each ended by a NUL */
} phl_records;

/* `text` is UTF-8 in which every line ends in \n, and `separator` is one character. Both must
 * outlive the records. */
void phl_records_open(phl_records *records, phl_span text, phl_span separator);

/* Skips records without content; no cells are left at the end of the text. */
bool phl_records_next(phl_records *records, phl_error *error);

void phl_records_close(phl_records *records);
