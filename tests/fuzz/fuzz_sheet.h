/* Reads a sheet, and checks what every sheet promises. */
#pragma once

#include <math.h>

#include "fuzz_input.h"
#include "input/text/encoding.h"
#include "input/text/sheet.h"

static inline void check_cell(const phl_sheet *sheet, int64_t row, int column, const char *path) {
    phl_error error = {0};
    double value;
    fuzz_require(phl_is_utf8(phl_span_of(phl_sheet_text(sheet, row, column))), "cells are UTF-8");
    if (phl_sheet_number(sheet, row, column, &value, &error)) {
        fuzz_require(isfinite(value) && phl_sheet_is_number(sheet, row, column),
                     "numbers are finite, and count as numbers");
    } else {
        fuzz_check_error(&error, path);
    }
}

static inline void fuzz_sheet(const char *path) {
    phl_error error = {0};
    phl_sheet *sheet;
    if (!phl_sheet_read(path, NULL, &sheet, &error)) {
        fuzz_check_error(&error, path);
        return;
    }
    fuzz_require(phl_sheet_column(sheet, "path") >= 0, "the key column exists");
    for (int64_t row = 0; row < phl_sheet_row_count(sheet) && row < 16; row++) {
        for (int column = 0; column < phl_sheet_column_count(sheet) && column < 16; column++) {
            check_cell(sheet, row, column, path);
        }
    }
    phl_sheet_free(sheet);
}
