/* Opening and closing, failures, and root attributes. */
#include "store/hdf5_file.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/path.h"
#include "base/spelling.h"
#include "phlin/version.h"

void phl_hdf5_start(void) {
    /* No result depends on HDF5's locks, which fail on some cluster file systems. Unlike a property
     * list, the variable also covers linked files, and every version of the library. */
    setenv("HDF5_USE_FILE_LOCKING", "FALSE", 1);
    H5dont_atexit();
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    phl_register_lzf();
}

bool phl_hdf5_reject(phl_hdf5 *file, const char *format, ...) {
    if (!file->failed) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(file->error.message, sizeof file->error.message, format, arguments);
        va_end(arguments);
        file->error.status = PHL_BAD_INPUT;
        phl_error_prefix(&file->error, "%s", file->path);
        file->failed = true;
    }
    return false;
}

/* Not every version of HDF5 names the file that an external link leads to. */
static void name_linked_file(const phl_hdf5 *file, const char *name, phl_error *cause) {
    H5L_info_t link;
    char value[PHL_MESSAGE_SIZE];
    const char *path, *object;
    if (file->id > 0 && H5Lget_info(file->id, name, &link, H5P_DEFAULT) >= 0 &&
        link.type == H5L_TYPE_EXTERNAL && link.u.val_size <= sizeof value &&
        H5Lget_val(file->id, name, value, sizeof value, H5P_DEFAULT) >= 0 &&
        H5Lunpack_elink_val(value, link.u.val_size, NULL, &path, &object) >= 0) {
        phl_error_prefix(cause, "it is a link to %s", path);
    }
}

bool phl_hdf5_check(phl_hdf5 *file, bool succeeded, const char *name) {
    if (!succeeded && !file->failed) {
        if (file->writing) {
            file->failed = !phl_write_failed(file->path, &file->error);
        } else {
            phl_error cause;
            phl_describe_hdf5_failure(&cause);
            name_linked_file(file, name, &cause);
            phl_hdf5_reject(file, "cannot read %s: %s", name, cause.message);
        }
    }
    return !file->failed;
}

void phl_hdf5_note_read(phl_hdf5 *file, const char *name, const void *bytes, size_t size) {
    phl_digest *digest = file->digest_of_reads;
    if (digest != NULL && !file->failed) {
        *digest = phl_digest_add(phl_digest_add_text(*digest, name), bytes, size);
    }
}

void phl_hdf5_release(phl_hdf5 *file, hid_t handle) {
    if (handle >= 0) {
        phl_hdf5_check(file, H5Idec_ref(handle) >= 0, "it");
    }
}

hid_t phl_hdf5_text_type(void) {
    hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, H5T_VARIABLE);
    H5Tset_cset(type, H5T_CSET_UTF8);
    return type;
}

/* Buffered values are written when their dataset is closed. If that fails, HDF5 1.14 frees the
 * dataset but keeps its handle, and crashes on closing the file. */
static hid_t access_for_writing(void) {
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_sieve_buf_size(access, 0);
    /* HDF5 2 would otherwise choose a newer format, whose groups hold the time of their making. */
    H5Pset_libver_bounds(access, H5F_LIBVER_EARLIEST, H5F_LIBVER_LATEST);
    return access;
}

static bool set_attribute(phl_hdf5 *file, const char *object, const char *name, hid_t type,
                          const void *value) {
    if (file->failed) {
        return false;
    }
    hid_t space = H5Screate(H5S_SCALAR);
    hid_t attribute = H5Acreate_by_name(file->id, object, name, type, space, H5P_DEFAULT,
                                        H5P_DEFAULT, H5P_DEFAULT);
    phl_hdf5_check(file, attribute >= 0 && H5Awrite(attribute, type, value) >= 0, name);
    phl_hdf5_release(file, attribute);
    phl_hdf5_release(file, space);
    return !file->failed;
}

