/* One array in an HDF5 file. The library is not thread-safe, so the entry points take a lock. */
#include <errno.h>
#include <hdf5.h>

#include "input/format.h"
#include "input/images/hdf5_axes.h"
#include "input/images/hdf5_library.h"

enum { MOST_NAMES_SHOWN = 8, CACHE_SLOTS = 10007 };

typedef struct hdf5_state {
    hid_t file, dataset, memory_type;
    char *name;
    int rank;
    phl_axes axes;               /* the fastest first */
    hsize_t chunk[H5S_MAX_RANK]; /* zeros unless the array is chunked */
    int64_t cache_size;
} hdf5_state;

typedef struct search {
    H5L_type_t links;  /* the kind to follow */
    int64_t counts[2]; /* of numeric arrays with one axis, and with more */
    char *first[2];
    phl_buffer names;
    phl_error *error;
    bool failed;
} search;

static void silence(void) {
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    errno = 0;
}

/* Must directly follow the call that failed. */
static bool failed(const char *action, phl_error *error) {
    if (errno == ENOMEM) {
        return phl_out_of_memory(error);
    }
    phl_describe_hdf5_failure(error);
    if (strstr(error->message, "truncated") != NULL) {
        return PHL_REFUSE(error, "the file is cut off: it is shorter than its header says");
    }
    if (strstr(error->message, "required filter") != NULL) {
        return PHL_REFUSE(
            error, "the array is compressed with a filter that this HDF5 lacks, such as Blosc; "
                   "point HDF5_PLUGIN_PATH to its plugin, or save it again with gzip");
    }
    return PHL_FAIL_IN(error, "cannot %s", action);
}

/* Enumerations, which is how h5py stores booleans, count as their integers. */
static bool read_pixel_format(hid_t dataset, phl_pixel_format *pixels) {
    hid_t type = H5Dget_type(dataset);
    H5T_class_t class = H5Tget_class(type);
    *pixels = (phl_pixel_format){.bits = 8 * (int)PHL_MIN(H5Tget_size(type), 1024), .channels = 1};
    pixels->kind = class == H5T_FLOAT               ? PHL_FLOATING
                   : H5Tget_sign(type) == H5T_SGN_2 ? PHL_SIGNED
                                                    : PHL_UNSIGNED;
    phl_hdf5_release(&type);
    return class == H5T_INTEGER || class == H5T_FLOAT || class == H5T_ENUM;
}

static int read_extent(hid_t dataset, hsize_t *extent) {
    hid_t space = H5Dget_space(dataset);
    int rank = H5Sget_simple_extent_dims(space, extent, NULL);
    phl_hdf5_release(&space);
    return rank;
}

static herr_t visit(hid_t group, const char *name, const H5L_info_t *link, void *context) {
    search *found = context;
    hid_t dataset = link->type == found->links ? H5Dopen2(group, name, H5P_DEFAULT) : -1;
    phl_pixel_format pixels;
    hsize_t extent[H5S_MAX_RANK];
    int rank =
        dataset >= 0 && read_pixel_format(dataset, &pixels) ? read_extent(dataset, extent) : 0;
    phl_hdf5_release(&dataset);
    if (rank <= 0) {
        return 0;
    }
    int64_t seen = found->counts[0] + found->counts[1];
    if (seen <= MOST_NAMES_SHOWN) {
        phl_buffer_printf(&found->names, "%s%.*s", seen > 0 ? ", " : "",
                          PHL_QUOTE(phl_span_of(seen < MOST_NAMES_SHOWN ? name : "and more")));
    }
    if (found->counts[rank > 1]++ == 0) {
        found->failed = (found->first[rank > 1] = phl_copy_string(name, found->error)) == NULL;
    }
    return found->failed ? -1 : 0;
}

static bool search_links(hid_t file, H5L_type_t links, search *found) {
    found->links = links;
    return H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, visit, found) >= 0 ||
           (!found->failed && failed("list the arrays", found->error));
}

/* Takes the only array, not counting lists beside one with several axes. Those in other files count
 * where this one has none. */
static bool choose_dataset(hdf5_state *array, const char *missing, phl_error *error) {
    search found = {.error = error};
    bool ok = search_links(array->file, H5L_TYPE_HARD, &found) &&
              (found.counts[0] + found.counts[1] > 0 ||
               search_links(array->file, H5L_TYPE_EXTERNAL, &found)) &&
              phl_buffer_check(&found.names, error);
    int kind = found.counts[1] > 0;
    if (ok && found.counts[kind] == 0) {
        ok = PHL_REFUSE(error, "the file holds no array of numbers");
    } else if (ok && missing != NULL) {
        ok = PHL_REFUSE(error, "there is no dataset '%s'; the file holds %s", missing,
                        found.names.bytes);
    } else if (ok && found.counts[kind] > 1) {
        ok = PHL_REFUSE(error, "the file holds several arrays (%s); choose one with `dataset`",
                        found.names.bytes);
    }
    array->name = found.first[kind];
    free(found.first[!kind]);
    phl_buffer_free(&found.names);
    return ok;
}

