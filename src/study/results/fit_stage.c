#include "study/results/fit_stage.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/output_file.h"
#include "base/path.h"
#include "fit/advice.h"
#include "fit/decompose.h"
#include "fit/equal_rows.h"
#include "fit/refits.h"
#include "fit/training.h"
#include "parallel/solvers/distributed.h"
#include "phlin/version.h"
#include "runtime/log.h"
#include "store/model_file.h"
#include "study/results/components.h"
#include "study/results/input_traits.h"
#include "study/results/log_lines.h"
#include "study/results/provenance.h"
#include "study/results/summary.h"
#include "study/results/tables.h"

phl_resources phl_study_resources(const phl_study *study, const phl_comm *comm,
                                  const phl_checkpoints *checkpoints) {
    return (phl_resources){comm, study->memory, phl_distributed_learner_create, checkpoints};
}

bool phl_problem_read(const phl_comm *comm, const char *path, const phl_settings *settings,
                      bool verbose, phl_feature_header *header, phl_problem *problem,
                      phl_error *error) {
    phl_hdf5 file;
    *header = (phl_feature_header){0};
    phl_row_policy policy = settings->features != NULL ? PHL_GIVEN_ROWS : PHL_OWN_ROWS;
    bool ok = phl_hdf5_open(&file, path) && phl_feature_header_read(&file, policy, header);
    *problem = (phl_problem){.comm = comm,
                             .settings = settings,
                             .verbose = verbose,
                             .table = header->table,
                             .layout = header->layout,
                             .matrix = phl_stored_matrix(path, header)};
    header->table = (phl_sample_table){0};
    return phl_hdf5_close(&file, ok, error) && phl_problem_prepare(problem, error);
}

/* The digest still lacks the rows of a given file; see finish_rows. */
static bool identify_model(const phl_study *study, const phl_feature_header *header,
                           const phl_problem *problem, phl_digest data, phl_model *model,
                           phl_error *error) {
    model->features_digest = header->digest;
    model->settings = phl_model_settings(problem, header->settings, error);
    model->digest = phl_digest_add(data, &model->features_digest, sizeof(phl_digest));
    model->digest = phl_digest_add_text(model->digest, phl_version());
    model->digest = phl_digest_add_text(model->digest, model->settings);
    if (study->settings->features != NULL) {
        model->digest = phl_digest_add(model->digest, &header->content, sizeof header->content);
    }
    /* The study's own settings add the grid. */
    return model->settings != NULL &&
           phl_describe_inputs(study, problem->settings, &model->inputs, error) &&
           phl_digest_add_settings(&model->digest, study->settings, PHL_SCOPE_FIT, error);
}

/* The folder's model, if it may prove equal to `model` once the rows are hashed. One that
 * cannot be read, or that lacks the refits for its findings, is simply fitted again. */
static bool find_earlier_model(const char *folder, const phl_problem *problem,
                               const phl_model *model, phl_model *earlier) {
    phl_model planned = {0};
    if (!phl_decomposes(problem->settings)) {
        phl_plan_refits(problem, &planned);
    }
    phl_error ignored;
    char *path = phl_path_join(folder, "model.h5", &ignored);
    bool found =
        path != NULL && phl_path_exists(path) && phl_model_read(path, earlier, &ignored) &&
        (problem->settings->features != NULL ? strcmp(earlier->settings, model->settings) == 0
                                             : phl_digest_equal(earlier->digest, model->digest)) &&
        earlier->refits.half_count == planned.refits.half_count;
    if (!found) {
        phl_model_free(earlier);
    }
    free(path);
    return found;
}

static bool publish_model(const char *folder, const phl_model *model, phl_error *error) {
    char *path = phl_path_join(folder, "model.h5", error);
    char *partial_path = path == NULL ? NULL : phl_partial_path(path, error);
    bool ready = partial_path != NULL && phl_model_write(path, partial_path, model, error);
    bool ok = phl_publish(partial_path, path, ready, error);
    free(partial_path);
    free(path);
    return ok;
}

/* The summary is published last. */
enum { PREDICTIONS, OUT_OF_FOLD, GRID, COMPONENTS, SUMMARY, TEXT_FILE_COUNT };

static const char *const names[TEXT_FILE_COUNT] = {"predictions.csv", "out_of_fold.csv", "grid.csv",
                                                   "components.csv", "summary.json"};

static phl_table_writer *const writers[SUMMARY] = {phl_write_predictions, phl_write_out_of_fold,
                                                   phl_write_grid_table, phl_write_component_table};

static bool has_file(bool is_decomposition, int file) {
    return file == SUMMARY || (file == COMPONENTS) == is_decomposition;
}

