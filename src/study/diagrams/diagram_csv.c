#include "study/diagrams/diagram_csv.h"

#include <math.h>
#include <string.h>

#include "base/csv_text.h"
#include "base/number_format.h"

/* NaN stands for no value, and leaves the field empty. */
static void write_number(FILE *stream, double value) {
    putc_unlocked(',', stream);
    if (!isnan(value)) {
        fputs_unlocked(phl_format_number(value).text, stream);
    }
}

static void write_points(FILE *stream, const phl_loaded_sample *loaded,
                         const phl_simplices *simplices, int64_t cell) {
    putc_unlocked(',', stream);
    for (int i = 0; cell != PHL_NO_CELL && i < simplices->width; i++) {
        int32_t point = simplices->points[cell * simplices->width + i];
        if (point >= 0) {
            fputs_unlocked(i > 0 ? " " : "", stream);
            fputs_unlocked(
                phl_format_number(loaded->input_index != NULL ? loaded->input_index[point] : point)
                    .text,
                stream);
        }
    }
}

static void write_contribution(FILE *stream, const phl_explained_pairs *explained, int degree,
                               int64_t pair) {
    const phl_feature_layout *layout = explained->layout;
    int block = explained->blocks[degree][pair];
    if (explained->with_species) {
        putc_unlocked(',', stream);
    }
    if (explained->with_species && block >= 0) {
        phl_write_csv_text(stream, phl_block_species(layout, &layout->blocks[block]).text);
    }
    write_number(stream, explained->contributions[degree][pair]);
}

#define PAIR_COLUMNS "degree,birth,death,birth_x,birth_y,birth_z,death_x,death_y,death_z"

const char *phl_pair_header(const phl_loaded_sample *loaded) {
    return !loaded->is_grid              ? PAIR_COLUMNS ",birth_points,death_points"
           : loaded->grid.dimension == 4 ? PAIR_COLUMNS ",birth_w,death_w"
                                         : PAIR_COLUMNS;
}

void phl_write_pair(FILE *stream, const phl_loaded_sample *loaded, const phl_diagram *diagram,
                    const phl_pair_table *pairs, int degree, int64_t index) {
    const phl_pair_columns *columns = &pairs->degree[degree];
    const phl_pair *cells = diagram->degree[degree].items;
    putc_unlocked('0' + degree, stream);
    write_number(stream, columns->birth[index]);
    write_number(stream, columns->death[index]);
    for (int axis = 0; axis < 6; axis++) {
        const double *positions = axis < 3 ? columns->birth_position : columns->death_position;
        write_number(stream, positions[3 * index + axis % 3]);
    }
    if (!loaded->is_grid) {
        write_points(stream, loaded, &diagram->simplices, cells[index].birth_cell);
        write_points(stream, loaded, &diagram->simplices, cells[index].death_cell);
    } else if (loaded->grid.dimension == 4) {
        write_number(stream, phl_fourth_coordinate(loaded, cells[index].birth_cell));
        write_number(stream, phl_fourth_coordinate(loaded, cells[index].death_cell));
    }
}

/* As write_number, into text with room for a phl_number_text. Returns the end. */
static inline char *print_number(char *text, double value) {
    *text++ = ',';
    if (value >= 0 && value < 1e9 && value == (double)(uint32_t)value) {
        uint32_t whole = (uint32_t)value;
        int length = 1 + (whole >= 10) + (whole >= 100) + (whole >= 1000);
        for (uint32_t power = 10000; whole >= power; power *= 10) {
            length++;
        }
        for (int i = length - 1; i >= 0; i--, whole /= 10) {
            text[i] = (char)('0' + whole % 10);
        }
        return text + length;
    }
    return isnan(value) ? text : stpcpy(text, phl_format_number(value).text);
}

void phl_write_voxel_pairs(FILE *stream, int degree, const phl_pair_columns *pairs) {
    enum { LONGEST_LINE = 2 + PHL_NUMBERS_PER_PAIR * (1 + sizeof(phl_number_text)) };
    char text[1 << 16];
    char *end = text;
    for (int64_t i = 0; i < pairs->count; i++) {
        *end++ = (char)('0' + degree);
        end = print_number(print_number(end, pairs->birth[i]), pairs->death[i]);
        for (int axis = 0; axis < 6; axis++) {
            const double *positions = axis < 3 ? pairs->birth_position : pairs->death_position;
            end = print_number(end, positions[3 * i + axis % 3]);
        }
        *end++ = '\n';
        if (end > text + sizeof text - LONGEST_LINE || i + 1 == pairs->count) {
            fwrite(text, 1, end - text, stream);
            end = text;
        }
    }
}

void phl_write_diagram_csv(FILE *stream, const phl_loaded_sample *loaded,
                           const phl_diagram *diagram, const phl_pair_table *pairs,
                           const phl_explained_pairs *explained) {
    const char *view = explained != NULL ? phl_view_name(explained->layout, explained->view) : NULL;
    if (explained == NULL || (explained->view == 0 && !explained->continues)) {
        fprintf(stream, "%s%s%s\n", view != NULL ? "view," : "", phl_pair_header(loaded),
                explained == NULL         ? ""
                : explained->with_species ? ",species,contribution"
                                          : ",contribution");
    }
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        for (int64_t i = 0; i < pairs->degree[degree].count; i++) {
            if (view != NULL) {
                phl_write_csv_text(stream, view);
                putc_unlocked(',', stream);
            }
            phl_write_pair(stream, loaded, diagram, pairs, degree, i);
            if (explained != NULL) {
                write_contribution(stream, explained, degree, i);
            }
            putc_unlocked('\n', stream);
        }
    }
}
