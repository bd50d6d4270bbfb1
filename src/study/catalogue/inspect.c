#include <omp.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "base/memory.h"
#include "input/format_table.h"
#include "parallel/work.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "study/catalogue/inspect_points.h"
#include "study/catalogue/sample_errors.h"
#include "study/catalogue/source_files.h"
#include "study/catalogue/steps.h"

enum {
    /* A smaller input is hashed faster than its digest is looked up. */
    BYTES_WORTH_REMEMBERING = 1 << 20,
    /* Cluster file systems keep whole seconds, so a change within one could go unseen. */
    SECONDS_TO_SETTLE = 3
};

typedef struct inspecting {
    const phl_settings *settings;
    phl_journal *journal;
    const phl_catalogue *catalogue;
    const phl_need *needs; /* NULL for all */
    phl_digest of_settings;
    phl_source_info *info;
    char **errors;
    phl_progress progress;
    bool
        compares_views; /* other ranks will read the files, and may know them only by their bytes */
} inspecting;

/* Its own file is opened once, for all steps of the inspection. */
typedef struct opened_source {
    const phl_source *source;
    phl_file file;
    phl_known_file known; /* that file */
    phl_scan scan;
    phl_file_list files[PHL_PART_COUNT];
} opened_source;

static bool open_grid(const phl_settings *settings, opened_source *opened, phl_source_info *info,
                      phl_error *error) {
    if (!phl_scan_open(settings, opened->source, &opened->file, &opened->scan, error)) {
        return false;
    }
    const phl_volume_info *volume = phl_volume_describe(opened->scan.parts[PHL_SCAN]);
    info->layout = volume->layout;
    info->dimension = volume->layout.dimension;
    info->decodes_slices = volume->decodes_slices;
    memcpy(info->spacing, volume->spacing, sizeof info->spacing);
    info->spacing_is_external = volume->spacing_is_external;
    memcpy(info->spacing_unit, volume->spacing_unit, sizeof info->spacing_unit);
    info->unit_metres = volume->unit_metres;
    return true;
}

/* Points are not read before their files are known, and only HDF5 can name further ones. */
static bool open_points(const phl_trajectory_hints *hints, opened_source *opened,
                        phl_error *error) {
    const char *path = opened->source->path;
    const phl_file_format *format;
    return (phl_identify_format(&opened->file, path, false, &format, error) &&
            (!format->may_name_files ||
             phl_open_point_array(&opened->file, path, hints, &opened->scan.parts[PHL_SCAN],
                                  error))) ||
           PHL_FAIL_IN(error, "%s", path);
}

static bool open_source(const phl_settings *settings, opened_source *opened, phl_source_info *info,
                        phl_error *error) {
    char *path = opened->source->path;
    phl_trajectory_hints hints = phl_trajectory_hints_for(settings);
    hints.opened = &opened->file;
    bool ok =
        (phl_file_open_input(&opened->file, path, opened->source->held[PHL_SCAN], error) ||
         PHL_FAIL_IN(error, "%s", path)) &&
        phl_detect_content(path, &hints, phl_expected_content(settings), &info->content, error) &&
        (info->content == PHL_CONTENT_GRID ? open_grid(settings, opened, info, error)
                                           : open_points(&hints, opened, error));
    opened->known = (phl_known_file){path, opened->file.state};
    opened->files[PHL_SCAN] = (phl_file_list){&opened->known, 1};
    for (int part = 0; ok && part < PHL_PART_COUNT; part++) {
        if (opened->scan.parts[part] != NULL) {
            opened->files[part] = phl_volume_files(opened->scan.parts[part]);
        }
        info->fingerprints[part] = phl_stat_fingerprint(opened->files[part]);
    }
    return ok;
}

