#include "image/layout.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

phl_species_label phl_block_species(const phl_feature_layout *layout,
                                    const phl_feature_block *block) {
    phl_species_label label = {""};
    if (block->species[0] == PHL_OTHER_SPECIES) {
        return (phl_species_label){"other"};
    }
    if (block->species[0] != PHL_ALL_SPECIES) {
        snprintf(label.text, sizeof label.text, "%.63s-%.63s", layout->species[block->species[0]],
                 layout->species[block->species[1]]);
    }
    for (char *slash = label.text; (slash = strchr(slash, '/')) != NULL;) {
        *slash = '_';
    }
    return label;
}

bool phl_layout_append(phl_feature_layout *layout, phl_feature_block block, phl_error *error) {
    if (!PHL_RESERVE(layout->blocks, layout->block_capacity, layout->block_count + 1, error)) {
        return false;
    }
    block.first_cell = layout->cell_count;
    layout->blocks[layout->block_count++] = block;
    layout->cell_count += phl_image_cell_count(&block.image);
    return true;
}

int phl_end_of_degree(const phl_feature_layout *layout, int block) {
    int end = block + 1;
    while (end < layout->block_count && layout->blocks[end].view == layout->blocks[block].view &&
           layout->blocks[end].degree == layout->blocks[block].degree) {
        end++;
    }
    return end;
}

bool phl_layout_copy(const phl_feature_layout *layout, phl_feature_layout *copy, phl_error *error) {
    *copy = (phl_feature_layout){.named_view_count = layout->named_view_count,
                                 .species_count = layout->species_count};
    bool ok =
        phl_copy_texts(layout->view_names, layout->named_view_count, &copy->view_names, error) &&
        phl_copy_texts(layout->species, layout->species_count, &copy->species, error);
    for (int i = 0; ok && i < layout->block_count; i++) {
        ok = phl_layout_append(copy, layout->blocks[i], error);
    }
    copy->cell_count = layout->cell_count;
    return ok;
}

void phl_layout_free(phl_feature_layout *layout) {
    phl_free_texts(layout->view_names, layout->named_view_count);
    phl_free_texts(layout->species, layout->species_count);
    free(layout->blocks);
    *layout = (phl_feature_layout){0};
}

/* The sample's own number for a species of the layout; past its last where it has none. */
static int own_species(const phl_feature_layout *layout, int species, const phl_pair_table *pairs) {
    int own = 0;
    while (own < pairs->species_count &&
           strcmp(pairs->species[own], layout->species[species]) != 0) {
        own++;
    }
    return own;
}

void phl_blocks_of_pairs(const phl_feature_layout *layout, int view, int degree,
                         const phl_pair_table *pairs, int32_t *blocks) {
    const phl_pair_columns *columns = &pairs->degree[degree];
    for (int64_t pair = 0; pair < columns->count; pair++) {
        blocks[pair] = -1;
    }
    /* The block of the other species is the last of its degree. */
    for (int i = 0; i < layout->block_count; i++) {
        const phl_feature_block *block = &layout->blocks[i];
        bool takes_rest = block->species[0] < 0;
        if (block->view != view || block->degree != degree ||
            (!takes_rest && columns->edge_species == NULL)) {
            continue;
        }
        int32_t ends[2] = {0};
        for (int end = 0; !takes_rest && end < 2; end++) {
            ends[end] = own_species(layout, block->species[end], pairs);
        }
        for (int64_t pair = 0; pair < columns->count; pair++) {
            if (takes_rest ? blocks[pair] < 0
                           : memcmp(columns->edge_species + 2 * pair, ends, sizeof ends) == 0) {
                blocks[pair] = i;
            }
        }
    }
}

static bool lies_off(const phl_mesh_axis *axis, double value) {
    return isfinite(value) && (value < axis->low || value > axis->high);
}