static bool open_dataset(hdf5_state *array, const char *wanted, phl_error *error) {
    if (wanted != NULL) {
        array->dataset = H5Dopen2(array->file, wanted, H5P_DEFAULT);
        return array->dataset >= 0 ? (array->name = phl_copy_string(wanted, error)) != NULL
                                   : choose_dataset(array, wanted, error);
    }
    return choose_dataset(array, NULL, error) &&
           ((array->dataset = H5Dopen2(array->file, array->name, H5P_DEFAULT)) >= 0 ||
            failed("open the array", error));
}

static bool check_storage(phl_volume *volume, hdf5_state *array, phl_error *error) {
    hid_t creation = H5Dget_create_plist(array->dataset);
    H5D_layout_t layout = H5Pget_layout(creation);
    bool elsewhere = layout == H5D_VIRTUAL || H5Pget_external_count(creation) > 0;
    bool ok = layout >= 0 || failed("read the array's layout", error);
    if (layout == H5D_CHUNKED) {
        H5Pget_chunk(creation, array->rank, array->chunk);
        volume->info.decodes_slices = H5Pget_nfilters(creation) > 0;
    }
    phl_hdf5_release(&creation);
    /* Behind an external link, the array is in the last file. Chunks that hold only the fill value
     * need not be stored. */
    int64_t held = volume->files[volume->file_count - 1].state.size;
    return ok && (elsewhere || phl_volume_check_claim(volume, phl_volume_stored_bytes(volume), held,
                                                      layout == H5D_CHUNKED ? 1 << 20 : 1, error));
}

static bool read_layout(phl_volume *volume, hdf5_state *array, phl_error *error) {
    phl_pixel_format pixels;
    hsize_t extent[H5S_MAX_RANK];
    array->rank = read_extent(array->dataset, extent);
    if (array->rank < 0) {
        return failed("read the array's shape", error);
    }
    if (!read_pixel_format(array->dataset, &pixels)) {
        return PHL_REFUSE(error, "the dataset '%s' does not hold plain numbers", array->name);
    }
    array->axes.count = array->rank;
    for (int axis = 0; axis < array->rank; axis++) {
        array->axes.items[axis].size =
            (int64_t)PHL_MIN(extent[array->rank - 1 - axis], (hsize_t)INT64_MAX);
    }
    if (!phl_arrange_hdf5_axes(volume, array->dataset, &array->axes, pixels, error)) {
        return false;
    }
    const hid_t types[] = {[PHL_UINT8] = H5T_NATIVE_UINT8,   [PHL_INT8] = H5T_NATIVE_INT8,
                           [PHL_UINT16] = H5T_NATIVE_UINT16, [PHL_INT16] = H5T_NATIVE_INT16,
                           [PHL_UINT32] = H5T_NATIVE_UINT32, [PHL_INT32] = H5T_NATIVE_INT32,
                           [PHL_UINT64] = H5T_NATIVE_UINT64, [PHL_INT64] = H5T_NATIVE_INT64,
                           [PHL_FLOAT32] = H5T_NATIVE_FLOAT, [PHL_FLOAT64] = H5T_NATIVE_DOUBLE};
    array->memory_type = types[volume->layout.type];
    return check_storage(volume, array, error);
}

static bool add_other_files(phl_volume *volume, hid_t dataset, hid_t access, phl_error *error) {
    phl_hdf5_files files = {0};
    bool ok = phl_list_hdf5_files(dataset, access, &files, error);
    for (int64_t i = 0; ok && i < files.count; i++) {
        ok = strcmp(files.paths[i], volume->files[0].path) == 0 ||
             phl_volume_add_file(volume, phl_copy_string(files.paths[i], error), error);
    }
    phl_free_texts(files.paths, files.count);
    return ok;
}

static bool open_locked(phl_volume *volume, hdf5_state *array, phl_error *error) {
    silence();
    phl_register_lzf();
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && H5_VERS_MINOR == 10)
    H5Pset_file_locking(access, false, true); /* cluster file systems often lack locks */
#endif
    array->file = H5Fopen(volume->files[0].path, H5F_ACC_RDONLY, access);
    bool ok = (array->file >= 0 || failed("open it as HDF5", error)) &&
              open_dataset(array, volume->hints.dataset, error) &&
              add_other_files(volume, array->dataset, access, error) &&
              read_layout(volume, array, error);
    phl_hdf5_release(&access);
    return ok;
}

