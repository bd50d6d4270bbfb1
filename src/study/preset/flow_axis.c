#include "study/preset/flow_axis.h"

#include <math.h>

#include "base/memory.h"
#include "fit/baselines.h"
#include "fit/cv_score.h"
#include "study/features/descriptor_columns.h"
#include "study/loading/voxel_size.h"

/* A phase that fills more than this has wide paths along every axis. */
static const double MOST_OF_THE_VOLUME = 0.6;

/* It needs two distinct faces in every sample. */
static bool may_flow_along(const phl_diagram_config *config, int axis) {
    const phl_settings *settings = config->settings;
    bool may = settings->periodic == PHL_EVERY_AXIS || !phl_asks_periodic(settings, axis);
    for (int64_t i = 0; may && i < config->catalogue->sample_count; i++) {
        const phl_sample *sample = &config->catalogue->samples[i];
        const phl_source_info *info = phl_info_of(config, sample);
        may = sample->error != NULL || info->content != PHL_CONTENT_GRID ||
              (axis < info->dimension && sample->size[axis] > 1);
    }
    return may;
}

/* A JSON null for none, and then the axes. */
static json_t *list_axes(const phl_diagram_config *config, phl_error *error) {
    json_t *axes = phl_json_made(json_pack("[n]"), error);
    bool ok = axes != NULL;
    for (int axis = 0; ok && axis < PHL_SPATIAL_AXES; axis++) {
        ok = !may_flow_along(config, axis) ||
             phl_json_append(axes, phl_json_made(json_stringn(&"xyz"[axis], 1), error), error);
    }
    return phl_json_keep(axes, ok);
}

bool phl_offer_flow_axes(const phl_recipe *recipe, const phl_diagram_config *config,
                         phl_error *error) {
    json_t *axes = list_axes(config, error);
    return axes != NULL && phl_offer_candidates(recipe, "through", axes, error);
}

static double descriptor_of(const phl_row_samples *rows, int view, int descriptor, int64_t row) {
    phl_descriptor_column column = {.view = rows->set->views.items[view].first,
                                    .descriptor = descriptor};
    return phl_descriptor_value(
        &column, phl_descriptors_of(phl_diagrams_of(rows->set, view), rows->sample_of_row[row]));
}

static bool takes_through(const phl_views *views, int view) {
    const phl_diagram_config *config = phl_view_config(views, view);
    json_t *own = json_object_get(views->settings->views, config->view != NULL ? config->view : "");
    return config->filtration->segments && json_object_get(own, "through") == NULL;
}

static bool score_functionals(const phl_row_samples *rows, const phl_problem *original, int view,
                              phl_cv_point *score, phl_error *error) {
    static const int descriptors[] = {PHL_VOLUME_FRACTION, PHL_SURFACE, PHL_MEAN_BREADTH,
                                      PHL_EULER};
    const int width = PHL_LENGTH(descriptors);
    phl_problem problem = *original; /* borrows all its arrays but these covariates */
    phl_sample_table *table = &problem.table;
    phl_baseline fit = {0};
    phl_row_list held_out = {0};
    double *influence = NULL;
    table->covariate_count = width;
    bool ok = PHL_NEW(table->covariates, table->count * width, error);
    for (int64_t i = 0; ok && i < table->count * width; i++) {
        table->covariates[i] = descriptor_of(rows, view, descriptors[i % width], i / width);
    }
    ok = ok && phl_fit_covariates(&problem, &fit, error) &&
         phl_held_out_rows(&problem.folds, &held_out, error) &&
         PHL_NEW(influence, held_out.count, error) &&
         phl_score_folds(&problem, 1, phl_listed(held_out), fit.out_of_fold, score, influence,
                         error);
    free(influence);
    free(held_out.rows);
    phl_baseline_free(&fit);
    free(table->covariates);
    return ok;
}

