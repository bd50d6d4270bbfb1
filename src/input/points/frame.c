#include "input/points/frame.h"

#include <math.h>
#include <stdio.h>

#include "base/spelling.h"
#include "input/text/number.h"

enum { MOST_SPECIES = 4096, MOST_PROPERTIES = 4096 };

double *phl_add_point(phl_frame_builder *builder, phl_error *error) {
    phl_frame *frame = &builder->frame;
    if (!PHL_RESERVE(frame->coordinates, builder->coordinate_capacity,
                     (frame->count + 1) * frame->dimension, error)) {
        return NULL;
    }
    return frame->coordinates + frame->count++ * frame->dimension;
}

bool phl_set_radius(phl_frame_builder *builder, double radius, phl_error *error) {
    phl_frame *frame = &builder->frame;
    if (radius < 0) {
        return PHL_REFUSE(error, "point %" PRId64 " has the negative radius %g", frame->count - 1,
                          radius);
    }
    if (!PHL_RESERVE(frame->radii, builder->radius_capacity, frame->count, error)) {
        return false;
    }
    frame->radii[frame->count - 1] = radius;
    return true;
}

static bool is_named(const char *known, phl_span name) {
    return strncmp(known, name.start, (size_t)name.length) == 0 && known[name.length] == '\0';
}

bool phl_set_species(phl_frame_builder *builder, phl_span name, phl_error *error) {
    phl_frame *frame = &builder->frame;
    int index = 0;
    while (index < frame->species_count && !is_named(frame->species_names[index], name)) {
        index++;
    }
    if (index == MOST_SPECIES) {
        return PHL_REFUSE_LINE(builder->lines, error, "more species than the limit of %d",
                               MOST_SPECIES);
    }
    if (index == frame->species_count) {
        if (!PHL_RESERVE(frame->species_names, builder->name_capacity, index + 1, error) ||
            (frame->species_names[index] = phl_span_copy(name, error)) == NULL) {
            return false;
        }
        frame->species_count++;
    }
    if (!PHL_RESERVE(frame->species, builder->species_capacity, frame->count, error)) {
        return false;
    }
    frame->species[frame->count - 1] = index;
    return true;
}

bool phl_add_property(phl_frame_builder *builder, phl_span name, phl_span value, phl_error *error) {
    phl_frame *frame = &builder->frame;
    int index = frame->property_count;
    if (index == MOST_PROPERTIES) {
        return PHL_REFUSE_LINE(builder->lines, error, "more entries than the limit of %d",
                               MOST_PROPERTIES);
    }
    if (!PHL_RESERVE(frame->property_names, builder->property_name_capacity, index + 1, error) ||
        !PHL_RESERVE(frame->property_values, builder->property_value_capacity, index + 1, error)) {
        return false;
    }
    frame->property_count++;
    frame->property_names[index] = phl_span_copy(name, error);
    frame->property_values[index] = phl_span_copy(value, error);
    return frame->property_names[index] != NULL && frame->property_values[index] != NULL;
}

void phl_set_unit(phl_frame *frame, const char *unit) {
    snprintf(frame->unit, sizeof frame->unit, "%s", unit);
    if (strcmp(unit, "Å") != 0) {
        PHL_ADD_NOTE(frame, "its lengths are in %s, and are not converted", unit);
    }
}

bool phl_read_coordinate(const phl_lines *lines, phl_span word, double *value, phl_error *error) {
    if (!phl_parse_either_mark(word, value)) {
        return PHL_REFUSE_LINE(lines, error, "'%.*s' is not a number", PHL_QUOTE(word));
    }
    return isfinite(*value) || PHL_REFUSE_LINE(lines, error, "'%.*s' is %s", PHL_QUOTE(word),
                                               isnan(*value) ? "not a number (NaN)" : "not finite");
}

/* A file that is cut off inside its last number still has all its rows. */
static void check_ending(phl_frame_builder *builder, const phl_atom_columns *columns) {
    phl_frame *frame = &builder->frame;
    int64_t last = builder->words.count - 1;
    phl_span word = builder->words.items[last];
    if (builder->lines->ended_abruptly && frame->count > 4 &&
        word.length + 1 < builder->shortest_ending &&
        (last == columns->position[frame->dimension - 1] || last == columns->radius)) {
        PHL_ADD_WARNING(
            frame,
            "the file ends in '%.*s' without a line end, and may be cut off inside that "
            "number; if so, remove the frame",
            PHL_QUOTE(word));
    }
    builder->shortest_ending =
        frame->count == 1 ? word.length : PHL_MIN(builder->shortest_ending, word.length);
}

double *phl_add_atom(phl_frame_builder *builder, const phl_atom_columns *columns,
                     phl_error *error) {
    const phl_lines *lines = builder->lines;
    const phl_span *words = builder->words.items;
    double *point = NULL;
    bool ok = (builder->words.count >= columns->width ||
               PHL_REFUSE_LINE(lines, error,
                               "the row is cut off or malformed: it has %" PRId64 " of its %" PRId64
                               " values",
                               builder->words.count, columns->width)) &&
              (point = phl_add_point(builder, error)) != NULL;
    for (int axis = 0; ok && axis < builder->frame.dimension; axis++) {
        ok = phl_read_coordinate(lines, words[columns->position[axis]], &point[axis], error);
    }
    double radius;
    ok = ok && (columns->species < 0 || phl_set_species(builder, words[columns->species], error)) &&
         (columns->radius < 0 ||
          (phl_read_coordinate(lines, words[columns->radius], &radius, error) &&
           phl_set_radius(builder, radius, error)));
    if (ok) {
        check_ending(builder, columns);
    }
    return ok ? point : NULL;
}

void phl_to_cartesian(const phl_frame *frame, double *point) {
    double fractions[3] = {0};
    memcpy(fractions, point, (size_t)frame->dimension * sizeof *point);
    for (int axis = 0; axis < frame->dimension; axis++) {
        point[axis] = fractions[0] * frame->cell[0][axis] + fractions[1] * frame->cell[1][axis] +
                      fractions[2] * frame->cell[2][axis];
    }
}

static void permute(void *items, size_t size, const phl_keyed *order, int64_t count, char *copy) {
    if (items == NULL) {
        return;
    }
    memcpy(copy, items, (size_t)count * size);
    for (int64_t i = 0; i < count; i++) {
        memcpy((char *)items + (size_t)i * size, copy + (size_t)order[i].item * size, size);
    }
}

bool phl_sort_points(phl_frame *frame, phl_keyed *ids, phl_error *error) {
    size_t point_size = (size_t)frame->dimension * sizeof *frame->coordinates;
    char *copy;
    if (!phl_sort_keyed(ids, frame->count, error) ||
        (copy = phl_allocate(frame->count, point_size, error)) == NULL) {
        return false;
    }
    permute(frame->coordinates, point_size, ids, frame->count, copy);
    permute(frame->radii, sizeof *frame->radii, ids, frame->count, copy);
    permute(frame->species, sizeof *frame->species, ids, frame->count, copy);
    free(copy);
    return true;
}

const char *phl_frame_property(const phl_frame *frame, const char *name) {
    int found =
        phl_find_name((const char *const *)frame->property_names, frame->property_count, name);
    return found >= 0 ? frame->property_values[found] : NULL;
}

void phl_frame_free(phl_frame *frame) {
    free(frame->coordinates);
    free(frame->radii);
    free(frame->species);
    phl_free_texts(frame->species_names, frame->species_count);
    phl_free_texts(frame->property_names, frame->property_count);
    phl_free_texts(frame->property_values, frame->property_count);
    *frame = (phl_frame){0};
}
