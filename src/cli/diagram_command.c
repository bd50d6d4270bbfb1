/* diagram and shapes, which take one file. */
#include <omp.h>

#include "base/diagram.h"
#include "base/output_file.h"
#include "base/path.h"
#include "cli/commands.h"
#include "explain/figure/diagram_plot.h"
#include "runtime/log.h"
#include "store/diagram_group.h"
#include "study/catalogue/build.h"
#include "study/checks/review.h"
#include "study/diagrams/diagram_csv.h"
#include "study/diagrams/plan.h"
#include "study/features/contents.h"
#include "study/loading/load.h"
#include "study/shapes/choice.h"
#include "study/shapes/command.h"

static bool write_hdf5(const phl_views *views, const phl_pair_table *pairs, const char *path,
                       phl_error *error) {
    const phl_diagram_config *config = phl_leading_config(views);
    char *settings = phl_resolved_settings(views, NULL, error);
    char *partial_path = settings == NULL ? NULL : phl_partial_path(path, error);
    bool ok = partial_path != NULL;
    if (ok) {
        phl_hdf5 file;
        phl_hdf5_create(&file, path, partial_path, settings);
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            if (phl_has_degree(config->degrees, degree) || pairs->degree[degree].count > 0) {
                phl_diagram_write(&file, degree, &pairs->degree[degree]);
            }
        }
        ok = phl_publish(partial_path, path, phl_hdf5_close(&file, true, error), error);
    }
    free(partial_path);
    free(settings);
    return ok;
}

static bool write_diagram(const phl_views *views, const phl_loaded_sample *loaded,
                          const phl_diagram *diagram, const phl_pair_table *pairs,
                          phl_error *error) {
    const char *path = views->settings->output;
    if (path != NULL &&
        (phl_path_has_extension(path, ".h5") || phl_path_has_extension(path, ".hdf5"))) {
        return write_hdf5(views, pairs, path, error);
    }
    phl_output_file file;
    bool ok = phl_output_open(&file, path, error);
    if (ok) {
        phl_write_diagram_csv(file.stream, loaded, diagram, pairs, NULL);
    }
    return phl_output_close(&file, ok, error);
}

static bool plot(const phl_diagram_config *config, const char *input, const phl_pair_table *pairs,
                 phl_error *error) {
    bool squared = config->settings->squared && phl_uses_setting(config->filtration, "squared");
    char unit[64];
    snprintf(unit, sizeof unit, "%s%s", squared ? "squared " : "", config->filtration->axis);
    const phl_image_settings *image = &config->settings->image;
    phl_diagram_figure figure = {
        .title = phl_path_name(input),
        .unit = unit,
        .choices = {{.range = image->birth_range.values}, {.range = image->death_range.values}}};
    for (int axis = 0; axis < 2; axis++) {
        figure.choices[axis].bins = (int64_t)phl_along_axis(&image->bins, axis, 0);
    }
    return phl_plot_diagram(pairs, &figure, config->settings->plot, error);
}

static bool review_alone(const phl_comm *alone, const phl_diagram_config *config, int64_t sample,
                         const phl_loaded_sample *loaded, phl_error *error) {
    phl_review review;
    phl_buffer printed = {0};
    bool ok = phl_review_create(config, &review, error);
    if (ok) {
        phl_review_add(&review, sample, &loaded->profile, loaded->note, loaded->warning);
    }
    ok = ok && phl_review_report(alone, &review, &printed, error);
    phl_buffer_free(&printed);
    phl_review_free(&review);
    return ok;
}