static void add_coverage(const phl_image_options *image, const phl_pair_columns *pairs,
                         phl_coverage *coverage) {
    for (int64_t pair = 0; pair < pairs->count; pair++) {
        if (isfinite(pairs->death[pair])) {
            coverage->pairs++;
            coverage->missed += lies_off(&image->birth, pairs->birth[pair]) ||
                                lies_off(&image->death, pairs->death[pair]);
        }
    }
}

/* The blocks from `first` to `end` divide one degree among them. */
static bool visit_by_species(const phl_feature_layout *layout, int first, int end,
                             const phl_pair_table *pairs, phl_block_visitor *visit, void *context,
                             phl_coverage *coverage, phl_error *error) {
    const phl_feature_block *leader = &layout->blocks[first];
    const phl_pair_columns *all = &pairs->degree[leader->degree];
    int32_t *blocks = NULL;
    phl_pair_columns taken = {0};
    bool ok = PHL_NEW(blocks, all->count, error) && PHL_NEW(taken.birth, all->count, error) &&
              PHL_NEW(taken.death, all->count, error);
    if (ok) {
        phl_blocks_of_pairs(layout, leader->view, leader->degree, pairs, blocks);
    }
    for (int i = first; ok && i < end; i++) {
        taken.count = 0;
        for (int64_t pair = 0; pair < all->count; pair++) {
            if (blocks[pair] == i) {
                taken.birth[taken.count] = all->birth[pair];
                taken.death[taken.count++] = all->death[pair];
            }
        }
        add_coverage(&layout->blocks[i].image, &taken, coverage);
        ok = visit(context, &layout->blocks[i], &taken, error);
    }
    for (int64_t pair = 0; ok && pair < all->count; pair++) {
        bool lacks_block = blocks[pair] < 0 && isfinite(all->death[pair]);
        coverage->pairs += lacks_block;
        coverage->missed += lacks_block;
    }
    free(blocks);
    free(taken.birth);
    free(taken.death);
    return ok;
}

bool phl_visit_blocks(const phl_feature_layout *layout, int view, const phl_pair_table *pairs,
                      phl_block_visitor *visit, void *context,
                      phl_coverage coverage[PHL_MAX_DEGREES], phl_error *error) {
    bool ok = true;
    for (int first = 0, end = 0; ok && first < layout->block_count; first = end) {
        const phl_feature_block *block = &layout->blocks[first];
        end = phl_end_of_degree(layout, first);
        phl_coverage *own = &coverage[block->degree];
        if (block->view == view && block->species[0] == PHL_ALL_SPECIES) {
            add_coverage(&block->image, &pairs->degree[block->degree], own);
            ok = visit(context, block, &pairs->degree[block->degree], error);
        } else if (block->view == view) {
            ok = visit_by_species(layout, first, end, pairs, visit, context, own, error);
        }
    }
    return ok;
}

void phl_divide_view(const phl_feature_layout *layout, int view, double divisor, double *row) {
    for (int i = 0; divisor != 1 && i < layout->block_count; i++) {
        const phl_feature_block *block = &layout->blocks[i];
        int64_t cell_count = block->view == view ? phl_image_cell_count(&block->image) : 0;
        for (int64_t cell = 0; cell < cell_count; cell++) {
            row[block->first_cell + cell] /= divisor;
        }
    }
}

static bool draw_block(void *row, const phl_feature_block *block, const phl_pair_columns *pairs,
                       phl_error *error) {
    return phl_persistence_image(&block->image, pairs->count, pairs->birth, pairs->death,
                                 (double *)row + block->first_cell, error);
}

bool phl_feature_row(const phl_feature_layout *layout, int view, const phl_pair_table *pairs,
                     double divisor, double *row, phl_coverage coverage[PHL_MAX_DEGREES],
                     phl_error *error) {
    bool ok = phl_visit_blocks(layout, view, pairs, draw_block, row, coverage, error);
    if (ok) {
        phl_divide_view(layout, view, divisor, row);
    }
    return ok;
}
