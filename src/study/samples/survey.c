#include "study/samples/survey.h"

#include <omp.h>
#include <string.h>

#include "base/memory.h"
#include "parallel/work.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "study/samples/problems.h"
#include "study/samples/reading.h"
#include "study/samples/shard.h"

/* A smaller input is hashed faster than its digest is looked up. */
enum { BYTES_WORTH_REMEMBERING = 1 << 20, MOST_VOLUMES = 3 };

typedef struct survey {
    const phl_settings *settings;
    phl_journal *journal;
    const phl_catalogue *catalogue;
    phl_digest of_settings;
    phl_source_facts *facts;
    char **problems;
    phl_progress progress;
} survey;

/* The scan, its mask and its target; or none, for a file of points. */
typedef struct opened_source {
    const phl_source *source;
    phl_volume *volumes[MOST_VOLUMES];
} opened_source;

/* The path of the next file, or NULL. `place` starts zeroed. */
static const char *next_file(const opened_source *opened, int64_t place[2]) {
    if (opened->volumes[0] == NULL) {
        return place[1]++ == 0 ? opened->source->path : NULL;
    }
    for (; place[0] < MOST_VOLUMES; place[0]++, place[1] = 0) {
        const phl_volume *volume = opened->volumes[place[0]];
        const char *path = volume == NULL ? NULL : phl_volume_file(volume, place[1]++);
        if (path != NULL) {
            return path;
        }
    }
    return NULL;
}

static bool open_grid(const phl_settings *settings, opened_source *opened, phl_source_facts *facts,
                      phl_error *error) {
    const phl_source *source = opened->source;
    if (!phl_open_volume(settings, source->path, 0, &opened->volumes[0], error)) {
        return false;
    }
    const phl_volume_info *info = phl_volume_describe(opened->volumes[0]);
    facts->layout = info->layout;
    facts->dimension = info->layout.dimension;
    facts->decodes_slices = info->decodes_slices;
    return (source->mask_path == NULL ||
            phl_open_registered(settings, source->mask_path, &info->layout, 0, &opened->volumes[1],
                                error)) &&
           (source->target_path == NULL ||
            phl_open_registered(settings, source->target_path, &info->layout, 0,
                                &opened->volumes[2], error));
}

static bool count_frames(const phl_settings *settings, const char *path, phl_source_facts *facts,
                         phl_error *error) {
    phl_trajectory_hints hints = phl_trajectory_hints_for(settings);
    phl_trajectory *trajectory = NULL;
    phl_frame frame = {0};
    bool ok = phl_looks_like_distances(settings, path, &hints.distances, error) &&
              phl_trajectory_open(path, &hints, &trajectory, error);
    facts->frame_count = ok ? phl_trajectory_frame_count(trajectory) : 0;
    /* One bad frame must not cost the others; its own sample will report it. */
    bool read = false;
    for (int64_t i = 0; ok && !read && i < facts->frame_count; i++) {
        read = phl_trajectory_read(trajectory, i, &frame, error);
        ok = read || (error->status == PHL_BAD_INPUT && i + 1 < facts->frame_count);
    }
    facts->point_count = frame.count;
    facts->holds_distances = hints.distances;
    /* A distance matrix has no dimension, and degrees 0 and 1 are the usual choice. */
    facts->dimension = hints.distances ? 2 : frame.dimension;
    phl_frame_free(&frame);
    phl_trajectory_close(trajectory);
    return ok;
}

static bool read_facts(const survey *state, const opened_source *opened, bool hashed,
                       phl_source_facts *facts, phl_error *error) {
    if (facts->content == PHL_CONTENT_POINTS &&
        !count_frames(state->settings, opened->source->path, facts, error)) {
        return false;
    }
    int64_t kinds[] = {facts->content, facts->dimension, facts->layout.type,
                       opened->volumes[1] != NULL, opened->volumes[2] != NULL};
    facts->digest = phl_digest_add(state->of_settings, kinds, sizeof kinds);
    facts->digest = phl_digest_add(facts->digest, facts->layout.size, sizeof facts->layout.size);
    if (!hashed) {
        facts->digest = phl_digest_add(facts->digest, &facts->stamp, sizeof facts->stamp);
    }
    int64_t place[2] = {0};
    for (const char *path; hashed && (path = next_file(opened, place)) != NULL;) {
        if (!phl_may_continue(0, error) || !phl_digest_add_file(&facts->digest, path, error)) {
            return false;
        }
    }
    return true;
}

