/* NIfTI-1, NIfTI-2 and Analyze 7.5. */
#pragma once

#include "base/error.h"

/* Whether `path` is an .img file whose .hdr lies beside it. */
bool phl_has_nifti_header(const char *path);
