/* Points are taken in batches. All ranks make the features of a batch's points, and then divide
 * into one communicator a point. Neighbouring points that differ only in their fit share a feature
 * file.
 */
#include "study/search/grid_search.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/partial.h"
#include "base/path.h"

#include "fit/cross_validation.h"
#include "phlin/version.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "settings/json.h"
#include "study/results/provenance.h"
#include "study/search/grid_ranking.h"

/* Bounds the scratch space, as each point may have a feature file of its own. */
enum { MOST_POINTS_A_BATCH = 32 };

enum { FEATURE_SCOPES = PHL_SCOPE_SAMPLES | PHL_SCOPE_DIAGRAM | PHL_SCOPE_IMAGE };

/* A journal record. */
typedef struct point_record {
    phl_cv_point best;
    phl_resampled_choices choices;
    int64_t unconverged_count;
    phl_digest folds; /* scores compare only if they are of one kind, and on the same folds */
} point_record;

typedef struct batch_point {
    phl_settings settings;
    phl_digest key;
    const char *path;
} batch_point;

typedef struct search {
    phl_study *study;
    phl_feature_maker *make_features;
    phl_digest data;
    char *scratch; /* a folder */
    int64_t count, next;
    phl_digest *keys;
    int batch_size;
    batch_point batch[MOST_POINTS_A_BATCH];
    int file_count;
    char *files[MOST_POINTS_A_BATCH + 1]; /* the last may serve the next batch too */
} search;

/* All points need one score, and the default follows `class_weight`. */
static bool share_score(const phl_settings *base, json_t *point, phl_error *error) {
    bool balanced = false;
    size_t index;
    json_t *weights;
    json_array_foreach(json_object_get(base->grid, "class_weight"), index, weights) {
        balanced = balanced || json_is_string(weights);
    }
    const char *key = phl_score_table[PHL_BALANCED_ACCURACY].key;
    return !balanced || base->score != PHL_AUTO ||
           phl_json_set(point, "score", phl_json_string(key, error), error);
}

static bool derive_point(const phl_settings *base, int64_t index, phl_settings *settings,
                         phl_error *error) {
    json_t *point = phl_grid_point(base, index, error);
    *settings = (phl_settings){0};
    bool ok = point != NULL && share_score(base, point, error) &&
              phl_settings_derive(base, point, settings, error);
    json_decref(point);
    return ok;
}

static bool name_points(search *grid, phl_error *error) {
    const phl_settings *base = grid->study->settings;
    bool ok = PHL_NEW(grid->keys, grid->count, error);
    phl_digest first_features = {0};
    for (int64_t index = 0; ok && index < grid->count; index++) {
        phl_settings settings;
        phl_digest features = phl_digest_add_text(grid->data, "grid point");
        ok = derive_point(base, index, &settings, error) &&
             phl_digest_add_settings(&features, &settings, FEATURE_SCOPES, error);
        first_features = index == 0 ? features : first_features;
        grid->keys[index] = features;
        ok = ok && phl_digest_add_settings(&grid->keys[index], &settings, PHL_SCOPE_FIT, error) &&
             (base->features == NULL || phl_digest_equal(features, first_features) ||
              PHL_FAIL(error, PHL_BAD_SETTINGS,
                       "grid: with features, only the settings of the fit can be searched"));
        phl_settings_free(&settings);
    }
    return ok;
}

static char *scratch_name(const search *grid, const phl_settings *settings, phl_error *error) {
    phl_digest name = {0};
    return phl_digest_add_settings(&name, settings, FEATURE_SCOPES, error)
               ? phl_format(error, "%s/%s.h5", grid->scratch, phl_format_digest(name).text)
               : NULL;
}

static bool provide_features(search *grid, batch_point *point, phl_error *error) {
    point->path = point->settings.features;
    if (point->path != NULL) {
        return true;
    }
    char *path = scratch_name(grid, &point->settings, error);
    bool ok = path != NULL;
    if (!ok || (grid->file_count > 0 && strcmp(grid->files[grid->file_count - 1], path) == 0)) {
        free(path);
    } else {
        grid->files[grid->file_count++] = path;
        ok = grid->make_features(grid->study, &point->settings, path, error);
    }
    point->path = ok ? grid->files[grid->file_count - 1] : NULL;
    return ok;
}

