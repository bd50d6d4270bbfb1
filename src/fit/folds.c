#include "fit/folds.h"

#include <inttypes.h>

#include "base/memory.h"
#include "base/sort.h"
#include "fit/partition/overlap.h"
#include "runtime/log.h"

static const char *const unit_names[] = {
    [PHL_SINGLE_SAMPLES] = "samples", [PHL_GROUPS] = "groups", [PHL_SLABS] = "slabs"};

static bool draw_folds(phl_folds *folds, const phl_settings *settings, bool verbose,
                       phl_unit_kind *kind, phl_error *error) {
    const phl_sample_table *table = folds->table;
    phl_units units;
    bool ok =
        phl_units_create(table, phl_listed(folds->training), settings->folds,
                         table->class_count > 0, phl_random_stream(settings->seed, PHL_FOLD_STREAM),
                         &units, error) &&
        phl_assign_parts(&units, PHL_MIN(settings->folds, units.count), folds->of_sample, error);
    *kind = units.kind;
    if (ok && verbose && units.count < settings->folds) {
        phl_warn("there are only %" PRId64
                 " %s to train on, so there are as many folds, not %" PRId64,
                 units.count, unit_names[units.kind], settings->folds);
    }
    if (ok && verbose && units.kind == PHL_SLABS && table->neighbours.parent == NULL) {
        phl_note("blocks overlap, so each fold is a slab, and what overlaps it does not train");
    }
    if (ok && verbose && units.kind != PHL_GROUPS && table->group != NULL) {
        phl_warn("the training samples form one group%s, so the folds cannot keep it whole, and "
                 "their score says nothing about new groups",
                 table->class_count > 0 ? ", or a class lies in one" : "");
    }
    phl_units_free(&units);
    return ok;
}

/* Numbers the folds from 0, in their order, without gaps. */
static bool renumber(phl_folds *folds, phl_error *error) {
    phl_keyed *entries = NULL;
    int64_t count = 0;
    bool ok = PHL_NEW(entries, folds->training.count, error);
    for (int64_t i = 0; ok && i < folds->training.count; i++) {
        int64_t row = folds->training.rows[i];
        if (folds->of_sample[row] >= 0) {
            entries[count++] = (phl_keyed){(uint64_t)folds->of_sample[row], row};
        }
    }
    ok = ok && phl_sort_keyed(entries, count, error);
    folds->count = 0;
    for (int64_t i = 0; ok && i < count; i++) {
        folds->count += i == 0 || entries[i].key != entries[i - 1].key;
        folds->of_sample[entries[i].item] = folds->count - 1;
    }
    free(entries);
    return ok;
}

/* A fit without a class cannot learn it. So a class that lies in one fold is never held out, nor is
 * the rest of that fold where its samples belong together. */
static void protect_class(phl_folds *folds, int label, bool whole_folds, bool verbose) {
    const phl_sample_table *table = folds->table;
    int64_t count = 0;
    int64_t home = -1;
    bool spread = false;
    for (int64_t i = 0; i < folds->training.count; i++) {
        int64_t row = folds->training.rows[i];
        if (table->target[row] == label) {
            spread = spread || (count > 0 && folds->of_sample[row] != home);
            home = folds->of_sample[row];
            count++;
        }
    }
    for (int64_t row = 0; !spread && row < table->count; row++) {
        if (folds->of_sample[row] == home && (whole_folds || table->target[row] == label)) {
            folds->of_sample[row] = -1;
        }
    }
    if (verbose && !spread && home >= 0) {
        phl_warn("class '%s' has %" PRId64 " training sample%s, in one fold; %s is never held out",
                 table->class_names[label], count, count == 1 ? "" : "s",
                 whole_folds ? "that fold" : "it");
    } else if (verbose && count < folds->count) {
        phl_warn("class '%s' has only %" PRId64 " training samples, fewer than the %" PRId64
                 " folds, so some folds do not test it",
                 table->class_names[label], count, folds->count);
    }
}

