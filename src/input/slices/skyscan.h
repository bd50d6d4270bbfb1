/* The folders of Bruker SkyScan's NRecon: slices NAME_rec00000123.bmp and NAME_rec.log, often
 * beside projections NAME0001.tif and previews. */
#pragma once

#include "input/volume/reader.h"

/* NAME, if the file is named as a reconstructed slice. Otherwise its `start` is NULL. */
phl_span phl_skyscan_name(const char *file_name);

typedef enum phl_by_product { PHL_NO_BY_PRODUCT, PHL_PROJECTION, PHL_PREVIEW } phl_by_product;

/* What an image is to the reconstruction of NAME. */
phl_by_product phl_skyscan_by_product(const char *file_name, phl_span name);

/* For a folder whose files are its slices, in order. Takes the voxel size from their log, if they
 * have one and state none themselves. */
bool phl_read_skyscan_log(phl_volume *volume, phl_error *error);
