#include "explain/region_sizes.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "explain/contributions.h"
#include "explain/wording.h"

/* The share of the contributions that a range leaves out at each end. */
static const double TAIL = 0.1;

enum { KIND_COUNT = 3 };

/* In a diagram this large, each region starts to skip pairs after far fewer. */
enum { HUGE_DIAGRAM = 1 << 20, COUNTED_OF_HUGE = 4096 };

bool phl_collect_region_pairs(phl_explanation *explanation, int64_t row, int64_t output, int view,
                              const phl_pair_table *pairs, phl_region_pairs *collected,
                              phl_error *error) {
    const phl_model *model = explanation->model;
    phl_regions *regions = &explanation->regions;
    phl_contributions contributions;
    int64_t counted =
        collected->sample_pairs > HUGE_DIAGRAM ? COUNTED_OF_HUGE : PHL_MOST_COUNTED_PAIRS;
    bool ok = phl_contributions_compute(model, row, output, view, pairs, &contributions, error) &&
              (explanation->spreads != NULL ||
               PHL_NEW_ZEROED(explanation->spreads, model->layout.block_count, error));
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        const phl_pair_columns *own = &pairs->degree[degree];
        phl_spread_pairs(&model->layout, own, contributions.block[degree], explanation->spreads);
        for (int64_t i = 0; ok && i < own->count; i++) {
            double value = contributions.value[degree][i];
            int number = phl_region_of_pair(model, regions, output, contributions.block[degree][i],
                                            own->birth[i], own->death[i], value);
            /* Of a huge sample, a region keeps ever fewer pairs, which then count for more. */
            int64_t seen = number != PHL_NO_REGION ? regions->items[number].pair_count++ : -1;
            int64_t stride = 1 + seen / counted;
            if (seen >= 0 && seen % stride == 0) {
                ok =
                    PHL_RESERVE(collected->items, collected->capacity, collected->count + 1, error);
                if (ok) {
                    collected->items[collected->count++] =
                        (phl_region_pair){own->birth[i], own->death[i], (double)stride * value,
                                          number, collected->sample};
                }
            }
        }
    }
    phl_contributions_free(&contributions);
    return ok;
}

/* Signed distances mean different things below zero, across it and above it. */
static int kind_of(const phl_diagram_scale *scale, const phl_region_pair *pair) {
    return scale->filtration->segments ? (pair->birth >= 0) + (pair->death >= 0) : 0;
}

/* The kind that makes most of the differences between the samples, or else most of the term. */
static int leading_kind(const phl_diagram_scale *scale, const phl_region_pair *pairs,
                        const phl_keyed *own, int64_t count, int sample_count) {
    double terms[KIND_COUNT][PHL_MOST_COUNTED_SAMPLES] = {{0}};
    double totals[PHL_MOST_COUNTED_SAMPLES] = {0};
    double sizes[KIND_COUNT] = {0};
    double mean = 0;
    for (int64_t i = 0; i < count; i++) {
        const phl_region_pair *pair = &pairs[own[i].item];
        terms[kind_of(scale, pair)][pair->sample] += pair->contribution;
        sizes[kind_of(scale, pair)] += fabs(pair->contribution);
        totals[pair->sample] += pair->contribution;
        mean += pair->contribution / sample_count;
    }
    int leader = kind_of(scale, &pairs[own[0].item]);
    double most = 0;
    for (int kind = 0; kind < KIND_COUNT; kind++) {
        double merit = 1e-9 * sizes[kind] * sizes[kind];
        for (int sample = 0; sample < sample_count; sample++) {
            merit += terms[kind][sample] * (totals[sample] - mean);
        }
        leader = merit > most ? kind : leader;
        most = fmax(most, merit);
    }
    return leader;
}

/* Where most of the contributions lie. It reorders `own`. */
static bool central_range(const phl_region_pair *pairs, phl_keyed *own, int64_t count,
                          bool of_births, double range[2], phl_error *error) {
    double total = 0;
    for (int64_t i = 0; i < count; i++) {
        const phl_region_pair *pair = &pairs[own[i].item];
        own[i].key = phl_double_key(of_births ? pair->birth : pair->death);
        total += fabs(pair->contribution);
    }
    bool ok = phl_sort_keyed(own, count, error);
    double below = 0;
    for (int64_t i = 0; ok && i < count && (i == 0 || below < (1 - TAIL) * total); i++) {
        range[1] = phl_key_double(own[i].key);
        range[0] = below <= TAIL * total ? range[1] : range[0];
        below += fabs(pairs[own[i].item].contribution);
    }
    return ok;
}

static bool settle_by_pairs(const phl_explanation *explanation, const phl_region_pairs *collected,
                            phl_keyed *own, int64_t count, phl_region *region, phl_error *error) {
    const phl_diagram_scale *scale = phl_block_scale(explanation, region->block);
    const phl_region_pair *pairs = collected->items;
    int kind = leading_kind(scale, pairs, own, count, collected->sample);
    /* A path is told by its throats, wherever some are open. */
    for (int64_t i = 0; region->is_path && i < count; i++) {
        kind = PHL_MIN(kind, kind_of(scale, &pairs[own[i].item]));
    }
    int64_t kept = 0;
    for (int64_t i = 0; i < count; i++) {
        own[kept] = own[i];
        kept += kind_of(scale, &pairs[own[i].item]) == kind;
    }
    bool ok = central_range(pairs, own, kept, true, region->births.values, error) &&
              central_range(pairs, own, kept, false, region->deaths.values, error);
    if (ok) {
        phl_choose_words(explanation, true, region);
    }
    return ok;
}

/* A region without pairs is told by the cells that it reaches. */
static void settle_by_cells(const phl_explanation *explanation, phl_region *region) {
    const phl_image_options *image = &explanation->model->layout.blocks[region->block].image;
    for (int axis = 0; axis < 2; axis++) {
        const phl_mesh_axis *mesh = axis == 0 ? &image->birth : &image->death;
        double *values = axis == 0 ? region->births.values : region->deaths.values;
        double width = (mesh->high - mesh->low) / (double)mesh->bins;
        double peak = axis == 0 ? region->peak_birth : region->peak_death;
        values[0] = region->is_path ? peak : mesh->low + width * (double)region->first[axis];
        values[1] = region->is_path ? peak : mesh->low + width * (double)region->end[axis];
    }
    phl_choose_words(explanation, false, region);
}

bool phl_settle_region_sizes(phl_explanation *explanation, int64_t output,
                             const phl_region_pairs *collected, phl_error *error) {
    phl_regions *regions = &explanation->regions;
    phl_keyed *order = NULL;
    bool ok = PHL_NEW(order, collected->count, error);
    for (int64_t i = 0; ok && i < collected->count; i++) {
        order[i] = (phl_keyed){(uint64_t)collected->items[i].region, i};
    }
    ok = ok && phl_sort_keyed(order, collected->count, error);
    for (int64_t first = 0, end = 0; ok && first < collected->count; first = end) {
        end = phl_end_of_key(order, collected->count, first);
        ok = settle_by_pairs(explanation, collected, order + first, end - first,
                             &regions->items[order[first].key], error);
    }
    for (int64_t i = 0; ok && i < regions->count; i++) {
        if (regions->items[i].output == output && regions->items[i].pair_count == 0) {
            settle_by_cells(explanation, &regions->items[i]);
        }
    }
    free(order);
    return ok;
}