/* Large inputs are read once, and known by their stamps after that. */
static bool recall_or_read_facts(const survey *state, const opened_source *opened,
                                 phl_source_facts *facts, phl_error *error) {
    bool may_be_distances =
        state->settings->filtration == PHL_BY_RIPS && state->settings->content == PHL_AUTO;
    int64_t kinds[] = {facts->content, sizeof *facts, may_be_distances, opened->volumes[1] != NULL};
    phl_digest key = phl_digest_add(state->of_settings, kinds, sizeof kinds);
    int64_t bytes = 0;
    bool hashed = state->journal != NULL &&
                  phl_shard_reads_source(state->settings, state->catalogue,
                                         opened->source - state->catalogue->sources);
    bool settled = hashed;
    int64_t place[2] = {0};
    for (const char *path; (path = next_file(opened, place)) != NULL;) {
        phl_stamp_file(path, &key, &bytes, &settled);
    }
    bool remember = settled && bytes >= BYTES_WORTH_REMEMBERING;
    if (!remember || !phl_journal_has(state->journal, key)) {
        return read_facts(state, opened, hashed, facts, error) &&
               (!remember || phl_journal_append(state->journal, key, facts, sizeof *facts, error));
    }
    return phl_journal_read(state->journal, key, facts, sizeof *facts, error);
}

static bool survey_one(void *context, int thread, int64_t index, phl_error *error) {
    (void)thread;
    survey *state = context;
    opened_source opened = {.source = &state->catalogue->sources[index]};
    phl_source_facts *facts = &state->facts[index];
    phl_trajectory_hints hints = phl_trajectory_hints_for(state->settings);
    if (opened.source->problem != NULL) {
        return true;
    }
    phl_digest stamp = {0};
    phl_stamp_file(opened.source->path, &stamp, &(int64_t){0}, &(bool){false});
    facts->stamp = stamp;
    bool ok =
        phl_may_continue(0, error) &&
        phl_detect_content(opened.source->path, &hints, phl_expected_content(state->settings),
                           &facts->content, error) &&
        (facts->content != PHL_CONTENT_GRID || open_grid(state->settings, &opened, facts, error)) &&
        recall_or_read_facts(state, &opened, facts, error);
    facts->stamp = stamp; /* a recalled one may be from another node's view of the file */
    for (int i = 0; i < MOST_VOLUMES; i++) {
        phl_volume_close(opened.volumes[i]);
    }
    if (!ok) {
        memset(facts, 0, sizeof *facts);
    }
    return ok || phl_keep_problem(&state->problems[index], error);
}

static void show_progress(void *context, int64_t done, double fraction) {
    phl_progress_update(&((survey *)context)->progress, done, fraction);
}

/* The same bytes read otherwise are another input. */
static phl_digest digest_of_reading(const phl_settings *settings) {
    int64_t choices[] = {settings->endian, settings->content == PHL_AS_DISTANCES,
                         settings->radii.word};
    phl_digest digest = phl_digest_add((phl_digest){0}, choices, sizeof choices);
    digest = phl_digest_add(digest, settings->shape.values, settings->shape.count * sizeof(double));
    return phl_digest_add_text(phl_digest_add_text(digest, settings->dtype), settings->dataset);
}

bool phl_survey_sources(const phl_team *team, const phl_settings *settings, phl_journal *journal,
                        phl_catalogue *catalogue, phl_error *error) {
    int64_t count = catalogue->source_count;
    survey state = {.settings = settings,
                    .journal = journal,
                    .catalogue = catalogue,
                    .of_settings = digest_of_reading(settings),
                    .progress = phl_progress_start("checking inputs", count)};
    phl_work work = {.count = count,
                     .threads = (int)PHL_MIN(omp_get_max_threads(), count),
                     .context = &state,
                     .process = survey_one,
                     .report = show_progress};
    bool ok =
        PHL_NEW_ZEROED(state.facts, count, error) && PHL_NEW_ZEROED(state.problems, count, error);
    ok = phl_team_agree(team, ok, error) && phl_share_work(team, &work, error) &&
         phl_share_problems(team, state.problems, count, error) &&
         (journal == NULL || phl_journal_sync(journal, error));
    phl_progress_finish(&state.progress);
    if (ok) {
        phl_team_merge(team, state.facts, count * (int64_t)sizeof *state.facts);
    }
    for (int64_t i = 0; ok && i < count; i++) {
        phl_source *source = &catalogue->sources[i];
        source->facts = state.facts[i];
        source->problem = source->problem != NULL ? source->problem : state.problems[i];
        state.problems[i] = NULL;
    }
    free(state.facts);
    phl_free_texts(state.problems, count);
    return ok;
}
