/* Datasets of numbers and of text. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "base/number_format.h"
#include "store/hdf5_file.h"

typedef struct dataset {
    hid_t id, space, type;
} dataset;

static bool open_dataset(phl_hdf5 *file, const char *name, dataset *opened) {
    *opened = (dataset){H5I_INVALID_HID, H5I_INVALID_HID, H5I_INVALID_HID};
    if (file->failed) {
        return false;
    }
    opened->id = H5Dopen2(file->id, name, H5P_DEFAULT);
    if (opened->id < 0 && !file->writing) {
        return phl_hdf5_reject(file, "it has no dataset %s", name);
    }
    opened->space = H5Dget_space(opened->id);
    opened->type = H5Dget_type(opened->id);
    return phl_hdf5_check(file, opened->space >= 0 && opened->type >= 0, name);
}

static bool close_dataset(phl_hdf5 *file, const dataset *opened) {
    phl_hdf5_release(file, opened->type);
    phl_hdf5_release(file, opened->space);
    phl_hdf5_release(file, opened->id);
    return !file->failed;
}

bool phl_hdf5_write(phl_hdf5 *file, const char *name, hid_t type, phl_shape shape,
                    const void *values) {
    if (file->failed) {
        return false;
    }
    hsize_t size[] = {shape.size[0], shape.size[1], shape.size[2]};
    hid_t space = H5Screate_simple(shape.rank, size, NULL);
    hid_t links = H5Pcreate(H5P_LINK_CREATE);
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_create_intermediate_group(links, 1);
    H5Pset_obj_track_times(creation, false);
    if (values == NULL && H5Tis_variable_str(type) <= 0) {
        H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
        H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
    }
    errno = 0;
    hid_t id = H5Dcreate2(file->id, name, type, space, links, creation, H5P_DEFAULT);
    phl_hdf5_check(file,
                   id >= 0 && (values == NULL ||
                               H5Dwrite(id, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0),
                   name);
    phl_hdf5_release(file, id);
    phl_hdf5_release(file, creation);
    phl_hdf5_release(file, links);
    phl_hdf5_release(file, space);
    return !file->failed;
}

bool phl_hdf5_reserve(phl_hdf5 *file, const char *name, hid_t type, phl_shape shape,
                      int64_t *address) {
    dataset opened;
    phl_hdf5_write(file, name, type, shape, NULL);
    if (open_dataset(file, name, &opened)) {
        haddr_t found = H5Dget_offset(opened.id);
        bool is_empty = H5Sget_simple_extent_npoints(opened.space) == 0;
        phl_hdf5_check(file, is_empty || found != HADDR_UNDEF, name);
        *address = is_empty ? 0 : (int64_t)found;
    }
    return close_dataset(file, &opened);
}

bool phl_hdf5_write_texts(phl_hdf5 *file, const char *name, int64_t count, char *const *texts) {
    hid_t type = phl_hdf5_text_type();
    phl_hdf5_write(file, name, type, PHL_VECTOR(count), count > 0 ? texts : NULL);
    phl_hdf5_release(file, type);
    return !file->failed;
}

/* Selects the window in the dataset, and gives a space of its shape; none for an empty one. */
static hid_t select_window(phl_hdf5 *file, const char *name, const dataset *opened,
                           phl_window window) {
    int rank = H5Sget_simple_extent_ndims(opened->space);
    hsize_t start[] = {window.first_row, window.first_column};
    hsize_t count[] = {window.row_count, window.column_count};
    if (!phl_hdf5_check(file, rank == 1 || rank == 2, name) || count[0] == 0 ||
        (rank == 2 && count[1] == 0)) {
        return H5I_INVALID_HID;
    }
    hid_t memory = H5Screate_simple(rank, count, NULL);
    phl_hdf5_check(file,
                   memory >= 0 && H5Sselect_hyperslab(opened->space, H5S_SELECT_SET, start, NULL,
                                                      count, NULL) >= 0,
                   name);
    return memory;
}

