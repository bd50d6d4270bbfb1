/* The keys that the preset adds to a study. It never adds one that the user has given. */
#pragma once

#include "settings/json.h"
#include "study/preset/survey.h"

typedef struct phl_recipe {
    const phl_settings *given;
    json_t *keys; /* with `views` and `grid` among them */
} phl_recipe;

/* Neither set, be it to `none`, nor searched. */
bool phl_is_left_open(const phl_recipe *recipe, const char *key);

/* Takes over a list of values. The first becomes the key's own, and if there are more the grid
 * searches them all. */
bool phl_offer_candidates(const phl_recipe *recipe, const char *key, json_t *candidates,
                          phl_error *error);

/* The keys that depend on the kind of input alone. */
bool phl_add_keys_of_kind(const phl_recipe *recipe, const phl_survey *survey, int dimension,
                          phl_error *error);

/* "two phases", "molecules" and so on. */
const char *phl_input_kind_name(phl_input_kind kind);