/* Only those that the folder's summary vouches for, since a user may have a file of such a name. */
static bool remove_other_tables(const char *folder, char *const *paths, const phl_model *model,
                                phl_error *error) {
    json_t *old = phl_summary_read(folder);
    bool was_decomposition = json_object_get(old, "components") != NULL;
    bool differs = json_object_get(old, "model_digest") != NULL &&
                   was_decomposition != phl_is_decomposition(model);
    bool ok = true;
    for (int i = 0; ok && differs && i < SUMMARY; i++) {
        ok = !has_file(was_decomposition, i) || unlink(paths[i]) == 0 || errno == ENOENT ||
             phl_write_failed(paths[i], error);
    }
    json_decref(old);
    return ok;
}

/* Writes all files in full before any replaces an earlier one. */
static bool rewrite(const char *folder, char *const *paths, const phl_model *model, bool is_new,
                    phl_fit_seconds seconds, const phl_fit_request *request, phl_error *error) {
    phl_output_file files[TEXT_FILE_COUNT] = {0};
    bool ok = true;
    for (int i = 0; ok && i < TEXT_FILE_COUNT; i++) {
        ok = !has_file(phl_is_decomposition(model), i) ||
             phl_output_open(&files[i], paths[i], error);
    }
    for (int i = 0; ok && i < SUMMARY; i++) {
        if (files[i].stream != NULL) {
            writers[i](files[i].stream, model);
        }
    }
    ok = ok && phl_summary_write(files[SUMMARY].stream, model, seconds, error);
    for (int i = 0; ok && i < TEXT_FILE_COUNT; i++) {
        ok = files[i].stream == NULL ||
             (fflush(files[i].stream) == 0 && !ferror(files[i].stream)) ||
             phl_write_failed(paths[i], error);
    }
    /* An old report goes once its model has been replaced, be it by a run that then failed. */
    bool replaced = is_new || !phl_summary_is_current(folder, model);
    ok = ok && (!is_new || publish_model(folder, model, error)) &&
         (!replaced || request->discard_derived(folder, error)) &&
         remove_other_tables(folder, paths, model, error);
    for (int i = 0; i < TEXT_FILE_COUNT; i++) {
        ok = has_file(phl_is_decomposition(model), i) ? phl_output_close(&files[i], ok, error) : ok;
    }
    return ok;
}

static bool publish(const char *folder, const phl_model *model, bool is_new,
                    phl_fit_seconds seconds, const phl_fit_request *request, phl_error *error) {
    char *paths[TEXT_FILE_COUNT] = {0};
    bool ok = true;
    bool current = !is_new && phl_summary_is_current(folder, model);
    for (int i = 0; ok && i < TEXT_FILE_COUNT; i++) {
        paths[i] = phl_path_join(folder, names[i], error);
        ok = paths[i] != NULL;
        current = current && ok &&
                  (i == SUMMARY || !has_file(phl_is_decomposition(model), i) ||
                   phl_table_is_current(paths[i], writers[i], model));
    }
    ok = ok && (current || rewrite(folder, paths, model, is_new, seconds, request, error));
    for (int i = 0; i < TEXT_FILE_COUNT; i++) {
        free(paths[i]);
    }
    return ok;
}

static bool report(const phl_model *model, const phl_settings *settings, phl_error *error) {
    if (model->unconverged_count > 0) {
        phl_warn("%" PRId64 " fit%s did not converge to a duality gap of %g; the final model's is "
                 "%.1e",
                 model->unconverged_count, model->unconverged_count == 1 ? "" : "s",
                 PHL_GAP_TOLERANCE, model->gap);
    }
    phl_output_file out;
    bool ok = phl_output_open(&out, NULL, error);
    if (ok) {
        (phl_is_decomposition(model) ? phl_print_decomposition : phl_print_fit)(out.stream, model,
                                                                                settings);
    }
    return phl_output_close(&out, ok, error);
}

/* Collective. */
static bool check_given_groups(const phl_comm *comm, phl_stored_rows *rows,
                               const phl_problem *problem, const phl_model *model,
                               phl_error *error) {
    /* A fit has moved it into the model. */
    const phl_sample_table *table = problem->table.count > 0 ? &problem->table : &model->table;
    const uint64_t *hashes;
    return phl_decomposes(problem->settings) || !phl_groups_by(problem->settings, "auto") ||
           (phl_given_row_hashes(comm, rows, &hashes, error) &&
            (comm->rank != 0 ||
             phl_warn_of_parted_rows(table, problem->matrix.column_count, hashes, error)));
}

