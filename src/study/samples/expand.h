#pragma once

#include "study/samples/catalogue.h"

/* Makes the samples of each row, once the sources are surveyed. */
bool phl_expand_rows(const phl_settings *settings, const int64_t *source_of_row,
                     phl_catalogue *catalogue, phl_error *error);
