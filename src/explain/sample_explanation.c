#include "explain/sample_explanation.h"

#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "base/sort.h"

enum { MOST_DRAWN = 500 };

/* Of the largest contribution. The far tail of a Gaussian gives nearly every pair some. */
static const double negligible_share = 0.02;

/* A component is marked where it starts, and a loop of voxels at its throat. Holes, and the rings
 * and gaps of a cloud, are marked at their middle, which is where they die. */
static const double *anchor_of(const phl_sample_explanation *sample, const phl_highlight *pair) {
    const phl_grid *grid = sample->grid;
    bool by_birth = grid != NULL && (pair->degree == 0 || pair->degree < grid->dimension - 1);
    return by_birth && !isnan(pair->birth_position[0]) ? pair->birth_position
                                                       : pair->death_position;
}

phl_pair_part phl_part_in_view(const phl_sample_explanation *sample, const phl_highlight *pair,
                               int view) {
    if (phl_diagram_of_view(sample, view) != phl_diagram_of_view(sample, pair->view)) {
        return (phl_pair_part){.block = -1, .region = PHL_NO_REGION};
    }
    const phl_contributions *contributions = &sample->contributions[view];
    phl_pair_part part = {.block = contributions->block[pair->degree][pair->index],
                          .contribution = contributions->value[pair->degree][pair->index]};
    part.region = phl_region_of_pair(sample->model, &sample->explanation->regions, sample->output,
                                     part.block, pair->birth, pair->death, part.contribution);
    return part;
}

/* Over the views that share the diagram of the view `first`. */
static double total_contribution(const phl_sample_explanation *sample, int first, int degree,
                                 int64_t index) {
    double sum = 0;
    for (int view = first; view < phl_view_count(&sample->model->layout); view++) {
        if (sample->explanation->scales[view].first_view == first) {
            sum += sample->contributions[view].value[degree][index];
        }
    }
    return sum;
}

/* An item numbers a pair by its index, its diagram's first view and its degree. */
static phl_highlight highlight_of(const phl_sample_explanation *sample, int64_t item) {
    int view_count = phl_view_count(&sample->model->layout);
    int degree = (int)(item % PHL_MAX_DEGREES);
    int first = (int)(item / PHL_MAX_DEGREES % view_count);
    int64_t index = item / PHL_MAX_DEGREES / view_count;
    const phl_pair_columns *pairs = &sample->diagrams[first].pairs.degree[degree];
    phl_highlight pair = {.view = first,
                          .degree = degree,
                          .index = index,
                          .birth = pairs->birth[index],
                          .death = pairs->death[index],
                          .contribution = total_contribution(sample, first, degree, index),
                          .birth_position = pairs->birth_position + 3 * index,
                          .death_position = pairs->death_position + 3 * index};
    pair.anchor = anchor_of(sample, &pair);
    double sign = copysign(1, pair.contribution);
    for (int view = first + 1; view < view_count; view++) {
        if (sample->explanation->scales[view].first_view == first &&
            sign * sample->contributions[view].value[degree][index] >
                sign * sample->contributions[pair.view].value[degree][index]) {
            pair.view = view;
        }
    }
    pair.block = sample->contributions[pair.view].block[degree][index];
    return pair;
}

static int64_t list_contributors(const phl_sample_explanation *sample, phl_keyed *order) {
    int view_count = phl_view_count(&sample->model->layout);
    int64_t count = 0;
    for (int view = 0; view < view_count; view++) {
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            for (int64_t i = 0; i < sample->diagrams[view].pairs.degree[degree].count; i++) {
                double size = fabs(total_contribution(sample, view, degree, i));
                int64_t item = (i * view_count + view) * PHL_MAX_DEGREES + degree;
                if (size > 0) {
                    order[count++] = (phl_keyed){phl_double_key(-size), item};
                }
            }
        }
    }
    return count;
}

static bool lies_in_region(const phl_sample_explanation *sample, const phl_highlight *pair) {
    bool found = false;
    for (int view = 0; !found && view < phl_view_count(&sample->model->layout); view++) {
        found = phl_part_in_view(sample, pair, view).region != PHL_NO_REGION;
    }
    return found;
}

