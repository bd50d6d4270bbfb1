/* A folder of a Zarr store, which is an array or a group, and its metadata in either version. */
#pragma once

#include <jansson.h>

#include "input/volume/reader.h"

/* Starts zeroed. */
typedef struct phl_zarr_node {
    char *path;
    json_t *metadata; /* NULL where the folder is neither an array nor a group */
    json_t *attributes;
    int version;
    bool is_array;
} phl_zarr_node;

/* Loads the folder `name` in `parent`. Unless `volume` is NULL, the files that are read become its
 * own. The caller frees the node, even after a failure. */
bool phl_zarr_node_load(const char *parent, const char *name, phl_volume *volume,
                        phl_zarr_node *node, phl_error *error);

void phl_zarr_node_free(phl_zarr_node *node);

/* Whether the folder has the metadata of an array or a group. */
bool phl_is_zarr(const char *folder);

/* "" unless it is a string. */
static inline const char *phl_json_text(const json_t *value) {
    return json_is_string(value) ? json_string_value(value) : "";
}
