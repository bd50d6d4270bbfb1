#include "study/explain/context.h"

#include <inttypes.h>
#include <string.h>

#include "base/memory.h"
#include "base/path.h"
#include "explain/wording.h"
#include "input/text/encoding.h"
#include "runtime/log.h"
#include "study/checks/review.h"

static bool read_model(phl_explain_context *context, phl_error *error) {
    const char *folder = context->study->settings->output;
    context->model_path = phl_path_join(folder, "model.h5", error);
    context->features_path = phl_path_join(folder, "features.h5", error);
    if (context->model_path == NULL || context->features_path == NULL) {
        return false;
    }
    if (!phl_path_exists(context->model_path)) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "%s: there is no model to explain; run `phlin fit` first",
                        context->model_path);
    }
    return phl_model_read(context->model_path, &context->model, error) &&
           phl_study_check_model(context->study, context->model_path, context->model.digest,
                                 error) &&
           phl_check_ranks_agree(context->study->comm, context->model_path, context->model.digest,
                                 error) &&
           (phl_settings_from_text(context->model.settings, &context->settings, error) ||
            PHL_FAIL_IN(error, "%s", context->model_path));
}

static bool check_provenance(const phl_explain_context *context, phl_error *error) {
    phl_hdf5 file;
    phl_digest digest = {0};
    phl_digest inputs_digest = {0};
    bool ok = phl_hdf5_open(&file, context->features_path) &&
              phl_hdf5_get_digest(&file, "digest", &digest) &&
              phl_hdf5_get_digest(&file, "inputs_digest", &inputs_digest);
    ok = phl_hdf5_close(&file, ok, error);
    if (ok && !phl_digest_equal(digest, context->model.features_digest)) {
        ok = PHL_FAIL(
            error, PHL_BAD_INPUT,
            "%s: it was fitted on other features than those now in %s; run `phlin fit` again",
            context->model_path, context->features_path);
    }
    if (ok && !phl_digest_equal(inputs_digest, phl_inputs_digest(&context->views))) {
        ok = PHL_FAIL(error, PHL_BAD_INPUT,
                      "%s: the samples have changed since it was fitted; run `phlin run` again",
                      context->model_path);
    }
    return ok;
}

/* Samples may share an id. So ids decide only where the model lacks the places of skipped ones. */
static bool match_rows(phl_explain_context *context, phl_error *error) {
    const phl_sample_table *table = &context->model.table;
    const phl_catalogue *catalogue = context->views.catalogue;
    if (!PHL_NEW(context->sample_of_row, table->count, error)) {
        return false;
    }
    int64_t row = 0;
    for (int64_t i = 0; i < catalogue->sample_count && row < table->count; i++) {
        bool skipped = table->failed_index != NULL && i - row < table->failed_count &&
                       table->failed_index[i - row] == i;
        if (!skipped && strcmp(catalogue->samples[i].id, table->id[row]) == 0) {
            context->sample_of_row[row++] = i;
        }
    }
    return row == table->count ||
           PHL_FAIL(error, PHL_BAD_INPUT, "%s: its sample '%s' is not in the study",
                    context->model_path, table->id[row]);
}

static phl_string list_species(const phl_words *species) {
    phl_string list = {""};
    for (int i = 0; i < species->count; i++) {
        const char *separator = i == 0 ? "" : i + 1 < species->count ? ", " : " and ";
        list = phl_string_of("%s%s%s", phl_shortened(list.text, 120).text, separator,
                             phl_shortened(species->items[i], 24).text);
    }
    return list;
}

/* The words come from this run's settings, since the model's do not hold them. NULL where the view
 * has no such key of its own. */
static const json_t *key_of_view(const phl_explain_context *context, int view, const char *key) {
    const char *name = phl_view_name(&context->model.layout, view);
    const json_t *keys =
        name != NULL ? json_object_get(context->study->settings->views, name) : NULL;
    const json_t *value = json_object_get(keys, key);
    return json_is_null(value) ? NULL : value;
}

static bool have_one_foreground(const phl_views *views) {
    static const char *const keys[] = {"phase", "threshold", "invert"};
    const json_t *first = NULL;
    bool same = true;
    for (int view = 0; view < views->count; view++) {
        const phl_diagram_config *config = phl_view_config(views, view);
        first = first == NULL && config->filtration->segments ? config->settings->values : first;
        for (int i = 0; config->filtration->segments && i < PHL_LENGTH(keys); i++) {
            const json_t *own = json_object_get(config->settings->values, keys[i]);
            const json_t *other = json_object_get(first, keys[i]);
            same = same && (own == other || json_equal(own, other));
        }
    }
    return same;
}

