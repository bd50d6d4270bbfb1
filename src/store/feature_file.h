/* Reading features.h5, and the groups that other result files share with it. */
#pragma once

#include "store/feature_rows.h"
#include "store/layout_file.h"
#include "store/sample_table_file.h"

typedef struct phl_feature_header {
    phl_sample_table table;
    phl_feature_layout layout;
    char *settings;           /* resolved; NULL in a file made elsewhere */
    phl_digest digest;        /* of all that the file depends on; zeroed in a file made elsewhere */
    phl_digest inputs_digest; /* of the samples alone */
    phl_digest content;       /* of all that was read into this header */
    phl_stored_rows *rows;    /* NULL unless the header was read from a file */
} phl_feature_header;

/* Reads all but /features and /diagrams. The caller frees `header`, even after a failure. */
bool phl_feature_header_read(phl_hdf5 *file, phl_row_policy policy, phl_feature_header *header);
void phl_feature_header_free(phl_feature_header *header);

/* The matrix of the file that `header` was read from. `header` must outlive it; see
 * phl_matrix_of_rows. */
phl_feature_matrix phl_stored_matrix(const char *path, const phl_feature_header *header);

/* The files that hold what a fit reads from `path`, which may only point to others. */
bool phl_list_feature_files(const char *path, phl_hdf5_files *files, phl_error *error);
