/* Checks one key's value and gives it in canonical form, for the kinds that hold no other keys. */
#pragma once

#include "settings/json.h"
#include "settings/table.h"

/* A new value, or NULL with `error` set. A canonical value comes back unchanged. */
json_t *phl_plain_value(const phl_setting *setting, json_t *value, phl_error *error);

/* The index of `word` among a choice's words, or PHL_AUTO. */
int phl_choice_index(const phl_setting *setting, const char *word);

/* The value's place among the row's `choices`, from 1; or 0. */
int phl_further_choice(const phl_setting *setting, const json_t *value);

/* Whether the value is that word, in any letter case. */
bool phl_is_word(const json_t *value, const char *word);

/* Lists and mappings may be written as one string, as on a command line. These two give a new
 * value, or NULL with `error` set, and pass on a value that has the right form already. */

/* "1, 2" → ["1", "2"] */
json_t *phl_as_list(json_t *value, const char *separators, phl_error *error);

/* "a=1,2,b=3" → {"a": ["1", "2"], "b": ["3"]}: every key gets a list, even of one. */
json_t *phl_as_mapping(json_t *value, phl_error *error);
