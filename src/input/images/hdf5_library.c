#include "input/images/hdf5_library.h"

#include <errno.h>
#include <hdf5.h>
#include <limits.h>
#include <string.h>

#include "base/buffer.h"
#include "base/libraries.h"
#include "base/memory.h"
#include "base/path.h"
#include "input/text/file.h"

/* Virtual datasets can name each other in a circle. */
enum { DEEPEST_SOURCE = 4 };

typedef struct walk {
    phl_hdf5_files *files;
    hid_t access;
    phl_error *error;
} walk;

typedef struct name {
    char text[PATH_MAX];
} name;

static bool add_once(const walk *state, const char *path) {
    phl_hdf5_files *files = state->files;
    for (int64_t i = 0; i < files->count; i++) {
        if (strcmp(files->paths[i], path) == 0) {
            return true;
        }
    }
    if (!PHL_RESERVE(files->paths, files->capacity, files->count + 1, state->error)) {
        return false;
    }
    files->paths[files->count] = phl_copy_string(path, state->error);
    return files->paths[files->count++] != NULL;
}

/* Looks where HDF5 does, in its order. Negative where the file is not found. */
static hid_t open_source_file(const walk *state, const char *owner, const char *written) {
    if (strcmp(written, ".") == 0) {
        return H5Fopen(owner, H5F_ACC_RDONLY, state->access);
    }
    bool absolute = written[0] == '/';
    const char *relative = absolute ? phl_path_name(written) : written;
    name beside = {""};
    phl_append_format(beside.text, sizeof beside.text, "%.*s%s",
                      (int)(phl_path_name(owner) - owner), owner, relative);
    const char *places[] = {absolute ? written : beside.text, beside.text, relative};
    hid_t file = H5I_INVALID_HID;
    for (int i = 0; file < 0 && i < PHL_LENGTH(places); i++) {
        file = H5Fopen(places[i], H5F_ACC_RDONLY, state->access);
    }
    return file;
}

static bool add_files_of(const walk *state, hid_t dataset, int depth);

static bool add_source(const walk *state, const char *owner, hid_t creation, size_t index,
                       int depth) {
    name file_name = {""};
    name array_name = {""};
    H5Pget_virtual_filename(creation, index, file_name.text, sizeof file_name.text);
    H5Pget_virtual_dsetname(creation, index, array_name.text, sizeof array_name.text);
    hid_t file = open_source_file(state, owner, file_name.text);
    hid_t source = file >= 0 ? H5Dopen2(file, array_name.text, H5P_DEFAULT) : H5I_INVALID_HID;
    /* Only HDF5 can find the sources that a pattern or a search path stands for. */
    bool may_be_found = strchr(file_name.text, '%') != NULL ||
                        strchr(array_name.text, '%') != NULL || getenv("HDF5_VDS_PREFIX") != NULL;
    bool ok = source >= 0
                  ? add_files_of(state, source, depth + 1)
                  : may_be_found || PHL_REFUSE(state->error,
                                               "the array is virtual, and its source '%s' in %s is "
                                               "missing or damaged",
                                               array_name.text, file_name.text);
    if (source >= 0) {
        H5Dclose(source);
    }
    if (file >= 0) {
        H5Fclose(file);
    }
    return ok;
}

static bool add_files_of(const walk *state, hid_t dataset, int depth) {
    name owner = {""};
    H5Fget_name(dataset, owner.text, sizeof owner.text);
    hid_t creation = H5Dget_create_plist(dataset);
    bool ok =
        (depth <= DEEPEST_SOURCE ||
         PHL_REFUSE(state->error, "virtual arrays are nested more than %d deep", DEEPEST_SOURCE)) &&
        (creation >= 0 || phl_out_of_memory(state->error)) && add_once(state, owner.text);
    for (int i = 0; ok && i < H5Pget_external_count(creation); i++) {
        name raw = {""};
        H5Pget_external(creation, (unsigned)i, sizeof raw.text - 1, raw.text, NULL, NULL);
        /* HDF5 itself reports one that is missing. */
        ok = !phl_path_exists(raw.text) || add_once(state, raw.text);
    }
    size_t sources = 0;
    if (ok && H5Pget_layout(creation) == H5D_VIRTUAL) {
        H5Pget_virtual_count(creation, &sources);
    }
    for (size_t i = 0; ok && i < sources; i++) {
        ok = add_source(state, owner.text, creation, i, depth);
    }
    H5Pclose(creation);
    return ok;
}

bool phl_list_hdf5_files(hid_t dataset, hid_t access, phl_hdf5_files *files, phl_error *error) {
    return add_files_of(&(walk){files, access, error}, dataset, 0);
}

#if PHL_HAVE_LZF
#include <lzf.h>

enum { LZF_FILTER = 32000, CHUNK_SIZE_PARAMETER = 2 };

/* Replaces the chunk and returns its new size. Returns 0 if it is damaged or outgrows `room`. */
static size_t unpack_within(size_t room, size_t size, size_t *capacity, void **chunk) {
    errno = 0;
    void *unpacked = room <= UINT_MAX ? H5allocate_memory(room, false) : NULL;
    size_t length =
        unpacked != NULL ? lzf_decompress(*chunk, (unsigned)size, unpacked, (unsigned)room) : 0;
    if (length == 0) {
        H5free_memory(unpacked);
        return 0;
    }
    H5free_memory(*chunk);
    *chunk = unpacked;
    *capacity = room;
    return length;
}

/* Returns the size of the unpacked chunk, or 0. */
static size_t unpack(unsigned flags, size_t parameter_count, const unsigned parameters[],
                     size_t size, size_t *capacity, void **chunk) {
    if (!(flags & H5Z_FLAG_REVERSE) || size > UINT_MAX) {
        return 0;
    }
    if (parameter_count > CHUNK_SIZE_PARAMETER) {
        size_t stated = parameters[CHUNK_SIZE_PARAMETER];
        return unpack_within(stated, size, capacity, chunk) == stated ? stated : 0;
    }
    /* No size is stated for texts of variable length. */
    for (size_t room = 2 * size + 1;; room *= 2) {
        size_t length = unpack_within(room, size, capacity, chunk);
        if (length > 0 || errno != E2BIG) {
            return length;
        }
    }
}

void phl_register_lzf(void) {
    static const H5Z_class2_t filter = {.version = H5Z_CLASS_T_VERS,
                                        .id = LZF_FILTER,
                                        .decoder_present = 1,
                                        .name = "lzf",
                                        .filter = unpack};
    H5Zregister(&filter);
}
#else
void phl_register_lzf(void) {
}
#endif

static herr_t keep_deepest(unsigned depth, const H5E_error2_t *entry, void *context) {
    const char *reason = entry->desc != NULL ? entry->desc : "";
    if (depth == 0 || strstr(reason, "required filter") != NULL) {
        phl_error_set(context, PHL_BAD_INPUT, "%.*s", (int)strcspn(reason, "\n"), reason);
    }
    return 0;
}

void phl_describe_hdf5_failure(phl_error *error) {
    phl_error_set(error, PHL_BAD_INPUT, "the file is damaged");
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_deepest, error);
    if (strstr(error->message, "required filter 'lzf'") != NULL) {
        phl_require_library(PHL_LIBRARY_LZF, error);
    }
}
