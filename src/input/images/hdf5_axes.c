#include "input/images/hdf5_axes.h"

#include <errno.h>
#include <jansson.h>
#include <math.h>
#include <stdio.h>

#include "base/path.h"
#include "input/text/quantity.h"

enum { LONGEST_TEXT = 1 << 16, LONGEST_SCALE = 1 << 20 };

/* In the file's order, with the slowest axis first. */
typedef struct axis_labels {
    int rank;
    phl_axis_role roles[PHL_MOST_STORED_AXES];
    double steps[PHL_MOST_STORED_AXES];
    char units[PHL_MOST_STORED_AXES][16];
} axis_labels;

typedef struct attribute {
    hid_t handle, type;
    int64_t count; /* 0 where it is missing */
} attribute;

static attribute open_attribute(hid_t object, const char *name) {
    attribute found = {H5I_INVALID_HID, H5I_INVALID_HID, 0};
    if (H5Aexists(object, name) > 0) {
        found.handle = H5Aopen(object, name, H5P_DEFAULT);
        found.type = H5Aget_type(found.handle);
        hid_t space = H5Aget_space(found.handle);
        found.count = PHL_MAX(H5Sget_simple_extent_npoints(space), 0);
        phl_hdf5_release(&space);
    }
    return found;
}

static void close_attribute(attribute *opened) {
    phl_hdf5_release(&opened->type);
    phl_hdf5_release(&opened->handle);
}

/* Joins an attribute's strings with commas. `text` stays empty where there are none. */
static bool read_text(hid_t object, const char *name, phl_buffer *text, phl_error *error) {
    attribute found = open_attribute(object, name);
    bool is_text = found.count > 0 && found.count <= PHL_MOST_STORED_AXES &&
                   H5Tget_class(found.type) == H5T_STRING && H5Tget_size(found.type) < LONGEST_TEXT;
    bool varies = is_text && H5Tis_variable_str(found.type) > 0;
    size_t size = is_text ? H5Tget_size(found.type) : 0;
    char *pointers[PHL_MOST_STORED_AXES] = {0};
    char *letters = NULL;
    bool ok = !is_text || varies || PHL_NEW(letters, found.count * (int64_t)size, error);
    is_text = ok && is_text &&
              H5Aread(found.handle, found.type, varies ? (void *)pointers : letters) >= 0;
    text->size = 0;
    for (int64_t i = 0; is_text && i < found.count; i++) {
        const char *item = varies ? pointers[i] : letters + (size_t)i * size;
        phl_buffer_append_text(text, i > 0 ? "," : "");
        if (item != NULL) {
            phl_buffer_append(text, item, varies ? strlen(item) : strnlen(item, size));
        }
        H5free_memory(pointers[i]);
    }
    free(letters);
    close_attribute(&found);
    return ok && phl_buffer_check(text, error);
}

static phl_span span_of_buffer(const phl_buffer *text) {
    return (phl_span){text->size > 0 ? text->bytes : "", text->size};
}

/* VIGRA and ilastik write {"axes": [{"key": "z", "resolution": 0}, ...]}. */
static bool parse_axistags(phl_span text, axis_labels *labels, phl_error *error) {
    errno = 0;
    json_t *tags = json_loadb(text.start, (size_t)text.length, 0, NULL);
    json_t *list = json_object_get(tags, "axes");
    for (int i = 0; json_array_size(list) == (size_t)labels->rank && i < labels->rank; i++) {
        json_t *tag = json_array_get(list, (size_t)i);
        const char *key = json_string_value(json_object_get(tag, "key"));
        labels->roles[i] = phl_axis_role_of(phl_span_of(key != NULL ? key : ""));
        labels->steps[i] = json_number_value(json_object_get(tag, "resolution"));
    }
    bool ok = tags != NULL || errno != ENOMEM || phl_out_of_memory(error);
    json_decref(tags);
    return ok;
}

/* Reads "zyx", "z:y:x" or "time, row, column", if that names every axis. */
static void parse_names(phl_span text, axis_labels *labels) {
    phl_axis_role roles[PHL_MOST_STORED_AXES];
    bool has_letters = phl_span_before(text, ",:").length == text.length && labels->rank > 1;
    int count = 0;
    for (bool more = text.length > 0; more && count < PHL_LENGTH(roles);) {
        phl_span name = has_letters ? (phl_span){text.start, 1} : phl_span_before(text, ",:");
        roles[count++] = phl_axis_role_of(name);
        more = name.length < text.length;
        text = phl_span_from(text, name.length + (more && !has_letters));
    }
    for (int i = 0; count == labels->rank && i < count; i++) {
        labels->roles[i] = labels->roles[i] != PHL_AXIS_UNNAMED ? labels->roles[i] : roles[i];
    }
}