static bool hash_part(const opened_source *opened, int part, phl_digest *digest, phl_error *error) {
    const phl_file *own = &opened->file;
    const phl_file *held = opened->source->held[part];
    if (held != NULL) {
        /* No later run meets the same array, so its values need no digest. */
        *digest = phl_digest_add(*digest, &held->state, sizeof held->state);
        return true;
    }
    bool ok = true;
    for (int64_t i = 0; ok && i < opened->files[part].count; i++) {
        /* A small file is in memory already, and is hashed in one piece either way. */
        if (part == PHL_SCAN && i == 0 && own->is_open && own->window_size == own->size) {
            *digest = phl_digest_add(*digest, own->window, (size_t)own->size);
        } else {
            ok = phl_digest_add_known_file(digest, &opened->files[part].items[i], error);
        }
    }
    return ok;
}

/* A reader says where it takes other voxels from the same bytes. */
static phl_digest add_readings(phl_digest digest, const opened_source *opened, int part_count) {
    for (int part = 0; part < part_count; part++) {
        const phl_volume *volume = opened->scan.parts[part];
        uint64_t reading[] = {part, volume != NULL ? phl_volume_describe(volume)->reading : 0};
        digest = reading[1] != 0 ? phl_digest_add(digest, reading, sizeof reading) : digest;
    }
    return digest;
}

/* Of the first `part_count` parts, as if the source had no others. */
static bool digest_parts(const inspecting *state, const opened_source *opened, int part_count,
                         bool hashed, phl_source_info *info, phl_digest *digest, phl_error *error) {
    int64_t kinds[] = {info->content, info->dimension, info->layout.type,
                       part_count > PHL_MASK && opened->files[PHL_MASK].count > 0,
                       part_count > PHL_TARGET_VOLUME &&
                           opened->files[PHL_TARGET_VOLUME].count > 0};
    *digest = phl_digest_add(state->of_settings, kinds, sizeof kinds);
    *digest = phl_digest_add(*digest, info->layout.size, sizeof info->layout.size);
    *digest = add_readings(*digest, opened, part_count);
    if (!hashed) {
        *digest =
            phl_digest_add(*digest, info->fingerprints, part_count * sizeof *info->fingerprints);
    }
    bool ok = true;
    for (int part = 0; ok && hashed && part < part_count; part++) {
        phl_digest before = *digest;
        ok = hash_part(opened, part, digest, error);
        if (part_count == PHL_PART_COUNT) {
            info->stages[part] = before;
            info->stages[part + 1] = *digest;
        }
    }
    return ok;
}

static bool read_info(const inspecting *state, const opened_source *opened, bool hashed,
                      phl_source_info *info, phl_error *error) {
    if (info->content == PHL_CONTENT_POINTS &&
        !phl_inspect_points(state->settings, opened->source->path, &opened->file, info, error)) {
        return false;
    }
    hashed = hashed || state->compares_views || state->catalogue->is_hashed;
    if (!digest_parts(state, opened, PHL_PART_COUNT, hashed, info, &info->digest, error)) {
        return false;
    }
    info->bytes_digest = info->digest;
    return (opened->source->mask_path == NULL && opened->source->target_path == NULL) ||
           digest_parts(state, opened, 1, hashed, info, &info->bytes_digest, error);
}

static bool is_worth_remembering(const opened_source *opened) {
    int64_t bytes = 0;
    int64_t last_change = 0;
    for (int part = 0; part < PHL_PART_COUNT; part++) {
        for (int64_t i = 0; i < opened->files[part].count; i++) {
            if (!phl_shows_every_change(&opened->files[part].items[i])) {
                return false;
            }
            const phl_file_state *file = &opened->files[part].items[i].state;
            bytes += file->size;
            last_change = PHL_MAX(last_change, file->changed[0]);
        }
    }
    return bytes >= BYTES_WORTH_REMEMBERING && time(NULL) - last_change >= SECONDS_TO_SETTLE;
}

typedef struct info_request {
    const inspecting *state;
    const opened_source *opened;
    phl_source_info of_headers;
} info_request;

static bool make_info_record(void *context, void *record, phl_error *error) {
    const info_request *request = context;
    memcpy(record, &request->of_headers, sizeof request->of_headers);
    return read_info(request->state, request->opened, true, record, error);
}