/* Leaves `value` alone where the attribute is missing or is not one value of that class. */
static bool get_attribute(phl_hdf5 *file, const char *name, hid_t type, void *value) {
    if (file->failed || H5Aexists(file->id, name) <= 0) {
        return !file->failed;
    }
    hid_t attribute = H5Aopen(file->id, name, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    hid_t stored = H5Aget_type(attribute);
    if (phl_hdf5_check(file, space >= 0 && stored >= 0, name) &&
        H5Sget_simple_extent_npoints(space) == 1 && H5Tget_class(stored) == H5Tget_class(type) &&
        H5Tis_variable_str(stored) == H5Tis_variable_str(type)) {
        phl_hdf5_check(file,
                       H5Aread(attribute, H5Tis_variable_str(type) > 0 ? stored : type, value) >= 0,
                       name);
    }
    phl_hdf5_release(file, stored);
    phl_hdf5_release(file, space);
    phl_hdf5_release(file, attribute);
    return !file->failed;
}

bool phl_hdf5_set_text(phl_hdf5 *file, const char *attribute, const char *text) {
    return phl_hdf5_set_text_of(file, "/", attribute, text);
}

bool phl_hdf5_set_text_of(phl_hdf5 *file, const char *object, const char *attribute,
                          const char *text) {
    hid_t type = phl_hdf5_text_type();
    set_attribute(file, object, attribute, type, &text);
    phl_hdf5_release(file, type);
    return !file->failed;
}

bool phl_hdf5_get_text(phl_hdf5 *file, const char *attribute, char **text) {
    char *stored = NULL;
    hid_t type = phl_hdf5_text_type();
    *text = NULL;
    if (get_attribute(file, attribute, type, &stored) && stored != NULL) {
        *text = phl_copy_string(stored, &file->error);
        file->failed = *text == NULL;
        phl_hdf5_note_read(file, attribute, stored, strlen(stored));
    }
    H5free_memory(stored);
    phl_hdf5_release(file, type);
    return !file->failed;
}

bool phl_hdf5_set_digest(phl_hdf5 *file, const char *attribute, phl_digest digest) {
    return phl_hdf5_set_text(file, attribute, phl_format_digest(digest).text);
}

bool phl_hdf5_get_choice(phl_hdf5 *file, const char *attribute, const char *const *words, int count,
                         int *index) {
    char *word = NULL;
    if (phl_hdf5_get_text(file, attribute, &word) && word != NULL) {
        int found = phl_find_name(words, count, word);
        if (found < 0) {
            phl_hdf5_reject(file, "its attribute %s is '%s', which is not known", attribute, word);
        }
        *index = found < 0 ? *index : found;
    }
    free(word);
    return !file->failed;
}

bool phl_hdf5_get_digest(phl_hdf5 *file, const char *attribute, phl_digest *digest) {
    char *text;
    *digest = (phl_digest){0};
    if (phl_hdf5_get_text(file, attribute, &text) && text != NULL && strlen(text) == 32) {
        digest->low = strtoull(text + 16, NULL, 16);
        text[16] = '\0';
        digest->high = strtoull(text, NULL, 16);
    }
    free(text);
    return !file->failed;
}

bool phl_hdf5_list_files(phl_hdf5 *file, const char *name, phl_hdf5_files *files) {
    hid_t dataset = file->failed ? H5I_INVALID_HID : H5Dopen2(file->id, name, H5P_DEFAULT);
    if (phl_hdf5_check(file, dataset >= 0, name) &&
        !phl_list_hdf5_files(dataset, H5P_DEFAULT, files, &file->error)) {
        phl_error_prefix(&file->error, "%s: %s", file->path, name);
        file->failed = true;
    }
    phl_hdf5_release(file, dataset);
    return !file->failed;
}

bool phl_hdf5_open(phl_hdf5 *file, const char *path) {
    *file = (phl_hdf5){.id = H5I_INVALID_HID, .path = path};
    phl_refresh_file(path);
    if (access(path, R_OK) != 0) {
        return phl_hdf5_reject(file, "cannot open: %s", strerror(errno));
    }
    file->id = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
    if (file->id < 0) {
        return phl_hdf5_reject(file, "not an HDF5 file, or cut off");
    }
    int version = PHL_FORMAT_VERSION;
    return get_attribute(file, "format_version", H5T_NATIVE_INT, &version) &&
           (version <= PHL_FORMAT_VERSION ||
            phl_hdf5_reject(file, "format version %d needs a newer phlin; this one reads up to %d",
                            version, PHL_FORMAT_VERSION));
}

bool phl_hdf5_create(phl_hdf5 *file, const char *path, const char *partial_path,
                     const char *settings) {
    *file = (phl_hdf5){.path = path, .writing = true};
    hid_t access_list = access_for_writing();
    errno = 0;
    file->id = H5Fcreate(partial_path, H5F_ACC_EXCL, H5P_DEFAULT, access_list);
    phl_hdf5_check(file, file->id >= 0, "it");
    phl_hdf5_release(file, access_list);
    set_attribute(file, "/", "format_version", H5T_NATIVE_INT, &(int){PHL_FORMAT_VERSION});
    phl_hdf5_set_text(file, "version", phl_version());
    return phl_hdf5_set_text(file, "settings", settings);
}

bool phl_refuse_replaced(const char *path, phl_error *error) {
    return PHL_FAIL(error, PHL_BAD_INPUT,
                    "%s: it was replaced or changed during the run; is another run using this "
                    "folder?",
                    path);
}

bool phl_hdf5_open_expected(phl_hdf5 *file, const char *path, phl_digest digest) {
    phl_digest found;
    if (phl_hdf5_open(file, path) && phl_hdf5_get_digest(file, "digest", &found) &&
        !phl_digest_equal(found, digest)) {
        file->failed = !phl_refuse_replaced(path, &file->error);
    }
    return !file->failed;
}

bool phl_check_not_replaced(const char *path, phl_digest digest, phl_error *error) {
    phl_hdf5 file;
    bool ok = phl_hdf5_open_expected(&file, path, digest);
    return phl_hdf5_close(&file, ok, error);
}

bool phl_check_ranks_agree(const phl_comm *comm, const char *path, phl_digest digest,
                           phl_error *error) {
    phl_digest first = digest;
    return phl_comm_broadcast(comm, &first, sizeof first, error) &&
           (phl_digest_equal(first, digest) || phl_refuse_replaced(path, error));
}

bool phl_hdf5_close(phl_hdf5 *file, bool ok, phl_error *error) {
    if (file->id > 0) {
        phl_hdf5_check(file, H5Fclose(file->id) >= 0, "it");
    }
    file->id = H5I_INVALID_HID;
    if (file->failed) {
        *error = file->error;
    }
    return ok && !file->failed;
}
