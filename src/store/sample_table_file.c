/* The sample table as datasets. The reader also takes tables that other programs wrote. */
#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "base/number_format.h"
#include "store/hdf5_arrays.h"
#include "store/sample_table.h"

static void write_optional(phl_hdf5 *file, const char *name, hid_t type, phl_shape shape,
                           const void *values) {
    if (values != NULL) {
        phl_hdf5_write(file, name, type, shape, values);
    }
}

bool phl_sample_table_write(phl_hdf5 *file, const phl_sample_table *table) {
    phl_shape column = PHL_VECTOR(table->count);
    phl_shape triples = PHL_MATRIX(table->count, 3);
    phl_hdf5_write_texts(file, "/samples/id", table->count, table->id);
    phl_hdf5_write(file, "/split", H5T_NATIVE_INT8, column, table->split);
    write_optional(file, "/target", H5T_NATIVE_DOUBLE, column, table->target);
    write_optional(file, "/samples/fold", H5T_NATIVE_INT64, column, table->fold);
    write_optional(file, "/samples/group", H5T_NATIVE_INT64, column, table->group);
    write_optional(file, "/samples/scan", H5T_NATIVE_INT64, column, table->scan);
    write_optional(file, "/samples/origin", H5T_NATIVE_INT64, triples, table->origin);
    write_optional(file, "/samples/size", H5T_NATIVE_INT64, triples, table->size);
    if (table->class_count > 0) {
        phl_hdf5_write_texts(file, "/classes", table->class_count, table->class_names);
    }
    if (table->covariate_count > 0) {
        phl_hdf5_write_texts(file, "/covariate_names", table->covariate_count,
                             table->covariate_names);
        phl_hdf5_write(file, "/covariates", H5T_NATIVE_DOUBLE,
                       PHL_MATRIX(table->count, table->covariate_count), table->covariates);
    }
    if (table->failed_count > 0) {
        phl_hdf5_write_texts(file, "/failed/id", table->failed_count, table->failed_id);
        phl_hdf5_write_texts(file, "/failed/reason", table->failed_count, table->failed_reason);
    }
    return !file->failed;
}

/* Passes on a step that reported to file->error. */
static bool step(phl_hdf5 *file, bool succeeded) {
    file->failed = file->failed || !succeeded;
    return succeeded;
}

static bool read_finite(phl_hdf5 *file, const char *name, int64_t rows, int64_t width,
                        double **values) {
    if (!phl_hdf5_read_new_doubles(file, name, rows * width, values)) {
        return false;
    }
    for (int64_t i = 0; i < rows * width; i++) {
        if (!isfinite((*values)[i])) {
            return phl_hdf5_reject(file, "%s holds %s in row %" PRId64, name,
                                   phl_format_number((*values)[i]).text, i / width);
        }
    }
    return true;
}

static bool read_optional(phl_hdf5 *file, const char *name, int64_t count, int64_t **values) {
    return !phl_hdf5_has(file, name) || phl_hdf5_read_new_integers(file, name, count, values);
}

/* `prefix` followed by each of `numbers`, or by 0, 1, 2 and so on. */
static bool numbered_texts(phl_hdf5 *file, const char *prefix, const int64_t *numbers,
                           int64_t count, char ***texts) {
    bool ok = PHL_NEW_ZEROED(*texts, count, &file->error);
    for (int64_t i = 0; ok && i < count; i++) {
        (*texts)[i] = phl_format(&file->error, "%s%" PRId64, prefix, numbers ? numbers[i] : i);
        ok = (*texts)[i] != NULL;
    }
    return step(file, ok);
}

static bool read_ids(phl_hdf5 *file, phl_sample_table *table) {
    const char *name = "/samples/id";
    if (phl_hdf5_has(file, name) && phl_hdf5_holds_text(file, name)) {
        return phl_hdf5_read_texts(file, name, table->count, &table->id);
    }
    int64_t *numbers = NULL;
    bool ok = read_optional(file, name, table->count, &numbers) &&
              numbered_texts(file, "", numbers, table->count, &table->id);
    free(numbers);
    return ok;
}

static bool read_split(phl_hdf5 *file, phl_sample_table *table) {
    double *values = NULL;
    bool ok =
        step(file, PHL_NEW_ZEROED(table->split, table->count, &file->error)) &&
        (!phl_hdf5_has(file, "/split") || read_finite(file, "/split", table->count, 1, &values));
    for (int64_t row = 0; ok && values != NULL && row < table->count; row++) {
        if (values[row] == PHL_TRAIN || values[row] == PHL_TEST || values[row] == PHL_UNUSED) {
            table->split[row] = (int8_t)values[row];
        } else {
            ok = phl_hdf5_reject(file,
                                 "/split holds %g in row %" PRId64 "; use 0 to train and 1 to test",
                                 values[row], row);
        }
    }
    free(values);
    return ok;
}