/* Large inputs are read once, and known by their fingerprints after that. */
static bool recall_or_read_info(const inspecting *state, const opened_source *opened, phl_need need,
                                phl_source_info *info, phl_error *error) {
    if (state->journal == NULL || !is_worth_remembering(opened)) {
        return read_info(state, opened, state->journal != NULL, info, error);
    }
    int64_t kinds[] = {info->content, sizeof *info, phl_may_be_distances(state->settings)};
    phl_digest key = phl_digest_add(phl_digest_add(state->of_settings, kinds, sizeof kinds),
                                    info->fingerprints, sizeof info->fingerprints);
    return phl_journal_recall_or_make(
        state->journal, add_readings(key, opened, PHL_PART_COUNT), need == PHL_NEEDED_BY_ALL,
        make_info_record, &(info_request){state, opened, *info}, info, sizeof *info, error);
}

static bool inspect_one(void *context, int thread, int64_t index, phl_error *error) {
    (void)thread;
    inspecting *state = context;
    opened_source opened = {.source = &state->catalogue->sources[index]};
    phl_source_info *info = &state->info[index];
    phl_need need = state->needs != NULL ? state->needs[index] : PHL_NEEDED_HERE;
    if (opened.source->error != NULL || !(need & PHL_NEEDED_HERE)) {
        return true;
    }
    bool ok = phl_may_continue(0, error) && open_source(state->settings, &opened, info, error) &&
              recall_or_read_info(state, &opened, need, info, error);
    phl_mark_reading_of_points(state->settings, state->catalogue, info);
    phl_scan_close(&opened.scan);
    phl_file_close(&opened.file);
    if (!ok) {
        memset(info, 0, sizeof *info);
    }
    return ok || phl_keep_sample_error(&state->errors[index], error);
}

static void show_progress(void *context, int64_t done, double fraction) {
    phl_progress_update(&((inspecting *)context)->progress, done, fraction);
}

/* The same bytes read otherwise are another input. */
static phl_digest digest_of_reading(const phl_settings *settings) {
    int64_t choices[] = {settings->endian, settings->content == PHL_AS_DISTANCES,
                         settings->radii.word};
    phl_digest digest = phl_digest_add((phl_digest){0}, choices, sizeof choices);
    digest = phl_digest_add(digest, settings->shape.values, settings->shape.count * sizeof(double));
    int64_t picks[] = {settings->offset, settings->channel, settings->series};
    if (settings->offset > 0 || settings->channel >= 0 || settings->series >= 0) {
        digest = phl_digest_add(digest, picks, sizeof picks);
    }
    return phl_digest_add_text(phl_digest_add_text(digest, settings->dtype), settings->dataset);
}

/* Fills `info`, and `errors` on every rank. */
static bool inspect_all(const phl_comm *comm, inspecting *state, phl_error *error) {
    int64_t count = state->catalogue->source_count;
    phl_work work = {.count = count,
                     .threads = (int)PHL_MIN(omp_get_max_threads(), count),
                     .context = state,
                     .process = inspect_one,
                     .report = show_progress};
    state->progress = phl_progress_start("checking inputs", count);
    bool ok = PHL_NEW_ZEROED(state->errors, count, error) && phl_share_work(comm, &work, error) &&
              phl_share_sample_errors(comm, state->errors, count, error) &&
              (state->journal == NULL || phl_journal_sync(state->journal, error));
    phl_progress_finish(&state->progress);
    return ok && PHL_ALLREDUCE_DISJOINT(comm, state->info, count, error);
}

