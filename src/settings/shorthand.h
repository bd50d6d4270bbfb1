/* Lists and mappings written as one string, as on a command line. Both give a new value, or NULL
 * with `error` set, and pass on a value that has the right form already. */
#pragma once

#include "settings/json.h"

/* "1, 2" → ["1", "2"] */
json_t *phl_as_list(json_t *value, const char *separators, phl_error *error);

/* "a=1,2,b=3" → {"a": ["1", "2"], "b": ["3"]}: every key gets a list, even of one. */
json_t *phl_as_mapping(json_t *value, phl_error *error);