static bool count_ranks_needed(const search *grid, const batch_point *point, int64_t *ranks,
                               phl_error *error) {
    const phl_study *study = grid->study;
    phl_feature_header header = {0};
    phl_problem problem = {0};
    bool reads = study->comm->rank == 0 && study->comm->size > 1;
    bool ok = !reads || phl_problem_read(NULL, point->path, &point->settings, false, &header,
                                         &problem, error);
    *ranks = ok && reads ? phl_ranks_per_fit(&problem, study->memory) : 1;
    phl_problem_free(&problem);
    phl_feature_header_free(&header);
    return ok && phl_comm_broadcast(study->comm, ranks, sizeof *ranks, error);
}

/* Takes unfinished points for as long as each can have the ranks that its matrix needs. */
static bool fill_batch(search *grid, phl_error *error) {
    const phl_study *study = grid->study;
    int64_t ranks = 1;
    for (; grid->next < grid->count; grid->next++) {
        if (phl_journal_has(study->journal, grid->keys[grid->next])) {
            continue;
        }
        if (grid->batch_size == MOST_POINTS_A_BATCH ||
            (grid->batch_size > 0 && (grid->batch_size + 1) * ranks > study->comm->size)) {
            break;
        }
        batch_point *point = &grid->batch[grid->batch_size++];
        int64_t needed;
        point->key = grid->keys[grid->next];
        if (!derive_point(study->settings, grid->next, &point->settings, error) ||
            !provide_features(grid, point, error) ||
            !count_ranks_needed(grid, point, &needed, error)) {
            return false;
        }
        ranks = PHL_MAX(ranks, needed);
        if (grid->batch_size > 1 && grid->batch_size * ranks > study->comm->size) {
            phl_settings_free(&grid->batch[--grid->batch_size].settings);
            break;
        }
    }
    return true;
}

static phl_digest digest_folds(const phl_problem *problem) {
    const phl_sample_table *table = &problem->table;
    phl_digest digest = phl_digest_add((phl_digest){0}, &table->class_count, sizeof(int));
    for (int64_t row = 0; row < table->count; row++) {
        digest = phl_digest_add_text(digest, table->id[row]);
    }
    return phl_digest_add(digest, problem->folds.of_sample,
                          table->count * sizeof *problem->folds.of_sample);
}

typedef struct point_job {
    const phl_study *study;
    const batch_point *point;
    phl_comm comm;
} point_job;

static bool score_point(void *context, phl_error *error) {
    const point_job *job = context;
    const phl_study *study = job->study;
    const batch_point *point = job->point;
    const phl_comm *comm = &job->comm;
    phl_feature_header header;
    phl_problem problem;
    phl_process_groups processes = {0};
    phl_validation validation = {0};
    phl_checkpoints checkpoints = {0};
    bool ok =
        phl_problem_read(comm, point->path, &point->settings, false, &header, &problem, error) &&
        phl_study_check_features(study, point->path, header.digest, error) &&
        phl_checkpoints_open(&problem, phl_digest_add_text(point->key, phl_version()), &checkpoints,
                             error) &&
        phl_process_groups_create(phl_study_resources(study, comm, &checkpoints), &problem,
                                  problem.folds.count, &processes, error) &&
        phl_cross_validate(&processes, point->settings.lambda, (phl_refit_counts){0}, &validation,
                           error);
    if (ok && comm->rank == 0) {
        point_record record = {validation.points[validation.chosen], validation.choices,
                               validation.unconverged_count, digest_folds(&problem)};
        ok = phl_journal_append(study->journal, point->key, &record, sizeof record, error);
    }
    phl_checkpoints_close(&checkpoints, ok && comm->rank == 0);
    phl_validation_free(&validation);
    phl_process_groups_free(&processes);
    phl_problem_free(&problem);
    phl_feature_header_free(&header);
    return ok;
}

static bool score_batch(const search *grid, phl_error *error) {
    const phl_comm *all = grid->study->comm;
    int own = (int)((int64_t)all->rank * grid->batch_size / all->size);
    point_job job = {.study = grid->study, .point = &grid->batch[own]};
    bool ok = phl_comm_split(all, own, &job.comm, error) &&
              phl_comm_run(&job.comm, score_point, &job, error);
    phl_comm_free(&job.comm);
    return ok && phl_journal_sync(grid->study->journal, error);
}

static void clear_batch(search *grid, bool keep_last_file) {
    while (grid->batch_size > 0) {
        phl_settings_free(&grid->batch[--grid->batch_size].settings);
    }
    int kept = keep_last_file && grid->file_count > 0;
    for (int i = 0; i < grid->file_count - kept; i++) {
        if (grid->study->comm->rank == 0) {
            remove(grid->files[i]);
        }
        free(grid->files[i]);
    }
    grid->files[0] = kept ? grid->files[grid->file_count - 1] : NULL;
    grid->file_count = kept;
}

