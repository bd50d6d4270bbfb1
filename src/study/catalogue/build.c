#include "study/catalogue/build.h"

#include <string.h>

#include "base/memory.h"
#include "base/path.h"
#include "runtime/log.h"
#include "study/catalogue/inspect_points.h"
#include "study/catalogue/source_files.h"
#include "study/catalogue/steps.h"

/* Tables of points share the sheets' extensions, so a file is data only if it reads as such. */
static bool holds_data(const phl_settings *settings, const char *input) {
    phl_trajectory_hints hints = phl_trajectory_hints_for(settings);
    phl_trajectory *trajectory = NULL;
    phl_volume_hints volume_hints;
    phl_volume *volume = NULL;
    phl_frame frame = {0};
    phl_error ignored;
    bool readable = (phl_trajectory_open(input, &hints, &trajectory, &ignored) &&
                     phl_trajectory_read(trajectory, 0, &frame, &ignored)) ||
                    (phl_volume_hints_for(settings, &volume_hints, &ignored) &&
                     phl_volume_open(input, &volume_hints, &volume, &ignored));
    phl_frame_free(&frame);
    phl_trajectory_close(trajectory);
    phl_volume_close(volume);
    return readable;
}

static bool is_named_like_a_sheet(const char *input) {
    static const char *const extensions[] = {".csv",    ".tsv",    ".txt",  ".tab",
                                             ".csv.gz", ".tsv.gz", ".xlsx", ".xlsm"};
    bool may_be_sheet = false;
    for (int i = 0; i < PHL_LENGTH(extensions); i++) {
        may_be_sheet = may_be_sheet || phl_path_has_extension(input, extensions[i]);
    }
    return (may_be_sheet || strchr(phl_path_name(input), '.') == NULL) &&
           !phl_path_is_folder(input);
}

bool phl_is_sheet(const phl_settings *settings, const char *input) {
    phl_sheet *sheet = NULL;
    phl_error error;
    bool is_sheet = is_named_like_a_sheet(input) && phl_path_exists(input) &&
                    (phl_sheet_read(input, settings->worksheet, &sheet, &error) ||
                     error.status != PHL_BAD_INPUT || !holds_data(settings, input));
    phl_sheet_free(sheet);
    return is_sheet;
}

static void note_used_columns(const phl_settings *settings, const phl_catalogue *catalogue) {
    for (int i = -1; i < settings->covariates.count; i++) {
        const char *name = i < 0 ? settings->target : settings->covariates.items[i];
        int column = name != NULL ? phl_sheet_column(catalogue->sheet, name) : -1;
        bool doubtful = false;
        const char *note =
            column >= 0 ? phl_sheet_column_note(catalogue->sheet, column, &doubtful) : "";
        if (*note != '\0') {
            (doubtful ? phl_warn : phl_note)("%s, column '%s': %s", catalogue->sheet_path, name,
                                             note);
        }
    }
}

static bool read_sheet(const phl_settings *settings, const char *input, phl_catalogue *catalogue,
                       phl_error *error) {
    if (!is_named_like_a_sheet(input)) {
        return true;
    }
    if (!phl_sheet_read(input, settings->worksheet, &catalogue->sheet, error)) {
        return error->status == PHL_BAD_INPUT && holds_data(settings, input);
    }
    catalogue->sheet_path = input;
    if (*phl_sheet_note(catalogue->sheet) != '\0') {
        phl_note("%s: %s", input, phl_sheet_note(catalogue->sheet));
    }
    for (const char *line = phl_sheet_warning(catalogue->sheet); *line != '\0';) {
        int length = (int)strcspn(line, "\n");
        phl_warn("%s: %.*s", input, length, line);
        line += length + (line[length] != '\0');
    }
    note_used_columns(settings, catalogue);
    return phl_sheet_row_count(catalogue->sheet) > 0 ||
           PHL_FAIL(error, PHL_BAD_INPUT, "%s: the sheet lists no samples", input);
}

/* Each rank has read the sheet for itself, and they would go separate ways with different ones. */
static bool check_same_sheet(const phl_comm *comm, const phl_catalogue *catalogue,
                             const char *input, phl_error *error) {
    phl_digest digest = {0};
    int columns =
        catalogue->sheet != NULL && comm->size > 1 ? phl_sheet_column_count(catalogue->sheet) : 0;
    for (int column = 0; column < columns; column++) {
        digest = phl_digest_add_text(digest, phl_sheet_column_name(catalogue->sheet, column));
        for (int64_t row = 0; row < phl_row_count(catalogue); row++) {
            digest = phl_digest_add_text(digest, phl_cell_text(catalogue, row, column));
        }
    }
    phl_digest of_first_rank = digest;
    if (!phl_comm_broadcast(comm, &of_first_rank, sizeof of_first_rank, error)) {
        return false;
    }
    return phl_digest_equal(digest, of_first_rank) ||
           PHL_FAIL(error, PHL_BAD_INPUT,
                    "%s: the ranks see different sheets; it is being changed, or the nodes do not "
                    "share it",
                    input);
}

