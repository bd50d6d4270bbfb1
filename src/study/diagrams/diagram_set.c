#include "study/diagrams/diagram_set.h"

#include <string.h>

#include "base/clock.h"
#include "base/diagram.h"
#include "base/memory.h"
#include "base/partial.h"
#include "base/path.h"
#include "base/sort.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "study/catalogue/shard.h"
#include "study/diagrams/batch.h"

static const char checkpoint_folder[] = "bricks.checkpoints";

/* The degrees that any point of the grid needs, so that no point computes a diagram again. */
static phl_degrees degrees_of_grid(const phl_diagram_config *config,
                                   const phl_settings *study_settings) {
    json_t *candidates = json_object_get(study_settings->grid, "degrees");
    phl_degrees degrees = config->computed;
    bool all = degrees == PHL_ALL_DEGREES;
    for (size_t i = 0; i < json_array_size(candidates); i++) {
        json_t *list = json_array_get(candidates, i);
        all = all || !json_is_array(list);
        for (size_t j = 0; j < json_array_size(list); j++) {
            degrees |= 1U << json_integer_value(json_array_get(list, j));
        }
    }
    return !all                                 ? degrees
           : config->filtration->has_any_degree ? degrees | phl_degrees_below(config->dimension)
                                                : PHL_ALL_DEGREES;
}

bool phl_diagram_set_create(phl_study *study, const phl_settings *settings, phl_diagram_set *set,
                            phl_error *error) {
    *set = (phl_diagram_set){.study = study, .count = study->catalogue.sample_count};
    phl_views *views = &set->views;
    bool ok =
        phl_views_create(study->comm, &study->catalogue, settings, study->journal, views, error) &&
        PHL_NEW_ZEROED(set->of_view, views->count, error) &&
        PHL_NEW_ZEROED(set->errors, set->count, error);
    for (int view = 0; ok && view < views->count; view++) {
        phl_diagram_config *config = &views->items[view].config;
        config->computed = degrees_of_grid(config, study->settings);
        ok = !phl_owns_diagrams(views, view) ||
             PHL_NEW_ZEROED(set->of_view[view].keys, set->count, error);
    }
    for (int64_t i = 0; ok && i < set->count; i++) {
        const char *message = phl_views_sample_error(views, i);
        if (message != NULL && phl_shard_has_sample(settings, &study->catalogue, i)) {
            set->errors[i] = phl_copy_string(message, error);
            ok = set->errors[i] != NULL;
        }
    }
    return ok;
}

static phl_digest key_with(phl_digest sample_key, phl_degrees degrees) {
    return phl_digest_add(sample_key, &degrees, sizeof degrees);
}

static bool has_record(const phl_diagram_set *set, int view, phl_digest key) {
    return phl_has_diagram(set->study->journal, key) &&
           (!set->views.items[view].needs_species || phl_has_points(set->study->journal, key));
}

/* Any record that has the needed degrees will do. Without one, the key to compute it under. */
static bool find_record(const phl_diagram_set *set, int view, int64_t sample, phl_digest *key) {
    const phl_diagram_config *config = phl_view_config(&set->views, view);
    phl_degrees needed = set->views.items[view].needed;
    phl_digest sample_key = phl_sample_key(config, sample);
    *key = key_with(sample_key, config->computed);
    bool found = has_record(set, view, *key);
    bool listed = config->settings->degrees.count > 0;
    phl_degrees end = listed ? 2U << PHL_MIN(config->dimension, PHL_MAX_DEGREES - 1) : 0;
    for (phl_degrees degrees = 0; !found && degrees < end; degrees++) {
        if (degrees == PHL_ALL_DEGREES || (degrees & needed) == needed) {
            phl_digest candidate = key_with(sample_key, degrees);
            found = has_record(set, view, candidate);
            *key = found ? candidate : *key;
        }
    }
    return found;
}

static bool is_due(const phl_diagram_set *set, int view, int64_t sample) {
    return set->errors[sample] == NULL && phl_owns_diagrams(&set->views, view) &&
           phl_shard_has_sample(set->views.settings, set->views.catalogue, sample);
}

/* Marks what is missing; with `once`, only the first of the samples that hold the same bytes. */
static bool mark_missing(const phl_diagram_set *set, int view, bool once, bool *wanted,
                         int64_t *count, phl_error *error) {
    const phl_digest *keys = set->of_view[view].keys;
    phl_sample_range own = phl_own_samples(set);
    memset(wanted, 0, set->count * sizeof *wanted);
    for (int64_t i = own.first; i < own.end; i++) {
        wanted[i] = is_due(set, view, i) && !has_record(set, view, keys[i]);
    }
    phl_keyed *order = NULL;
    if (!PHL_ALLREDUCE_DISJOINT(set->study->comm, wanted, set->count, error) ||
        !PHL_NEW(order, set->count, error)) {
        return false;
    }
    int64_t missing = 0;
    for (int64_t i = 0; i < set->count; i++) {
        if (wanted[i]) {
            order[missing++] = (phl_keyed){keys[i].low, i};
        }
    }
    bool ok = phl_sort_keyed(order, missing, error);
    for (int64_t i = 0; ok && i < missing; i++) {
        wanted[order[i].item] =
            !once || i == 0 || !phl_digest_equal(keys[order[i].item], keys[order[i - 1].item]);
        *count += wanted[order[i].item];
    }
    free(order);
    return ok;
}

