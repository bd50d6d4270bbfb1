/* Mappings of keys to checked, canonical values: what a study file or a command line says. */
#pragma once

#include "settings/json.h"

/* Checks a value and puts it in. A key such as degree_1.sigma reaches into a degree's mapping,
 * and views.pores.phase into a view's. `grid`, `views` and degree_K add to what is there; other
 * keys replace it. A JSON null stands for "not given". Paths become absolute, from beside the file
 * `anchor` or, for NULL, the working folder. */
bool phl_values_put(json_t *values, const char *key, json_t *value, const char *anchor,
                    phl_error *error);

/* Puts in every key of `overrides`, and takes those keys out of the grid that was there. */
bool phl_values_override(json_t *values, json_t *overrides, phl_error *error);

/* The same for a command line over a file, whose `values` no settings share yet. A flag such as
 * --degree-1 sigma=2 also ends the search of degree_1.sigma. */
bool phl_values_add_flags(json_t *values, json_t *flags, phl_error *error);
