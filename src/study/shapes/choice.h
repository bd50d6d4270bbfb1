#pragma once

#include "base/pair_source.h"
#include "explain/shapes.h"
#include "settings/members.h"

static inline bool phl_names_rectangle(const phl_settings *settings) {
    return settings->image.birth_range.count > 0 || settings->image.death_range.count > 0;
}

/* The pairs that `phlin shapes` traces, in the order of its rows. The caller frees `pairs`. */
bool phl_choose_pairs(const phl_settings *settings, const phl_diagram *diagram,
                      phl_pair_index **pairs, int64_t *count, phl_error *error);

/* The few pairs of a grid's diagram among which phl_choose_pairs finds the same as among all. Fails
 * if it would choose more than `room`. The caller frees `pairs`. */
bool phl_shortlist_pairs(const phl_settings *settings, const phl_pair_source *source, int64_t room,
                         phl_pair_table *pairs, phl_error *error);
