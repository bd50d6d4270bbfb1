#pragma once

#include <stdio.h>

/* Writes one CSV field, quoted where needed. Text that a spreadsheet would run as a formula gets a
 * leading apostrophe. */
void phl_write_csv_text(FILE *stream, const char *text);