/* One name for several phases would be wrong for some. */
static const char *phase_of(const phl_explain_context *context, int view) {
    const char *name = json_string_value(key_of_view(context, view, "phase_name"));
    const char *common = context->study->settings->phase_name;
    if (name == NULL && common != NULL &&
        phl_view_config(&context->views, view)->filtration->segments) {
        if (have_one_foreground(&context->views)) {
            return common;
        }
        phl_warn("phase_name is not used for the view %s, since the views take different phases; "
                 "give phase, or give each view its own phase_name",
                 phl_view_name(&context->model.layout, view));
    }
    return name != NULL ? name : "foreground";
}

/* The word for the lengths of a cloud or a segmented grid, or "". A word converts nothing, so it
 * cannot stand for voxels or against the unit that the files state. */
static const char *length_unit_of(const phl_explain_context *context, int view) {
    const phl_diagram_config *config = phl_view_config(&context->views, view);
    const phl_numbers_or_word *spacing = &config->settings->spacing;
    const char *word = json_string_value(key_of_view(context, view, "unit"));
    word = word != NULL ? word : context->study->settings->unit;
    if (!phl_takes_grid(config->filtration)) {
        return word != NULL ? word : "";
    }
    bool spaced = spacing->word || spacing->column != NULL;
    for (int axis = 0; axis < spacing->numbers.count; axis++) {
        spaced = spaced || spacing->numbers.values[axis] != 1;
    }
    bool is_given = key_of_view(context, view, "spacing") != NULL ||
                    json_object_get(context->study->settings->values, "spacing") != NULL;
    const char *actual = NULL;
    if (spacing->word && config->unit != NULL) {
        bool agrees = word != NULL && phl_find_length_unit(phl_span_of(word)) == config->unit;
        const char *symbol = strcmp(config->unit->symbol, "um") == 0 ? "µm" : config->unit->symbol;
        actual = agrees ? NULL : symbol;
    } else if (!spaced && (word == NULL || !is_given)) {
        actual = config->dimension > 2 ? "voxels" : "pixels";
    }
    if (word != NULL && actual != NULL && strcmp(word, actual) != 0) {
        phl_warn("unit '%s' is not used, since the lengths are in %s; %s", word, actual,
                 spaced ? "spacing_unit converts them" : "give the size of a voxel as spacing");
    }
    return actual != NULL ? actual : word != NULL ? word : "";
}

static phl_diagram_scale scale_of(const phl_explain_context *context, int number) {
    const phl_view *view = &context->views.items[number];
    const phl_diagram_config *config = &view->config;
    const phl_settings *settings = config->settings;
    const phl_filtration *filtration = config->filtration;
    const char *filter = json_string_value(json_object_get(settings->values, "filter"));
    phl_diagram_scale scale = {
        .filtration = filtration,
        .filter = phl_words_of_filter(phl_takes_grid(filtration) ? filter : NULL),
        .dimension = config->dimension,
        .length_unit = phl_uses_greys(filtration) ? "" : length_unit_of(context, number),
        .phase = phase_of(context, number),
        .has_path = phl_takes_grid(filtration) && settings->through >= 0,
        .settings = settings->values,
        .first_view = view->first};
    const char *unit = filtration->unit;
    if (phl_uses_greys(filtration) && scale.filter->unit != NULL) {
        unit = scale.filter->unit;
    } else if (!phl_takes_grid(filtration)) {
        scale.species = list_species(&settings->species);
        scale.squared = settings->squared;
        scale.weighted = phl_has_radii(settings);
        unit = unit != NULL ? unit : "length";
    } else if (unit == NULL) {
        unit = scale.length_unit[0] != '\0' ? scale.length_unit : "in the unit of spacing";
    }
    scale.unit =
        phl_string_of("%s%s", scale.squared ? "squared " : "", phl_shortened(unit, 40).text);
    if (!phl_takes_grid(filtration) && scale.length_unit[0] != '\0') {
        scale.unit =
            phl_string_of("%s in %s%s", scale.unit.text, phl_shortened(scale.length_unit, 40).text,
                          scale.squared ? "²" : "");
    }
    return scale;
}

/* No one view's grid is the sample where it is filtered, or where other views take it otherwise. */
static bool describe_views(phl_explain_context *context, phl_error *error) {
    const phl_views *views = &context->views;
    phl_explanation *explanation = &context->explanation;
    if (views->count != phl_view_count(&context->model.layout)) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "%s: its settings name other views than its weights",
                        context->model_path);
    }
    if (!PHL_NEW(explanation->scales, views->count, error)) {
        return false;
    }
    for (int view = 0; view < views->count; view++) {
        phl_diagram_scale *scale = &explanation->scales[view];
        *scale = scale_of(context, view);
        explanation->shows_stored |= phl_takes_grid(scale->filtration) &&
                                     (scale->first_view > 0 || scale->filter->image != NULL);
        phl_note_filtration(phl_view_config(views, view), &context->study->printed);
    }
    explanation->scale = explanation->scales[views->leading];
    return true;
}

