#include "study/explain/facts.h"

#include "base/memory.h"
#include "explain/report/composer.h"
#include "phlin/version.h"
#include "settings/json.h"

enum { MOST_GRID_POINTS = 30, MOST_FAILURES = 100 };

static json_t *describe_grid(phl_composer *composer, const phl_grid_results *grid) {
    json_t *points = json_array();
    for (int64_t i = 0; i < PHL_MIN(grid->point_count, MOST_GRID_POINTS); i++) {
        phl_push(composer, points,
                 json_pack("{s:o, s:o, s:o, s:o}", "values",
                           phl_page_texts(grid->values + i * grid->key_count, grid->key_count),
                           "score", phl_page_number(grid->scores[i]), "error",
                           phl_page_number(grid->standard_errors[i]), "lambda",
                           phl_page_number(grid->lambdas[i])));
    }
    return json_pack("{s:I, s:o, s:o}", "count", (json_int_t)grid->point_count, "keys",
                     phl_page_texts(grid->keys, grid->key_count), "points", points);
}

static json_t *describe_scores(const phl_scores *scores) {
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "cv", phl_page_number(scores->cv), "cvError",
                     phl_page_number(scores->cv_standard_error), "test",
                     phl_page_number(scores->test), "baselineCv",
                     phl_page_number(scores->baseline_cv), "baselineTest",
                     phl_page_number(scores->baseline_test));
}

static json_t *count_samples(const phl_sample_table *table) {
    json_int_t train = 0;
    json_int_t test = 0;
    for (int64_t row = 0; row < table->count; row++) {
        train += table->split[row] == PHL_TRAIN;
        test += table->split[row] == PHL_TEST;
    }
    return json_pack("{s:I, s:I, s:I, s:I}", "train", train, "test", test, "unused",
                     (json_int_t)table->count - train - test, "failed",
                     (json_int_t)table->failed_count);
}

json_t *phl_report_facts(const phl_dossier *dossier, phl_error *error) {
    const phl_model *model = &dossier->model;
    const phl_sample_table *table = &model->table;
    int64_t failures = PHL_MIN(table->failed_count, MOST_FAILURES);
    phl_composer composer = {.ok = true, .error = error};
    const struct {
        const char *key;
        json_t *value;
    } entries[] = {{"version", json_string(phl_version())},
                   {"target", phl_page_text(dossier->subject.target)},
                   {"classes", phl_page_texts(table->class_names, table->class_count)},
                   {"covariates", phl_page_texts(table->covariate_names, table->covariate_count)},
                   {"dimension", json_integer(dossier->subject.scale.dimension)},
                   {"model", json_string(phl_model_kind(model))},
                   {"penalty", json_string(phl_model_penalty(model))},
                   {"lambda", phl_page_number(model->lambda)},
                   {"gap", phl_page_number(model->gap)},
                   {"unconverged", json_integer(model->unconverged_count)},
                   {"nonzero", json_integer(phl_model_nonzero_count(model))},
                   {"cells", json_integer(model->output_count * model->layout.cell_count)},
                   {"refits", json_integer(model->stability_refits)},
                   {"scores", describe_scores(&model->scores)},
                   {"beatsBaseline", json_boolean(phl_model_beats_baseline(model))},
                   {"counts", count_samples(table)},
                   {"failedIds", phl_page_texts(table->failed_id, failures)},
                   {"failedReasons", phl_page_texts(table->failed_reason, failures)},
                   {"grid", describe_grid(&composer, &model->grid)},
                   {"settings", phl_json_parse(model->settings, error)}};
    json_t *facts = json_object();
    for (int i = 0; i < PHL_LENGTH(entries); i++) {
        phl_put(&composer, facts, entries[i].key, entries[i].value);
    }
    return phl_composed(&composer, facts);
}