bool phl_assign_folds(phl_folds *folds, const phl_settings *settings, bool verbose,
                      phl_error *error) {
    const phl_sample_table *table = folds->table;
    if (!PHL_NEW(folds->of_sample, table->count, error)) {
        return false;
    }
    for (int64_t row = 0; row < table->count; row++) {
        bool given = table->fold != NULL && table->split[row] == PHL_TRAIN;
        folds->of_sample[row] = given ? PHL_MAX(table->fold[row], -1) : -1;
    }
    phl_unit_kind kind = PHL_GROUPS; /* the user's folds are kept whole too */
    if ((table->fold == NULL && !draw_folds(folds, settings, verbose, &kind, error)) ||
        !renumber(folds, error)) {
        return false;
    }
    for (int label = 0; label < table->class_count; label++) {
        protect_class(folds, label, kind != PHL_SINGLE_SAMPLES, verbose);
    }
    return renumber(folds, error) &&
           (folds->count >= 2 ||
            PHL_FAIL(error, PHL_BAD_INPUT,
                     "cross-validation needs at least 2 folds%s, but the training samples give "
                     "%" PRId64,
                     table->class_count > 0 ? " that each leave every class to train on" : "",
                     folds->count));
}

/* Leaves `training` as it is, and `dropped` false, where no sample or not every class would stay.
 */
static bool drop_overlaps(const phl_sample_table *table, phl_boxes boxes, phl_row_list *training,
                          phl_row_list held_out, bool *dropped, phl_error *error) {
    bool *touched = NULL;
    phl_row_list kept = {0};
    bool ok = PHL_NEW(touched, training->count, error) &&
              PHL_NEW(kept.rows, training->count, error) &&
              phl_mark_overlaps(boxes, phl_listed(*training), phl_listed(held_out), touched, error);
    for (int64_t i = 0; ok && i < training->count; i++) {
        kept.rows[kept.count] = training->rows[i];
        kept.count += !touched[i];
    }
    *dropped = ok && kept.count > 0 &&
               phl_missing_stratum(table->target, NULL, table->class_count, phl_listed(kept)) < 0;
    free(*dropped ? training->rows : kept.rows);
    *training = *dropped ? kept : *training;
    free(touched);
    return ok;
}

bool phl_fold_rows(const phl_folds *folds, int64_t fold, phl_row_list *training,
                   phl_row_list *held_out, phl_error *error) {
    const phl_sample_table *table = folds->table;
    int64_t size = 0;
    for (int64_t row = 0; row < table->count; row++) {
        size += folds->of_sample[row] == fold;
    }
    *training = *held_out = (phl_row_list){0};
    if (!PHL_NEW(training->rows, folds->training.count - size, error) ||
        !PHL_NEW(held_out->rows, size, error)) {
        return false;
    }
    for (int64_t i = 0; i < folds->training.count; i++) {
        phl_row_list *list =
            folds->of_sample[folds->training.rows[i]] == fold ? held_out : training;
        list->rows[list->count++] = folds->training.rows[i];
    }
    /* The user's folds are followed, but for blocks that share voxels. So are ours where the gaps
     * would leave too little; phl_find_leaks tells. */
    bool dropped = false;
    return (table->fold != NULL || table->neighbours.parent == NULL ||
            drop_overlaps(table, phl_neighbour_boxes(table), training, *held_out, &dropped,
                          error)) &&
           (dropped ||
            drop_overlaps(table, phl_block_boxes(table), training, *held_out, &dropped, error)) &&
           (dropped || PHL_FAIL(error, PHL_BAD_INPUT,
                                "every training block%s overlaps fold %" PRId64
                                "; use a smaller tile or crop, a larger stride or more folds",
                                table->class_count > 0 ? " of one class" : "", fold));
}

bool phl_held_out_rows(const phl_folds *folds, phl_row_list *held_out, phl_error *error) {
    *held_out = (phl_row_list){0};
    bool ok = PHL_NEW(held_out->rows, folds->training.count, error);
    for (int64_t i = 0; ok && i < folds->training.count; i++) {
        held_out->rows[held_out->count] = folds->training.rows[i];
        held_out->count += folds->of_sample[folds->training.rows[i]] >= 0;
    }
    return ok;
}

bool phl_merge_folds(const phl_folds *own, int64_t count, phl_folds *merged, phl_error *error) {
    *merged = (phl_folds){own->table, own->training, count, NULL};
    bool ok = PHL_NEW(merged->of_sample, own->table->count, error);
    for (int64_t row = 0; ok && row < own->table->count; row++) {
        int64_t fold = own->of_sample[row];
        merged->of_sample[row] = fold < 0 ? -1 : fold * count / own->count;
    }
    return ok;
}
