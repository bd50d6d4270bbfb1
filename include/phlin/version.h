#pragma once

#include "phlin/error.h"

/* The library's version, such as "1.2.3". The string is static. */
PHL_API const char *phl_version(void);