/* Collective. Verifies the study's own rows, or adds those of a given file to the model's digest.
 * A search has done the latter. */
static bool finish_rows(const phl_study *study, phl_stored_rows *rows, const phl_problem *problem,
                        phl_model *model, phl_error *error) {
    bool is_given = study->settings->features != NULL;
    if (is_given && !check_given_groups(study->comm, rows, problem, model, error)) {
        return false;
    }
    if (is_given && study->settings->grid != NULL) {
        return true;
    }
    phl_rows_found found;
    bool ok = phl_stored_rows_finish(study->comm, rows, &found, error);
    if (ok && is_given) {
        model->digest = phl_digest_add(model->digest, &found.digest, sizeof found.digest);
    }
    if (ok && study->reuses_features) {
        phl_study_note_features(study, phl_matrix_of_rows(rows));
    }
    return ok;
}

static bool fit(const phl_study *study, const phl_fit_request *request, phl_problem *problem,
                phl_digest key, phl_model *model, phl_error *error) {
    phl_checkpoints checkpoints = {0};
    phl_resources resources = phl_study_resources(study, study->comm, &checkpoints);
    bool ok = phl_comm_broadcast(study->comm, &key, sizeof key, error) &&
              phl_checkpoints_open(problem, key, &checkpoints, error) &&
              (phl_decomposes(problem->settings)
                   ? phl_decompose(resources, problem, model, error)
                   : phl_train(resources, problem,
                               model->grid.point_count > 0 ? &request->grid_choices : NULL, model,
                               error));
    phl_checkpoints_close(&checkpoints, false);
    return ok;
}

/* The rows take a pass of their own only where a model might be reused, or where the files' state
 * cannot stand for them in the key of the checkpoints. */
static bool reuse_or_fit(const phl_study *study, const phl_fit_request *request,
                         phl_stored_rows *rows, phl_problem *problem, phl_model *model,
                         bool *reused, phl_error *error) {
    const phl_comm *comm = study->comm;
    phl_model earlier = {0};
    /* Only rank 0 has identified the model. */
    bool found = model->settings != NULL &&
                 find_earlier_model(study->settings->output, problem, model, &earlier);
    bool rows_first = found || request->given.may_hide_changes;
    bool ok = PHL_ANY_RANK(comm, &rows_first, error) &&
              (!rows_first || finish_rows(study, rows, problem, model, error));
    *reused = ok && found && phl_digest_equal(earlier.digest, model->digest);
    phl_model_free(*reused ? model : &earlier);
    if (*reused) {
        *model = earlier;
        phl_note("model.h5 is up to date");
    }
    phl_digest state = rows_first ? (phl_digest){0} : request->given.state;
    phl_digest key = phl_digest_add(model->digest, &state, sizeof state);
    return ok && PHL_ANY_RANK(comm, reused, error) &&
           (*reused || fit(study, request, problem, key, model, error)) &&
           (rows_first || finish_rows(study, rows, problem, model, error)) &&
           phl_check_given_files(study, &request->given, error);
}

bool phl_fit_stage(const phl_study *study, phl_fit_request *request, phl_error *error) {
    const char *folder = study->settings->output;
    bool leads = study->comm->rank == 0;
    phl_feature_header header;
    phl_problem problem;
    phl_model model = {.grid = request->grid}; /* whole on rank 0 only */
    bool reused = false;
    bool ok =
        phl_problem_read(study->comm, request->features_path, request->settings, true, &header,
                         &problem, error) &&
        phl_study_check_features(study, request->features_path, header.digest, error) &&
        (!leads || ((phl_decomposes(request->settings) || phl_advise(&problem, error)) &&
                    identify_model(study, &header, &problem, request->data, &model, error))) &&
        reuse_or_fit(study, request, header.rows, &problem, &model, &reused, error);
    if (ok && leads) {
        /* Diagrams and images made on the way count as their own stages. */
        phl_fit_seconds seconds = {study->diagram_seconds, study->image_seconds, 0};
        seconds.fit = phl_seconds() - request->started - seconds.diagrams - seconds.images;
        if (!reused) {
            phl_note_replaced_model(folder, &model);
        }
        request->model_digest = model.digest;
        ok = publish(folder, &model, !reused, seconds, request, error) &&
             report(&model, study->settings, error);
    }
    if (ok && leads) {
        phl_remove_all_checkpoints(folder);
    }
    request->met_damage = phl_stored_rows_met_damage(header.rows);
    request->grid = model.grid; /* the stage may have to run again */
    model.grid = (phl_grid_results){0};
    phl_model_free(&model);
    phl_problem_free(&problem);
    phl_feature_header_free(&header);
    return ok;
}
