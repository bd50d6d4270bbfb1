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

/* They stay open after `file` is closed. Close them even after a failure. */
bool phl_stored_rows_open(phl_hdf5 *file, phl_stored_rows **rows);
void phl_stored_rows_close(phl_stored_rows *rows);

/* Valid while `rows` are open, for one thread at a time. A read fails where a row does not match
 * its checksum, or the file has been replaced. Windows of whole rows cost least. */
phl_feature_matrix phl_matrix_of_rows(const phl_stored_rows *rows);

/* Reads and verifies one of `share_count` shares of the rows, if they have checksums. */
bool phl_stored_rows_verify(phl_stored_rows *rows, int share, int share_count, phl_error *error);
