/* The shapes and pictures of a sample that does not fit in memory. */
#pragma once

#include "study/explain/reload.h"

/* For a sample whose pairs are selected: traces the shapes, and reads the windows that its pictures
 * show. The views take turns, so each may use all the memory. */
bool phl_read_sample_windows(const phl_explain_context *context, const char *scratch_folder,
                             phl_reloaded *reloaded, phl_error *error);
