#include "study/loading/columns.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/number_format.h"
#include "input/text/number.h"

static void add_text(phl_buffer *properties, const char *name, const char *value) {
    phl_buffer_append(properties, name, strlen(name) + 1);
    phl_buffer_append(properties, value, strlen(value) + 1);
}

static void add_number(phl_buffer *properties, const char *name, double value) {
    if (!isnan(value)) {
        add_text(properties, name, phl_format_number(value).text);
    }
}

void phl_sample_properties(const phl_loaded_sample *loaded, phl_buffer *properties) {
    const phl_profile *profile = &loaded->profile;
    add_number(properties, "foreground_fraction",
               profile->segmented ? profile->foreground_fraction : NAN);
    add_number(properties, "target_volume", loaded->target_mean);
    add_number(properties, "point_count", loaded->is_grid ? NAN : (double)loaded->cloud.count);
    for (int i = 0; i < loaded->frame.property_count; i++) {
        add_text(properties, loaded->frame.property_names[i], loaded->frame.property_values[i]);
    }
}

const char *phl_find_property(const phl_buffer *properties, const char *name) {
    const char *found = NULL;
    for (int64_t at = 0; at < properties->size;) {
        const char *key = properties->bytes + at;
        const char *value = key + strlen(key) + 1;
        if (strcmp(key, name) == 0) {
            return value;
        }
        found = found == NULL && strcasecmp(key, name) == 0 ? value : found;
        at = value + strlen(value) + 1 - properties->bytes;
    }
    return found;
}

/* The sheet's column, unless its cell is empty and the sample has the property; or -1. */
static int column_for(const phl_catalogue *catalogue, const phl_sample *sample,
                      const phl_buffer *properties, const char *name) {
    /* The column that lists the target volumes may well have the name of their mean. */
    if (catalogue->sources[sample->source].target_path != NULL &&
        strcmp(name, "target_volume") == 0) {
        return -1;
    }
    int column = phl_find_column(catalogue, name);
    bool gives_way = *phl_cell_text(catalogue, sample->row, column) == '\0' &&
                     phl_find_property(properties, name) != NULL;
    return gives_way ? -1 : column;
}

const char *phl_column_text(const phl_catalogue *catalogue, const phl_sample *sample,
                            const phl_buffer *properties, const char *name) {
    int column = column_for(catalogue, sample, properties, name);
    return column >= 0 ? phl_cell_text(catalogue, sample->row, column)
                       : phl_find_property(properties, name);
}

bool phl_column_is_number(const phl_catalogue *catalogue, const phl_sample *sample,
                          const phl_buffer *properties, const char *name) {
    int column = column_for(catalogue, sample, properties, name);
    const char *text = phl_find_property(properties, name);
    return column >= 0 ? phl_sheet_is_number(catalogue->sheet, sample->row, column)
                       : text != NULL && phl_parse_number_text(text, &(double){0});
}

bool phl_column_number(const phl_catalogue *catalogue, const phl_sample *sample,
                       const phl_buffer *properties, const char *name, double *value,
                       phl_error *error) {
    int column = column_for(catalogue, sample, properties, name);
    if (column >= 0) {
        return phl_sheet_number(catalogue->sheet, sample->row, column, value, error);
    }
    const char *text = phl_find_property(properties, name);
    if (text == NULL) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "%s: neither the sheet nor the sample has a value for '%s'", sample->id,
                        name);
    }
    return (phl_parse_number_text(text, value) && isfinite(*value)) ||
           PHL_FAIL(error, PHL_BAD_INPUT, "%s: %s is '%s', not a finite number", sample->id, name,
                    text);
}
