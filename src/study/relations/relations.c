#include "study/relations/relations.h"

#include <inttypes.h>
#include <string.h>

#include "base/forest.h"
#include "fit/partition/overlap.h"
#include "model/labels.h"
#include "runtime/log.h"
#include "study/loading/columns.h"
#include "study/relations/equal_inputs.h"
#include "study/relations/positions.h"

/* Fewer collections than this, each with one target, are taken for classes of independent samples.
 */
enum { FEWEST_COLLECTIONS = 5 };

typedef struct relating {
    const phl_row_samples *rows;
    phl_sample_table *table;
    bool verbose;
    int64_t *first;  /* scratch: for each row, the first that is like it */
    int32_t *forest; /* of the rows; a root is the first of its group */
} relating;

const char *phl_group_column(const phl_settings *settings) {
    bool is_word = phl_groups_by(settings, "auto") || phl_groups_by(settings, "none") ||
                   phl_groups_by(settings, "file") || phl_groups_by(settings, "sequence");
    return is_word ? NULL : settings->group_by;
}

static bool is_given(const phl_sample_table *table, int64_t row) {
    return table->group != NULL && table->group[row] >= 0;
}

/* Joins each row to first[row], but for those that the user has put into a group if
 * `follows_user`. Returns how many groups were joined to others. */
static int64_t join_rows(const relating *work, const int64_t *first, bool follows_user) {
    int64_t joined = 0;
    for (int64_t row = 0; row < work->table->count; row++) {
        joined += !(follows_user && is_given(work->table, row)) &&
                  phl_join_by_least(work->forest, (int32_t)row, (int32_t)first[row]);
    }
    return joined;
}

/* Groups are numbered from 0 and below the number of rows. */
static void join_given_groups(const relating *work) {
    const phl_sample_table *table = work->table;
    memset(work->first, -1, table->count * sizeof *work->first);
    for (int64_t row = 0; row < table->count; row++) {
        if (is_given(table, row)) {
            int64_t *first = &work->first[table->group[row]];
            *first = *first < 0 ? row : *first;
            work->forest[row] = (int32_t)*first;
        }
    }
}

/* A group keeps the user's number for its first row, or else gets the next one. */
static bool number_groups(const relating *work, phl_error *error) {
    phl_sample_table *table = work->table;
    int64_t next = 0;
    for (int64_t row = 0; row < table->count; row++) {
        work->first[row] = is_given(table, row) ? table->group[row] : -1;
        next = PHL_MAX(next, work->first[row] + 1);
    }
    if (table->group == NULL && !PHL_NEW(table->group, table->count, error)) {
        return false;
    }
    for (int64_t row = 0; row < table->count; row++) {
        int32_t root = phl_find_root(work->forest, (int32_t)row);
        table->group[row] = root != row             ? table->group[root]
                            : work->first[row] >= 0 ? work->first[row]
                                                    : next++;
    }
    return true;
}

static int64_t count_groups(const relating *work) {
    int64_t count = 0;
    for (int64_t row = 0; row < work->table->count; row++) {
        count += work->forest[row] == row;
    }
    return count;
}

static bool has_one_target_a_parent(const phl_sample_table *table, const int64_t *parent) {
    bool same = table->target != NULL;
    for (int64_t row = 0; same && row < table->count; row++) {
        same = table->target[row] == table->target[parent[row]];
    }
    return same;
}

/* Whether the samples of each file, run or scan belong together. */
static bool parents_are_groups(const relating *work, const phl_positions *positions) {
    if (positions->origin != PHL_FROM_COLLECTIONS) {
        return positions->origin != PHL_FROM_OWN_FILES && positions->parent_count > 1;
    }
    bool labelled =
        positions->parent_count > 1 && has_one_target_a_parent(work->table, positions->near.parent);
    bool grouped = labelled && positions->parent_count >= FEWEST_COLLECTIONS;
    if (work->verbose && labelled && !grouped) {
        phl_warn("each of the %" PRId64 " files has one target, and its frames are taken to be "
                 "independent; if they come from one run or specimen, give group_by: file",
                 positions->parent_count);
    } else if (work->verbose && !grouped) {
        phl_note(
            "the frames of a file look like unrelated structures, so they are dealt one by one "
            "(group_by: sequence takes them for a run)");
    }
    return grouped;
}

static void note_neighbours(const phl_positions *positions) {
    const int64_t *reach = positions->near.reach;
    if (positions->origin == PHL_FROM_RUNS) {
        phl_note("the samples follow one another in a run, so it is cut into stretches, and none "
                 "trains within %" PRId64
                 " of a held-out one (group_by: none deals them one by one)",
                 reach[0] - 1);
    } else {
        phl_note(
            "the targets of neighbouring blocks are correlated (%.2f), so the scan is cut into "
            "slabs, and blocks nearer than %" PRId64 " x %" PRId64 " x %" PRId64
            " voxels to a held-out one do not train (group_by: none lets them)",
            positions->correlation.nearest, reach[0], reach[1], reach[2]);
    }
}