/* The distance between a scale's coordinates, or 0 where they are uneven. */
static bool read_step(hid_t scale, double *step, phl_error *error) {
    hid_t space = H5Dget_space(scale);
    int64_t count = H5Sget_simple_extent_npoints(space);
    phl_hdf5_release(&space);
    double *values = NULL;
    if (count < 2 || count > LONGEST_SCALE) {
        return true;
    }
    if (!PHL_NEW(values, count, error)) {
        return false;
    }
    bool even = H5Dread(scale, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0;
    double mean = even ? (values[count - 1] - values[0]) / (double)(count - 1) : 0;
    for (int64_t i = 1; even && i < count; i++) {
        even = fabs(values[i] - values[i - 1] - mean) <= 0.01 * fabs(mean);
    }
    *step = even ? phl_round_length(fabs(mean)) : 0;
    free(values);
    return true;
}

static bool read_scale(hid_t scale, int axis, axis_labels *labels, phl_buffer *text,
                       phl_error *error) {
    char path[256] = "";
    H5Iget_name(scale, path, sizeof path);
    if (!read_text(scale, "NAME", text, error)) {
        return false;
    }
    phl_axis_role roles[] = {labels->roles[axis], phl_axis_role_of(span_of_buffer(text)),
                             phl_axis_role_of(phl_span_of(phl_path_name(path)))};
    for (int i = PHL_LENGTH(roles) - 1; i >= 0; i--) {
        labels->roles[axis] = roles[i] != PHL_AXIS_UNNAMED ? roles[i] : labels->roles[axis];
    }
    if (!read_text(scale, "units", text, error)) {
        return false;
    }
    snprintf(labels->units[axis], sizeof labels->units[axis], "%.*s",
             PHL_QUOTE(span_of_buffer(text)));
    return read_step(scale, &labels->steps[axis], error);
}

/* Dimension scales are how h5py, netCDF and xarray attach coordinates to an axis. */
static bool read_scales(hid_t dataset, axis_labels *labels, phl_buffer *text, phl_error *error) {
    attribute found = open_attribute(dataset, "DIMENSION_LIST");
    hid_t type = found.count == labels->rank ? H5Tvlen_create(H5T_STD_REF_OBJ) : H5I_INVALID_HID;
    hvl_t lists[PHL_MOST_STORED_AXES] = {0};
    bool listed = type >= 0 && H5Aread(found.handle, type, lists) >= 0;
    bool ok = true;
    for (int axis = 0; listed && axis < labels->rank; axis++) {
        hid_t scale = lists[axis].len > 0
                          ? H5Rdereference2(dataset, H5P_DEFAULT, H5R_OBJECT, lists[axis].p)
                          : H5I_INVALID_HID;
        ok = ok && (scale < 0 || read_scale(scale, axis, labels, text, error));
        phl_hdf5_release(&scale);
        H5free_memory(lists[axis].p);
    }
    phl_hdf5_release(&type);
    close_attribute(&found);
    return ok;
}

static bool read_labels(hid_t dataset, axis_labels *labels, phl_error *error) {
    static const char *const lists[] = {"DIMENSION_LABELS", "axes", "dimension_order",
                                        "_ARRAY_DIMENSIONS"};
    phl_buffer text = {0};
    bool ok = read_text(dataset, "axistags", &text, error) &&
              (text.size == 0 || parse_axistags(span_of_buffer(&text), labels, error));
    for (int i = 0; ok && i < PHL_LENGTH(lists); i++) {
        ok = read_text(dataset, lists[i], &text, error);
        parse_names(span_of_buffer(&text), labels);
    }
    ok = ok && read_scales(dataset, labels, &text, error);
    phl_buffer_free(&text);
    /* Whatever the library skipped for want of memory might have named an axis. */
    return ok && (errno != ENOMEM || phl_out_of_memory(error));
}

/* Fiji and ilastik keep the voxel size in this attribute, as z, y, x. Others give a size for every
 * axis of the array, channels too. */
static bool read_element_size(phl_volume *volume, hid_t dataset, const phl_axes *axes) {
    double sizes[PHL_MOST_STORED_AXES];
    attribute found = open_attribute(dataset, "element_size_um");
    bool stated = found.count > 0 && found.count <= PHL_LENGTH(sizes) &&
                  H5Aread(found.handle, H5T_NATIVE_DOUBLE, sizes) >= 0;
    bool as_stored = found.count == axes->count && axes->count > volume->map.dimension;
    for (int i = 0; stated && i < found.count; i++) {
        phl_volume_set_spacing(volume, as_stored ? axes->items[i].place : i,
                               sizes[found.count - 1 - i], phl_span_of("um"));
    }
    close_attribute(&found);
    return stated;
}

bool phl_arrange_hdf5_axes(phl_volume *volume, hid_t dataset, phl_axes *axes,
                           phl_pixel_format pixels, phl_error *error) {
    axis_labels labels = {.rank = axes->count};
    if (!volume->hints.as_stored && !read_labels(dataset, &labels, error)) {
        return false;
    }
    for (int i = 0; i < axes->count; i++) {
        axes->items[i].role = labels.roles[axes->count - 1 - i];
    }
    phl_doubt_lone_channel_name(axes);
    phl_guess_channel_axis(volume, axes);
    if (!phl_volume_arrange(volume, axes, PHL_STORED_SLABS, pixels, error)) {
        return false;
    }
    bool stated = read_element_size(volume, dataset, axes);
    for (int i = 0; !stated && i < axes->count; i++) {
        int stored = axes->count - 1 - i;
        if (axes->items[i].role != PHL_AXIS_TIME) {
            phl_volume_set_spacing(volume, axes->items[i].place, labels.steps[stored],
                                   phl_span_of(labels.units[stored]));
        }
    }
    return true;
}
