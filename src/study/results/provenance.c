#include "study/results/provenance.h"

#include <sys/stat.h>

#include "base/memory.h"
#include "fit/decompose.h"
#include "phlin/version.h"
#include "settings/json.h"
#include "store/feature_file.h"
#include "study/catalogue/source_files.h"

/* Their number is fixed, so that the digest does not depend on the ranks that share them. */
enum { FILE_PIECES = 64, LEAST_PIECE_BYTES = 1 << 20 };

static bool add_file_in_pieces(const phl_comm *comm, const char *path, phl_digest *digest,
                               phl_error *error) {
    struct stat status;
    int64_t size = stat(path, &status) == 0 ? status.st_size : 0;
    int64_t piece_size = PHL_MAX(size / FILE_PIECES + 1, LEAST_PIECE_BYTES);
    phl_digest pieces[FILE_PIECES] = {0};
    bool ok = true;
    for (int64_t piece = comm->rank; ok && piece * piece_size <= size; piece += comm->size) {
        ok = phl_digest_add_range(&pieces[piece], path, piece * piece_size, piece_size, error);
    }
    ok = ok && PHL_ALLREDUCE_DISJOINT(comm, pieces, FILE_PIECES, error);
    *digest = phl_digest_add(*digest, pieces, sizeof pieces);
    return ok;
}

static void add_state(char *path, phl_given_files *given) {
    phl_known_file file = {path, phl_state_of_file(path)};
    phl_digest state = phl_stat_fingerprint((phl_file_list){&file, 1});
    given->state = phl_digest_add(given->state, &state, sizeof state);
    given->may_hide_changes = given->may_hide_changes || !phl_shows_every_change(&file);
}

bool phl_state_of_given_files(const phl_study *study, phl_given_files *given, phl_error *error) {
    const char *path = study->settings->features;
    *given = (phl_given_files){0};
    if (path == NULL || study->comm->rank != 0) {
        return true;
    }
    phl_hdf5_files files = {0};
    add_state((char *)path, given);
    bool ok = phl_list_feature_files(path, &files, error);
    for (int64_t i = 0; ok && i < files.count; i++) {
        add_state(files.paths[i], given);
    }
    phl_free_texts(files.paths, files.count);
    return ok;
}

bool phl_check_given_files(const phl_study *study, const phl_given_files *given, phl_error *error) {
    phl_given_files now;
    return phl_state_of_given_files(study, &now, error) &&
           (phl_digest_equal(now.state, given->state) ||
            phl_refuse_replaced(study->settings->features, error));
}

static bool add_given_features(const phl_study *study, phl_digest *digest, phl_error *error) {
    const char *path = study->settings->features;
    phl_hdf5 file;
    phl_feature_header header = {0};
    phl_rows_found rows = {0};
    bool ok = phl_hdf5_open(&file, path) && phl_feature_header_read(&file, PHL_GIVEN_ROWS, &header);
    ok = phl_hdf5_close(&file, ok, error) &&
         phl_stored_rows_finish(study->comm, header.rows, &rows, error);
    *digest = phl_digest_add(*digest, &header.content, sizeof header.content);
    *digest = phl_digest_add(*digest, &rows.digest, sizeof rows.digest);
    phl_feature_header_free(&header);
    return ok && phl_comm_broadcast(study->comm, digest, sizeof *digest, error);
}

bool phl_data_digest(const phl_study *study, phl_digest *digest, phl_error *error) {
    const phl_catalogue *catalogue = &study->catalogue;
    *digest = phl_digest_add_text((phl_digest){0}, phl_version());
    for (int64_t i = 0; i < catalogue->source_count; i++) {
        const phl_digest *content = &catalogue->sources[i].info.digest;
        *digest = phl_digest_add(*digest, content, sizeof *content);
    }
    if (study->settings->features != NULL) {
        return add_given_features(study, digest, error);
    }
    return catalogue->sheet_path == NULL ||
           add_file_in_pieces(study->comm, catalogue->sheet_path, digest, error);
}

bool phl_digest_add_settings(phl_digest *digest, const phl_settings *settings, unsigned scopes,
                             phl_error *error) {
    char *text = phl_settings_to_text(settings, scopes, error);
    bool ok = text != NULL;
    *digest = phl_digest_add_text(*digest, text);
    free(text);
    return ok;
}

static bool copy_scopes(json_t *values, const phl_settings *settings, unsigned scopes,
                        phl_error *error) {
    json_t *chosen = phl_settings_to_json(settings, scopes, error);
    bool ok = chosen != NULL;
    const char *key;
    json_t *value;
    json_object_foreach(chosen, key, value) {
        ok = ok && phl_json_set(values, key, json_incref(value), error);
    }
    json_decref(chosen);
    return ok;
}

/* A file given as `features` says how its samples were read, and a study says so itself. */
static bool copy_feature_settings(json_t *values, const phl_problem *problem,
                                  const char *of_features, phl_error *error) {
    if (of_features == NULL || problem->layout.block_count == 0) {
        return copy_scopes(values, problem->settings, PHL_SCOPE_SAMPLES, error);
    }
    phl_settings stored;
    bool ok = (phl_settings_from_text(of_features, &stored, error) ||
               PHL_FAIL_IN(error, "%s", problem->matrix.name)) &&
              copy_scopes(values, problem->settings->features != NULL ? &stored : problem->settings,
                          PHL_SCOPE_SAMPLES, error) &&
              copy_scopes(values, &stored, PHL_SCOPE_DIAGRAM | PHL_SCOPE_IMAGE, error);
    phl_settings_free(&stored);
    return ok;
}

char *phl_model_settings(const phl_problem *problem, const char *of_features, phl_error *error) {
    const phl_settings *settings = problem->settings;
    const char *kind = phl_decomposes(settings) ? phl_method_name(phl_method_of(settings))
                                                : phl_loss_name(problem->objective.loss);
    json_t *values = phl_json_made(json_object(), error);
    json_t *samples =
        values == NULL ? NULL : phl_settings_to_json(settings, PHL_SCOPE_SAMPLES, error);
    bool ok = samples != NULL && copy_feature_settings(values, problem, of_features, error) &&
              copy_scopes(values, settings, PHL_SCOPE_FIT, error) &&
              phl_json_set(values, "model", phl_json_made(json_string(kind), error), error);
    static const char *const of_this_fit[] = {"features", "folds", "seed"};
    for (int i = 0; ok && i < PHL_LENGTH(of_this_fit); i++) {
        json_t *value = json_object_get(samples, of_this_fit[i]);
        ok = value == NULL || phl_json_set(values, of_this_fit[i], json_incref(value), error);
    }
    json_object_del(values, "grid");
    if (phl_decomposes(settings)) {
        phl_remove_supervised_keys(values);
        json_object_del(values, "covariates");
    }
    char *text = ok ? phl_json_text(values, error) : NULL;
    json_decref(samples);
    json_decref(values);
    return text;
}