/* The pairs that are marked besides the chosen ones. */
typedef struct marking {
    int64_t *taken; /* for each region */
    int64_t spare;  /* the room for pairs of regions that are no findings */
} marking;

/* Views bring so many regions that their pairs would crowd out those of the findings. */
static int64_t spare_room(const phl_feature_layout *layout, phl_selection selection) {
    return phl_has_plain_blocks(layout)
               ? MOST_DRAWN
               : MOST_DRAWN - PHL_MOST_FINDINGS * PHL_DRAWN_PER_REGION - selection.count;
}

/* Counts the pair for the regions that the report shows. True if any of them still had room. */
static bool mark_for_regions(const phl_sample_explanation *sample, const phl_highlight *pair,
                             marking *marks) {
    bool for_finding = false;
    bool for_other = false;
    for (int view = 0; view < phl_view_count(&sample->model->layout); view++) {
        phl_pair_part part = phl_part_in_view(sample, pair, view);
        if (part.region != PHL_NO_REGION &&
            phl_is_shown(sample->explanation, sample->output, part.block) &&
            marks->taken[part.region]++ < PHL_DRAWN_PER_REGION) {
            bool is_finding = sample->explanation->regions.items[part.region].is_finding;
            for_finding |= is_finding;
            for_other |= !is_finding;
        }
    }
    return for_finding || (for_other && marks->spare-- > 0);
}

int64_t phl_sample_pair_count(const phl_sample_explanation *sample) {
    int64_t count = 0;
    for (int view = 0; view < phl_view_count(&sample->model->layout); view++) {
        count += sample->diagrams[view].pairs.total + sample->diagrams[view].left_out;
    }
    return count;
}

/* Moves or adds a pair to the end of the leading ones, unless it is among them. */
static bool make_leading(phl_sample_explanation *sample, phl_highlight pair, phl_error *error) {
    int64_t place = 0;
    while (place < sample->count && phl_highlighted_pair(sample, &sample->highlights[place]) !=
                                        phl_highlighted_pair(sample, &pair)) {
        place++;
    }
    if (place < sample->leading_count) {
        return true;
    }
    if (!PHL_RESERVE(sample->highlights, sample->capacity, place + 1, error)) {
        return false;
    }
    phl_highlight *end = sample->highlights + sample->leading_count;
    memmove(end + 1, end, (size_t)(place - sample->leading_count) * sizeof *end);
    *end = pair;
    sample->count += place == sample->count;
    sample->chosen_count += place >= sample->chosen_count;
    sample->leading_count++;
    return true;
}

/* The way through a sample is of interest even where the model gives it little weight. */
static bool add_paths_across(phl_sample_explanation *sample, phl_error *error) {
    int view_count = phl_view_count(&sample->model->layout);
    bool ok = true;
    for (int view = 0; sample->grid != NULL && sample->grid->dimension <= 3 && view < view_count;
         view++) {
        int first = sample->explanation->scales[view].first_view;
        const phl_pairs *pairs = &sample->diagrams[first].diagram.degree[0];
        for (int64_t i = 0; ok && i < pairs->count; i++) {
            int block = sample->contributions[view].block[0][i];
            if (block >= 0 && phl_is_path_across(0, &pairs->items[i])) {
                phl_highlight pair =
                    highlight_of(sample, (i * view_count + first) * PHL_MAX_DEGREES);
                if (pair.block < 0) {
                    pair.view = view;
                    pair.block = block;
                }
                ok = make_leading(sample, pair, error);
            }
        }
    }
    return ok;
}

static bool leads_report(const phl_sample_explanation *sample, const phl_region *region) {
    return region->is_finding && region->output == sample->output &&
           (region->evidence.standing == PHL_FIRM || phl_is_decomposition(sample->model));
}

/* The firm finding that has the pair, or PHL_NO_REGION. */
static int finding_of(const phl_sample_explanation *sample, const phl_highlight *pair) {
    for (int view = 0; view < phl_view_count(&sample->model->layout); view++) {
        int region = phl_part_in_view(sample, pair, view).region;
        if (region != PHL_NO_REGION &&
            leads_report(sample, &sample->explanation->regions.items[region])) {
            return region;
        }
    }
    return PHL_NO_REGION;
}