/* Overlaps that the table's own blocks do not show: of blocks in files of their own, or in copies
 * of a scan. */
static bool overlap_across_files(const relating *work, const phl_neighbours *near, bool *found,
                                 phl_error *error) {
    const phl_sample_table *table = work->table;
    bool several_files = false;
    for (int64_t row = 0; row < table->count; row++) {
        several_files |=
            phl_source_of(work->rows, row) != phl_source_of(work->rows, near->parent[row]);
    }
    phl_boxes boxes = phl_reach_boxes(near, table->count);
    return !several_files || phl_any_overlap(boxes, (phl_rows){table->count, NULL}, found, error);
}

/* They are kept for runs that are groups too, in case those turn out too few to be dealt whole. */
static bool keep_neighbours(const relating *work, phl_positions *positions, phl_error *error) {
    bool of_blocks = positions->origin == PHL_FROM_SCANS;
    bool related =
        positions->origin == PHL_FROM_RUNS || (of_blocks && positions->correlation.significant);
    if (work->verbose && related && positions->parent_count == 1) {
        note_neighbours(positions);
    }
    if (of_blocks && !related && !overlap_across_files(work, &positions->near, &related, error)) {
        return false;
    }
    if (work->verbose && of_blocks && !related && positions->parent_count == 1 &&
        work->table->target != NULL) {
        phl_note("the targets of neighbouring blocks show no correlation, so no gaps are left");
    }
    if (related) {
        work->table->neighbours = positions->near;
        positions->near = (phl_neighbours){0};
    }
    return true;
}

/* The user's groups within one run or scan are followed, though they get no gaps. */
static void warn_of_cut_neighbours(const phl_positions *positions) {
    if (positions->parent_count > 1 || !positions->correlation.significant ||
        (positions->origin != PHL_FROM_RUNS && positions->origin != PHL_FROM_SCANS)) {
        return;
    }
    phl_warn(
        "the column group cuts one %s, whose neighbouring samples have correlated targets "
        "(%.2f). Unless each group is far larger than the range of that correlation, the scores "
        "are too high; without the column, phlin leaves gaps",
        positions->origin == PHL_FROM_RUNS ? "run" : "scan", positions->correlation.nearest);
}

static bool join_equal_inputs(const relating *work, bool by_file, int64_t *joined,
                              phl_error *error) {
    if (!phl_find_equal_inputs(work->rows, work->first, error)) {
        return false;
    }
    *joined = join_rows(work, work->first, false);
    if (!by_file) {
        return true;
    }
    if (!phl_find_equal_files(work->rows, work->first, error)) {
        return false;
    }
    /* Parts of one image, through several masks, are all that such a study has. */
    bool several = false;
    for (int64_t row = 0; row < work->table->count; row++) {
        several = several || work->first[row] != 0;
        work->first[row] = phl_is_blank_image(work->rows, row) ? row : work->first[row];
    }
    *joined += several ? join_rows(work, work->first, true) : 0;
    return true;
}

static bool relate_by_data(const relating *work, phl_error *error) {
    phl_sample_table *table = work->table;
    join_given_groups(work);
    phl_positions positions;
    bool ok = phl_find_positions(
        work->rows, phl_groups_by(work->rows->set->views.settings, "sequence"), &positions, error);
    /* A user's groups may cut a scan whose blocks are unrelated, but not a run. */
    bool may_be_cut = positions.origin != PHL_FROM_RUNS && !positions.correlation.significant;
    int64_t by_parent = ok && parents_are_groups(work, &positions)
                            ? join_rows(work, positions.near.parent, may_be_cut)
                            : 0;
    bool user_groups = table->group != NULL && count_groups(work) > 1;
    if (ok && user_groups && work->verbose) {
        warn_of_cut_neighbours(&positions);
    }
    bool in_runs = positions.origin == PHL_FROM_RUNS;
    bool own_files = positions.origin == PHL_FROM_OWN_FILES;
    ok = ok && (user_groups || keep_neighbours(work, &positions, error));
    /* Within one run or scan, equal samples are neighbours. */
    bool placed = positions.parent_count == 1 && !user_groups &&
                  (table->neighbours.parent != NULL || (table->scan != NULL && !own_files));
    int64_t equal = 0;
    ok = ok && (placed || join_equal_inputs(work, own_files, &equal, error));
    if (ok && work->verbose && by_parent > 0) {
        phl_note("the samples come from %" PRId64 " %s, and each stays on one side of every split "
                 "(group_by overrides this)",
                 positions.parent_count,
                 in_runs                              ? "runs"
                 : positions.origin == PHL_FROM_SCANS ? "scans"
                                                      : "files");
    }
    if (ok && work->verbose && equal > 0) {
        phl_note("%" PRId64 " sample%s the input of another, and equal inputs stay on one side of "
                 "every split (group_by overrides this)",
                 equal, equal == 1 ? " repeats" : "s repeat");
    }
    free(positions.near.parent);
    free(positions.near.position);
    return ok && (by_parent + equal == 0 || number_groups(work, error));
}

