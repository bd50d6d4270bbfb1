#include "study/features/species_blocks.h"

#include <math.h>

#include "base/first_failure.h"
#include "base/memory.h"
#include "base/sort.h"

/* Rarer pairs of species share one block. So do those past the commonest few, because sets of
 * frameworks have hundreds. */
static const double least_share_of_samples = 0.02;
enum { MOST_BLOCKS_A_DEGREE = 32 };

static int compare_pairs(const phl_species_pair *a, const phl_species_pair *b) {
    return a->degree != b->degree           ? PHL_COMPARE(a->degree, b->degree)
           : a->species[0] != b->species[0] ? PHL_COMPARE(a->species[0], b->species[0])
                                            : PHL_COMPARE(a->species[1], b->species[1]);
}

static void merge(phl_species_pair *into, const phl_species_pair *other) {
    phl_pair_extent *extent = &into->extent;
    into->sample_count += other->sample_count;
    extent->lowest_birth = fmin(extent->lowest_birth, other->extent.lowest_birth);
    extent->highest_birth = fmax(extent->highest_birth, other->extent.highest_birth);
    extent->lowest_death = fmin(extent->lowest_death, other->extent.lowest_death);
    extent->highest_death = fmax(extent->highest_death, other->extent.highest_death);
}

/* The result does not depend on the order of the additions. */
static bool add(phl_species_census *census, const phl_species_pair *pair, phl_error *error) {
    int64_t place = 0;
    for (int64_t end = census->count; place < end;) {
        int64_t middle = (place + end) / 2;
        int order = compare_pairs(&census->items[middle], pair);
        if (order == 0) {
            merge(&census->items[middle], pair);
            return true;
        }
        *(order < 0 ? &place : &end) = middle + (order < 0);
    }
    if (!PHL_RESERVE(census->items, census->capacity, census->count + 1, error)) {
        return false;
    }
    memmove(census->items + place + 1, census->items + place,
            (census->count++ - place) * sizeof *pair);
    census->items[place] = *pair;
    return true;
}

/* Counts each pair of species once, and numbers the species as the sample does. */
static bool survey_sample(const phl_pair_table *pairs, phl_species_census *own, phl_error *error) {
    bool ok = true;
    for (int degree = 0; degree < PHL_EDGE_DEGREES; degree++) {
        const phl_pair_columns *columns = &pairs->degree[degree];
        for (int64_t i = 0; ok && columns->edge_species != NULL && i < columns->count; i++) {
            const int32_t *ends = columns->edge_species + 2 * i;
            double birth = columns->birth[i];
            double death = columns->death[i];
            ok = !isfinite(death) ||
                 add(own,
                     &(phl_species_pair){
                         degree, {ends[0], ends[1]}, 0, {birth, birth, death, death, 0}},
                     error);
        }
    }
    return ok;
}

static bool add_sample(const phl_diagram_set *set, int view, int64_t sample,
                       phl_species_census *census, phl_error *error) {
    phl_recalled_diagram diagram;
    const phl_pair_table *pairs = &diagram.whole;
    phl_species_census own = {0};
    bool ok = phl_pairs_of_sample(set, view, sample, true, &diagram, error) &&
              (pairs->species_count > 0 || phl_pair_total(&diagram.source) == 0 ||
               PHL_FAIL(error, PHL_BAD_INPUT, "%s: it names no species, which by_species needs",
                        set->views.catalogue->samples[sample].id)) &&
              survey_sample(pairs, &own, error);
    for (phl_species_pair *pair = own.items; ok && pair < own.items + own.count; pair++) {
        pair->sample_count = 1;
        for (int end = 0; end < 2; end++) {
            pair->species[end] = phl_find_sorted_text(set->species, set->species_count,
                                                      pairs->species[pair->species[end]]);
        }
#pragma omp critical(species_census)
        ok = add(census, pair, error);
    }
    free(own.items);
    phl_pair_table_free(&diagram.whole);
    return ok;
}

bool phl_take_species_census(const phl_row_samples *rows, int view, phl_species_census *census,
                             phl_error *error) {
    const phl_comm *comm = rows->set->study->comm;
    const phl_sample_table *table = rows->table;
    phl_first_failure failure = {.error = error};
    int64_t first = phl_share_start(table->count, comm->rank, comm->size);
    int64_t end = phl_share_start(table->count, comm->rank + 1, comm->size);
#pragma omp parallel for schedule(dynamic, 16)
    for (int64_t row = first; row < end; row++) {
        phl_error own;
        if (table->split[row] == PHL_TRAIN &&
            !add_sample(rows->set, view, rows->sample_of_row[row], census, &own)) {
            phl_note_failure(&failure, &own);
        }
    }
    phl_buffer all = {0};
    phl_buffer_append(&all, census->items, census->count * sizeof *census->items);
    bool ok = !failure.happened && phl_comm_allgather(comm, &all, error);
    census->count = 0;
    census->training_count = phl_count_side(table, PHL_TRAIN);
    for (int64_t i = 0; ok && i < all.size / (int64_t)sizeof *census->items; i++) {
        ok = add(census, (const phl_species_pair *)all.bytes + i, error);
    }
    phl_buffer_free(&all);
    return ok;
}

static bool has_own_block(const phl_species_census *census, const phl_species_pair *pair) {
    int commoner = 0;
    for (const phl_species_pair *other = census->items; other < census->items + census->count;
         other++) {
        commoner += other->degree == pair->degree &&
                    other->sample_count + (other < pair) > pair->sample_count;
    }
    return commoner < MOST_BLOCKS_A_DEGREE &&
           (double)pair->sample_count >= least_share_of_samples * (double)census->training_count;
}

static bool append_part(const phl_image_options *given, phl_feature_block block,
                        const phl_species_pair *pair, phl_feature_layout *layout,
                        phl_error *error) {
    phl_image_options *image = &block.image;
    const phl_pair_extent *extent = &pair->extent;
    memcpy(block.species, pair->species, sizeof block.species);
    if (isnan(given->birth.low) && given->birth.bins == 0) {
        phl_crop_axis(&image->birth, extent->lowest_birth, extent->highest_birth, image->sigma);
    }
    if (isnan(given->death.low) && given->death.bins == 0) {
        phl_crop_axis(&image->death, extent->lowest_death, extent->highest_death, image->sigma);
    }
    return phl_layout_append(layout, block, error);
}

bool phl_add_species_blocks(const phl_species_census *census, const phl_image_options *given,
                            phl_feature_block whole, phl_feature_layout *layout, phl_error *error) {
    phl_species_pair others = {.species = {PHL_OTHER_SPECIES, PHL_OTHER_SPECIES},
                               .extent = {NAN, NAN, NAN, NAN, NAN}};
    int before = layout->block_count;
    bool ok = true;
    for (int64_t i = 0; ok && i < census->count; i++) {
        const phl_species_pair *pair = &census->items[i];
        if (pair->degree == whole.degree && has_own_block(census, pair)) {
            ok = append_part(given, whole, pair, layout, error);
        } else if (pair->degree == whole.degree) {
            merge(&others, pair);
        }
    }
    if (ok && others.sample_count > 0) {
        return append_part(given, whole, &others, layout, error);
    }
    /* A degree without pairs still has its image. */
    return ok && (layout->block_count > before || phl_layout_append(layout, whole, error));
}
