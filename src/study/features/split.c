#include "study/features/split.h"

#include <math.h>

#include "base/memory.h"
#include "runtime/log.h"
#include "study/partition/deal.h"
#include "study/partition/overlap.h"

enum { SAMPLES_PER_STRATUM = 4, MOST_NUMERIC_STRATA = 64 };

/* Numbers with few distinct values are stratified too, so that the split suits any model. Without
 * strata, `count` is 0. */
static bool find_strata(const phl_sample_table *table, double **strata, int64_t *count,
                        phl_error *error) {
    if (table->target == NULL) {
        return true;
    }
    if (!phl_sample_table_target_values(table, strata, count, error)) {
        return false;
    }
    bool few = *count <= PHL_MIN(table->count / SAMPLES_PER_STRATUM, MOST_NUMERIC_STRATA);
    if (table->class_count == 0 && *count != 2 && !few) {
        *count = 0;
    }
    return true;
}

/* A model cannot learn a class that went to the test set whole, so one unit of it comes back. */
static void keep_for_training(phl_sample_table *table, const phl_units *units, double stratum) {
    for (int64_t row = 0; row < table->count; row++) {
        if (table->target[row] == stratum && table->split[row] == PHL_TRAIN) {
            return;
        }
    }
    for (int64_t unit = units->count - 1; unit >= 0; unit--) {
        bool holds_it = false;
        for (int64_t i = units->starts[unit]; i < units->starts[unit + 1]; i++) {
            holds_it = holds_it || table->target[units->rows[i]] == stratum;
        }
        if (holds_it) {
            for (int64_t i = units->starts[unit]; i < units->starts[unit + 1]; i++) {
                table->split[units->rows[i]] = PHL_TRAIN;
            }
            return;
        }
    }
}

static bool draw_test_set(phl_sample_table *table, phl_rows open, const phl_settings *settings,
                          phl_error *error) {
    double fraction = settings->test_fraction;
    int64_t part_count = fraction > 0 ? (int64_t)fmin(ceil(1 / fraction), (double)open.count) : 1;
    double *strata = NULL;
    int64_t stratum_count = 0;
    int64_t *tested = NULL;
    phl_units units = {0};
    bool ok = find_strata(table, &strata, &stratum_count, error) &&
              PHL_NEW_ZEROED(tested, table->count, error) &&
              phl_units_create(table, open, part_count, stratum_count > 0,
                               phl_random_stream(settings->seed, PHL_SPLIT_STREAM), &units, error);
    if (ok) {
        phl_deal_fraction(&units, fraction, tested);
        for (int64_t i = 0; i < open.count; i++) {
            table->split[open.indices[i]] = tested[open.indices[i]] ? PHL_TEST : PHL_TRAIN;
        }
        for (int64_t i = 0; i < stratum_count; i++) {
            keep_for_training(table, &units, strata[i]);
        }
    }
    phl_units_free(&units);
    free(tested);
    free(strata);
    return ok;
}

/* Sets aside the training blocks that overlap a test block, and says whether any is left. */
static bool set_overlaps_aside(phl_sample_table *table, bool *any_left, phl_error *error) {
    int64_t *training = NULL;
    int64_t *test = NULL;
    int64_t training_count = 0;
    int64_t test_count = 0;
    bool *touched = NULL;
    bool ok = phl_rows_on_side(table, PHL_TRAIN, &training, &training_count, error) &&
              phl_rows_on_side(table, PHL_TEST, &test, &test_count, error) &&
              PHL_NEW(touched, training_count, error) &&
              phl_mark_overlaps(table, (phl_rows){training_count, training},
                                (phl_rows){test_count, test}, touched, error);
    *any_left = false;
    for (int64_t i = 0; ok && i < training_count; i++) {
        table->split[training[i]] = touched[i] ? PHL_UNUSED : PHL_TRAIN;
        *any_left = *any_left || !touched[i];
    }
    free(touched);
    free(test);
    free(training);
    return ok;
}

bool phl_assign_split(phl_sample_table *table, const phl_settings *settings, phl_error *error) {
    int64_t *open = NULL;
    int64_t open_count = 0;
    bool any_left = false;
    bool ok =
        phl_rows_on_side(table, PHL_SPLIT_UNSET, &open, &open_count, error) &&
        (open_count == 0 || draw_test_set(table, (phl_rows){open_count, open}, settings, error)) &&
        set_overlaps_aside(table, &any_left, error);
    if (ok && !any_left && open_count > 0) {
        phl_warn("every block would overlap a test block, so none is drawn for testing; "
                 "use a smaller tile or a larger stride");
        for (int64_t i = 0; i < open_count; i++) {
            table->split[open[i]] = PHL_TRAIN;
        }
        ok = set_overlaps_aside(table, &any_left, error);
    }
    free(open);
    return ok;
}