bool phl_inspect_sources(const phl_comm *comm, const phl_settings *settings, phl_journal *journal,
                         const phl_need *needs, phl_catalogue *catalogue, phl_error *error) {
    int64_t count = catalogue->source_count;
    inspecting state = {.settings = settings,
                        .journal = journal,
                        .compares_views = comm->size > 1 && !settings->dry_run,
                        .catalogue = catalogue,
                        .needs = needs,
                        .of_settings = digest_of_reading(settings)};
    bool ok = PHL_NEW_ZEROED(state.info, count, error) && inspect_all(comm, &state, error);
    for (int64_t i = 0; ok && i < count; i++) {
        phl_source *source = &catalogue->sources[i];
        if (source->error != NULL) {
            continue;
        }
        if (needs[i] & PHL_NEEDED_HERE) {
            source->info = state.info[i];
            source->error = state.errors[i];
            state.errors[i] = NULL;
        } else if (source->info.content == PHL_CONTENT_UNKNOWN) {
            source->error = phl_format(error, "%s: another shard cannot read it", source->path);
            ok = source->error != NULL;
        }
    }
    free(state.info);
    phl_free_texts(state.errors, count);
    return ok;
}

static phl_digest add_status(phl_digest digest, const char *path) {
    struct stat status;
    if (path == NULL || stat(path, &status) != 0) {
        return digest;
    }
    int64_t facts[] = {status.st_size, status.st_mtime, status.st_mtim.tv_nsec, status.st_mode};
    return phl_digest_add(digest, facts, sizeof facts);
}

static phl_digest add_fingerprints(phl_digest digest, const phl_settings *settings,
                                   const phl_source *source) {
    opened_source opened = {.source = source};
    phl_source_info info = {0};
    phl_error ignored;
    open_source(settings, &opened, &info, &ignored);
    phl_scan_close(&opened.scan);
    phl_file_close(&opened.file);
    return phl_digest_add(digest, info.fingerprints, sizeof info.fingerprints);
}

/* It cannot cover every change without asking about every file. That does no harm: a shard inspects
 * its own files afresh, and the final run computes whatever the shards have missed. */
static phl_digest key_of_headers(const inspecting *state) {
    const phl_catalogue *catalogue = state->catalogue;
    int64_t kinds[] = {phl_expected_content(state->settings), sizeof(phl_source_info),
                       phl_may_be_distances(state->settings)};
    phl_digest key = phl_digest_add_text(state->of_settings, "headers");
    key = phl_digest_add(key, kinds, sizeof kinds);
    /* Unless sources are dealt, the size of each moves the bounds of the shards. */
    bool sizes_matter = !phl_deals_sources(state->settings, catalogue);
    for (int64_t i = 0; i < catalogue->source_count; i++) {
        const phl_source *source = &catalogue->sources[i];
        const char *paths[] = {source->path, source->mask_path, source->target_path};
        for (int part = 0; part < PHL_LENGTH(paths); part++) {
            key = add_status(phl_digest_add_text(key, paths[part]),
                             sizes_matter ? paths[part] : NULL);
        }
        key = i < PHL_LEADING_SOURCES ? add_fingerprints(key, state->settings, source) : key;
    }
    return key;
}

static bool read_headers(void *context, void *record, phl_error *error) {
    inspecting state = *(const inspecting *)context;
    phl_comm alone = phl_comm_self();
    state.info = memset(record, 0, state.catalogue->source_count * sizeof *state.info);
    bool ok = inspect_all(&alone, &state, error);
    phl_free_texts(state.errors, state.catalogue->source_count);
    return ok;
}

bool phl_share_headers(const phl_comm *comm, const phl_settings *settings, phl_journal *journal,
                       phl_catalogue *catalogue, phl_error *error) {
    inspecting state = {
        .settings = settings, .catalogue = catalogue, .of_settings = digest_of_reading(settings)};
    phl_source_info *info = NULL;
    int64_t size = catalogue->source_count * (int64_t)sizeof *info;
    bool ok =
        PHL_NEW(info, catalogue->source_count, error) &&
        (comm->rank != 0 || phl_journal_recall_or_make(journal, key_of_headers(&state), true,
                                                       read_headers, &state, info, size, error)) &&
        phl_comm_broadcast(comm, info, size, error);
    for (int64_t i = 0; ok && i < catalogue->source_count; i++) {
        catalogue->sources[i].info = info[i];
    }
    free(info);
    return ok;
}