static bool keep_view(void *context, const phl_finished_view *finished, phl_error *error) {
    const phl_diagram_set *set = context;
    phl_journal *journal = set->study->journal;
    phl_digest sample_key =
        phl_sample_key(phl_view_config(&set->views, finished->view), finished->sample);
    bool ok =
        phl_record_profile(journal, sample_key, finished->loaded, error) &&
        (!set->views.items[finished->view].describes ||
         phl_record_descriptors(journal, sample_key, &finished->loaded->descriptors, error)) &&
        (finished->pairs == NULL ||
         phl_record_diagram(journal, set->of_view[finished->view].keys[finished->sample],
                            finished->loaded, finished->pairs, error)) &&
        (!finished->is_bricked || phl_journal_flush(journal, error));
    phl_stop_note_progress();
    return ok;
}

static bool run_and_sync(phl_diagram_set *set, const bool *wanted, bool with_diagrams,
                         phl_error *error) {
    char *folder = phl_path_join(set->study->settings->output, checkpoint_folder, error);
    phl_batch_request request = {.views = &set->views,
                                 .wanted = wanted,
                                 .with_diagrams = with_diagrams,
                                 .folder = folder,
                                 .sink = keep_view,
                                 .context = set,
                                 .errors = set->errors};
    bool ok = folder != NULL && phl_run_batch(set->study->comm, &request, error);
    free(folder);
    /* A run that stops flushes too, and a failure to do so outranks the stop. */
    if (!ok && error->status == PHL_STOPPED) {
        phl_journal_flush(set->study->journal, error);
    }
    return ok && phl_journal_sync(set->study->journal, error);
}

static bool compute_missing(phl_diagram_set *set, bool once, bool *wanted, int64_t *count,
                            phl_error *error) {
    bool ok = true;
    for (int view = 0; ok && view < set->views.count; view++) {
        ok = mark_missing(set, view, once, wanted + view * set->count, count, error);
    }
    return ok && (*count == 0 || run_and_sync(set, wanted, true, error));
}

static bool is_profiled(const phl_diagram_set *set, int view, int64_t sample) {
    phl_digest key = phl_sample_key(phl_view_config(&set->views, view), sample);
    return phl_has_profile(set->study->journal, key) &&
           (!set->views.items[view].describes || phl_has_descriptors(set->study->journal, key));
}

/* An older or a damaged journal holds diagrams without their profiles or descriptors. */
static bool complete_profiles(phl_diagram_set *set, bool *wanted, phl_error *error) {
    int64_t entries = set->views.count * set->count;
    phl_sample_range own = phl_own_samples(set);
    memset(wanted, 0, entries * sizeof *wanted);
    for (int view = 0; view < set->views.count; view++) {
        for (int64_t i = own.first; i < own.end; i++) {
            wanted[view * set->count + i] = is_due(set, view, i) && !is_profiled(set, view, i);
        }
    }
    return PHL_ALLREDUCE_DISJOINT(set->study->comm, wanted, entries, error) &&
           (memchr(wanted, true, entries) == NULL || run_and_sync(set, wanted, false, error));
}

static bool review_samples(phl_diagram_set *set, int view, phl_error *error) {
    phl_study *study = set->study;
    const phl_diagram_config *config = phl_view_config(&set->views, view);
    phl_sample_range own = phl_own_samples(set);
    phl_review review;
    bool ok = phl_review_create(config, &review, error);
    for (int64_t i = own.first; ok && i < own.end; i++) {
        ok = !is_due(set, view, i) ||
             phl_recall_profile(study->journal, phl_sample_key(config, i), i, &review, error);
    }
    ok = ok && phl_review_report(study->comm, &review, &study->printed, error);
    set->of_view[view].sizes = review.sizes;
    review.sizes = NULL;
    phl_review_free(&review);
    return ok;
}

static bool find_records(phl_diagram_set *set, int64_t *found, phl_error *error) {
    const phl_comm *comm = set->study->comm;
    phl_sample_range own = phl_own_samples(set);
    bool ok = true;
    for (int view = 0; ok && view < set->views.count; view++) {
        phl_digest *keys = set->of_view[view].keys;
        for (int64_t i = own.first; keys != NULL && i < own.end; i++) {
            *found += phl_shard_has_sample(set->views.settings, set->views.catalogue, i) &&
                      find_record(set, view, i, &keys[i]);
        }
        ok = keys == NULL || PHL_ALLREDUCE_DISJOINT(comm, keys, set->count, error);
    }
    return ok && phl_comm_allreduce(comm, found, 1, PHL_SUM_INTEGERS, error);
}

