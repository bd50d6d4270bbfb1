/* Čech persistence in up to three dimensions. */
#pragma once

#include "simplicial/alpha/pairing.h"

typedef struct phl_alpha {
    phl_complex complex;
    phl_pairing pairing;
    phl_degrees degrees; /* those asked for that the cloud can have */
} phl_alpha;

/* The bytes that a diagram is expected to need at its peak. */
int64_t phl_alpha_memory(const phl_cloud *cloud);

/* For a checked cloud that is not empty. The caller frees `alpha`, even after a failure. */
bool phl_alpha_create(phl_alpha *alpha, const phl_cloud *cloud,
                      const phl_simplicial_options *options, phl_error *error);
void phl_alpha_free(phl_alpha *alpha);

/* The pair born at a simplex, in the units and with the cut-off of the options. Its cells are
 * simplices of the complex. */
phl_pair phl_alpha_pair(const phl_alpha *alpha, const phl_simplicial_options *options, int degree,
                        int32_t simplex);

/* Lists the birth simplex of each pair of one degree, in the diagram's order. The caller frees
 * `births`. */
bool phl_alpha_births(const phl_alpha *alpha, const phl_simplicial_options *options, int degree,
                      int32_t **births, int64_t *count, phl_error *error);

bool phl_alpha_diagram(const phl_cloud *cloud, const phl_simplicial_options *options,
                       phl_diagram *diagram, phl_error *error);