/* Enumerations, which is how h5py stores booleans, count as their integers. */
static bool expect_numbers(phl_hdf5 *file, const char *name, const dataset *opened) {
    H5T_class_t class = H5Tget_class(opened->type);
    return class == H5T_INTEGER || class == H5T_FLOAT || class == H5T_ENUM ||
           phl_hdf5_reject(file, "%s does not hold plain numbers", name);
}

bool phl_hdf5_read_window(phl_hdf5 *file, const char *name, hid_t type, phl_window window,
                          void *values) {
    dataset opened;
    hid_t memory = open_dataset(file, name, &opened) ? select_window(file, name, &opened, window)
                                                     : H5I_INVALID_HID;
    if (memory >= 0 && !file->failed && expect_numbers(file, name, &opened)) {
        phl_hdf5_check(
            file, H5Dread(opened.id, type, memory, opened.space, H5P_DEFAULT, values) >= 0, name);
        phl_hdf5_note_read(file, name, values,
                           window.row_count * window.column_count * H5Tget_size(type));
    }
    phl_hdf5_release(file, memory);
    return close_dataset(file, &opened);
}

bool phl_hdf5_has(phl_hdf5 *file, const char *name) {
    /* It fails, rather than saying no, where a group on the way is missing. */
    return !file->failed && H5Lexists(file->id, name, H5P_DEFAULT) > 0;
}

bool phl_hdf5_holds_text(phl_hdf5 *file, const char *name) {
    dataset opened;
    bool is_text = open_dataset(file, name, &opened) && H5Tget_class(opened.type) == H5T_STRING;
    return close_dataset(file, &opened) && is_text;
}

bool phl_hdf5_shape(phl_hdf5 *file, const char *name, phl_shape *shape) {
    dataset opened;
    hsize_t size[H5S_MAX_RANK] = {0};
    int rank =
        open_dataset(file, name, &opened) ? H5Sget_simple_extent_dims(opened.space, size, NULL) : 0;
    *shape = (phl_shape){rank, {(int64_t)size[0], (int64_t)size[1], (int64_t)size[2]}};
    if (rank < 0 || rank > PHL_LENGTH(shape->size)) {
        phl_hdf5_reject(file, "%s has %d dimensions", name, rank);
    }
    phl_hdf5_note_read(file, name, size, PHL_MAX(rank, 0) * sizeof *size);
    return close_dataset(file, &opened);
}

static bool open_with_count(phl_hdf5 *file, const char *name, int64_t count, dataset *opened) {
    if (!open_dataset(file, name, opened)) {
        return false;
    }
    long long held = H5Sget_simple_extent_npoints(opened->space);
    return held == count || phl_hdf5_reject(file, "%s holds %lld values where %lld are expected",
                                            name, held, (long long)count);
}

