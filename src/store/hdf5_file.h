/* HDF5 files, for one thread at a time. After a failure every further call does nothing and returns
 * false, so a run of calls needs one check. Names are paths; missing groups are created. */
#pragma once

#include <hdf5.h>

#include "base/comm.h"
#include "input/images/hdf5_library.h"
#include "model/digest.h"
#include "model/feature_matrix.h"

enum { PHL_FORMAT_VERSION = 1 };

/* Holds the path of any group, with the longest names of a view and of two species. */
enum { PHL_GROUP_NAME_SIZE = 320 };

typedef struct phl_hdf5 {
    hid_t id;
    const char *path; /* for messages; the caller keeps it alive */
    bool writing, failed;
    phl_error error;
    phl_digest
        *digest_of_reads; /* unless NULL, takes in every shape, value and text that is read */
} phl_hdf5;

/* Up to three sizes, slowest first; a scalar has none. */
typedef struct phl_shape {
    int rank;
    int64_t size[3];
} phl_shape;

#define PHL_SCALAR ((phl_shape){0})
#define PHL_VECTOR(count) ((phl_shape){1, {(count)}})
#define PHL_MATRIX(rows, columns) ((phl_shape){2, {(rows), (columns)}})

/* Call it first in main: it silences HDF5, keeps it from locking files and from retrying failed
 * ones at exit, and adds LZF to its filters. */
void phl_hdf5_start(void);

/* For reading, by this rank alone. Refuses a newer format version. */
bool phl_hdf5_open(phl_hdf5 *file, const char *path);

/* Another run may replace a result at any time. These refuse one whose attribute `digest` is not
 * the expected one. The last is collective, and expects the digest that rank 0 has read. */
bool phl_hdf5_open_expected(phl_hdf5 *file, const char *path, phl_digest digest);
bool phl_check_not_replaced(const char *path, phl_digest digest, phl_error *error);
bool phl_check_ranks_agree(const phl_comm *comm, const char *path, phl_digest digest,
                           phl_error *error);
bool phl_refuse_replaced(const char *path, phl_error *error);

/* Creates `partial_path` (see phl_partial_path and phl_publish), with the root attributes that
 * every result carries. Messages name `path`. */
bool phl_hdf5_create(phl_hdf5 *file, const char *path, const char *partial_path,
                     const char *settings);

/* Always needed. Returns `ok` and whether all calls succeeded; the file's own failure, if any,
 * replaces `error`. */
bool phl_hdf5_close(phl_hdf5 *file, bool ok, phl_error *error);

/* Fails the file with "<path>: <message>", as bad input. */
bool phl_hdf5_reject(phl_hdf5 *file, const char *format, ...) PHL_PRINTF(2);

/* `type` is a native type such as H5T_NATIVE_DOUBLE. NULL values only reserve the space. */
bool phl_hdf5_write(phl_hdf5 *file, const char *name, hid_t type, phl_shape shape,
                    const void *values);
bool phl_hdf5_write_texts(phl_hdf5 *file, const char *name, int64_t count, char *const *texts);
bool phl_hdf5_set_text(phl_hdf5 *file, const char *attribute, const char *text);
bool phl_hdf5_set_text_of(phl_hdf5 *file, const char *object, const char *attribute,
                          const char *text);
bool phl_hdf5_set_digest(phl_hdf5 *file, const char *attribute, phl_digest digest);

/* Reserves contiguous space, which can be filled at `address` once the file is closed. */
bool phl_hdf5_reserve(phl_hdf5 *file, const char *name, hid_t type, phl_shape shape,
                      int64_t *address);

bool phl_hdf5_has(phl_hdf5 *file, const char *name);
bool phl_hdf5_holds_text(phl_hdf5 *file, const char *name);
bool phl_hdf5_shape(phl_hdf5 *file, const char *name, phl_shape *shape);

/* Converts to `type`; booleans read as 0 and 1. Fails unless there are exactly `count` values. */
bool phl_hdf5_read(phl_hdf5 *file, const char *name, hid_t type, int64_t count, void *values);
bool phl_hdf5_read_window(phl_hdf5 *file, const char *name, hid_t type, phl_window window,
                          void *values);

/* Writes or reads `count` values of `group`/`member`, as the file was opened; one is a scalar. An
 * `optional` dataset that is missing leaves the values alone. */
bool phl_hdf5_transfer(phl_hdf5 *file, const char *group, const char *member, hid_t type, int count,
                       bool optional, void *values);

/* Into a new array, which the caller frees, even after a failure. */
bool phl_hdf5_read_new_doubles(phl_hdf5 *file, const char *name, int64_t count, double **values);
bool phl_hdf5_read_new_integers(phl_hdf5 *file, const char *name, int64_t count, int64_t **values);

/* Fixed or variable length; numbers are spelt exactly. Release them with phl_free_texts. */
bool phl_hdf5_read_texts(phl_hdf5 *file, const char *name, int64_t count, char ***texts);

/* Adds the files that a dataset lies in; see phl_list_hdf5_files. */
bool phl_hdf5_list_files(phl_hdf5 *file, const char *name, phl_hdf5_files *files);

/* A root attribute, which the caller frees; NULL where it is missing. */
bool phl_hdf5_get_text(phl_hdf5 *file, const char *attribute, char **text);

/* The index of a root attribute's text among `words`. Leaves it alone where that is missing. */
bool phl_hdf5_get_choice(phl_hdf5 *file, const char *attribute, const char *const *words, int count,
                         int *index);

/* Zeroed where it is missing. */
bool phl_hdf5_get_digest(phl_hdf5 *file, const char *attribute, phl_digest *digest);

/* The rest is for this folder. */

/* Fails the file unless `succeeded`, and returns whether it is still sound. */
bool phl_hdf5_check(phl_hdf5 *file, bool succeeded, const char *name);

/* Adds to `digest_of_reads`, unless the file has failed. */
void phl_hdf5_note_read(phl_hdf5 *file, const char *name, const void *bytes, size_t size);

/* Closes a handle of any kind, if it is valid. */
void phl_hdf5_release(phl_hdf5 *file, hid_t handle);

/* UTF-8 of any length. Release it. */
hid_t phl_hdf5_text_type(void);
