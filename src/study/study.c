#include "study/study.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/partial.h"
#include "base/path.h"
#include "runtime/lock.h"
#include "runtime/log.h"
#include "runtime/machine.h"
#include "store/hdf5_file.h"
#include "study/catalogue/build.h"

/* Killed runs leave temporaries. Where locks do not reach, one may belong to a live run, which then
 * fails as it would have on the lock. */
static void remove_temporaries(const char *output) {
    static const char *const names[] = {
        "features.h5",     "model.h5", "summary.json",   "predictions.csv",
        "out_of_fold.csv", "grid.csv", "components.csv", "preset.yaml",
        "settings.json",   "explain",  "grid",           "points"};
    phl_remove_partials(output, names, PHL_LENGTH(names));
}

/* Shards share the folder with each other, but each has its journal files to itself. */
static bool lock_folder(phl_study *study, const char *journal_folder, const char *writer,
                        phl_error *error) {
    const char *output = study->settings->output;
    bool is_shard = study->settings->shard.count > 0;
    bool ok = phl_make_folder(journal_folder, error) &&
              phl_lock(output, ".lock", is_shard, &study->lock, error) &&
              (!is_shard || phl_lock(journal_folder, writer, false, &study->shard_lock, error));
    if (ok && !is_shard) {
        remove_temporaries(output);
    }
    return ok;
}

static bool open_journal(phl_study *study, phl_error *error) {
    const phl_settings *settings = study->settings;
    char writer[48] = "rank";
    phl_journal_writer share = {0};
    if (settings->shard.count > 0) {
        share = (phl_journal_writer){(int64_t)settings->shard.values[0],
                                     (int64_t)settings->shard.values[1]};
        snprintf(writer, sizeof writer, "shard-%.0f", settings->shard.values[0]);
    }
    /* Printing one sample changes nothing, so it works in a folder that is busy or read-only. */
    bool writes = settings->sample == NULL;
    char *folder = phl_path_join(settings->output, "journal", error);
    bool ok = folder != NULL &&
              (study->comm->rank != 0 || !writes || lock_folder(study, folder, writer, error)) &&
              phl_journal_open(study->comm, folder, writes ? &share : NULL, &study->journal, error);
    free(folder);
    return ok;
}

static bool check_not_inputs(const phl_study *study, phl_error *error) {
    const phl_settings *settings = study->settings;
    const struct {
        const char *name;
        bool is_written;
    } results[] = {{"features.h5", settings->features == NULL},
                   {"components.csv", phl_decomposes(settings)},
                   {"model.h5", true},
                   {"summary.json", true},
                   {"predictions.csv", true},
                   {"out_of_fold.csv", true},
                   {"grid.csv", true}};
    bool ok = true;
    for (int i = 0; ok && i < PHL_LENGTH(results); i++) {
        char *path = phl_path_join(settings->output, results[i].name, error);
        ok = path != NULL && (!results[i].is_written ||
                              (phl_check_not_input(path, settings->features, error) &&
                               phl_check_not_in_catalogue(path, &study->catalogue, error)));
        free(path);
    }
    return ok;
}

phl_study phl_study_of(const phl_comm *comm, const phl_settings *settings) {
    return (phl_study){.comm = comm,
                       .settings = settings,
                       .lock = -1,
                       .shard_lock = -1,
                       .memory = phl_granted_memory(settings->memory).share};
}

bool phl_study_open(phl_study *study, phl_error *error) {
    const phl_comm *comm = study->comm;
    const phl_settings *settings = study->settings;
    if (settings->samples == NULL && settings->features == NULL &&
        !phl_path_exists(settings->output)) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "%s: there is no model to explain; run `phlin fit` first",
                        settings->output);
    }
    bool has_samples = settings->samples != NULL && settings->features == NULL;
    const char *input = has_samples ? settings->samples : settings->features;
    bool found = input == NULL || phl_path_exists(input) ||
                 PHL_FAIL(error, PHL_BAD_INPUT, "%s: cannot open: %s", input, strerror(errno));
    if (settings->features != NULL) {
        study->given_features = phl_state_of_file(settings->features);
    }
    return found && (settings->dry_run || open_journal(study, error)) &&
           (!has_samples || phl_catalogue_build(comm, settings, settings->samples, study->journal,
                                                &study->catalogue, error)) &&
           (comm->rank != 0 || check_not_inputs(study, error));
}

static bool is_expected(phl_digest expected, phl_digest found) {
    return phl_digest_equal(expected, (phl_digest){0}) || phl_digest_equal(expected, found);
}

bool phl_study_check_features(const phl_study *study, const char *path, phl_digest digest,
                              phl_error *error) {
    bool own =
        study->settings->features != NULL
            ? phl_check_unchanged(&(phl_known_file){(char *)path, study->given_features}, error)
            : is_expected(study->features_digest, digest);
    return own || phl_refuse_replaced(path, error);
}

bool phl_study_check_model(const phl_study *study, const char *path, phl_digest digest,
                           phl_error *error) {
    return is_expected(study->model_digest, digest) || phl_refuse_replaced(path, error);
}

void phl_study_note_features(const phl_study *study, phl_feature_matrix matrix) {
    phl_note("features: %lld samples x %lld cells %s %s", (long long)matrix.row_count,
             (long long)matrix.column_count,
             study->reuses_features ? "are up to date in" : "written to", matrix.name);
}

void phl_study_close(phl_study *study) {
    phl_catalogue_free(&study->catalogue);
    phl_buffer_free(&study->printed);
    phl_sample_table_free(&study->partition);
    phl_journal_close(study->journal);
    if (study->shard_lock >= 0) {
        close(study->shard_lock);
    }
    if (study->lock >= 0) {
        close(study->lock);
    }
}
