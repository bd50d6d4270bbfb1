#include "explain/candidates.h"

#include <math.h>

#include "base/memory.h"

/* A group for each region follows these. */
enum { LARGEST, IN_ANY_REGION, PATHS_ACROSS, FIRST_REGION };

bool phl_candidates_start(phl_sample_explanation *sample, int view, phl_selection selection,
                          int64_t most_in_regions, phl_candidates *candidates, phl_error *error) {
    *candidates =
        (phl_candidates){.sample = sample, .view = view, .by_region = selection.by_region};
    phl_shortlist *list = &candidates->list;
    list->group_count = FIRST_REGION + sample->explanation->regions.count;
    if (!PHL_NEW_ZEROED(list->groups, list->group_count, error)) {
        return false;
    }
    list->groups[LARGEST].places = PHL_MAX(selection.count, 1);
    list->groups[IN_ANY_REGION].places = most_in_regions;
    list->groups[PATHS_ACROSS].places = INT64_MAX;
    /* The chosen pairs take none of a region's places. */
    for (int64_t group = FIRST_REGION; group < list->group_count; group++) {
        list->groups[group].places = PHL_DRAWN_PER_REGION + selection.count;
    }
    return true;
}

/* `contributions` has an entry for each view, zeroed unless it shares the diagram. */
static bool offer(phl_candidates *candidates, const phl_contributions *contributions,
                  const phl_pair_chunk *chunk, int degree, int64_t index, phl_error *error) {
    const phl_sample_explanation *sample = candidates->sample;
    const phl_pair_columns *pairs = &chunk->pairs.degree[degree];
    phl_shortlist *list = &candidates->list;
    int view_count = phl_view_count(&sample->model->layout);
    double sum = 0;
    for (int view = candidates->view; view < view_count; view++) {
        const double *values = contributions[view].value[degree];
        sum += values != NULL ? values[index] : 0;
    }
    bool is_path = degree == 0 && isnan(pairs->birth_position[3 * index]) &&
                   !isnan(pairs->death_position[3 * index]);
    bool ok = !is_path || phl_offer_pair(list, PATHS_ACROSS, 0, chunk, degree, index, error);
    if (sum == 0) {
        return ok;
    }
    ok = ok && phl_offer_pair(list, LARGEST, -fabs(sum), chunk, degree, index, error);
    for (int view = candidates->view; ok && view < view_count; view++) {
        const phl_contributions *own = &contributions[view];
        int region =
            own->value[degree] == NULL
                ? PHL_NO_REGION
                : phl_region_of_pair(sample->model, &sample->explanation->regions, sample->output,
                                     own->block[degree][index], pairs->birth[index],
                                     pairs->death[index], own->value[degree][index]);
        if (region != PHL_NO_REGION && candidates->by_region) {
            return phl_offer_pair(list, IN_ANY_REGION, -fabs(sum), chunk, degree, index, error);
        }
        ok = region == PHL_NO_REGION ||
             phl_offer_pair(list, FIRST_REGION + region, -fabs(sum), chunk, degree, index, error);
    }
    return ok;
}

bool phl_add_candidates(void *context, const phl_pair_chunk *chunk, phl_error *error) {
    phl_candidates *candidates = context;
    phl_sample_explanation *sample = candidates->sample;
    int view_count = phl_view_count(&sample->model->layout);
    phl_contributions *contributions;
    if (!PHL_NEW_ZEROED(contributions, view_count, error)) {
        return false;
    }
    bool ok = true;
    for (int view = candidates->view; ok && view < view_count; view++) {
        ok = sample->explanation->scales[view].first_view != candidates->view ||
             phl_contributions_compute(sample->model, sample->row, sample->output, view,
                                       &chunk->pairs, &contributions[view], error);
    }
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        for (int64_t i = 0; ok && i < chunk->pairs.degree[degree].count; i++) {
            ok = offer(candidates, contributions, chunk, degree, i, error);
        }
    }
    sample->diagrams[candidates->view].left_out += chunk->pairs.total;
    for (int view = 0; view < view_count; view++) {
        phl_contributions_free(&contributions[view]);
    }
    free(contributions);
    return ok;
}

bool phl_candidates_finish(phl_candidates *candidates, bool complete, phl_error *error) {
    phl_view_diagram *diagram = &candidates->sample->diagrams[candidates->view];
    phl_pair_group *groups = candidates->list.groups;
    bool ok = phl_shortlist_finish(&candidates->list, complete, &diagram->pairs, error);
    if (ok) {
        diagram->left_out -= diagram->pairs.total;
        candidates->sample->unlisted_count +=
            groups[IN_ANY_REGION].offered - groups[IN_ANY_REGION].kept;
    }
    free(groups);
    return ok;
}