static phl_digest digest_of_request(const phl_diagram_set *set) {
    phl_digest digest = phl_digest_add((phl_digest){0}, &set->views.leading, sizeof(int));
    for (const phl_view *view = set->views.items; view < set->views.items + set->views.count;
         view++) {
        const phl_diagram_config *config = &view->config;
        int64_t choices[] = {view->first,         view->needed,
                             view->needs_species, view->describes,
                             config->computed,    config->settings->degrees.count > 0};
        digest = phl_digest_add(phl_digest_add(digest, choices, sizeof choices), &config->digest,
                                sizeof config->digest);
        digest = phl_digest_add_text(digest, config->unit != NULL ? config->unit->symbol : NULL);
        for (int64_t row = 0; row < config->cells.row_count; row++) {
            digest = phl_digest_add_cells(digest, &config->cells, row);
        }
    }
    for (int64_t i = 0; i < set->count; i++) {
        digest = set->errors[i] != NULL ? phl_digest_add(digest, &i, sizeof i) : digest;
    }
    return digest;
}

/* The two change places, but for their views and the errors that depend on other settings. */
static void take_over(phl_diagram_set *set, phl_diagram_set *earlier) {
    for (int64_t i = 0; i < set->count; i++) {
        if (earlier->failed[i] && set->errors[i] == NULL) {
            set->errors[i] = earlier->errors[i];
            earlier->errors[i] = NULL;
        }
    }
    phl_diagram_set fresh = *set;
    phl_diagram_set complete = *earlier;
    *set = complete;
    set->views = fresh.views;
    set->errors = fresh.errors;
    *earlier = fresh;
    earlier->views = complete.views;
    earlier->errors = complete.errors;
}

bool phl_complete_diagrams(phl_diagram_set *set, phl_diagram_set *earlier, phl_error *error) {
    double started = phl_seconds();
    set->request = digest_of_request(set);
    bool is_known = earlier->failed != NULL && phl_digest_equal(earlier->request, set->request);
    if (is_known) {
        take_over(set, earlier);
    }
    phl_diagram_set_free(earlier);
    if (is_known) {
        return true;
    }
    bool *wanted = NULL;
    int64_t reused = 0;
    int64_t computed = 0;
    int64_t copies_of_bad = 0;
    bool ok = find_records(set, &reused, error) &&
              PHL_NEW(wanted, set->views.count * set->count, error) &&
              compute_missing(set, true, wanted, &computed, error) &&
              compute_missing(set, false, wanted, &copies_of_bad, error) &&
              complete_profiles(set, wanted, error);
    free(wanted);
    for (int view = 0; ok && view < set->views.count; view++) {
        ok = !phl_owns_diagrams(&set->views, view) || review_samples(set, view, error);
    }
    ok = ok && PHL_NEW(set->failed, set->count, error);
    for (int64_t i = 0; ok && i < set->count; i++) {
        set->failed[i] = set->errors[i] != NULL;
    }
    double seconds = phl_seconds() - started;
    set->study->diagram_seconds += seconds;
    /* A search or a preset comes here many times. */
    const phl_settings *settings = set->study->settings;
    bool is_news = settings->preset != PHL_AUTO
                       ? phl_is_unprinted(&set->study->printed,
                                          phl_digest_add_text((phl_digest){0}, "diagrams").low)
                       : settings->grid == NULL;
    if (ok && (computed > 0 || is_news)) {
        phl_note("diagrams: %lld computed in %s, %lld reused", (long long)computed,
                 phl_format_duration(seconds).text, (long long)reused);
    }
    return ok;
}

bool phl_pairs_of_sample(const phl_diagram_set *set, int view, int64_t sample, bool with_points,
                         phl_recalled_diagram *diagram, phl_error *error) {
    const phl_view_diagrams *diagrams = phl_diagrams_of(set, view);
    return phl_recall_diagram(set->study->journal, diagrams->keys[sample],
                              with_points && diagrams->has_points, diagram, error);
}

void phl_clear_brick_checkpoints(const phl_study *study) {
    phl_error ignored;
    char *folder = study->comm->rank == 0
                       ? phl_path_join(study->settings->output, checkpoint_folder, &ignored)
                       : NULL;
    if (folder != NULL) {
        phl_remove_partial(folder, &ignored);
    }
    free(folder);
}

void phl_diagram_set_free(phl_diagram_set *set) {
    for (int view = 0; set->of_view != NULL && view < set->views.count; view++) {
        free(set->of_view[view].keys);
        free(set->of_view[view].sizes);
        free(set->of_view[view].point_counts);
        free(set->of_view[view].pair_counts);
        free(set->of_view[view].own_extents);
        free(set->of_view[view].descriptor_starts);
        phl_buffer_free(&set->of_view[view].descriptors);
    }
    free(set->of_view);
    phl_views_free(&set->views);
    phl_free_texts(set->errors, set->count);
    phl_free_texts(set->species, set->species_count);
    free(set->properties);
    phl_buffer_free(&set->all_properties);
    free(set->signatures);
    free(set->failed);
    *set = (phl_diagram_set){0};
}
