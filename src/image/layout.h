/* A feature row: one image after another, by view, then by degree, then by pair of species. */
#pragma once

#include <stddef.h>

#include "base/pair_table.h"
#include "phlin/image.h"

/* In place of a block's species: it takes all pairs of its degree, or those that no other takes. */
enum { PHL_ALL_SPECIES = -1, PHL_OTHER_SPECIES = -2 };

typedef struct phl_feature_block {
    int view, degree;
    int species[2]; /* on the pairs' edges, as ascending indices into the layout's */
    int64_t first_cell;
    phl_image_options image;
} phl_feature_block;

/* Starts zeroed, and owns its arrays. Features made elsewhere have cells but no blocks. */
typedef struct phl_feature_layout {
    int named_view_count; /* 0 for a study without `views`, whose blocks are all in view 0 */
    char **view_names;
    int species_count; /* of all samples, sorted by name */
    char **species;
    int block_count;
    phl_feature_block *blocks;
    int64_t block_capacity, cell_count;
} phl_feature_layout;

static inline int phl_view_count(const phl_feature_layout *layout) {
    return layout->named_view_count > 0 ? layout->named_view_count : 1;
}

/* NULL in a study without `views`. */
static inline const char *phl_view_name(const phl_feature_layout *layout, int view) {
    return layout->named_view_count > 0 ? layout->view_names[view] : NULL;
}

typedef struct phl_species_label {
    char text[128];
} phl_species_label;

/* "C-H", "other", or "" for a block of all species. It holds no slash. */
phl_species_label phl_block_species(const phl_feature_layout *layout,
                                    const phl_feature_block *block);

/* Places the block after the others, whatever its `first_cell` says. */
bool phl_layout_append(phl_feature_layout *layout, phl_feature_block block, phl_error *error);

/* The block after the last one with the view and the degree of `block`. */
int phl_end_of_degree(const phl_feature_layout *layout, int block);

/* Its first cell, or the end for the block after the last. A matrix without blocks is one. */
static inline int64_t phl_block_start(const phl_feature_layout *layout, int block) {
    return block == 0                    ? 0
           : block < layout->block_count ? layout->blocks[block].first_cell
                                         : layout->cell_count;
}

/* The caller frees `copy`, even after a failure. */
bool phl_layout_copy(const phl_feature_layout *layout, phl_feature_layout *copy, phl_error *error);
void phl_layout_free(phl_feature_layout *layout);

/* Sets the block that each of a view's pairs in one degree adds to, or -1 for none. */
void phl_blocks_of_pairs(const phl_feature_layout *layout, int view, int degree,
                         const phl_pair_table *pairs, int32_t *blocks);

/* How many pairs that die there are, and how many of them lie off their block's mesh or have no
 * block. */
typedef struct phl_coverage {
    int64_t pairs, missed;
} phl_coverage;

/* Only the births and deaths of `pairs` are set. */
typedef bool phl_block_visitor(void *context, const phl_feature_block *block,
                               const phl_pair_columns *pairs, phl_error *error);

/* Visits each block of a view with its share of the pairs, and adds to each degree's coverage. */
bool phl_visit_blocks(const phl_feature_layout *layout, int view, const phl_pair_table *pairs,
                      phl_block_visitor *visit, void *context,
                      phl_coverage coverage[PHL_MAX_DEGREES], phl_error *error);

void phl_divide_view(const phl_feature_layout *layout, int view, double divisor, double *row);

/* Fills one view's cells of `row` with its images over `divisor`, and adds to each degree's
 * coverage. */
bool phl_feature_row(const phl_feature_layout *layout, int view, const phl_pair_table *pairs,
                     double divisor, double *row, phl_coverage coverage[PHL_MAX_DEGREES],
                     phl_error *error);
