/* run, features, fit and explain. */
#include "base/path.h"
#include "cli/commands.h"
#include "fit/decompose.h"
#include "input/format_table.h"
#include "input/text/sheet.h"
#include "input/text/span.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "settings/study_file.h"
#include "settings/values.h"
#include "study/pipeline.h"
#include "study/study_settings.h"

static bool check_usage(phl_command_kind kind, const phl_settings *settings, phl_error *error) {
    bool fits = kind == PHL_COMMAND_RUN || kind == PHL_COMMAND_FIT;
    const char *fault = NULL;
    if (settings->samples == NULL && kind != PHL_COMMAND_EXPLAIN &&
        (settings->features == NULL || !fits)) {
        fault = "there are no samples: give a study file or a sheet, or --samples SCAN";
    } else if (settings->features != NULL &&
               (kind == PHL_COMMAND_FEATURES || settings->shard.count > 0)) {
        fault = "features names a finished matrix, so it goes only with 'phlin fit'";
    } else if (fits && settings->features == NULL && settings->target == NULL &&
               settings->target_volume == NULL && !settings->dry_run && !phl_decomposes(settings)) {
        fault =
            "there is nothing to learn: give target, or model pca or nmf, or use 'phlin features'";
    } else if (settings->sample != NULL && kind != PHL_COMMAND_EXPLAIN) {
        fault = "sample goes only with 'phlin explain'; did you mean samples?";
    } else if (settings->component > 0 && settings->sample == NULL) {
        fault = "component goes only with 'phlin explain --sample'; did you mean components?";
    } else if (settings->shard.count > 0 && kind != PHL_COMMAND_FEATURES) {
        fault = "shard goes only with 'phlin features'";
    } else if (settings->top > 0 || settings->near.count > 0) {
        fault = "top and near go only with 'phlin shapes'; did you mean explain_pairs?";
    } else if (settings->frame >= 0 || settings->plot != NULL) {
        fault = "frame and plot go only with 'phlin diagram'; a sheet may have a column frame";
    }
    return fault == NULL || PHL_FAIL(error, PHL_BAD_SETTINGS, "%s", fault);
}

/* A study file may have any name, so whatever reads as one is one. */
static bool names_sheet(const char *operand) {
    bool is_text = phl_name_ends_in(operand, "txt");
    if (!is_text && !phl_name_ends_in(operand, "csv|tsv|tab|xlsx|xlsm|xlsb|xls|ods")) {
        return false;
    }
    phl_error error;
    phl_sheet *sheet = NULL;
    json_t *values = json_object();
    bool is_sheet = values != NULL && !phl_study_file_read(operand, values, &error) &&
                    error.status == PHL_BAD_SETTINGS &&
                    (!is_text || phl_sheet_read(operand, NULL, &sheet, &error));
    phl_sheet_free(sheet);
    json_decref(values);
    return is_sheet;
}

/* Its bytes would otherwise be called a damaged study file. */
static bool check_names_no_data(const char *operand, phl_error *error) {
    json_t *values = operand != NULL && phl_is_named_as_data(operand) ? json_object() : NULL;
    bool is_data =
        values != NULL && phl_path_exists(operand) && !phl_study_file_read(operand, values, error);
    json_decref(values);
    return !is_data || PHL_FAIL(error, PHL_BAD_SETTINGS,
                                "%s is neither a study file nor a sheet; give a scan or trajectory "
                                "as --samples, and a feature matrix as --features",
                                operand);
}

static bool put_samples(json_t *flags, const char *sheet, phl_error *error) {
    if (json_object_get(flags, "samples") != NULL) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "%s and --samples both name the samples; give one of them", sheet);
    }
    json_t *path = phl_json_made(json_string_nocheck(sheet), error);
    bool ok = path != NULL && phl_values_put(flags, "samples", path, NULL, error);
    json_decref(path);
    return ok;
}

bool phl_study_command(const phl_comm *comm, phl_command_kind kind, json_t *flags,
                       const char *operand, phl_error *error) {
    phl_settings settings = {0};
    bool is_sheet = operand != NULL && names_sheet(operand);
    bool ok =
        (is_sheet ? put_samples(flags, operand, error) : check_names_no_data(operand, error)) &&
        phl_gather_settings(is_sheet ? NULL : operand, flags, &settings, error) &&
        check_usage(kind, &settings, error);
    if (ok) {
        phl_log_configure(comm->rank == 0, settings.quiet);
        phl_stop_set_time_limit(settings.time_limit);
        if (!settings.dry_run) {
            phl_stop_set_advice(
                kind != PHL_COMMAND_EXPLAIN
                    ? PHL_RESUME_ADVICE
                    : "the model is kept, and the same command starts its explanation again");
        }
        phl_goal goal = {.features = kind != PHL_COMMAND_EXPLAIN,
                         .model = kind == PHL_COMMAND_RUN || kind == PHL_COMMAND_FIT,
                         .explanation = kind == PHL_COMMAND_RUN || kind == PHL_COMMAND_EXPLAIN};
        ok = (!goal.features || phl_check_component_settings(&settings, error)) &&
             phl_run_study(comm, &settings, goal, error);
    }
    phl_settings_free(&settings);
    return ok;
}
