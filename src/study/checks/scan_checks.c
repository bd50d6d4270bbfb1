#include "study/checks/scan_checks.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number_format.h"
#include "base/sort.h"

enum { FEWEST_TO_OUTVOTE = 4, FEWEST_VOXELS_A_LABEL = 4 };

/* Foreground fractions that lie closer than this are not told apart. */
static const double least_gap = 0.15;

/* The samples that share a region and its settings, or some of them. */
typedef struct scan_profile {
    phl_digest name;
    int64_t first; /* sample */
    bool partial;  /* some of its samples belong to another shard */
    phl_levels levels;
    double size, foreground;
    int64_t blended_lead,
        soft_mask_lead; /* blocks that are, less those that could be and are not */
    bool has_foreground, has_background, mask_drops, mask_varies;
} scan_profile;

typedef struct scan_set {
    const phl_diagram_config *config;
    phl_log_summary *summary;
    scan_profile *scans;
    int64_t count;
} scan_set;

static void merge(scan_profile *whole, const scan_profile *part) {
    phl_merge_levels(&whole->levels, &part->levels);
    whole->first = PHL_MIN(whole->first, part->first);
    whole->partial |= part->partial;
    whole->size += part->size;
    whole->foreground += part->foreground;
    whole->blended_lead += part->blended_lead;
    whole->soft_mask_lead += part->soft_mask_lead;
    whole->has_foreground |= part->has_foreground;
    whole->has_background |= part->has_background;
    whole->mask_drops |= part->mask_drops;
    whole->mask_varies |= part->mask_varies;
}

void phl_add_to_scans(const phl_diagram_config *config, int64_t sample, const phl_profile *profile,
                      phl_buffer *scans) {
    const phl_sample *item = &config->catalogue->samples[sample];
    scan_profile block = {.name = phl_digest_add_cells(
                              phl_digest_add((phl_digest){0}, &item->region, sizeof item->region),
                              &config->cells, item->row),
                          .first = sample,
                          .partial = !profile->known,
                          .levels = profile->levels,
                          .size = profile->size,
                          .foreground = profile->size * profile->foreground_fraction,
                          .blended_lead = profile->blended ? 1 : -(profile->levels.count > 2),
                          .soft_mask_lead = profile->mask_blended ? 1 : -(profile->mask_levels > 2),
                          .has_foreground = profile->foreground_fraction > 0,
                          .has_background =
                              profile->size > 0 &&
                              profile->foreground_fraction<1, .mask_drops = profile->mask_drops,
                                                           .mask_varies = profile->mask_levels> 1};
    scan_profile *last = scans->size > 0 ? (scan_profile *)(scans->bytes + scans->size) - 1 : NULL;
    if (last == NULL || !phl_digest_equal(last->name, block.name)) {
        scan_profile empty;
        memset(&empty, 0, sizeof empty); /* its padding is sent too */
        empty.name = block.name;
        empty.first = sample;
        merge(&empty, &block);
        phl_buffer_append(scans, &empty, sizeof empty);
    } else {
        merge(last, &block);
    }
}

/* Joins the parts of each scan, and lists the whole ones in the order of their first samples. */
static bool gather_scans(scan_set *state, scan_profile *parts, int64_t count, phl_error *error) {
    phl_keyed *order = NULL;
    bool ok = PHL_NEW(order, count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        order[i] = (phl_keyed){parts[i].name.low, i};
    }
    ok = ok && phl_sort_keyed(order, count, error);
    int64_t kept = 0;
    for (int64_t first = 0, end = 0; ok && first < count; first = end) {
        end = phl_end_of_key(order, count, first);
        scan_profile *whole = &parts[order[first].item];
        for (int64_t i = first + 1; i < end; i++) {
            merge(whole, &parts[order[i].item]);
        }
        order[kept] = (phl_keyed){(uint64_t)whole->first, order[first].item};
        kept += !whole->partial;
    }
    ok = ok && phl_sort_keyed(order, kept, error) && PHL_NEW(state->scans, kept, error);
    for (; ok && state->count < kept; state->count++) {
        state->scans[state->count] = parts[order[state->count].item];
    }
    free(order);
    return ok;
}

static const phl_sample *sample_of(const scan_set *state, const scan_profile *item) {
    return &state->config->catalogue->samples[item->first];
}

static void check_mask(const scan_set *state, const scan_profile *item) {
    const char *doubt = NULL;
    if (item->levels.count == 0) {
        doubt = "its mask is 0 everywhere, so no voxel is left; a mask is 0 outside the specimen";
    } else if (item->soft_mask_lead > 0) {
        doubt = "its mask has grey values, as after lossy compression or resampling, and all but 0 "
                "count as inside; threshold the mask, and save it without loss";
    } else if (item->mask_varies && !item->mask_drops) {
        doubt = "its mask has several values but no 0, so it leaves nothing out; a mask is 0 "
                "outside the specimen";
    } else if (item->mask_drops && item->levels.count == 1) {
        doubt = "it has only one value inside its mask, which may be inverted; a mask is 0 outside "
                "the specimen";
    }
    if (doubt != NULL) {
        phl_log_summary_add(state->summary, item->first, doubt, true);
    }
}