static bool find_needs(const phl_settings *settings, const int64_t *source_of_row,
                       phl_catalogue *catalogue, phl_need *needs, phl_error *error) {
    if (phl_deals_sources(settings, catalogue)) {
        for (int64_t i = 0; i < catalogue->source_count; i++) {
            needs[i] = phl_need_of_source(settings, i);
        }
        return true;
    }
    bool ok = phl_expand_rows(settings, source_of_row, false, catalogue, error);
    for (int64_t i = 0; ok && i < catalogue->sample_count; i++) {
        needs[catalogue->samples[i].source] |= phl_need_of_sample(settings, catalogue, i);
    }
    return ok;
}

static bool build(const phl_comm *comm, const phl_settings *settings, const char *const *inputs,
                  bool sheet_read, phl_journal *journal, phl_catalogue *catalogue,
                  phl_error *error) {
    int64_t *source_of_row = NULL;
    phl_need *needs = NULL;
    bool ok = sheet_read && check_same_sheet(comm, catalogue, inputs[0], error) &&
              phl_list_sources(settings, inputs, catalogue, &source_of_row, error) &&
              (!phl_has_other_shards(settings) ||
               phl_share_headers(comm, settings, journal, catalogue, error)) &&
              PHL_NEW_ZEROED(needs, catalogue->source_count, error) &&
              find_needs(settings, source_of_row, catalogue, needs, error);
    /* Ranks that see other inodes know a file only by its bytes. */
    for (int64_t i = 0; ok && comm->size > 1 && phl_has_other_shards(settings) &&
                        i < PHL_MIN(catalogue->source_count, PHL_LEADING_SOURCES);
         i++) {
        needs[i] = PHL_NEEDED_BY_ALL;
    }
    ok = ok && phl_inspect_sources(comm, settings, journal, needs, catalogue, error) &&
         (settings->dry_run || phl_index_frames(comm, settings, journal, needs, catalogue, error));
    if (ok) {
        phl_check_point_files(settings, catalogue);
    }
    ok = ok && phl_expand_rows(settings, source_of_row, true, catalogue, error);
    free(needs);
    free(source_of_row);
    return ok;
}

bool phl_catalogue_build(const phl_comm *comm, const phl_settings *settings, const char *input,
                         phl_journal *journal, phl_catalogue *catalogue, phl_error *error) {
    *catalogue = (phl_catalogue){.file_count = 1};
    return build(comm, settings, &input, read_sheet(settings, input, catalogue, error), journal,
                 catalogue, error);
}

bool phl_catalogue_of_files(const phl_comm *comm, const phl_settings *settings, int count,
                            const char *const *paths, phl_catalogue *catalogue, phl_error *error) {
    *catalogue = (phl_catalogue){.file_count = count};
    return build(comm, settings, paths, true, NULL, catalogue, error);
}

bool phl_catalogue_of_input(const phl_comm *comm, const phl_settings *settings, const char *path,
                            const phl_file *const held[PHL_PART_COUNT], phl_catalogue *catalogue,
                            phl_error *error) {
    *catalogue = (phl_catalogue){.file_count = 1};
    memcpy(catalogue->held, held, sizeof catalogue->held);
    return build(comm, settings, &path, true, NULL, catalogue, error);
}

bool phl_hash_sources(const phl_settings *settings, phl_catalogue *catalogue, phl_error *error) {
    phl_comm alone = phl_comm_self();
    bool ok = true;
    for (int64_t i = 0; ok && i < catalogue->source_count; i++) {
        phl_source *source = &catalogue->sources[i];
        phl_source_info listed = source->info;
        phl_catalogue one = {.is_hashed = true, .source_count = 1, .sources = source};
        ok = source->error != NULL ||
             (phl_inspect_sources(&alone, settings, NULL, &(phl_need){PHL_NEEDED_HERE}, &one,
                                  error) &&
              (source->error == NULL || PHL_FAIL(error, PHL_BAD_INPUT, "%s", source->error)) &&
              (memcmp(listed.fingerprints, source->info.fingerprints, sizeof listed.fingerprints) ==
                   0 ||
               PHL_FAIL(error, PHL_BAD_INPUT, "%s: it changed during the run; run again",
                        source->path)));
    }
    return ok;
}
