#include "store/feature_rows.h"

#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/memory.h"
#include "input/text/file.h"
#include "runtime/log.h"

/* HDF5 decompresses a chunk again for each window that touches it. */
enum { DIRECT_VALUES_AT_ONCE = 1 << 15, HDF5_VALUES_AT_ONCE = 1 << 22 };

static const char values_name[] = "/features";
static const char checksums_name[] = "/row_checksums";
static const char checksums_attribute[] = "checksums";

/* The seed makes a row in the wrong place fail too. */
static uint64_t checksum_of(const double *values, int64_t count, int64_t row) {
    return XXH3_64bits_withSeed(values, count * sizeof *values, (uint64_t)row);
}

bool phl_rows_reserve(phl_hdf5 *file, int64_t row_count, int64_t column_count,
                      phl_row_addresses *addresses) {
    phl_hdf5_reserve(file, values_name, H5T_NATIVE_DOUBLE, PHL_MATRIX(row_count, column_count),
                     &addresses->values);
    phl_hdf5_reserve(file, checksums_name, H5T_NATIVE_UINT64, PHL_VECTOR(row_count),
                     &addresses->checksums);
    return phl_hdf5_set_text_of(file, values_name, checksums_attribute, checksums_name);
}

bool phl_rows_write(phl_shared_file *file, phl_row_addresses addresses, phl_window window,
                    const double *values, phl_error *error) {
    int64_t row_bytes = window.column_count * (int64_t)sizeof *values;
    int64_t checksum_bytes = sizeof(uint64_t);
    uint64_t *checksums;
    bool ok = PHL_NEW(checksums, window.row_count, error);
    for (int64_t i = 0; ok && i < window.row_count; i++) {
        checksums[i] = checksum_of(values + i * window.column_count, window.column_count,
                                   window.first_row + i);
    }
    ok = ok &&
         phl_shared_write(file, addresses.values + window.first_row * row_bytes, values,
                          window.row_count * row_bytes, error) &&
         phl_shared_write(file, addresses.checksums + window.first_row * checksum_bytes, checksums,
                          window.row_count * checksum_bytes, error);
    free(checksums);
    return ok;
}

/* One opening of the file. Plain doubles are read through `direct`, and all else through HDF5. */
typedef struct source {
    phl_file_state state;
    phl_digest digest;
    int64_t row_count, column_count;
    phl_file direct;
    int64_t address;
    hid_t id;
    uint64_t *checksums; /* NULL where there are none */
} source;

struct phl_stored_rows {
    source from;
    phl_row_policy policy;
    uint64_t *hashes;   /* 0 until this rank has read the row; NULL where they serve nothing */
    uint64_t *unseeded; /* the same without the row's number, for given rows alone */
    bool met_damage;
    char path[]; /* a matrix's name points here, which leads its reader back to the rows */
};

static void close_source(source *from) {
    phl_file_close(&from->direct);
    if (from->id > 0) {
        H5Idec_ref(from->id);
    }
    free(from->checksums);
}

/* Copies HDF5's own descriptor, since the path may lead to another file by now. */
static void open_directly(phl_hdf5 *file, hid_t dataset, source *from) {
    hid_t owner = H5Iget_file_id(dataset);
    hid_t access = H5Fget_access_plist(owner);
    hid_t type = H5Dget_type(dataset);
    haddr_t address = H5Dget_offset(dataset);
    int64_t bytes = from->row_count * from->column_count * (int64_t)sizeof(double);
    void *descriptor = NULL;
    if (address != HADDR_UNDEF && H5Tequal(type, H5T_NATIVE_DOUBLE) > 0 &&
        H5Dget_storage_size(dataset) == (hsize_t)bytes && H5Pget_driver(access) == H5FD_SEC2 &&
        H5Fget_vfd_handle(owner, access, &descriptor) >= 0) {
        from->direct.descriptor = fcntl(*(int *)descriptor, F_DUPFD_CLOEXEC, 0);
        from->direct.is_open = from->direct.descriptor >= 0;
        from->direct.size = from->state.size;
        from->address = (int64_t)address;
    }
    phl_hdf5_release(file, type);
    phl_hdf5_release(file, access);
    phl_hdf5_release(file, owner);
}

