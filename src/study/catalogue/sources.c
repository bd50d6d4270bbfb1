#include <string.h>

#include "base/memory.h"
#include "base/path.h"
#include "input/text/written_path.h"
#include "input/volume/held_array.h"
#include "study/catalogue/steps.h"

/* A mask or a target volume: one file for all rows, or a column of files. */
typedef struct companion {
    const char *path;
    int column;
} companion;

static bool find_companion(const phl_catalogue *catalogue, const char *key, const char *value,
                           companion *found, phl_error *error) {
    *found = (companion){.column = -1};
    if (value == NULL) {
        return true;
    }
    /* A folder that shares the column's name has made the value into a path. */
    found->column = phl_find_column(catalogue, phl_path_name(value));
    found->path = found->column < 0 ? value : NULL;
    return found->column >= 0 || phl_path_exists(value) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "%s: '%s' is neither a file nor a column of the sheet",
                    key, value);
}

static bool companion_path(const phl_catalogue *catalogue, const companion *volume, int64_t row,
                           char **path, phl_error *error) {
    const char *written = phl_cell_text(catalogue, row, volume->column);
    if (volume->path == NULL && *written == '\0') {
        return true;
    }
    *path = volume->path != NULL ? phl_copy_string(volume->path, error)
                                 : phl_path_beside(catalogue->sheet_path, written, error);
    return *path != NULL;
}

static bool describe_row(const phl_catalogue *catalogue, const char *input,
                         const companion volumes[2], int64_t row, phl_source *source,
                         phl_error *error) {
    const char *written = phl_cell_text(catalogue, row, phl_find_column(catalogue, "path"));
    source->path = catalogue->sheet == NULL ? phl_copy_string(input, error)
                                            : phl_path_beside(input, written, error);
    memcpy(source->held, catalogue->held, sizeof source->held);
    bool ok = source->path != NULL &&
              companion_path(catalogue, &volumes[0], row, &source->mask_path, error) &&
              companion_path(catalogue, &volumes[1], row, &source->target_path, error);
    if (ok && catalogue->sheet != NULL && *written == '\0') {
        source->error = phl_format(
            error, "%s: %s: the path is empty", input,
            phl_sheet_place(catalogue->sheet, row, phl_find_column(catalogue, "path")).text);
        ok = source->error != NULL;
    }
    return ok;
}

static phl_digest name_digest(const phl_source *source) {
    phl_digest digest = phl_digest_add_text((phl_digest){0}, source->path);
    digest =
        phl_digest_add_text(phl_digest_add_text(digest, source->mask_path), source->target_path);
    return phl_digest_add_text(digest, source->error);
}

/* Starts from a source a row, and keeps the first of each set of equal ones. */
static bool merge_equal_sources(phl_catalogue *catalogue, int64_t *source_of_row,
                                phl_error *error) {
    int64_t rows = catalogue->source_count;
    phl_source *sources = catalogue->sources;
    phl_digest *names = NULL;
    bool ok = PHL_NEW(names, rows, error);
    for (int64_t row = 0; ok && row < rows; row++) {
        names[row] = name_digest(&sources[row]);
    }
    ok = ok && phl_number_digests(names, rows, source_of_row, &(int64_t){0}, error);
    free(names);
    catalogue->source_count = ok ? 0 : rows;
    for (int64_t row = 0; ok && row < rows; row++) {
        if (source_of_row[row] == catalogue->source_count) {
            sources[catalogue->source_count++] = sources[row];
        } else {
            phl_source_free(&sources[row]);
        }
    }
    return ok;
}

bool phl_list_sources(const phl_settings *settings, const char *const *inputs,
                      phl_catalogue *catalogue, int64_t **source_of_row, phl_error *error) {
    int64_t rows = phl_row_count(catalogue);
    companion volumes[2];
    bool ok =
        find_companion(catalogue, "mask", settings->mask, &volumes[0], error) &&
        find_companion(catalogue, "target_volume", settings->target_volume, &volumes[1], error) &&
        PHL_NEW(*source_of_row, rows, error) && PHL_NEW_ZEROED(catalogue->sources, rows, error);
    catalogue->source_count = ok ? rows : 0;
    if (catalogue->held[PHL_MASK] != NULL) {
        volumes[0].path = catalogue->held[PHL_MASK]->held->name;
    }
    for (int64_t row = 0; ok && row < rows; row++) {
        const char *input = inputs[catalogue->sheet != NULL ? 0 : row];
        ok = describe_row(catalogue, input, volumes, row, &catalogue->sources[row], error);
    }
    return ok && merge_equal_sources(catalogue, *source_of_row, error);
}