static void check_levels(const scan_set *state, const scan_profile *item) {
    const phl_settings *settings = state->config->settings;
    bool blended = item->blended_lead > 0;
    if (blended && phl_is_given(&settings->phase)) {
        phl_log_summary_add(
            state->summary, item->first,
            "phase picks exact values, but the image is not made of labels: it is grey, "
            "or a mask that was saved with loss or resampled; give threshold instead "
            "(otsu, or a value between the phases)",
            true);
    } else if (settings->filtration != PHL_AUTO || state->config->filtration->segments) {
        return;
    } else if (blended) {
        phl_log_summary_add(
            state->summary, item->first,
            "it looks like a mask that was saved with loss or resampled, but is filtered "
            "as grey values; give threshold (otsu, or a value between the phases), or "
            "filtration: sublevel if they are meant",
            true);
    } else if (item->levels.count > 2 && item->levels.count <= PHL_MOST_LEVELS &&
               item->size >= (double)(FEWEST_VOXELS_A_LABEL * item->levels.count)) {
        phl_log_summary_printf(state->summary, item->first, false,
                               "it holds only %s, which are filtered as greys; if they are labels, "
                               "choose the foreground with phase",
                               phl_format_levels(&item->levels).text);
    }
}

/* As phl_segment rounds it. */
static double as_stored(const scan_set *state, const scan_profile *item, double number) {
    const phl_source *source = &state->config->catalogue->sources[sample_of(state, item)->source];
    return source->info.layout.type == PHL_FLOAT32 ? (float)number : number;
}

/* The phase or threshold of `item` that finds nothing among the values of `among`, or NaN. */
static double missed_value(const scan_set *state, const scan_profile *item,
                           const scan_profile *among) {
    phl_row_settings own = phl_own_settings(state->config, sample_of(state, item));
    const phl_numbers *given =
        own.phase.numbers.count > 0 ? &own.phase.numbers : &own.threshold.numbers;
    const phl_levels *levels = &among->levels;
    if (levels->count == PHL_MANY_LEVELS) {
        return given->count > 0 && !(among->has_foreground && among->has_background)
                   ? given->values[0]
                   : NAN;
    }
    for (int i = 0; levels->count > 0 && i < given->count; i++) {
        double value = as_stored(state, among, given->values[i]);
        if (given == &own.phase.numbers
                ? !phl_has_level(levels, value)
                : value < levels->values[0] || value >= phl_highest_level(levels)) {
            return given->values[i];
        }
    }
    return NAN;
}

/* The first scan with the most labels, among those that hold their foreground; or NULL. */
static const scan_profile *richest_scan(const scan_set *state) {
    const scan_profile *richest = NULL;
    for (const scan_profile *item = state->scans; item < state->scans + state->count; item++) {
        if (item->levels.count > (richest != NULL ? richest->levels.count : 0) &&
            item->levels.count <= PHL_MOST_LEVELS && isnan(missed_value(state, item, item))) {
            richest = item;
        }
    }
    return richest;
}

/* A scan that has the labels of another, but not all of them, merely lacks a phase. */
static bool check_foreground(const scan_set *state, const scan_profile *item,
                             const scan_profile *richest) {
    double missed = missed_value(state, item, item);
    if (isnan(missed) || (richest != NULL && phl_levels_within(&item->levels, &richest->levels) &&
                          isnan(missed_value(state, item, richest)))) {
        return false;
    }
    bool by_phase = phl_is_given(&state->config->settings->phase);
    phl_log_summary_printf(
        state->summary, item->first, true, "%s %s, for it holds %s; give a %s that suits them%s",
        by_phase ? "no voxel has the phase" : "all voxels lie on one side of the threshold",
        phl_format_number(missed).text, phl_format_levels(&item->levels).text,
        by_phase ? "phase" : "threshold",
        state->count > 1 ? ", or a column with one for each sample" : "");
    return true;
}

/* Why two segmented scans with other labels may not mean the same by them, or NULL. */
static const char *clash_of_labels(const scan_set *state, const phl_levels *own,
                                   const phl_levels *other) {
    const phl_settings *settings = state->config->settings;
    if (!state->config->filtration->segments) {
        return "values are not rescaled; give threshold or phase, or a column of them";
    }
    if (settings->phase.numbers.count == 1 && own->count == 2 && other->count == 2) {
        return (own->values[0] == settings->phase.numbers.values[0]) !=
                       (other->values[0] == settings->phase.numbers.values[0])
                   ? "phase picks the lower in one and the higher in the other; give each "
                     "sample's phase in a column"
                   : NULL;
    }
    return !phl_names_foreground(settings) && own->values[0] != other->values[0]
               ? "the higher of each is taken as foreground; if they mean other phases, give each "
                 "sample's phase in a column"
               : NULL;
}