static bool open_source(phl_hdf5 *file, source *from) {
    phl_shape shape;
    if (!phl_hdf5_shape(file, values_name, &shape) ||
        !phl_hdf5_get_digest(file, "digest", &from->digest)) {
        return false;
    }
    from->state = phl_state_of_file(file->path);
    from->row_count = shape.size[0];
    from->column_count = shape.size[1];
    hid_t dataset = H5Dopen2(file->id, values_name, H5P_DEFAULT);
    if (phl_hdf5_check(file, dataset >= 0, values_name)) {
        open_directly(file, dataset, from);
    }
    if (!from->direct.is_open && phl_hdf5_check(file, H5Iinc_ref(file->id) >= 0, values_name)) {
        from->id = file->id;
    }
    if (phl_hdf5_has(file, checksums_name) && H5Aexists(dataset, checksums_attribute) > 0) {
        file->failed = !PHL_NEW(from->checksums, from->row_count, &file->error) ||
                       !phl_hdf5_read(file, checksums_name, H5T_NATIVE_UINT64, from->row_count,
                                      from->checksums);
    }
    phl_hdf5_release(file, dataset);
    return !file->failed;
}

bool phl_stored_rows_open(phl_hdf5 *file, phl_row_policy policy, phl_stored_rows **rows) {
    size_t path_size = strlen(file->path) + 1;
    *rows = file->failed ? NULL : phl_allocate_zeroed(1, sizeof **rows + path_size, &file->error);
    if (*rows == NULL) {
        file->failed = true;
        return false;
    }
    memcpy((*rows)->path, file->path, path_size);
    (*rows)->policy = policy;
    source *from = &(*rows)->from;
    if (open_source(file, from) && (from->checksums != NULL || policy == PHL_GIVEN_ROWS)) {
        file->failed = !PHL_NEW_ZEROED((*rows)->hashes, from->row_count, &file->error) ||
                       (policy == PHL_GIVEN_ROWS &&
                        !PHL_NEW_ZEROED((*rows)->unseeded, from->row_count, &file->error));
    }
    return !file->failed;
}

void phl_stored_rows_close(phl_stored_rows *rows) {
    if (rows != NULL) {
        close_source(&rows->from);
        free(rows->hashes);
        free(rows->unseeded);
    }
    free(rows);
}

/* A file's times may reach this host late, and another run may write the same rows again. So the
 * checksums of a study's own file decide whether it has changed. */
static bool goes_by_checksums(const phl_stored_rows *rows) {
    return rows->from.checksums != NULL && rows->policy != PHL_GIVEN_ROWS;
}

static bool check_not_replaced(phl_stored_rows *rows, phl_error *error) {
    source *from = &rows->from;
    if (phl_check_unchanged(&(phl_known_file){rows->path, from->state}, error)) {
        return true;
    }
    phl_hdf5 file = {0};
    source now = {0};
    bool same = goes_by_checksums(rows) && phl_hdf5_open(&file, rows->path) &&
                open_source(&file, &now) && now.checksums != NULL &&
                phl_digest_equal(now.digest, from->digest) && now.row_count == from->row_count &&
                now.column_count == from->column_count &&
                memcmp(now.checksums, from->checksums, now.row_count * sizeof(uint64_t)) == 0;
    close_source(same ? from : &now);
    if (same) {
        *from = now;
    }
    if (same && rows->policy == PHL_OWN_ROWS) {
        memset(rows->hashes, 0, from->row_count * sizeof *rows->hashes);
    }
    return phl_hdf5_close(&file, true, error) && (same || phl_refuse_replaced(rows->path, error));
}

