#include "input/text/sheet_column.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

#include "base/memory.h"
#include "input/text/file.h"
#include "input/text/notes.h"
#include "input/text/number.h"
#include "input/text/quantity.h"

/* Labels that look like measurements, such as grades of steel, come in no more kinds. */
enum { MOST_CLASSES = 10 };

typedef struct cell_counts {
    int64_t words, plain, dressed; /* the last are numbers with anything around them */
    int64_t with_unit, spaced, measured, uncertain, inexact, exact_fractions;
    phl_span unit, example, fault; /* the first of each; a fault is one such as #REF! */
    phl_span other_unit;           /* one that differs from the first */
    bool inconvertible;            /* some unit cannot be converted to the first */
    phl_span leader;               /* a unit to which most can be converted */
    int64_t lead;
    phl_span kinds[MOST_CLASSES + 1];
    int kind_count;
    unsigned marks;
} cell_counts;

static void count_kind(cell_counts *all, phl_span cell) {
    int kind = 0;
    if (all->kind_count > MOST_CLASSES) {
        return;
    }
    while (kind < all->kind_count && !phl_span_equals(all->kinds[kind], cell)) {
        kind++;
    }
    if (kind == all->kind_count) {
        all->kinds[all->kind_count++] = cell;
    }
}

/* Labels are whole numbers with a letter or a word after them: 1a, 2D, 316L, 1st. */
static bool looks_measured(const phl_quantity *quantity) {
    phl_span unit = quantity->unit;
    bool lone_letter = unit.length == 1 && isalpha((uint8_t)unit.start[0]) && !quantity->spaced;
    return quantity->value != floor(quantity->value) || quantity->value < 0 ||
           quantity->mark != 0 || quantity->uncertain || quantity->inexact ||
           (!lone_letter && phl_is_known_unit(unit));
}

static void count_unit(cell_counts *all, const phl_quantity *quantity) {
    all->unit = all->with_unit++ == 0 ? quantity->unit : all->unit;
    all->spaced += quantity->spaced;
    /* The majority vote of Boyer and Moore (1991), so that a slip in the first row is the one to be
     * refused. */
    all->leader = all->lead == 0 ? quantity->unit : all->leader;
    all->lead += phl_convert_unit(quantity->unit, all->leader, &(double){1}) ? 1 : -1;
    if (!phl_span_equals(quantity->unit, all->unit)) {
        all->other_unit = quantity->unit;
        all->inconvertible =
            all->inconvertible || !phl_convert_unit(quantity->unit, all->unit, &(double){1});
    }
}

static void count_cell(cell_counts *all, phl_span cell) {
    if (cell.length == 0 || phl_span_is(cell, "NA|N/A|#N/A|<NA>|NaN")) {
        return;
    }
    count_kind(all, cell);
    phl_quantity quantity;
    if (!phl_parse_quantity(cell, &quantity)) {
        all->words++;
        all->fault =
            all->fault.length == 0 && cell.start[0] == '#' && phl_is_spreadsheet_error(cell)
                ? cell
                : all->fault;
        return;
    }
    all->exact_fractions += !quantity.inexact && quantity.value != floor(quantity.value);
    if (quantity.number.length == cell.length) {
        all->plain++;
        return;
    }
    all->example = all->dressed++ == 0 ? cell : all->example;
    all->marks |= quantity.mark;
    all->measured += looks_measured(&quantity);
    all->uncertain += quantity.uncertain;
    all->inexact += quantity.inexact;
    if (quantity.unit.length > 0) {
        count_unit(all, &quantity);
    }
}

static bool has_one_unit(const cell_counts *all) {
    return all->with_unit > 0 && all->other_unit.length == 0;
}

static bool looks_like_measurements(const cell_counts *all) {
    bool spaced = 2 * all->spaced > all->dressed;
    /* The ends of numbered files' names are no units. */
    bool varied = all->kind_count > MOST_CLASSES && all->dressed >= all->plain &&
                  (spaced || (!all->inconvertible && phl_span_find(all->unit, ".") < 0));
    return all->words < all->plain + all->dressed &&
           (2 * all->measured > all->dressed || varied || (spaced && !all->inconvertible));
}

/* Doses with a control, or bins such as <5 and >5: few kinds, which are not all plain values. */
static bool looks_like_classes(const cell_counts *all) {
    bool few = all->kind_count <= MOST_CLASSES &&
               2 * (int64_t)all->kind_count <= all->words + all->plain + all->dressed;
    return few && (all->words > 0 || all->inconvertible ||
                   (all->inexact > 0 && all->exact_fractions == 0));
}