bool phl_hdf5_read(phl_hdf5 *file, const char *name, hid_t type, int64_t count, void *values) {
    dataset opened;
    if (open_with_count(file, name, count, &opened) && count > 0 &&
        expect_numbers(file, name, &opened)) {
        phl_hdf5_check(file, H5Dread(opened.id, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0,
                       name);
        phl_hdf5_note_read(file, name, values, count * H5Tget_size(type));
    }
    return close_dataset(file, &opened);
}

/* Fortran fills a text's fixed width with blanks. */
static int unpadded_length(hid_t type, const char *text, size_t width) {
    while (width > 0 && text[width - 1] == ' ' && H5Tget_strpad(type) == H5T_STR_SPACEPAD) {
        width--;
    }
    return (int)width;
}

static void copy_texts(phl_hdf5 *file, const char *name, const dataset *opened, int64_t count,
                       char **texts) {
    bool variable = H5Tis_variable_str(opened->type) > 0;
    size_t width = variable ? sizeof(char *) : H5Tget_size(opened->type);
    char *stored = phl_allocate_zeroed(count, width, &file->error);
    file->failed = stored == NULL;
    if (stored == NULL) {
        return;
    }
    phl_hdf5_check(
        file, H5Dread(opened->id, opened->type, H5S_ALL, H5S_ALL, H5P_DEFAULT, stored) >= 0, name);
    for (int64_t i = 0; i < count; i++) {
        char *text = stored + i * width;
        if (variable) {
            text = ((char **)(void *)stored)[i];
        }
        if (!file->failed) {
            int length = variable ? INT32_MAX : unpadded_length(opened->type, text, width);
            texts[i] = phl_format(&file->error, "%.*s", length, text != NULL ? text : "");
            file->failed = texts[i] == NULL;
            phl_hdf5_note_read(file, name, texts[i], texts[i] != NULL ? strlen(texts[i]) : 0);
        }
        if (variable) {
            H5free_memory(text);
        }
    }
    free(stored);
}

typedef union number {
    int64_t with_sign;
    uint64_t without_sign;
    double real;
} number;

/* The native type that holds every value of `stored`. */
static hid_t widest_type(hid_t stored) {
    if (H5Tget_class(stored) != H5T_INTEGER) {
        return H5T_NATIVE_DOUBLE;
    }
    return H5Tget_sign(stored) == H5T_SGN_NONE ? H5T_NATIVE_UINT64 : H5T_NATIVE_INT64;
}

static char *spell(number value, hid_t type, phl_error *error) {
    if (type == H5T_NATIVE_INT64) {
        return phl_format(error, "%" PRId64, value.with_sign);
    }
    if (type == H5T_NATIVE_UINT64) {
        return phl_format(error, "%" PRIu64, value.without_sign);
    }
    return value.real == floor(value.real)
               ? phl_format(error, "%.0f", value.real + 0.0) /* -0 becomes 0 */
               : phl_copy_string(phl_format_number(value.real).text, error);
}

static void spell_numbers(phl_hdf5 *file, const char *name, const dataset *opened, int64_t count,
                          char **texts) {
    hid_t type = widest_type(opened->type);
    number *values;
    bool ok =
        PHL_NEW(values, count, &file->error) && phl_hdf5_read(file, name, type, count, values);
    for (int64_t i = 0; ok && i < count; i++) {
        texts[i] = spell(values[i], type, &file->error);
        ok = texts[i] != NULL;
    }
    file->failed = !ok;
    free(values);
}

bool phl_hdf5_read_texts(phl_hdf5 *file, const char *name, int64_t count, char ***texts) {
    dataset opened;
    *texts = NULL;
    if (open_with_count(file, name, count, &opened)) {
        file->failed = !PHL_NEW_ZEROED(*texts, count, &file->error);
    }
    if (*texts != NULL && count > 0) {
        if (H5Tget_class(opened.type) == H5T_STRING) {
            copy_texts(file, name, &opened, count, *texts);
        } else {
            spell_numbers(file, name, &opened, count, *texts);
        }
    }
    if (!close_dataset(file, &opened)) {
        phl_free_texts(*texts, count);
        *texts = NULL;
    }
    return !file->failed;
}

bool phl_hdf5_read_new_doubles(phl_hdf5 *file, const char *name, int64_t count, double **values) {
    file->failed = file->failed || !PHL_NEW(*values, count, &file->error);
    return !file->failed && phl_hdf5_read(file, name, H5T_NATIVE_DOUBLE, count, *values);
}

bool phl_hdf5_read_new_integers(phl_hdf5 *file, const char *name, int64_t count, int64_t **values) {
    file->failed = file->failed || !PHL_NEW(*values, count, &file->error);
    return !file->failed && phl_hdf5_read(file, name, H5T_NATIVE_INT64, count, *values);
}

bool phl_hdf5_transfer(phl_hdf5 *file, const char *group, const char *member, hid_t type, int count,
                       bool optional, void *values) {
    char name[PHL_GROUP_NAME_SIZE + 32];
    snprintf(name, sizeof name, "%s/%s", group, member);
    if (file->writing) {
        return phl_hdf5_write(file, name, type, count == 1 ? PHL_SCALAR : PHL_VECTOR(count),
                              values);
    }
    return (optional && !phl_hdf5_has(file, name)) ||
           phl_hdf5_read(file, name, type, count, values);
}
