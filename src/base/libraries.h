/* The libraries that phlin builds without. config/cmake/Optional.cmake lists them, and defines
 * PHL_HAVE_WORD as 1 or 0 for each. */
#pragma once

#include "base/error.h"
#include "optional_libraries.h"

#define PHL_LIBRARY_WORD(word, title, purpose) PHL_LIBRARY_##word,
typedef enum phl_library {
    PHL_NO_LIBRARY,
    PHL_OPTIONAL_LIBRARIES(PHL_LIBRARY_WORD) PHL_LIBRARY_END
} phl_library;

typedef struct phl_library_info {
    const char *title, *purpose;
    bool present;
} phl_library_info;

const phl_library_info *phl_describe_library(phl_library library);

/* Fails with the library's name if this build lacks it. The status is not PHL_BAD_INPUT, for the
 * data are sound and no study may skip them. */
bool phl_require_library(phl_library library, phl_error *error);
