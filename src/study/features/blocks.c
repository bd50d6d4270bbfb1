#include "study/features/blocks.h"

#include <math.h>

#include "base/diagram.h"
#include "study/features/species_blocks.h"

static phl_mesh_axis given_axis(const phl_numbers *range, const phl_numbers *bins, int axis) {
    return (phl_mesh_axis){
        .low = range->count > 0 ? range->values[0] : NAN,
        .high = range->count > 0 ? range->values[1] : NAN,
        .bins = bins->count > 0 ? (int64_t)bins->values[PHL_MIN(axis, bins->count - 1)] : 0};
}

phl_image_options phl_given_image(const phl_settings *settings, int degree) {
    const phl_image_settings *given = &settings->degree_image[degree];
    return (phl_image_options){.sigma = given->sigma,
                               .C = given->C,
                               .p = given->p,
                               .birth = given_axis(&given->birth_range, &given->bins, 0),
                               .death = given_axis(&given->death_range, &given->bins, 1)};
}

double phl_step_of_values(const phl_diagram_config *config) {
    const phl_numbers *spacing = &config->settings->spacing.numbers;
    double step = config->filtration->segments && spacing->count > 0 ? INFINITY : 0;
    for (int axis = 0; axis < spacing->count; axis++) {
        step = fmin(step, spacing->values[axis]);
    }
    return step;
}

static bool choose_image(const phl_row_samples *rows, int view, int degree,
                         phl_image_options *image, phl_error *error) {
    const phl_diagram_config *config = phl_view_config(&rows->set->views, view);
    const phl_view_diagrams *diagrams = phl_diagrams_of(rows->set, view);
    double factor = config->settings->degree_image[degree].sigma_factor;
    phl_sample_range share = phl_own_samples(rows->set);
    phl_pair_extent *extents = NULL;
    int64_t training = 0;
    bool ok = PHL_NEW(extents, share.end - share.first, error);
    for (int64_t row = 0; ok && row < rows->table->count; row++) {
        int64_t sample = rows->sample_of_row[row];
        if (sample >= share.first && sample < share.end && rows->table->split[row] == PHL_TRAIN) {
            extents[training++] =
                diagrams->own_extents[(sample - share.first) * diagrams->degree_count + degree];
        }
    }
    *image = phl_given_image(config->settings, degree);
    ok = ok &&
         (phl_choose_image(rows->set->study->comm, extents, training, phl_step_of_values(config),
                           isnan(factor) ? 1 : factor, image, error) ||
          PHL_FAIL_IN(error, "degree %d", degree));
    free(extents);
    return ok;
}

static bool add_view(const phl_row_samples *rows, int view, const phl_species_census *census,
                     phl_view_images *images, phl_feature_layout *layout, phl_error *error) {
    const phl_diagram_config *config = phl_view_config(&rows->set->views, view);
    bool ok = true;
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        phl_feature_block block = {view, degree, .species = {PHL_ALL_SPECIES, PHL_ALL_SPECIES}};
        if (phl_has_degree(config->degrees, degree)) {
            bool by_species = config->settings->by_species && degree < PHL_EDGE_DEGREES;
            phl_image_options given = phl_given_image(config->settings, degree);
            ok = choose_image(rows, view, degree, &block.image, error) &&
                 (by_species ? phl_add_species_blocks(census, &given, block, layout, error)
                             : phl_layout_append(layout, block, error));
            images->degree[degree] = block.image;
        }
    }
    return ok || (config->view != NULL && PHL_FAIL_IN(error, "views: %s", config->view));
}

static bool name_views(const phl_views *views, phl_feature_layout *layout, phl_error *error) {
    layout->named_view_count = views->settings->views != NULL ? views->count : 0;
    bool ok = PHL_NEW_ZEROED(layout->view_names, layout->named_view_count, error);
    for (int view = 0; ok && view < layout->named_view_count; view++) {
        layout->view_names[view] = phl_copy_string(phl_view_config(views, view)->view, error);
        ok = layout->view_names[view] != NULL;
    }
    return ok;
}

bool phl_choose_blocks(const phl_row_samples *rows, phl_view_images *images,
                       phl_feature_layout *layout, phl_error *error) {
    const phl_diagram_set *set = rows->set;
    const phl_views *views = &set->views;
    phl_species_census *censuses = NULL;
    *layout = (phl_feature_layout){.species_count = set->species_count};
    bool ok = phl_copy_texts(set->species, set->species_count, &layout->species, error) &&
              name_views(views, layout, error) && PHL_NEW_ZEROED(censuses, views->count, error);
    for (int view = 0; ok && view < views->count; view++) {
        const phl_view *item = &views->items[view];
        ok = (item->first != view || !item->needs_species ||
              phl_take_species_census(rows, view, &censuses[view], error)) &&
             add_view(rows, view, &censuses[item->first], &images[view], layout, error);
    }
    for (int view = 0; censuses != NULL && view < views->count; view++) {
        free(censuses[view].items);
    }
    free(censuses);
    return ok;
}