const char **phl_row_labels(const phl_row_samples *rows, const char *name, phl_error *error) {
    const char **labels = NULL;
    bool ok = PHL_NEW(labels, rows->table->count, error);
    for (int64_t row = 0; ok && row < rows->table->count; row++) {
        labels[row] = phl_column_text(rows->set->views.catalogue, phl_sample_of(rows, row),
                                      phl_properties_of(rows, row), name);
        labels[row] = labels[row] != NULL ? labels[row] : "";
    }
    return labels;
}

bool phl_number_rows(const phl_row_samples *rows, const char *name, int64_t **numbers,
                     phl_error *error) {
    const char **labels = phl_row_labels(rows, name, error);
    bool ok = labels != NULL && PHL_NEW(*numbers, rows->table->count, error) &&
              phl_number_labels(labels, rows->table->count, *numbers, error);
    free(labels);
    return ok;
}

/* An empty cell puts a sample in no group, and so makes each frame or block of its file a group. */
static bool check_empty_cells(const relating *work, const char *column, phl_error *error) {
    const phl_sample_table *table = work->table;
    bool any_given = false;
    const phl_source *divided = NULL;
    for (int64_t row = 0; row < table->count; row++) {
        any_given = any_given || is_given(table, row);
        if (divided == NULL && row > 0 && !is_given(table, row) && !is_given(table, row - 1) &&
            phl_source_of(work->rows, row) == phl_source_of(work->rows, row - 1)) {
            divided = phl_source_of(work->rows, row);
        }
    }
    if (any_given && divided != NULL && work->verbose) {
        phl_warn("group_by: '%s' is empty for the samples of %s, so each counts as independent; if "
                 "they are related, every score is too high until it has a value",
                 column, divided->path);
    }
    return any_given ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "group_by: '%s' is empty for every sample; fill it in, or give group_by: auto",
                    column);
}

static bool group_as_told(const relating *work, const phl_settings *settings, phl_error *error) {
    phl_sample_table *table = work->table;
    free(table->group);
    table->group = NULL;
    if (phl_group_column(settings) != NULL) {
        bool ok = phl_number_rows(work->rows, settings->group_by, &table->group, error) &&
                  check_empty_cells(work, settings->group_by, error);
        if (ok) {
            join_given_groups(work);
        }
        return ok;
    }
    if (phl_groups_by(settings, "none")) {
        return true;
    }
    if (!phl_find_equal_files(work->rows, work->first, error)) {
        return false;
    }
    join_rows(work, work->first, false);
    return number_groups(work, error);
}

static bool relate_as_told(const relating *work, const phl_settings *settings, phl_error *error) {
    if (!group_as_told(work, settings, error) ||
        (work->verbose && !phl_find_equal_inputs(work->rows, work->first, error))) {
        return false;
    }
    if (work->verbose) {
        phl_note("group_by %s gives %" PRId64 " independent %s", settings->group_by,
                 count_groups(work), work->table->group != NULL ? "groups" : "samples");
        int64_t apart = join_rows(work, work->first, false);
        if (apart > 0) {
            phl_warn("group_by %s lets equal inputs fall on both sides of a split in %" PRId64
                     " places, which flatters every score; auto keeps them together",
                     settings->group_by, apart);
        }
    }
    return true;
}

bool phl_relate_samples(const phl_row_samples *rows, bool verbose, phl_error *error) {
    const phl_settings *settings = rows->set->views.settings;
    bool by_data = phl_groups_by(settings, "auto") || phl_groups_by(settings, "sequence");
    relating work = {.rows = rows, .table = rows->table, .verbose = verbose};
    bool ok = PHL_NEW(work.first, rows->table->count, error) &&
              phl_forest_create(&work.forest, rows->table->count, error) &&
              (rows->table->count == 0 ||
               (by_data ? relate_by_data(&work, error) : relate_as_told(&work, settings, error)));
    free(work.forest);
    free(work.first);
    return ok;
}
