/* The stages know nothing of each other. This file alone gives their order and passes on their
 * results, and each runs under phl_comm_run, so all ranks finish it or all fail. */
#include "study/pipeline.h"

#include "base/clock.h"
#include "base/path.h"
#include "explain/export/folder.h"
#include "study/checks/homogeneity.h"
#include "study/checks/review.h"
#include "study/explain/stage.h"
#include "study/features/features.h"
#include "study/features/targets.h"
#include "study/preset/preset.h"
#include "study/results/provenance.h"
#include "study/results/summary.h"
#include "study/search/grid_search.h"
#include "study/study_settings.h"

typedef struct run {
    phl_study study;
    phl_goal goal;
    const phl_settings *given; /* the user's, without what a preset adds to the study's */
    phl_preset preset;
    phl_settings winner; /* of a grid search */
    phl_fit_request fit; /* its settings are those that the stages follow */
    phl_diagram_set diagrams;
    char *features_path;
    phl_error damage; /* what made the run write its features again */
} run;

static bool list_samples(void *context, phl_error *error) {
    run *state = context;
    phl_study *study = &state->study;
    const phl_settings *settings = study->settings;
    state->features_path = phl_path_join(settings->output, "features.h5", error);
    state->fit.features_path =
        settings->features != NULL ? settings->features : state->features_path;
    return state->features_path != NULL && phl_study_open(study, error);
}

static bool start_preset(void *context, phl_error *error) {
    run *state = context;
    return phl_preset_start(&state->preset, &state->study, error);
}

/* Replaces the study's diagrams by those of `settings`. */
static bool complete_set(phl_study *study, const phl_settings *settings, bool final,
                         phl_error *error) {
    phl_diagram_set earlier = *study->diagrams;
    phl_diagram_set *set = study->diagrams;
    bool ok = phl_diagram_set_create(study, settings, set, error) && phl_check_sheet(set, error);
    if (ok && final) {
        phl_check_homogeneous(&set->views);
    }
    ok = ok && phl_complete_diagrams(set, &earlier, error);
    phl_diagram_set_free(&earlier);
    return ok;
}

static bool finish_preset(void *context, phl_error *error) {
    run *state = context;
    bool ok = complete_set(&state->study, state->study.settings, false, error) &&
              phl_preset_finish(&state->preset, &state->diagrams, state->goal.model, error);
    state->fit.settings = state->study.settings;
    return ok;
}

static bool publish_preset(void *context, phl_error *error) {
    const run *state = context;
    return state->study.comm->rank != 0 ||
           phl_preset_publish(&state->preset, state->fit.settings, error);
}

static bool identify_data(void *context, phl_error *error) {
    run *state = context;
    const phl_study *study = &state->study;
    return phl_state_of_given_files(study, &state->fit.given, error) &&
           (study->settings->grid == NULL || phl_data_digest(study, &state->fit.data, error));
}

static bool features_of_point(phl_study *study, const phl_settings *settings, const char *path,
                              phl_error *error) {
    return complete_set(study, settings, false, error) &&
           phl_make_features(study->diagrams, path, false, error);
}

static bool search_grid(void *context, phl_error *error) {
    run *state = context;
    state->fit.settings = &state->winner;
    return phl_grid_search(&state->study, features_of_point, &state->fit, &state->winner, error);
}

static bool compute_diagrams(void *context, phl_error *error) {
    run *state = context;
    return complete_set(&state->study, state->fit.settings, true, error);
}

static bool make_features(void *context, phl_error *error) {
    run *state = context;
    bool ok = phl_make_features(&state->diagrams, state->features_path, true, error);
    phl_diagram_set_free(&state->diagrams);
    return ok;
}

static bool verify_features(void *context, phl_error *error) {
    run *state = context;
    return !state->study.reuses_features ||
           phl_verify_features(&state->study, state->features_path, &state->fit.met_damage, error);
}

static bool set_features_aside(void *context, phl_error *error) {
    const run *state = context;
    return phl_set_features_aside(&state->study, state->features_path, state->damage.message,
                                  error);
}

static bool fit_model(void *context, phl_error *error) {
    run *state = context;
    bool ok = phl_fit_stage(&state->study, &state->fit, error);
    state->study.model_digest = state->fit.model_digest;
    return ok;
}

static bool check_result(const run *state, const char *name, phl_digest digest, phl_error *error) {
    if (state->study.comm->rank != 0 || phl_digest_equal(digest, (phl_digest){0})) {
        return true;
    }
    char *path = phl_path_join(state->study.settings->output, name, error);
    bool ok = path != NULL && phl_check_not_replaced(path, digest, error);
    free(path);
    return ok;
}

