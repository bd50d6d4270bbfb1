#include "store/diagram_group.h"

#include <string.h>

#include "base/memory.h"
#include "store/feature_file.h"

static const struct {
    const char *name;
    size_t member;
    int width;
} columns[] = {{"birth", offsetof(phl_pair_columns, birth), 1},
               {"death", offsetof(phl_pair_columns, death), 1},
               {"birth_position", offsetof(phl_pair_columns, birth_position), 3},
               {"death_position", offsetof(phl_pair_columns, death_position), 3}};

typedef struct dataset_name {
    char text[64];
} dataset_name;

static dataset_name name_of(int degree, const char *column) {
    dataset_name name;
    snprintf(name.text, sizeof name.text, "/diagrams/degree_%d/%s", degree, column);
    return name;
}

static double *values_of(const phl_pair_columns *pairs, int column) {
    return *(double *const *)((const char *)pairs + columns[column].member);
}

bool phl_diagrams_reserve(phl_hdf5 *file, int degree, int64_t sample_count,
                          const int64_t *offsets) {
    int64_t total = offsets[sample_count];
    phl_hdf5_write(file, name_of(degree, "offsets").text, H5T_NATIVE_INT64,
                   PHL_VECTOR(sample_count + 1), offsets);
    for (int i = 0; i < PHL_LENGTH(columns); i++) {
        phl_shape shape =
            columns[i].width == 1 ? PHL_VECTOR(total) : PHL_MATRIX(total, columns[i].width);
        phl_hdf5_write(file, name_of(degree, columns[i].name).text, H5T_NATIVE_DOUBLE, shape, NULL);
    }
    return !file->failed;
}

bool phl_diagrams_write(phl_hdf5 *file, int degree, int64_t offset, const phl_pair_table *samples,
                        int64_t sample_count) {
    int64_t total = 0;
    for (int64_t sample = 0; sample < sample_count; sample++) {
        total += samples[sample].degree[degree].count;
    }
    double *joined = NULL;
    file->failed = file->failed || (sample_count > 1 && !PHL_NEW(joined, 3 * total, &file->error));
    for (int i = 0; !file->failed && total > 0 && i < PHL_LENGTH(columns); i++) {
        double *end = joined;
        for (int64_t sample = 0; joined != NULL && sample < sample_count; sample++) {
            const phl_pair_columns *pairs = &samples[sample].degree[degree];
            memcpy(end, values_of(pairs, i), pairs->count * columns[i].width * sizeof *end);
            end += pairs->count * columns[i].width;
        }
        phl_hdf5_write_window(file, name_of(degree, columns[i].name).text, H5T_NATIVE_DOUBLE,
                              (phl_window){offset, total, 0, columns[i].width},
                              joined != NULL ? joined : values_of(&samples->degree[degree], i));
    }
    free(joined);
    return !file->failed;
}

bool phl_diagrams_read(phl_hdf5 *file, int64_t row, phl_pair_table *pairs) {
    int64_t starts[PHL_MAX_DEGREES] = {0};
    int64_t counts[PHL_MAX_DEGREES] = {0};
    *pairs = (phl_pair_table){0};
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        dataset_name name = name_of(degree, "offsets");
        int64_t span[2] = {0};
        if (phl_hdf5_has(file, name.text) &&
            phl_hdf5_read_window(file, name.text, H5T_NATIVE_INT64, (phl_window){row, 2, 0, 1},
                                 span) &&
            (span[0] < 0 || span[1] < span[0] || span[1] > INT64_MAX >> 8)) {
            return phl_hdf5_reject(file, "%s is damaged", name.text);
        }
        starts[degree] = span[0];
        counts[degree] = span[1] - span[0];
    }
    file->failed = file->failed || !phl_pair_table_create(pairs, counts, &file->error);
    for (int degree = 0; !file->failed && degree < PHL_MAX_DEGREES; degree++) {
        for (int i = 0; counts[degree] > 0 && i < PHL_LENGTH(columns); i++) {
            phl_hdf5_read_window(file, name_of(degree, columns[i].name).text, H5T_NATIVE_DOUBLE,
                                 (phl_window){starts[degree], counts[degree], 0, columns[i].width},
                                 values_of(&pairs->degree[degree], i));
        }
    }
    return !file->failed;
}
