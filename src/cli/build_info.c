#include "cli/build_info.h"

#include <stdio.h>

#include "base/libraries.h"
#include "phlin/version.h"

void phl_print_build_info(void) {
    printf("version: %s\nmpirun: %s\nBLAS: %s\n", phl_version(), PHLIN_MPIRUN, PHLIN_BLAS);
    for (phl_library library = PHL_NO_LIBRARY + 1; library < PHL_LIBRARY_END; library++) {
        const phl_library_info *info = phl_describe_library(library);
        printf("%s: %s (for %s)\n", info->title, info->present ? "yes" : "no", info->purpose);
    }
}
