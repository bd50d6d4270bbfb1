/* A workbook stores a date as a number of days. Only the cell's format tells it from a number. */
#pragma once

#include "base/buffer.h"
#include "input/text/span.h"

typedef enum phl_shown_as { PHL_AS_NUMBER, PHL_AS_DATE, PHL_AS_DURATION } phl_shown_as;

phl_shown_as phl_built_in_format(int64_t id);

/* Of a code such as yyyy-mm-dd, [h]:mm or 0.0 "mD". */
phl_shown_as phl_custom_format(phl_span code);

/* As 2024-01-31, 2024-01-31 08:30:00 or 08:30:00. False, with nothing appended, for days that
 * Excel cannot show as a date. */
bool phl_append_date(double days, phl_shown_as shown, bool from_1904, phl_buffer *text);

/* The same form, from the ISO 8601 of strict workbooks. */
void phl_append_iso_date(phl_span date, phl_buffer *text);