static void describe(const cell_counts *all, const phl_column_style *style, char *note,
                     size_t size) {
    if (style->holds_quantities) {
        if (style->unit != NULL && all->other_unit.length > 0 && !all->inconvertible) {
            phl_append_format(note, size, "values in %.*s and any other unit are converted to %s",
                              PHL_QUOTE(all->other_unit), style->unit);
        }
        if (all->uncertain > 0) {
            phl_append_format(note, size, "%sthe uncertainties after its values are not used",
                              *note != '\0' ? "; " : "");
        }
    } else if (all->fault.length > 0 && all->words >= all->plain) {
        snprintf(note, size,
                 "the spreadsheet's error %.*s is taken as a label; mend or empty such cells",
                 PHL_QUOTE(all->fault));
    } else if (all->words == 0 && all->dressed >= all->plain &&
               (looks_like_measurements(all) ||
                (has_one_unit(all) && phl_is_known_unit(all->unit)))) {
        snprintf(note, size,
                 "cells such as '%.*s' are taken as labels; if they are measurements, write plain "
                 "numbers",
                 PHL_QUOTE(all->example));
    }
}

bool phl_find_column_style(const phl_fields *cells, phl_column_style *style, phl_error *error) {
    cell_counts all = {.unit = {"", 0}};
    for (int64_t row = 0; row < cells->count; row++) {
        count_cell(&all, cells->items[row]);
    }
    if (all.dressed == 0 && all.fault.length == 0) {
        return true;
    }
    style->holds_quantities =
        all.dressed > 0 && looks_like_measurements(&all) && !looks_like_classes(&all);
    style->marks |= style->holds_quantities ? all.marks : 0;
    for (int64_t row = 0;
         all.inconvertible && !phl_convert_unit(all.unit, all.leader, &(double){1}); row++) {
        phl_quantity quantity;
        if (phl_parse_quantity(cells->items[row], &quantity)) {
            all.unit = quantity.unit;
        }
    }
    if (style->holds_quantities && 2 * all.with_unit >= all.plain + all.dressed &&
        (style->unit = phl_span_copy(all.unit, error)) == NULL) {
        return false;
    }
    char note[PHL_NOTE_SIZE] = "";
    describe(&all, style, note, sizeof note);
    return *note == '\0' || (style->note = phl_copy_string(note, error)) != NULL;
}

bool phl_cell_is_number(const phl_column_style *style, phl_span cell) {
    return style->holds_quantities ? phl_parse_quantity(cell, &(phl_quantity){0})
                                   : phl_is_spelled_number(cell);
}

static bool convert_to_column(const phl_column_style *style, phl_span cell, phl_quantity *quantity,
                              phl_error *error) {
    if (quantity->inexact) {
        return PHL_REFUSE(error,
                          "'%.*s' is no exact value; write the number to use, or empty the cell "
                          "and set skip_bad",
                          PHL_QUOTE(cell));
    }
    phl_span unit = phl_span_of(style->unit != NULL ? style->unit : "");
    if ((quantity->unit.length == 0 && quantity->value == 0) ||
        phl_convert_unit(quantity->unit, unit, &quantity->value)) {
        return true;
    }
    return unit.length == 0
               ? PHL_REFUSE(error, "'%.*s' is not a number like the others, which state no unit",
                            PHL_QUOTE(cell))
               : PHL_REFUSE(error,
                            "'%.*s' cannot be converted to the column's unit, '%.*s'; write "
                            "all values in one unit",
                            PHL_QUOTE(cell), PHL_QUOTE(unit));
}

bool phl_cell_number(const phl_column_style *style, phl_span cell, unsigned sheet_marks,
                     char separator, double *value, phl_error *error) {
    phl_quantity quantity;
    if (cell.length == 0) {
        return PHL_REFUSE(error, "the cell is empty, where a number is needed");
    }
    if (!phl_parse_quantity(cell, &quantity) ||
        (!style->holds_quantities && quantity.number.length < cell.length)) {
        return PHL_REFUSE(error, "'%.*s' is not a number", PHL_QUOTE(cell));
    }
    if (isfinite(quantity.value) && !convert_to_column(style, cell, &quantity, error)) {
        return false;
    }
    *value = quantity.value;
    if (!isfinite(*value)) {
        return PHL_REFUSE(error, "'%.*s' is not a finite number", PHL_QUOTE(cell));
    }
    bool settled = style->marks & (PHL_MARK_POINT | PHL_MARK_COMMA);
    return phl_marks_are_decimal(quantity.mark, style->marks | (settled ? 0 : sheet_marks),
                                 separator) ||
           phl_refuse_doubtful(cell, error);
}
