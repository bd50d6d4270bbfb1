/* What finding a table's layout shares with reading its rows. */
#pragma once

#include "input/text/table.h"

phl_span phl_without_comment(phl_span line);

/* The next line that has more than a comment, without the comment. */
bool phl_next_table_line(phl_lines *lines, phl_span *line);

/* Splits the next line that has a cell into `table->row`. */
bool phl_table_next_fields(phl_table *table, phl_error *error);