static void check_encoding(const scan_set *state, const scan_profile *item,
                           const scan_profile *richest) {
    if (richest == NULL || item->levels.count != 2 ||
        phl_levels_within(&item->levels, &richest->levels)) {
        return;
    }
    const char *clash = clash_of_labels(state, &item->levels, &richest->levels);
    if (clash != NULL) {
        phl_log_summary_printf(state->summary, item->first, true,
                               "it holds %s, but %s holds %s: %s",
                               phl_format_levels(&item->levels).text, sample_of(state, richest)->id,
                               phl_format_levels(&richest->levels).text, clash);
    }
}

static void check_binary_among_greys(const scan_set *state) {
    const scan_profile *grey = state->scans;
    const scan_profile *end = state->scans + state->count;
    while (grey < end && grey->levels.count != PHL_MANY_LEVELS) {
        grey++;
    }
    for (const scan_profile *item = state->scans; grey < end && item < end; item++) {
        if (item->levels.count == 2) {
            phl_log_summary_printf(
                state->summary, item->first, true,
                "it is two-valued, but %s is grey, and both are filtered as grey "
                "values; give threshold to segment all alike",
                sample_of(state, grey)->id);
        }
    }
}

/* 0 or 1 for a two-valued scan whose foreground fills less or more than half of it, or else -1. */
static int side_of(const scan_profile *item) {
    return item->levels.count == 2 && item->has_foreground && item->has_background
               ? 2 * item->foreground > item->size
               : -1;
}

/* Inverted masks fill as much as the others leave empty, and a wide gap lies between the two. */
static void check_polarity(const scan_set *state) {
    struct {
        int64_t count;
        double least, most, sum; /* of the smaller phase's share */
    } sides[2] = {{.least = 1}, {.least = 1}};
    for (const scan_profile *item = state->scans; item < state->scans + state->count; item++) {
        int side = side_of(item);
        if (side >= 0) {
            double share = fabs(side - item->foreground / item->size);
            sides[side].count++;
            sides[side].least = fmin(sides[side].least, share);
            sides[side].most = fmax(sides[side].most, share);
            sides[side].sum += share;
        }
    }
    int usual = sides[1].count > sides[0].count;
    if (sides[usual].count < FEWEST_TO_OUTVOTE || sides[!usual].count == 0) {
        return;
    }
    double spread = sides[usual].most - sides[usual].least;
    double mean = sides[usual].sum / (double)sides[usual].count;
    double mirrored = sides[!usual].sum / (double)sides[!usual].count;
    if (1 - sides[0].most - sides[1].most < fmax(spread, least_gap) ||
        fabs(mirrored - mean) > spread + least_gap / 3) {
        return;
    }
    for (const scan_profile *item = state->scans; item < state->scans + state->count; item++) {
        if (side_of(item) == !usual) {
            phl_log_summary_printf(
                state->summary, item->first, true,
                "the foreground fills about %.0f%% here, but %.0f%% of %lld other "
                "scans, as if black and white were inverted; if so, give each "
                "sample's phase in a column",
                100 * fabs(!usual - mirrored), 100 * fabs(usual - mean),
                (long long)sides[usual].count);
        }
    }
}

bool phl_check_scans(const phl_diagram_config *config, phl_buffer *scans, const bool *known,
                     phl_log_summary *summary, phl_error *error) {
    for (int64_t i = 0; i < config->catalogue->sample_count; i++) {
        if (!known[i]) {
            phl_add_to_scans(config, i, &(phl_profile){0}, scans);
        }
    }
    scan_set state = {.config = config, .summary = summary};
    bool ok = phl_buffer_check(scans, error) &&
              gather_scans(&state, (scan_profile *)scans->bytes,
                           scans->size / (int64_t)sizeof(scan_profile), error);
    const scan_profile *richest = ok ? richest_scan(&state) : NULL;
    for (int64_t i = 0; ok && i < state.count; i++) {
        check_mask(&state, &state.scans[i]);
        check_levels(&state, &state.scans[i]);
        if (!check_foreground(&state, &state.scans[i], richest)) {
            check_encoding(&state, &state.scans[i], richest);
        }
    }
    if (ok && config->filtration->segments) {
        check_polarity(&state);
    } else if (ok) {
        check_binary_among_greys(&state);
    }
    free(state.scans);
    return ok;
}
