#include "base/libraries.h"

#define DESCRIPTION(word, title, purpose) [PHL_LIBRARY_##word] = {title, purpose, PHL_HAVE_##word},

const phl_library_info *phl_describe_library(phl_library library) {
    static const phl_library_info libraries[] = {[PHL_NO_LIBRARY] = {"", "", true},
                                                 PHL_OPTIONAL_LIBRARIES(DESCRIPTION)};
    return &libraries[library];
}

bool phl_require_library(phl_library library, phl_error *error) {
    const phl_library_info *info = phl_describe_library(library);
    return info->present ||
           PHL_FAIL(error, PHL_SYSTEM_FAILURE,
                    "phlin was built without %s, which it needs for %s; install that library and "
                    "build phlin again",
                    info->title, info->purpose);
}