/* The view whose Minkowski functionals cross-validate best, of those that take an axis. */
static bool choose_view(const phl_row_samples *rows, const phl_problem *problem, int *best,
                        phl_error *error) {
    const phl_views *views = &rows->set->views;
    phl_cv_point best_score = {0};
    for (int view = 0; view < views->count; view++) {
        phl_cv_point score;
        if (!takes_through(views, view)) {
            continue;
        }
        if (!score_functionals(rows, problem, view, &score, error)) {
            return false;
        }
        /* The loss is steadier than an accuracy. */
        if (*best < 0 || score.loss < best_score.loss) {
            *best = view;
            best_score = score;
        }
    }
    return true;
}

/* The functionals cannot tell the two sides of one interface apart. */
static bool shares_interface(const phl_row_samples *rows, int view, int other) {
    bool same = takes_through(&rows->set->views, view);
    for (int64_t row = 0; same && row < rows->table->count; row++) {
        same = descriptor_of(rows, view, PHL_SURFACE, row) ==
               descriptor_of(rows, other, PHL_SURFACE, row);
    }
    return same;
}

static double mean_fraction(const phl_row_samples *rows, int view) {
    double sum = 0;
    for (int64_t row = 0; row < rows->table->count; row++) {
        if (rows->table->split[row] == PHL_TRAIN) {
            sum += descriptor_of(rows, view, PHL_VOLUME_FRACTION, row);
        }
    }
    return sum / (double)phl_count_side(rows->table, PHL_TRAIN);
}

/* The scarcer side of the interface always may. In a plane it speaks for the other side too, whose
 * paths along one axis are its own blockages along the other. */
static bool may_carry_flow(const phl_row_samples *rows, int view, int chosen) {
    const phl_views *views = &rows->set->views;
    double own = shares_interface(rows, view, chosen) ? mean_fraction(rows, view) : NAN;
    bool is_scarcest = !isnan(own);
    for (int other = 0; is_scarcest && other < views->count; other++) {
        is_scarcest = !shares_interface(rows, other, chosen) || own <= mean_fraction(rows, other);
    }
    return is_scarcest || (own < MOST_OF_THE_VOLUME && phl_view_config(views, view)->dimension > 2);
}

/* For each of `axes`, a mapping that gives it to those views. */
static json_t *spread_over_views(const phl_row_samples *rows, int chosen, json_t *axes,
                                 phl_error *error) {
    const phl_views *views = &rows->set->views;
    json_t *candidates = phl_json_made(json_array(), error);
    bool ok = candidates != NULL;
    for (size_t i = 0; ok && i < json_array_size(axes); i++) {
        ok = phl_json_append(candidates, phl_json_made(json_object(), error), error);
    }
    for (int view = 0; ok && view < views->count; view++) {
        bool flows = may_carry_flow(rows, view, chosen);
        for (size_t i = 0; ok && flows && i < json_array_size(axes); i++) {
            json_t *keys = json_pack("{sO}", "through", json_array_get(axes, i));
            ok = phl_json_set(json_array_get(candidates, i), phl_view_config(views, view)->view,
                              phl_json_made(keys, error), error);
        }
    }
    return phl_json_keep(candidates, ok);
}

bool phl_seeks_flow_view(const phl_recipe *recipe, const phl_views *views) {
    bool any = false;
    for (int view = 0; views->settings->views != NULL && view < views->count; view++) {
        any = any || takes_through(views, view);
    }
    return any && phl_is_left_open(recipe, "through");
}

bool phl_offer_flow_views(const phl_recipe *recipe, const phl_row_samples *rows,
                          const phl_problem *problem, phl_error *error) {
    const phl_comm *comm = rows->set->study->comm;
    const phl_views *views = &rows->set->views;
    int chosen = -1;

    bool ok = (comm->rank != 0 || choose_view(rows, problem, &chosen, error)) &&
              phl_comm_broadcast(comm, &chosen, sizeof chosen, error);
    if (!ok) {
        return false;
    }
    json_t *axes = list_axes(phl_view_config(views, chosen), error);
    json_t *candidates = axes == NULL ? NULL : spread_over_views(rows, chosen, axes, error);
    json_decref(axes);
    return candidates != NULL && phl_offer_candidates(recipe, "views", candidates, error);
}
