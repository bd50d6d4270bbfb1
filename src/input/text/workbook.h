/* What the worksheets of an Excel workbook share (ECMA-376, part 1, chapter 18). */
#pragma once

#include "input/text/workbook_dates.h"
#include "input/text/xml_package.h"

typedef struct phl_worksheet {
    char *name, *part;
    bool is_hidden;
} phl_worksheet;

typedef struct phl_workbook {
    phl_package package;
    phl_worksheet *worksheets; /* in the order of their tabs, without charts */
    int64_t worksheet_count, worksheet_capacity;
    phl_buffer strings; /* the shared ones, one after another */
    int64_t *string_ends;
    int64_t string_count, string_capacity;
    uint8_t *styles; /* a phl_shown_as for each */
    int64_t style_count, style_capacity;
    bool from_1904;
    bool asks_for_calculation; /* its writer does not vouch for the formulas' values */
} phl_workbook;

/* Close it even after a failure. */
bool phl_workbook_open(phl_workbook *workbook, const char *path, int64_t size, phl_error *error);
void phl_workbook_close(phl_workbook *workbook);

/* Appends the text of a string, or of one run of a rich one, if the tag ends that. */
void phl_append_run(const phl_xml_tag *tag, phl_buffer *text);

/* Appends a text as it was typed. */
void phl_append_unescaped(phl_span escaped, phl_buffer *text);