/* Of the chunks that a box touches, or 0 where the array has none. */
static double touched_bytes(const phl_volume *volume, const hdf5_state *array, const phl_box *box) {
    double bytes = (double)phl_type_size(volume->layout.type);
    for (int i = 0; i < array->rank; i++) {
        int64_t chunk = (int64_t)array->chunk[array->rank - 1 - i];
        int axis = array->axes.items[i].layout_axis;
        bytes *= (double)chunk;
        if (axis >= 0 && chunk > 0) {
            int64_t last = box->origin[axis] + box->size[axis] - 1;
            int64_t touched = last / chunk - box->origin[axis] / chunk + 1;
            bytes *= (double)touched;
        }
    }
    return bytes;
}

/* A compressed chunk is decoded whole, in a buffer that may grow to twice its size. */
static int64_t memory(const phl_volume *volume, const int64_t *size) {
    phl_box box = {0};
    memcpy(box.size, size, sizeof box.size);
    double chunk = touched_bytes(volume, volume->state, &(phl_box){.size = {1, 1, 1, 1}});
    double cache =
        PHL_MIN(2 * touched_bytes(volume, volume->state, &box), (double)volume->hints.cache_budget);
    return volume->info.decodes_slices ? (int64_t)(2 * chunk + cache) : 0;
}

/* Makes HDF5 keep the chunks that a block touches, since the next block shares many of them. */
static bool fit_cache(phl_volume *volume, hdf5_state *array, const phl_box *box, phl_error *error) {
    bool whole = memcmp(box->size, volume->layout.size, sizeof box->size) == 0;
    double bytes = touched_bytes(volume, array, box);
    int64_t wanted = (int64_t)PHL_MIN(bytes, (double)volume->hints.cache_budget);
    if (whole || !volume->info.decodes_slices || wanted <= array->cache_size) {
        return true;
    }
    hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_chunk_cache(access, CACHE_SLOTS, (size_t)wanted, 0);
    phl_hdf5_release(&array->dataset);
    array->dataset = H5Dopen2(array->file, array->name, access);
    bool ok = array->dataset >= 0 || failed("open the array", error);
    array->cache_size = ok ? wanted : 0;
    phl_hdf5_release(&access);
    return ok;
}

static bool read_locked(phl_volume *volume, const phl_box *box, void *values, phl_error *error) {
    hdf5_state *array = volume->state;
    silence();
    if (!fit_cache(volume, array, box, error)) {
        return false;
    }
    hsize_t start[H5S_MAX_RANK];
    hsize_t count[H5S_MAX_RANK];
    for (int i = 0; i < array->rank; i++) {
        int axis = array->axes.items[i].layout_axis;
        start[array->rank - 1 - i] =
            (hsize_t)(axis >= 0 ? box->origin[axis] : array->axes.items[i].index);
        count[array->rank - 1 - i] = axis >= 0 ? (hsize_t)box->size[axis] : 1;
    }
    hid_t block = H5Screate_simple(array->rank, count, NULL);
    hid_t space = H5Dget_space(array->dataset);
    bool ok =
        (block >= 0 && space >= 0 &&
         H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL) >= 0 &&
         H5Dread(array->dataset, array->memory_type, block, space, H5P_DEFAULT, values) >= 0) ||
        failed("read the array", error);
    phl_hdf5_release(&space);
    phl_hdf5_release(&block);
    return ok;
}

static bool read_block(phl_volume *volume, const phl_box *box, void *values, phl_error *error) {
    if (volume->file_count > 1) {
        phl_volume_use_file(volume, 1);
        phl_volume_use_file(volume, volume->file_count - 1);
    }
    bool ok;
#pragma omp critical(hdf5)
    ok = read_locked(volume, box, values, error);
    return ok;
}

static void close_hdf5(void *state) {
    hdf5_state *array = state;
#pragma omp critical(hdf5)
    {
        phl_hdf5_release(&array->dataset);
        phl_hdf5_release(&array->file);
    }
    free(array->name);
}

static bool open_hdf5(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {
        .read_block = read_block, .close = close_hdf5, .memory = memory};
    hdf5_state *array = phl_volume_attach(volume, &reader, sizeof *array, error);
    bool ok = array != NULL;
#pragma omp critical(hdf5)
    ok = ok && open_locked(volume, array, error);
    return ok;
}

/* MATLAB and others put a block of their own before the signature. */
static bool has_magic(phl_file *file, phl_span head) {
    (void)head;
    bool found = false;
    for (int64_t offset = 0; !found && offset <= 4096; offset = PHL_MAX(2 * offset, 512)) {
        found = phl_file_has(file, offset, "\x89HDF\r\n\x1a\n", 8);
    }
    return found;
}

const phl_file_format phl_hdf5_format = {.name = "HDF5",
                                         .extensions = "h5|hdf5|hdf|nxs",
                                         .has_magic = has_magic,
                                         .holds = PHL_HOLDS_ANY,
                                         .may_name_files = true,
                                         .open = open_hdf5};