/* A run must not succeed with the results of another in its folder. */
static bool check_results(void *context, phl_error *error) {
    const run *state = context;
    return check_result(state, "features.h5", state->study.features_digest, error) &&
           check_result(state, "model.h5", state->study.model_digest, error);
}

static bool remember_settings(void *context, phl_error *error) {
    const run *state = context;
    return state->study.comm->rank != 0 || phl_remember_settings(state->given, error);
}

static bool explain_model(void *context, phl_error *error) {
    run *state = context;
    double started = phl_seconds();
    bool written = false;
    return phl_explain_stage(&state->study, &written, error) &&
           (!written || state->study.comm->rank != 0 ||
            phl_summary_add_seconds(state->study.settings->output, "explain",
                                    phl_seconds() - started, error));
}

/* One task of a job array computes its share of the diagrams, for every filtration of the grid. */
static bool compute_shard(phl_study *study, phl_error *error) {
    bool ok = true;
    for (int64_t index = 0; ok && index < phl_grid_point_count(study->settings); index++) {
        phl_settings settings = {0};
        const phl_diagram_set *set = study->diagrams;
        phl_digest done = set->request;
        json_t *point = phl_grid_point(study->settings, index, error);
        ok = point != NULL && phl_settings_derive(study->settings, point, &settings, error) &&
             complete_set(study, &settings, false, error) &&
             (phl_digest_equal(done, set->request) ||
              phl_report_sample_errors(phl_leading_config(&set->views), set->errors, error));
        phl_settings_free(&settings);
        json_decref(point);
    }
    return ok;
}

static bool run_stage(run *state, bool wanted, phl_stage *stage, phl_error *error) {
    return !wanted || phl_comm_run(state->study.comm, stage, state, error);
}

/* A fit verifies the rows as it reads them, which saves a pass. */
static bool make_and_read_features(run *state, phl_error *error) {
    return run_stage(state, true, compute_diagrams, error) &&
           run_stage(state, true, make_features, error) &&
           run_stage(state, true, state->goal.model ? fit_model : verify_features, error);
}

static bool run_from_samples(run *state, phl_error *error) {
    const phl_comm *comm = state->study.comm;
    bool ok = make_and_read_features(state, error);
    if (!ok) {
        state->damage = *error;
        ok = PHL_ANY_RANK(comm, &state->fit.met_damage, error) && state->fit.met_damage &&
             run_stage(state, true, set_features_aside, error) &&
             make_and_read_features(state, error);
    }
    if (ok && !state->goal.model && comm->rank == 0) {
        puts(state->features_path);
    }
    return ok;
}

static bool run_stages(run *state, phl_error *error) {
    const phl_settings *settings = state->given;
    phl_goal goal = state->goal;
    bool from_samples = goal.features && settings->features == NULL;
    bool presets = goal.features && settings->preset != PHL_AUTO;

    if (!run_stage(state, true, list_samples, error) ||
        !run_stage(state, presets, start_preset, error)) {
        return false;
    }
    if (settings->dry_run || settings->shard.count > 0) {
        return (settings->dry_run ? phl_dry_run : compute_shard)(&state->study, error);
    }
    state->fit.started = phl_seconds();
    if (!run_stage(state, presets, finish_preset, error)) {
        return false;
    }
    bool searches = goal.model && state->study.settings->grid != NULL;
    return run_stage(state, searches || (goal.model && !from_samples), identify_data, error) &&
           run_stage(state, searches, search_grid, error) &&
           (from_samples ? run_from_samples(state, error)
                         : run_stage(state, goal.model, fit_model, error)) &&
           run_stage(state, presets, publish_preset, error) &&
           run_stage(state, goal.features, remember_settings, error) &&
           run_stage(state, goal.explanation, explain_model, error) &&
           run_stage(state, true, check_results, error);
}

bool phl_run_study(const phl_comm *comm, const phl_settings *settings, phl_goal goal,
                   phl_error *error) {
    run state = {.study = phl_study_of(comm, settings),
                 .goal = goal,
                 .given = settings,
                 .fit = {.settings = settings, .discard_derived = phl_explanation_remove}};
    state.study.diagrams = &state.diagrams;
    bool ok = run_stages(&state, error);
    phl_diagram_set_free(&state.diagrams);
    phl_grid_results_free(&state.fit.grid);
    phl_settings_free(&state.winner);
    free(state.features_path);
    phl_study_close(&state.study);
    phl_preset_free(&state.preset);
    return ok;
}
