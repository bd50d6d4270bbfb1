/* The rows of /features, and their checksums. Those count only while /features has the attribute
 * that names them, so a matrix that a user has written anew has none. */
#pragma once

#include "base/shared_file.h"
#include "store/hdf5_file.h"

/* Where the first row and its checksum go, in bytes. */
typedef struct phl_row_addresses {
    int64_t values, checksums;
} phl_row_addresses;

bool phl_rows_reserve(phl_hdf5 *file, int64_t row_count, int64_t column_count,
                      phl_row_addresses *addresses);

/* The window holds whole rows. */
bool phl_rows_write(phl_shared_file *file, phl_row_addresses addresses, phl_window window,
                    const double *values, phl_error *error);

typedef struct phl_stored_rows phl_stored_rows;

/* An edited row cannot be told from a damaged one, so what a mismatch means is up to the caller. */
typedef enum phl_row_policy {
    PHL_OWN_ROWS,           /* a read fails where a row does not match its checksum */
    PHL_OWN_OR_EDITED_ROWS, /* it succeeds, and phl_stored_rows_finish warns */
    PHL_GIVEN_ROWS /* the same, but the file must not change at all, and need have no checksums to
                      be hashed */
} phl_row_policy;

/* They stay open after `file` is closed. Close them even after a failure. */
bool phl_stored_rows_open(phl_hdf5 *file, phl_row_policy policy, phl_stored_rows **rows);
void phl_stored_rows_close(phl_stored_rows *rows);

/* Valid while `rows` are open, for one thread at a time. It hashes each row when it first reads it,
 * and fails where the file has been replaced. Windows of whole rows cost least. */
phl_feature_matrix phl_matrix_of_rows(const phl_stored_rows *rows);

typedef struct phl_rows_found {
    phl_digest digest; /* of the values; zeroed for own rows without checksums */
    int64_t mismatch_count;
} phl_rows_found;

/* Collective. Reads the rows that no rank has hashed yet, so it costs nothing after a pass. */
bool phl_stored_rows_finish(const phl_comm *comm, phl_stored_rows *rows, phl_rows_found *found,
                            phl_error *error);

/* Collective, for given rows, and as cheap. Lends a hash of each, by which equal ones show. */
bool phl_given_row_hashes(const phl_comm *comm, phl_stored_rows *rows, const uint64_t **hashes,
                          phl_error *error);

/* Whether a read on this rank has failed on a mismatch or an unreadable row. False for NULL. */
bool phl_stored_rows_met_damage(const phl_stored_rows *rows);
