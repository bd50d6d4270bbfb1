#include "study/voxels/levels.h"

#include <stdio.h>
#include <string.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/number_format.h"

enum { RUN = 2048 };

bool phl_has_level(const phl_levels *levels, double value) {
    bool found = false;
    for (int i = 0; i < PHL_MIN(levels->count, PHL_MOST_LEVELS); i++) {
        found |= levels->values[i] == value;
    }
    return found;
}

void phl_add_level(phl_levels *levels, double value) {
    double *values = levels->values;
    if (phl_has_level(levels, value)) {
        return;
    }
    if (levels->count >= PHL_MOST_LEVELS) {
        levels->count = PHL_MANY_LEVELS;
        values[0] = PHL_MIN(values[0], value);
        values[PHL_MOST_LEVELS - 1] = PHL_MAX(values[PHL_MOST_LEVELS - 1], value);
        return;
    }
    int64_t place = levels->count++;
    for (; place > 0 && values[place - 1] > value; place--) {
        values[place] = values[place - 1];
    }
    values[place] = value;
}

void phl_merge_levels(phl_levels *levels, const phl_levels *other) {
    for (int i = 0; i < PHL_MIN(other->count, PHL_MOST_LEVELS); i++) {
        phl_add_level(levels, other->values[i]);
    }
    levels->count = PHL_MAX(levels->count, other->count);
}

bool phl_levels_within(const phl_levels *part, const phl_levels *whole) {
    phl_levels both = *whole;
    phl_merge_levels(&both, part);
    return both.count == whole->count && both.count <= PHL_MOST_LEVELS;
}

/* Clears the flag of each voxel of a run that has the bits of the voxel `example`. */
#define CLEAR_EQUAL(type)                                                                          \
    for (int64_t i = 0; i < count; i++) {                                                          \
        type bits, wanted;                                                                         \
        memcpy(&bits, run + i * sizeof bits, sizeof bits);                                         \
        memcpy(&wanted, example, sizeof wanted);                                                   \
        unknown[i] &= bits != wanted;                                                              \
    }

static void clear_equal(const phl_grid *grid, int64_t first, int64_t count, int64_t voxel,
                        uint8_t *restrict unknown) {
    size_t size = phl_type_size(grid->type);
    const char *run = (const char *)grid->values + first * size;
    const char *example = (const char *)grid->values + voxel * size;
    if (size == 1) {
        CLEAR_EQUAL(uint8_t)
    } else if (size == 2) {
        CLEAR_EQUAL(uint16_t)
    } else if (size == 4) {
        CLEAR_EQUAL(uint32_t)
    } else {
        CLEAR_EQUAL(uint64_t)
    }
}

static void add_first_value(phl_first_values *first, double value) {
    bool is_new = first->count < PHL_MANY_LEVELS;
    for (int i = 0; i < first->count; i++) {
        is_new &= first->values[i] != value;
    }
    if (is_new) {
        first->values[first->count++] = value;
    }
}

void phl_append_first_values(phl_first_values *first, const phl_first_values *later) {
    for (int i = 0; i < later->count; i++) {
        add_first_value(first, later->values[i]);
    }
}

/* Every scan passes through here, so known values are ruled out a vector at a time. */
void phl_add_first_values(phl_first_values *found, const phl_grid *grid, const uint8_t *mask) {
    /* 0.0 and -0.0 are one level, and so are 64-bit integers that round alike. */
    int64_t examples[2 * PHL_MANY_LEVELS];
    int known = 0;
    int64_t voxels = phl_grid_voxel_count(grid);
    for (int64_t first = 0; first < voxels; first += RUN) {
        int64_t count = PHL_MIN(RUN, voxels - first);
        uint8_t unknown[RUN];
        if (mask != NULL) {
            memcpy(unknown, mask + first, count);
        } else {
            memset(unknown, 1, count);
        }
        for (int i = 0; i < known; i++) {
            clear_equal(grid, first, count, examples[i], unknown);
        }
        for (const uint8_t *next; (next = memchr(unknown, 1, count)) != NULL;) {
            int64_t voxel = first + (next - unknown);
            add_first_value(found, phl_grid_value(grid, voxel));
            if (found->count == PHL_MANY_LEVELS || known == PHL_LENGTH(examples)) {
                return;
            }
            examples[known++] = voxel;
            clear_equal(grid, first, count, voxel, unknown);
        }
    }
}

phl_levels phl_levels_from(const phl_first_values *first) {
    phl_levels levels = {0};
    for (int i = 0; i < first->count; i++) {
        phl_add_level(&levels, first->values[i]);
    }
    return levels;
}

phl_levels phl_levels_of(const phl_grid *grid, const uint8_t *mask) {
    phl_first_values first = {0};
    phl_add_first_values(&first, grid, mask);
    return phl_levels_from(&first);
}

/* A float32 prints with the digits that it has. */
static phl_number_text format_level(double value) {
    phl_number_text number = phl_format_number(value);
    if (strlen(number.text) > 12) {
        snprintf(number.text, sizeof number.text, "%.7g", value);
    }
    return number;
}

phl_levels_text phl_format_levels(const phl_levels *levels) {
    phl_levels_text list = {""};
    if (levels->count == PHL_MANY_LEVELS) {
        phl_append_format(list.text, sizeof list.text, "values from %s to %s",
                          format_level(levels->values[0]).text,
                          format_level(phl_highest_level(levels)).text);
        return list;
    }
    for (int i = 0; i < levels->count; i++) {
        phl_append_format(list.text, sizeof list.text, "%s%s",
                          i == 0 ? (levels->count > 1 ? "the values " : "the value ")
                          : i + 1 < levels->count ? ", "
                                                  : " and ",
                          format_level(levels->values[i]).text);
    }
    return list;
}