static int64_t count_finished(const search *grid) {
    int64_t finished = 0;
    for (int64_t index = 0; index < grid->count; index++) {
        finished += phl_journal_has(grid->study->journal, grid->keys[index]);
    }
    return finished;
}

static bool score_all_points(search *grid, phl_error *error) {
    const phl_comm *comm = grid->study->comm;
    int64_t earlier = count_finished(grid);
    int64_t left = grid->count - earlier;
    phl_note("grid: %" PRId64 " points, %" PRId64 " scored earlier", grid->count, earlier);
    phl_progress progress = phl_progress_start("grid points", left);
    double batch_seconds = 0;
    bool ok = true;
    for (int64_t done = 0; ok && grid->next < grid->count && done < left;) {
        /* Most batches need no new diagrams, and those that do can stop on their own. */
        double started = phl_seconds() - grid->study->diagram_seconds;
        ok = phl_may_continue(batch_seconds, error) && fill_batch(grid, error);
        if (ok && done == 0 && comm->size > 1) {
            phl_note("layout: %d grid point%s at a time on %d ranks", grid->batch_size,
                     grid->batch_size == 1 ? "" : "s", comm->size);
        }
        ok = ok && (grid->batch_size == 0 || score_batch(grid, error));
        done += grid->batch_size;
        clear_batch(grid, true);
        if (ok) {
            phl_stop_note_progress();
            phl_progress_update(&progress, done, (double)done / (double)left);
        }
        batch_seconds = phl_seconds() - grid->study->diagram_seconds - started;
    }
    phl_progress_finish(&progress);
    clear_batch(grid, false);
    return ok;
}

static bool read_record(const search *grid, int64_t index, point_record *record, phl_error *error) {
    return phl_journal_read(grid->study->journal, grid->keys[index], record, sizeof *record, error);
}

static bool rank_points(const search *grid, phl_grid_results *results, int64_t *winner,
                        phl_resampled_choices *choices, phl_error *error) {
    phl_cv_point *scores = NULL;
    point_record first = {0};
    int64_t unconverged = 0;
    bool ok = PHL_NEW(scores, grid->count, error) && read_record(grid, 0, &first, error);
    for (int64_t index = 0; ok && index < grid->count; index++) {
        point_record record = {0};
        ok = read_record(grid, index, &record, error) &&
             (phl_digest_equal(record.folds, first.folds) ||
              PHL_FAIL(error, PHL_BAD_SETTINGS,
                       "grid: the points cannot be compared: they mix regression with classes, or "
                       "skip different samples"));
        scores[index] = record.best;
        phl_merge_choices(&first.choices, &record.choices);
        unconverged += record.unconverged_count > 0;
    }
    if (ok && unconverged > 0) {
        phl_warn("some fits did not converge at %" PRId64 " of the grid's points", unconverged);
    }
    point_record best = {0};
    ok = ok && phl_rank_grid(grid->study->settings, scores, results, winner, error) &&
         read_record(grid, *winner, &best, error);
    *choices = first.choices;
    choices->actual = best.choices.actual;
    free(scores);
    return ok;
}

bool phl_grid_search(phl_study *study, phl_feature_maker *make_features, phl_fit_request *request,
                     phl_settings *winner, phl_error *error) {
    const phl_comm *comm = study->comm;
    search grid = {.study = study,
                   .make_features = make_features,
                   .data = request->data,
                   .count = phl_grid_point_count(study->settings)};
    int64_t best = 0;
    char *stem = phl_path_join(study->settings->output, "grid", error);
    grid.scratch = stem != NULL ? phl_shared_partial_path(comm, stem, error) : NULL;
    free(stem);
    bool ok = grid.scratch != NULL && name_points(&grid, error) &&
              (comm->rank != 0 || phl_make_folder(grid.scratch, error)) &&
              score_all_points(&grid, error) &&
              (comm->rank != 0 ||
               rank_points(&grid, &request->grid, &best, &request->grid_choices, error));
    if (comm->rank == 0 && grid.scratch != NULL) {
        phl_remove_partial(grid.scratch, &(phl_error){0}); /* or else the next run does */
    }
    free(grid.scratch);
    free(grid.keys);
    return ok && phl_comm_broadcast(comm, &best, sizeof best, error) &&
           derive_point(study->settings, best, winner, error);
}