static bool read_unverified(const phl_stored_rows *rows, phl_window window, double *values,
                            phl_error *error) {
    const source *from = &rows->from;
    if (!from->direct.is_open) {
        phl_hdf5 file = {.id = from->id, .path = rows->path};
        bool ok = phl_hdf5_read_window(&file, values_name, H5T_NATIVE_DOUBLE, window, values);
        file.id = H5I_INVALID_HID;
        return phl_hdf5_close(&file, ok, error);
    }
    int64_t rows_at_once = window.column_count == from->column_count ? window.row_count : 1;
    bool ok = true;
    for (int64_t i = 0; ok && i < window.row_count; i += rows_at_once) {
        int64_t first = (window.first_row + i) * from->column_count + window.first_column;
        ok = phl_file_read_direct(&from->direct, from->address + first * (int64_t)sizeof *values,
                                  values + i * window.column_count,
                                  rows_at_once * window.column_count * (int64_t)sizeof *values,
                                  error);
    }
    return ok || PHL_FAIL_IN(error, "%s", rows->path);
}

static bool hash_row(phl_stored_rows *rows, int64_t row, const double *values, phl_error *error) {
    if (rows->hashes[row] != 0) {
        return true;
    }
    uint64_t hash = checksum_of(values, rows->from.column_count, row);
    if (rows->policy == PHL_OWN_ROWS && hash != rows->from.checksums[row]) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "%s: row %" PRId64 " of %s does not match its checksum", rows->path, row,
                        values_name);
    }
    rows->hashes[row] = hash;
    if (rows->unseeded != NULL) {
        rows->unseeded[row] = checksum_of(values, rows->from.column_count, 0);
    }
    return true;
}

/* Without `values`, it only hashes the window's rows. */
static bool read_by_whole_rows(phl_stored_rows *rows, phl_window window, double *values,
                               phl_error *error) {
    int64_t width = rows->from.column_count;
    int64_t at_once = rows->from.direct.is_open ? DIRECT_VALUES_AT_ONCE : HDF5_VALUES_AT_ONCE;
    int64_t height = PHL_MIN(at_once / PHL_MAX(width, 1) + 1, window.row_count);
    double *whole;
    bool ok = PHL_NEW(whole, height * width, error);
    for (int64_t done = 0; ok && done < window.row_count; done += height) {
        phl_window part = {window.first_row + done, PHL_MIN(height, window.row_count - done), 0,
                           width};
        ok = read_unverified(rows, part, whole, error);
        for (int64_t i = 0; ok && i < part.row_count; i++) {
            ok = hash_row(rows, part.first_row + i, whole + i * width, error);
            if (values != NULL) {
                memcpy(values + (done + i) * window.column_count,
                       whole + i * width + window.first_column,
                       window.column_count * sizeof *values);
            }
        }
    }
    free(whole);
    return ok;
}

static bool read_and_hash(phl_stored_rows *rows, phl_window window, double *values,
                          phl_error *error) {
    bool is_whole = window.column_count == rows->from.column_count;
    if (values == NULL || (!is_whole && goes_by_checksums(rows))) {
        return read_by_whole_rows(rows, window, values, error);
    }
    bool ok = read_unverified(rows, window, values, error);
    for (int64_t i = 0; ok && is_whole && rows->hashes != NULL && i < window.row_count; i++) {
        ok = hash_row(rows, window.first_row + i, values + i * window.column_count, error);
    }
    return ok;
}

/* Checksums find a change during the read. Without them, the file's times have to. */
static bool read_window(const char *name, phl_window window, double *values, phl_error *error) {
    phl_stored_rows *rows = (void *)(name - offsetof(phl_stored_rows, path));
    if (!goes_by_checksums(rows)) {
        return read_and_hash(rows, window, values, error) && check_not_replaced(rows, error);
    }
    if (!check_not_replaced(rows, error)) {
        return false;
    }
    bool ok = read_and_hash(rows, window, values, error);
    rows->met_damage = rows->met_damage || (!ok && error->status != PHL_NO_MEMORY);
    return ok;
}

phl_feature_matrix phl_matrix_of_rows(const phl_stored_rows *rows) {
    return (phl_feature_matrix){rows->path, rows->from.row_count, rows->from.column_count, NULL,
                                read_window};
}