/* Leaves the frames out unless some file has several. */
static bool place_frames(phl_explain_context *context, phl_error *error) {
    const phl_sample *samples = context->views.catalogue->samples;
    int64_t count = context->model.table.count;
    phl_frame_place *frames = NULL;
    if (!PHL_NEW(frames, count, error)) {
        return false;
    }
    bool advances = false;
    for (int64_t row = 0, run = 0; row < count; row++) {
        const phl_sample *sample = &samples[context->sample_of_row[row]];
        const phl_sample *before = &samples[context->sample_of_row[PHL_MAX(row - 1, 0)]];
        run += sample->source != before->source;
        advances |= sample->source == before->source && sample->frame > before->frame;
        frames[row] = (phl_frame_place){run, PHL_MAX(sample->frame, 0)};
    }
    if (advances) {
        context->explanation.frames = frames;
    } else {
        free(frames);
    }
    return true;
}

static bool find_inputs(phl_explain_context *context, phl_error *error) {
    phl_study *study = context->study;
    if (study->catalogue.sample_count == 0) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "give the study or the samples that %s was fitted on", context->model_path);
    }
    context->settings.memory = study->settings->memory; /* this run's, and no part of the model */
    return phl_views_create(study->comm, &study->catalogue, &context->settings, study->journal,
                            &context->views, error) &&
           (study->comm->rank > 0 || check_provenance(context, error)) &&
           match_rows(context, error) && describe_views(context, error) &&
           (!phl_is_decomposition(&context->model) || place_frames(context, error));
}

static const char *target_name(const phl_settings *settings) {
    if (settings->target_volume != NULL) {
        return "mean of the target volume";
    }
    return settings->target != NULL ? settings->target : "target";
}

bool phl_explain_context_open(phl_study *study, phl_explain_context *context, phl_error *error) {
    *context = (phl_explain_context){.study = study};
    if (!read_model(context, error)) {
        return false;
    }
    if (context->settings.features != NULL) {
        /* Even a feature file of phlin's own comes without its samples. */
        context->model.layout.block_count = 0;
    }
    context->explanation =
        (phl_explanation){.model = &context->model, .target = target_name(&context->settings)};
    return context->model.layout.block_count == 0 || find_inputs(context, error);
}

void phl_explain_context_close(phl_explain_context *context) {
    free(context->sample_of_row);
    phl_explanation_free(&context->explanation);
    phl_views_free(&context->views);
    phl_settings_free(&context->settings);
    phl_model_free(&context->model);
    free(context->features_path);
    free(context->model_path);
}

static bool is_identical(const char *first, const char *second) {
    return strcmp(first, second) == 0;
}

/* The first row whose id `matches`, or -1. */
static int64_t first_row(const phl_sample_table *table, const char *id,
                         bool (*matches)(const char *, const char *)) {
    int64_t first = -1;
    int64_t count = 0;
    for (int64_t row = 0; row < table->count; row++) {
        if (matches(table->id[row], id) && count++ == 0) {
            first = row;
        }
    }
    if (count > 1) {
        phl_warn("%" PRId64 " samples have the id '%s'; this is the first of them", count, id);
    }
    return first;
}

bool phl_find_sample_row(const phl_explain_context *context, const char *id, int64_t *row,
                         phl_error *error) {
    const phl_sample_table *table = &context->model.table;
    if (context->model.layout.block_count == 0) {
        return PHL_FAIL(
            error, PHL_BAD_SETTINGS,
            "%s was fitted on a feature file alone, so its samples have no pairs to explain",
            context->model_path);
    }
    *row = first_row(table, id, is_identical);
    *row = *row >= 0 ? *row : first_row(table, id, phl_is_same_text);
    if (*row >= 0) {
        return true;
    }
    for (int64_t i = 0; i < table->failed_count; i++) {
        if (phl_is_same_text(table->failed_id[i], id)) {
            return PHL_FAIL(error, PHL_BAD_INPUT, "the sample '%s' was skipped: %s", id,
                            table->failed_reason[i]);
        }
    }
    return PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "no sample has the id '%s'; the first is '%s', and %s.csv lists all", id,
                    table->id[0],
                    phl_is_decomposition(&context->model) ? "components" : "predictions");
}
