/* diagram and shapes, which take one file. */
#include <omp.h>

#include "base/diagram.h"
#include "base/path.h"
#include "cli/commands.h"
#include "cli/diagram_output.h"
#include "cli/large_diagram_command.h"
#include "explain/figure/diagram_plot.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "study/catalogue/build.h"
#include "study/diagrams/plan.h"
#include "study/loading/load.h"
#include "study/shapes/choice.h"
#include "study/shapes/command.h"

static bool compute(const phl_diagram_request *request, const phl_views *views, int64_t sample,
                    phl_error *error) {
    const phl_diagram_config *config = phl_leading_config(views);
    phl_loader loader = {.config = config, .threads = omp_get_max_threads()};
    phl_loaded_sample loaded;
    phl_diagram diagram = {0};
    phl_pair_table pairs = {0};
    bool ok = phl_load_sample(&loader, sample, &loaded, error) &&
              phl_review_sample(config, sample, &loaded, error) &&
              (request->traces ? phl_sample_diagram(&loaded, &diagram, error) &&
                                     phl_locate_pairs(&loaded, &diagram, &pairs, error)
                               : phl_sample_pairs(&loaded, &diagram, &pairs, error));
    if (ok && phl_writes_result(request, config->settings)) {
        ok = request->traces ? phl_write_shapes(config, &loaded, &diagram, &pairs, error)
                             : phl_write_whole_diagram(views, &loaded, &diagram, &pairs, error);
    }
    phl_pair_source source = phl_source_of_table(&pairs);
    ok = ok &&
         (config->settings->plot == NULL || phl_plot_pairs(config, loaded.path, &source, error)) &&
         (request->receive == NULL ||
          request->receive(request->context,
                           &(phl_computed_sample){config, &loaded, &diagram, &source, &pairs},
                           error));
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

static bool in_memory(const phl_diagram_request *request, const phl_views *views, int64_t sample,
                      phl_error *error) {
    const phl_diagram_config *config = phl_leading_config(views);
    phl_plan plan = {0};
    phl_stop_restore_signals();
    bool ok = phl_plan_batch(config, NULL, 1, &plan, error);
    if (ok && config->settings->dry_run) {
        printf("filtration: %s\nmemory: about %s, of %s\n", config->filtration->word,
               phl_format_bytes((double)plan.largest).text,
               phl_format_bytes((double)config->memory).text);
    } else {
        ok = ok && compute(request, views, sample, error);
    }
    phl_plan_free(&plan);
    return ok;
}

/* Collective. Rank 0 falls back on the whole sample where only that fits, in the node's memory. */
static bool in_bricks_or_memory(const phl_comm *comm, const phl_diagram_request *request,
                                const phl_views *views, phl_catalogue *catalogue, int64_t sample,
                                phl_error *error) {
    const phl_settings *settings = views->settings;
    phl_large_task task = phl_large_task_of_file(comm, views, sample);
    int64_t needed = phl_sample_memory(task.config, sample, 1);
    bool is_bricked = phl_is_bricked(task.config, sample, needed, task.memory, comm->size);
    /* Shapes are traced in the whole sample if it fits, so bricks would save nothing. */
    is_bricked &= !request->traces || (request->receive == NULL &&
                                       (settings->brick > 0 || needed > task.config->memory_alone));
    phl_large_costs costs = {0};
    if (is_bricked && comm->rank == 0 && !phl_estimate_large(&task, &costs, error)) {
        if (error->status != PHL_NO_MEMORY || settings->brick > 0 ||
            needed > task.config->memory_alone) {
            return false;
        }
        is_bricked = false;
    }
    if (!phl_comm_broadcast(comm, &is_bricked, sizeof is_bricked, error)) {
        return false;
    }
    if (is_bricked && !settings->dry_run) {
        return (comm->size > 1 || phl_hash_sources(settings, catalogue, error)) &&
               phl_write_large_diagram(comm, views, task, request, error);
    }
    if (is_bricked && comm->rank == 0) {
        phl_print_large_costs(&task, costs);
    }
    return is_bricked || comm->rank != 0 || in_memory(request, views, sample, error);
}

static bool list_file(const phl_comm *comm, const phl_settings *settings,
                      const phl_diagram_request *request, phl_catalogue *catalogue, int64_t *sample,
                      phl_error *error) {
    return phl_catalogue_of_input(comm, settings, request->path, request->held, catalogue, error) &&
           phl_check_not_in_catalogue(settings->output, catalogue, error) &&
           choose_frame(settings, catalogue, sample, error);
}

/* The other ranks need not see the file unless rank 0 finds it worth sharing. */
static bool diagram_of_file(const phl_comm *all, const phl_settings *settings,
                            const phl_diagram_request *request, phl_error *error) {
    phl_comm alone = phl_comm_self();
    phl_catalogue catalogue = {0};
    phl_views views = {0};
    int64_t sample = 0;
    bool ok = all->rank != 0 || list_file(&alone, settings, request, &catalogue, &sample, error);
    bool is_shared = ok && all->rank == 0 && all->size > 1 && !request->traces &&
                     phl_is_worth_sharing(&catalogue, settings, sample);
    ok = ok && phl_comm_broadcast(all, &is_shared, sizeof is_shared, error);
    if (ok && is_shared) {
        phl_catalogue_free(&catalogue);
        ok = list_file(all, settings, request, &catalogue, &sample, error);
    }
    if (ok && (is_shared || all->rank == 0)) {
        const phl_comm *comm = is_shared ? all : &alone;
        ok = phl_views_create(comm, &catalogue, settings, NULL, &views, error) &&
             (!request->traces ||
              phl_check_shape_request(phl_leading_config(&views), request->path, error)) &&
             in_bricks_or_memory(comm, request, &views, &catalogue, sample, error);
    }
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

bool phl_answer_request(const phl_comm *comm, const phl_settings *settings,
                        const phl_diagram_request *request, phl_error *error) {
    return check_plot(settings, request->traces, error) &&
           diagram_of_file(comm, settings, request, error);
}

bool phl_diagram_command(const phl_comm *comm, phl_command_kind kind, json_t *flags,
                         const char *path, phl_error *error) {
    phl_diagram_request request = {.path = path, .traces = kind == PHL_COMMAND_SHAPES};
    phl_settings settings;
    bool ok = phl_settings_create(flags, &settings, error);
    phl_stop_set_time_limit(settings.time_limit);
    ok = ok && phl_answer_request(comm, &settings, &request, error);
    phl_settings_free(&settings);
    return ok;
}