static bool compute(const phl_comm *alone, bool traces, const phl_views *views, int64_t sample,
                    phl_error *error) {
    const phl_diagram_config *config = phl_leading_config(views);
    phl_loader loader = {.config = config, .threads = omp_get_max_threads()};
    phl_loaded_sample loaded;
    phl_diagram diagram = {0};
    phl_pair_table pairs = {0};
    bool ok = phl_load_sample(&loader, sample, &loaded, error) &&
              review_alone(alone, config, sample, &loaded, error) &&
              (traces ? phl_sample_diagram(&loaded, &diagram, error) &&
                            phl_locate_pairs(&loaded, &diagram, &pairs, error) &&
                            phl_write_shapes(config, &loaded, &diagram, &pairs, error)
                      : phl_sample_pairs(&loaded, &diagram, &pairs, error) &&
                            write_diagram(views, &loaded, &diagram, &pairs, error)) &&
              (config->settings->plot == NULL || plot(config, loaded.path, &pairs, error));
    phl_pair_table_free(&pairs);
    phl_diagram_free(&diagram);
    phl_loaded_sample_free(&loaded);
    phl_loader_close(&loader);
    return ok;
}

static bool choose_frame(const phl_settings *settings, const phl_catalogue *catalogue,
                         int64_t *sample, phl_error *error) {
    const char *path = catalogue->sources[0].path;
    *sample = PHL_MAX(settings->frame, 0);
    if (catalogue->samples[0].error != NULL) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "%s", catalogue->samples[0].error);
    }
    if (settings->frame < 0 && catalogue->sample_count > 1) {
        phl_note("%s: this is the first of %lld frames; --frame chooses another", path,
                 (long long)catalogue->sample_count);
    }
    return *sample < catalogue->sample_count ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "frame: the last one of %s is %lld", path,
                    (long long)catalogue->sample_count - 1);
}

static bool diagram_of_file(const phl_settings *settings, bool traces, const char *path,
                            phl_error *error) {
    phl_comm alone = phl_comm_self();
    phl_catalogue catalogue;
    phl_views views = {0};
    phl_plan plan = {0};
    int64_t sample = 0;
    bool ok = phl_catalogue_of_files(&alone, settings, 1, &path, &catalogue, error) &&
              phl_check_not_in_catalogue(settings->output, &catalogue, error) &&
              choose_frame(settings, &catalogue, &sample, error) &&
              phl_views_create(&alone, &catalogue, settings, NULL, &views, error) &&
              (!traces || phl_check_shape_request(phl_leading_config(&views), path, error)) &&
              phl_plan_batch(phl_leading_config(&views), NULL, 1, &plan, error);
    if (ok && settings->dry_run) {
        const phl_diagram_config *config = phl_leading_config(&views);
        printf("filtration: %s\nmemory: about %s, of %s\n", config->filtration->word,
               phl_format_bytes((double)plan.largest).text,
               phl_format_bytes((double)config->memory).text);
    } else {
        ok = ok && compute(&alone, traces, &views, sample, error);
    }
    phl_plan_free(&plan);
    phl_views_free(&views);
    phl_catalogue_free(&catalogue);
    return ok;
}

static bool check_plot(const phl_settings *settings, bool traces, phl_error *error) {
    const phl_numbers *bins = &settings->image.bins;
    if (settings->plot == NULL) {
        return (bins->count == 0 && (traces || !phl_names_rectangle(settings))) ||
               PHL_FAIL(error, PHL_BAD_SETTINGS, "%s only to the plot; give --plot FILE.svg too",
                        traces ? "bins applies" : "birth_range, death_range and bins apply");
    }
    if (PHL_MAX(phl_along_axis(bins, 0, 0), phl_along_axis(bins, 1, 0)) > PHL_MOST_PLOT_BINS) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "bins: a plot has at most %d along an axis",
                        PHL_MOST_PLOT_BINS);
    }
    return phl_path_has_extension(settings->plot, ".svg") ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "plot: expected a name that ends in .svg");
}

bool phl_diagram_command(const phl_comm *comm, phl_command_kind kind, json_t *flags,
                         const char *path, phl_error *error) {
    bool traces = kind == PHL_COMMAND_SHAPES;
    phl_settings settings;
    bool ok = phl_settings_create(flags, &settings, error) &&
              check_plot(&settings, traces, error) &&
              (comm->rank != 0 || diagram_of_file(&settings, traces, path, error));
    phl_settings_free(&settings);
    return ok;
}