/* The firm findings share two thirds of the places, and the largest contributions keep the rest.
 * The chosen pairs come first, and stay in the order of their contributions. */
static bool choose_by_finding(phl_sample_explanation *sample, int64_t places, phl_error *error) {
    const phl_regions *regions = &sample->explanation->regions;
    int64_t findings = 0;
    for (int64_t i = 0; i < regions->count; i++) {
        findings += leads_report(sample, &regions->items[i]);
    }
    int64_t share = PHL_MAX(2 * places / 3 / PHL_MAX(findings, 1), 1);
    int64_t *taken = NULL;
    bool *chosen = NULL;
    bool ok = PHL_NEW_ZEROED(taken, regions->count, error) &&
              PHL_NEW_ZEROED(chosen, sample->count, error);
    for (int64_t i = 0; ok && places > 0 && i < sample->count; i++) {
        int region = finding_of(sample, &sample->highlights[i]);
        chosen[i] = region != PHL_NO_REGION && taken[region]++ < share;
        places -= chosen[i];
    }
    int64_t largest = sample->chosen_count;
    sample->chosen_count = 0;
    for (int64_t i = 0; ok && i < sample->count; i++) {
        if (chosen[i] || (i < largest && places-- > 0)) {
            phl_highlight pair = sample->highlights[i];
            phl_highlight *end = sample->highlights + sample->chosen_count;
            memmove(end + 1, end, (size_t)(i - sample->chosen_count++) * sizeof *end);
            *end = pair;
        }
    }
    free(taken);
    free(chosen);
    return ok;
}

bool phl_select_pairs(phl_sample_explanation *sample, phl_selection selection, phl_error *error) {
    phl_keyed *order = NULL;
    marking marks = {.spare = spare_room(&sample->model->layout, selection)};
    int64_t held = 0;
    for (int view = 0; view < phl_view_count(&sample->model->layout); view++) {
        held += sample->diagrams[view].pairs.total;
    }
    bool ok = PHL_NEW(order, held, error) &&
              PHL_NEW_ZEROED(marks.taken, sample->explanation->regions.count, error);
    int64_t total = ok ? list_contributors(sample, order) : 0;
    ok = ok && phl_sort_keyed(order, total, error);
    double largest = 0;
    for (int64_t i = 0; ok && i < total; i++) {
        if (!selection.by_region && i >= selection.count && sample->count >= MOST_DRAWN) {
            break;
        }
        phl_highlight pair = highlight_of(sample, order[i].item);
        largest = fmax(largest, fabs(pair.contribution));
        bool large = i < selection.count && fabs(pair.contribution) >= negligible_share * largest;
        bool chosen = selection.by_region ? lies_in_region(sample, &pair) : large;
        if (chosen || mark_for_regions(sample, &pair, &marks)) {
            ok = PHL_RESERVE(sample->highlights, sample->capacity, sample->count + 1, error);
            if (ok) {
                sample->highlights[sample->count++] = pair;
                sample->chosen_count += chosen;
            }
        }
    }
    ok = ok && (!selection.by_finding || choose_by_finding(sample, selection.count, error));
    sample->leading_count = PHL_MIN(sample->chosen_count, selection.count);
    ok = ok && add_paths_across(sample, error);
    sample->drawn_count = PHL_MIN(sample->count, PHL_MAX(MOST_DRAWN, sample->leading_count));
    free(order);
    free(marks.taken);
    return ok;
}