static bool read_text_target(phl_hdf5 *file, phl_sample_table *table) {
    char **labels = NULL;
    bool ok =
        phl_hdf5_read_texts(file, "/target", table->count, &labels) &&
        step(file, phl_sample_table_set_classes(table, (const char *const *)labels, &file->error));
    phl_free_texts(labels, table->count);
    return ok;
}

static bool read_class_names(phl_hdf5 *file, phl_sample_table *table) {
    phl_shape shape;
    if (!phl_hdf5_shape(file, "/classes", &shape)) {
        return false;
    }
    if (shape.rank != 1 || shape.size[0] > INT32_MAX) {
        return phl_hdf5_reject(file, "/classes must be a list of names");
    }
    table->class_count = (int)shape.size[0];
    if (!phl_hdf5_read_texts(file, "/classes", table->class_count, &table->class_names)) {
        return false;
    }
    for (int64_t row = 0; row < table->count; row++) {
        double index = table->target[row];
        if (index < 0 || index >= table->class_count || index != floor(index)) {
            return phl_hdf5_reject(
                file, "/target holds %g in row %" PRId64 ", which is no index into /classes", index,
                row);
        }
    }
    return true;
}

static bool read_target(phl_hdf5 *file, phl_sample_table *table) {
    if (!phl_hdf5_has(file, "/target")) {
        return true;
    }
    if (phl_hdf5_holds_text(file, "/target")) {
        return read_text_target(file, table);
    }
    return read_finite(file, "/target", table->count, 1, &table->target) &&
           (!phl_hdf5_has(file, "/classes") || read_class_names(file, table));
}

static bool read_covariates(phl_hdf5 *file, phl_sample_table *table) {
    phl_shape shape;
    if (!phl_hdf5_has(file, "/covariates")) {
        return true;
    }
    if (!phl_hdf5_shape(file, "/covariates", &shape)) {
        return false;
    }
    int64_t width = shape.rank == 2 ? shape.size[1] : 1;
    if (shape.rank < 1 || shape.rank > 2 || shape.size[0] != table->count || width > INT32_MAX) {
        return phl_hdf5_reject(file, "/covariates must have a row for each of %" PRId64 " samples",
                               table->count);
    }
    table->covariate_count = (int)width;
    return read_finite(file, "/covariates", table->count, width, &table->covariates) &&
           (phl_hdf5_has(file, "/covariate_names")
                ? phl_hdf5_read_texts(file, "/covariate_names", width, &table->covariate_names)
                : numbered_texts(file, "covariate_", NULL, width, &table->covariate_names));
}

static bool read_blocks(phl_hdf5 *file, phl_sample_table *table) {
    return !phl_hdf5_has(file, "/samples/scan") ||
           (phl_hdf5_read_new_integers(file, "/samples/scan", table->count, &table->scan) &&
            phl_hdf5_read_new_integers(file, "/samples/origin", 3 * table->count, &table->origin) &&
            phl_hdf5_read_new_integers(file, "/samples/size", 3 * table->count, &table->size));
}

static bool read_failures(phl_hdf5 *file, phl_sample_table *table) {
    phl_shape shape;
    if (!phl_hdf5_has(file, "/failed/id")) {
        return true;
    }
    if (!phl_hdf5_shape(file, "/failed/id", &shape)) {
        return false;
    }
    table->failed_count = shape.rank == 0 ? 1 : shape.size[0];
    return phl_hdf5_read_texts(file, "/failed/id", table->failed_count, &table->failed_id) &&
           phl_hdf5_read_texts(file, "/failed/reason", table->failed_count, &table->failed_reason);
}

bool phl_sample_table_read(phl_hdf5 *file, int64_t count, phl_sample_table *table) {
    *table = (phl_sample_table){.count = count};
    return !file->failed && read_target(file, table) && read_ids(file, table) &&
           read_split(file, table) && read_covariates(file, table) &&
           read_optional(file, "/samples/fold", count, &table->fold) &&
           read_optional(file, "/samples/group", count, &table->group) &&
           read_blocks(file, table) && read_failures(file, table) && !file->failed;
}
