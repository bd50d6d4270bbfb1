/* Checks one key's value and gives it in canonical form, for the kinds that hold no other keys. */
#pragma once

#include "settings/json.h"
#include "settings/table.h"

/* A new value, or NULL with `error` set. A canonical value comes back unchanged. */
json_t *phl_plain_value(const phl_setting *setting, json_t *value, phl_error *error);

/* The index of `word` among a choice's words, or PHL_AUTO. */
int phl_choice_index(const phl_setting *setting, const char *word);

/* Whether the value is that word, in any letter case. */
bool phl_is_word(const json_t *value, const char *word);
