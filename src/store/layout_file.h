/* The groups that say what each cell of a feature row is. features.h5 and model.h5 share them. */
#pragma once

#include "image/layout.h"
#include "store/hdf5_file.h"

typedef struct phl_group_name {
    char text[PHL_GROUP_NAME_SIZE];
} phl_group_name;

/* "/views/NAME/`group`", or "/`group`" where the view has no name. */
phl_group_name phl_view_group(const char *view, const char *group);

bool phl_layout_write(phl_hdf5 *file, const phl_feature_layout *layout);

/* Finds no blocks where the groups are missing. The caller frees `layout`, even after a failure. */
bool phl_layout_read(phl_hdf5 *file, phl_feature_layout *layout);