bool phl_trace_view(phl_sample_explanation *sample, int view, double noise, phl_error *error) {
    const phl_view_diagram *source = &sample->diagrams[view];
    int64_t count = 0;
    phl_pair_index *pairs = NULL;
    int64_t *places = NULL;
    phl_shapes shapes = {0};
    bool ok = PHL_NEW(pairs, sample->leading_count, error) &&
              PHL_NEW(places, sample->leading_count, error);
    for (int64_t i = 0; ok && i < sample->leading_count; i++) {
        const phl_highlight *pair = &sample->highlights[i];
        if (phl_diagram_of_view(sample, pair->view) == source) {
            places[count] = i;
            pairs[count++] = (phl_pair_index){pair->degree, pair->index};
        }
    }
    if (ok && count > 0) {
        int64_t room = sample->leading_count;
        ok = phl_trace_pairs(source, noise, count, pairs, &shapes, error) &&
             (sample->compositions != NULL ||
              (PHL_NEW_ZEROED(sample->compositions, room, error) &&
               (source->grid != NULL ? PHL_NEW_ZEROED(sample->voxel_shapes, room, error)
                                     : PHL_NEW_ZEROED(sample->simplex_shapes, room, error))));
    }
    while (ok && shapes.count > 0) {
        int64_t last = --shapes.count;
        sample->compositions[places[last]] = shapes.compositions[last];
        if (source->grid != NULL) {
            sample->voxel_shapes[places[last]] = shapes.voxels[last];
        } else {
            sample->simplex_shapes[places[last]] = shapes.simplices[last];
        }
    }
    phl_shapes_free(&shapes);
    free(pairs);
    free(places);
    return ok;
}

bool phl_trace_shapes(phl_sample_explanation *sample, double noise, phl_error *error) {
    bool ok = true;
    for (int view = 0; ok && view < phl_view_count(&sample->model->layout); view++) {
        ok = !phl_can_trace(&sample->diagrams[view]) || phl_trace_view(sample, view, noise, error);
    }
    return ok;
}

void phl_describe_shortfall(const phl_sample_explanation *sample, phl_buffer *text) {
    phl_string missing = phl_missing_shapes(sample->compositions, sample->leading_count);
    phl_buffer_append_text(text, missing.text);
    if (sample->unlisted_count > 0) {
        phl_buffer_printf(text,
                          "%spairs.csv lacks the %" PRId64
                          " smallest pairs of the regions, which do not fit in memory",
                          *missing.text != '\0' ? ", and " : "", sample->unlisted_count);
    }
}

bool phl_sample_contributions(phl_sample_explanation *sample, phl_error *error) {
    const phl_model *model = sample->model;
    bool ok = PHL_NEW_ZEROED(sample->contributions, phl_view_count(&model->layout), error);
    for (int view = 0; ok && view < phl_view_count(&model->layout); view++) {
        ok = phl_contributions_compute(model, sample->row, sample->output, view,
                                       &phl_diagram_of_view(sample, view)->pairs,
                                       &sample->contributions[view], error);
    }
    return ok;
}

bool phl_sample_explanation_create(const phl_explanation *explanation, int64_t row,
                                   int64_t component, phl_sample_explanation *sample,
                                   phl_error *error) {
    *sample = (phl_sample_explanation){
        .explanation = explanation, .model = explanation->model, .row = row};
    sample->output = sample->model->table.class_count > 2
                         ? (int64_t)phl_fitted_prediction(sample->model, row)
                         : component;
    return PHL_NEW_ZEROED(sample->diagrams, phl_view_count(&sample->model->layout), error);
}

void phl_sample_explanation_free(phl_sample_explanation *sample) {
    phl_shapes_free(&(phl_shapes){sample->leading_count, sample->voxel_shapes,
                                  sample->simplex_shapes, sample->compositions});
    free(sample->highlights);
    free(sample->cells);
    for (int64_t i = 0; i < sample->window_count; i++) {
        phl_field_window_free(&sample->windows[i]);
    }
    free(sample->windows);
    for (int view = 0; sample->diagrams != NULL && view < phl_view_count(&sample->model->layout);
         view++) {
        phl_pair_table_free(&sample->diagrams[view].pairs);
        phl_diagram_free(&sample->diagrams[view].diagram);
        if (sample->contributions != NULL) {
            phl_contributions_free(&sample->contributions[view]);
        }
    }
    free(sample->diagrams);
    free(sample->contributions);
    *sample = (phl_sample_explanation){0};
}

void phl_atom_position(const phl_sample_explanation *sample, int64_t atom, double position[3]) {
    int dimension = sample->cloud->dimension;
    for (int axis = 0; axis < 3; axis++) {
        position[axis] = axis < dimension ? sample->atoms[atom * dimension + axis] : 0;
    }
}