bool phl_stored_rows_met_damage(const phl_stored_rows *rows) {
    return rows != NULL && rows->met_damage;
}

/* Fills this rank's share of the zeros in `hashes`, a run of neighbouring rows at a time. */
static bool hash_missing_rows(const phl_comm *comm, phl_stored_rows *rows, uint64_t *hashes,
                              phl_error *error) {
    int64_t count = rows->from.row_count;
    int64_t missing = 0;
    for (int64_t row = 0; row < count; row++) {
        missing += hashes[row] == 0;
    }
    int64_t skipped = phl_share_start(missing, comm->rank, comm->size);
    int64_t left = phl_share_start(missing, comm->rank + 1, comm->size) - skipped;
    int64_t row = 0;
    for (; skipped > 0; row++) {
        skipped -= hashes[row] == 0;
    }
    bool ok = true;
    while (ok && left > 0) {
        int64_t run = 0;
        while (run < left && hashes[row + run] == 0) {
            run++;
        }
        ok = run == 0 || read_window(rows->path, (phl_window){row, run, 0, 0}, NULL, error);
        memcpy(hashes + row, rows->hashes + row, run * sizeof *hashes);
        row += PHL_MAX(run, 1);
        left -= run;
    }
    return ok && (missing == 0 || phl_comm_allreduce(comm, hashes, count * (int64_t)sizeof *hashes,
                                                     PHL_OR_BYTES, error));
}

static int64_t warn_of_mismatches(const phl_stored_rows *rows, const uint64_t *hashes) {
    const source *from = &rows->from;
    int64_t count = 0;
    int64_t first = 0;
    for (int64_t row = 0; from->checksums != NULL && row < from->row_count; row++) {
        if (hashes[row] != from->checksums[row] && count++ == 0) {
            first = row;
        }
    }
    if (count > 0) {
        phl_warn("%s: row %" PRId64 " of %s does not match its checksum (%" PRId64 " of %" PRId64
                 " rows differ), so the file was edited or damaged. It is used as it is. If you "
                 "edited it, delete its dataset %s; if not, run `phlin features` to rebuild it",
                 rows->path, first, values_name, count, from->row_count, checksums_name);
    }
    return count;
}

/* Sets a new array with the hashes of all ranks, which the caller frees even after a failure. Ranks
 * that have read the same row have the same hash, which a bitwise or keeps. */
static bool hash_all_rows(const phl_comm *comm, phl_stored_rows *rows, uint64_t **hashes,
                          phl_error *error) {
    if (!PHL_NEW(*hashes, rows->from.row_count, error)) {
        return false;
    }
    int64_t bytes = rows->from.row_count * (int64_t)sizeof **hashes;
    memcpy(*hashes, rows->hashes, bytes);
    return phl_comm_allreduce(comm, *hashes, bytes, PHL_OR_BYTES, error) &&
           hash_missing_rows(comm, rows, *hashes, error);
}

bool phl_stored_rows_finish(const phl_comm *comm, phl_stored_rows *rows, phl_rows_found *found,
                            phl_error *error) {
    *found = (phl_rows_found){0};
    if (rows->hashes == NULL) {
        return true;
    }
    uint64_t *hashes = NULL;
    bool ok = hash_all_rows(comm, rows, &hashes, error);
    if (ok) {
        *found = (phl_rows_found){
            phl_digest_add((phl_digest){0}, hashes, rows->from.row_count * sizeof *hashes),
            warn_of_mismatches(rows, hashes)};
    }
    free(hashes);
    return ok;
}

bool phl_given_row_hashes(const phl_comm *comm, phl_stored_rows *rows, const uint64_t **hashes,
                          phl_error *error) {
    uint64_t *seeded = NULL;
    bool ok = hash_all_rows(comm, rows, &seeded, error);
    free(seeded);
    *hashes = rows->unseeded;
    return ok &&
           phl_comm_allreduce(comm, rows->unseeded, rows->from.row_count * (int64_t)sizeof **hashes,
                              PHL_OR_BYTES, error);
}
