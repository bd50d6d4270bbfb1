/* The best few pairs of each of some groups, out of a diagram that passes in chunks. */
#pragma once

#include "base/pair_source.h"

/* Starts zeroed, but for `places`. */
typedef struct phl_pair_group {
    int64_t places;
    int64_t offered;
    int64_t kept;
    double worst; /* the rank of the last that was kept */
} phl_pair_group;

/* Starts zeroed, but for the groups, which it borrows. */
typedef struct phl_shortlist {
    int64_t group_count;
    phl_pair_group *groups;
    int64_t count, capacity, count_when_pruned;
    struct phl_listed_pair *items;
} phl_shortlist;

/* Offer pairs in the diagram's order, each to any number of groups. A group keeps those of the
 * lowest rank, and of equal ones the earliest. */
bool phl_offer_pair(phl_shortlist *list, int64_t group, double rank, const phl_pair_chunk *chunk,
                    int degree, int64_t index, phl_error *error);

/* Those that any group kept, once each and in the diagram's order, without their points. Frees the
 * list, and does only that unless it is `complete`. The caller frees `pairs`. */
bool phl_shortlist_finish(phl_shortlist *list, bool complete, phl_pair_table *pairs,
                          phl_error *error);
