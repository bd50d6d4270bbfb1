#include "store/feature_file.h"

#include "base/memory.h"

static bool read_header(phl_hdf5 *file, phl_feature_header *header) {
    phl_shape shape;
    if (!phl_hdf5_shape(file, "/features", &shape) || !phl_layout_read(file, &header->layout)) {
        return false;
    }
    if (shape.rank != 2) {
        return phl_hdf5_reject(file, "/features must be a matrix of samples by cells");
    }
    if (header->layout.cell_count != shape.size[1]) {
        /* Columns were added or dropped elsewhere, so the cells no longer form those images. */
        phl_layout_free(&header->layout);
        header->layout.cell_count = shape.size[1];
    }
    return phl_hdf5_get_text(file, "settings", &header->settings) &&
           phl_hdf5_get_digest(file, "digest", &header->digest) &&
           phl_hdf5_get_digest(file, "inputs_digest", &header->inputs_digest) &&
           phl_sample_table_read(file, shape.size[0], &header->table);
}

bool phl_feature_header_read(phl_hdf5 *file, phl_row_policy policy, phl_feature_header *header) {
    *header = (phl_feature_header){0};
    file->digest_of_reads = &header->content;
    bool ok = read_header(file, header);
    file->digest_of_reads = NULL;
    return ok && phl_stored_rows_open(file, policy, &header->rows);
}

phl_feature_matrix phl_stored_matrix(const char *path, const phl_feature_header *header) {
    return header->rows != NULL ? phl_matrix_of_rows(header->rows)
                                : (phl_feature_matrix){.name = path};
}

bool phl_list_feature_files(const char *path, phl_hdf5_files *files, phl_error *error) {
    static const char *const names[] = {"/features",          "/target",
                                        "/classes",           "/split",
                                        "/covariates",        "/covariate_names",
                                        "/samples/id",        "/samples/fold",
                                        "/samples/group",     "/samples/scan",
                                        "/samples/origin",    "/samples/size",
                                        "/neighbours/parent", "/neighbours/position",
                                        "/descriptors"};
    phl_hdf5 file;
    bool ok = phl_hdf5_open(&file, path);
    for (int i = 0; ok && i < PHL_LENGTH(names); i++) {
        ok = !phl_hdf5_has(&file, names[i]) || phl_hdf5_list_files(&file, names[i], files);
    }
    return phl_hdf5_close(&file, ok, error);
}

void phl_feature_header_free(phl_feature_header *header) {
    phl_sample_table_free(&header->table);
    phl_layout_free(&header->layout);
    phl_stored_rows_close(header->rows);
    free(header->settings);
    *header = (phl_feature_header){0};
}
