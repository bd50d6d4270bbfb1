#include "cli/diagram_output.h"

#include "base/diagram.h"
#include "base/path.h"
#include "explain/figure/diagram_plot.h"
#include "study/checks/review.h"
#include "study/diagrams/diagram_csv.h"
#include "study/features/contents.h"

/* That of a file with one diagram, which has no views and no species. */
static const phl_feature_layout no_layout = {0};

bool phl_names_hdf5(const char *path) {
    return path != NULL &&
           (phl_path_has_extension(path, ".h5") || phl_path_has_extension(path, ".hdf5"));
}

static bool lay_out_hdf5(const phl_views *views, const int64_t counts[PHL_MAX_DEGREES],
                         phl_diagram_output *output, phl_error *error) {
    char *settings = phl_resolved_settings(views, NULL, error);
    output->partial_path = settings == NULL ? NULL : phl_partial_path(output->path, error);
    bool ok = output->partial_path != NULL;
    if (ok) {
        phl_hdf5 file;
        phl_hdf5_create(&file, output->path, output->partial_path, settings);
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            if (phl_has_degree(phl_leading_config(views)->degrees, degree) || counts[degree] > 0) {
                phl_diagrams_reserve(&file, &no_layout, 0, degree, false, 1,
                                     (int64_t[]){0, counts[degree]}, &output->addresses[degree]);
            }
        }
        ok = phl_hdf5_close(&file, true, error);
    }
    free(settings);
    output->is_hdf5_open = ok;
    return ok && phl_shared_open(&output->hdf5, &output->alone, output->path, output->partial_path,
                                 error);
}

bool phl_diagram_output_open(const phl_views *views, const phl_loaded_sample *loaded,
                             const int64_t counts[PHL_MAX_DEGREES], phl_diagram_output *output,
                             phl_error *error) {
    *output = (phl_diagram_output){.path = views->settings->output, .alone = phl_comm_self()};
    if (phl_names_hdf5(output->path)) {
        return lay_out_hdf5(views, counts, output, error);
    }
    bool ok = phl_output_open(&output->csv, output->path, error);
    if (ok) {
        fprintf(output->csv.stream, "%s\n", phl_pair_header(loaded));
    }
    return ok;
}

bool phl_diagram_output_add(phl_diagram_output *output, int degree, const phl_pair_columns *pairs,
                            phl_error *error) {
    if (!output->is_hdf5_open) {
        phl_write_voxel_pairs(output->csv.stream, degree, pairs);
        return !ferror(output->csv.stream) || phl_write_failed(output->csv.path, error);
    }
    phl_pair_table table = {0};
    table.degree[degree] = *pairs;
    int64_t first = output->written[degree];
    output->written[degree] += pairs->count;
    return phl_diagrams_write(&output->hdf5, &output->addresses[degree], &no_layout, degree, first,
                              &table, 1, error);
}

bool phl_diagram_output_close(phl_diagram_output *output, bool complete, phl_error *error) {
    if (!phl_names_hdf5(output->path)) {
        return phl_output_close(&output->csv, complete, error);
    }
    bool ok = output->is_hdf5_open && phl_shared_close(&output->hdf5, complete, error);
    ok = phl_publish(output->partial_path, output->path, ok, error);
    free(output->partial_path);
    return ok;
}

bool phl_write_whole_diagram(const phl_views *views, const phl_loaded_sample *loaded,
                             const phl_diagram *diagram, const phl_pair_table *pairs,
                             phl_error *error) {
    if (!phl_names_hdf5(views->settings->output) &&
        (!loaded->is_grid || loaded->grid.dimension > 3)) {
        phl_output_file file;
        bool ok = phl_output_open(&file, views->settings->output, error);
        if (ok) {
            phl_write_diagram_csv(file.stream, loaded, diagram, pairs, NULL);
        }
        return phl_output_close(&file, ok, error);
    }
    int64_t counts[PHL_MAX_DEGREES];
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        counts[degree] = pairs->degree[degree].count;
    }
    phl_diagram_output output;
    bool ok = phl_diagram_output_open(views, loaded, counts, &output, error);
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        ok = phl_diagram_output_add(&output, degree, &pairs->degree[degree], error);
    }
    return phl_diagram_output_close(&output, ok, error);
}

bool phl_plot_pairs(const phl_diagram_config *config, const char *input,
                    const phl_pair_source *pairs, phl_error *error) {
    bool squared = phl_has_squared_values(config);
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

bool phl_review_sample(const phl_diagram_config *config, int64_t sample,
                       const phl_loaded_sample *loaded, phl_error *error) {
    phl_comm alone = phl_comm_self();
    phl_review review;
    phl_buffer printed = {0};
    bool ok = phl_review_create(config, &review, error);
    if (ok) {
        phl_review_add(&review, sample, &loaded->profile, loaded->note, loaded->warning);
    }
    ok = ok && phl_review_report(&alone, &review, &printed, error);
    phl_buffer_free(&printed);
    phl_review_free(&review);
    return ok;
}
