/* These formats are described apart from their readers, so that every build recognises them. */
#include "input/images/optional_readers.h"

#include "base/libraries.h"

#define OPENED_WITH(word, function)                                                                \
    .library = PHL_LIBRARY_##word, .open = PHL_HAVE_##word ? (function) : NULL

const phl_file_format phl_png_format = {.name = "PNG",
                                        .extensions = "png",
                                        .magic = {PHL_MAGIC("\x89PNG")},
                                        .holds = PHL_HOLDS_IMAGE,
                                        .may_be_slice = true,
                                        OPENED_WITH(PNG, phl_open_png)};

const phl_file_format phl_tiff_format = {
    .name = "TIFF",
    .extensions = "tif|tiff|btf|tf2|tf8",
    .magic = {PHL_MAGIC("II*\0"), PHL_MAGIC("MM\0*"), PHL_MAGIC("II+\0"), PHL_MAGIC("MM\0+")},
    .holds = PHL_HOLDS_IMAGE,
    .may_be_slice = true,
    OPENED_WITH(TIFF, phl_open_tiff)};

const phl_file_format phl_jpeg_format = {.name = "JPEG",
                                         .extensions = "jpg|jpeg",
                                         .magic = {PHL_MAGIC("\xff\xd8\xff")},
                                         .holds = PHL_HOLDS_IMAGE,
                                         .may_be_slice = true,
                                         OPENED_WITH(JPEG, phl_open_jpeg)};
