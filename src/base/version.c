#include "phlin/version.h"

const char *phl_version(void) {
    return PHLIN_VERSION;
}
