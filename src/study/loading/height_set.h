/* The distinct heights of a field that comes in parts, as long as they are few enough for levels.
 */
#pragma once

#include "base/comm.h"
#include "cubical/filtration/field.h"

typedef struct phl_height_set {
    phl_type type;
    _Atomic uint64_t *keys; /* a hash table of phl_double_key; 0 where empty */
    _Atomic int count;
} phl_height_set;

/* For stored values or distances of this type. The caller frees `keys`. */
bool phl_height_set_create(phl_height_set *set, phl_type type, phl_error *error);
void phl_height_set_add(phl_height_set *set, const phl_field *part);

/* Once it is, adding changes nothing. */
bool phl_height_set_is_full(const phl_height_set *set);

/* Collective. The rising heights of all ranks, which the caller frees, or NULL for too many. */
bool phl_list_heights(phl_height_set *set, const phl_comm *comm, double **heights, int64_t *count,
                      phl_error *error);
