#include "cli/large_diagram_command.h"

#include <errno.h>
#include <omp.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/path.h"
#include "cli/diagram_output.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "study/large/large_source.h"
#include "study/shapes/command.h"

enum { BYTES_A_CSV_LINE = 40 };

phl_large_task phl_large_task_of_file(const phl_comm *comm, const phl_views *views,
                                      int64_t sample) {
    const phl_diagram_config *config = phl_leading_config(views);
    return (phl_large_task){.config = config,
                            .sample = sample,
                            .threads = omp_get_max_threads(),
                            .memory = comm->size == 1 ? config->memory_alone : config->memory,
                            .shows_progress = true};
}

void phl_print_large_costs(const phl_large_task *task, phl_large_costs costs) {
    double bytes_a_pair = phl_names_hdf5(task->config->settings->output)
                              ? PHL_NUMBERS_PER_PAIR * sizeof(double)
                              : BYTES_A_CSV_LINE;
    printf("filtration: %s\nmemory: about %s, of %s\nbricks: edge %d, in %lld slab%s\n"
           "disk: about %s of checkpoints, and %s of output\n",
           task->config->filtration->word, phl_format_bytes((double)costs.memory).text,
           phl_format_bytes((double)task->memory).text, costs.edge, (long long)costs.slabs,
           costs.slabs == 1 ? "" : "s", phl_format_bytes((double)costs.disk).text,
           phl_format_bytes(bytes_a_pair * (double)costs.pairs).text);
}

static bool stream_degree(const phl_large_diagram *diagram, int degree, phl_diagram_output *output,
                          phl_error *error) {
    phl_pair_cursor *cursor = NULL;
    bool ok = phl_pair_cursor_open(diagram, degree, &cursor, error);
    for (phl_pair_columns pairs = {.count = 1}; ok && pairs.count > 0;) {
        ok = phl_may_continue(0, error) && phl_pair_cursor_next(cursor, &pairs, error) &&
             phl_diagram_output_add(output, degree, &pairs, error);
    }
    phl_pair_cursor_close(cursor);
    return ok;
}

static bool write_pairs(const phl_views *views, const phl_large_source *pairs, phl_error *error) {
    phl_diagram_output output;
    bool ok = phl_diagram_output_open(views, phl_large_sample(pairs->diagram), pairs->source.counts,
                                      &output, error);
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        ok = stream_degree(pairs->diagram, degree, &output, error);
    }
    return phl_diagram_output_close(&output, ok, error);
}

static bool write_results(const phl_views *views, const phl_large_task *task,
                          const phl_diagram_request *request, const phl_large_diagram *diagram,
                          phl_error *error) {
    phl_large_source pairs = phl_large_source_of(diagram);
    phl_computed_sample computed = {task->config, phl_large_sample(diagram), NULL, &pairs.source,
                                    NULL};
    bool ok = (!phl_writes_result(request, views->settings) ||
               (request->traces ? phl_write_large_shapes(task->config, task->sample, &pairs.source,
                                                         phl_large_folder(diagram), error)
                                : write_pairs(views, &pairs, error))) &&
              (views->settings->plot == NULL ||
               phl_plot_pairs(task->config, computed.loaded->path, &pairs.source, error)) &&
              (request->receive == NULL || request->receive(request->context, &computed, error));
    phl_large_source_close(&pairs);
    return ok;
}

/* A reader such as `head` may close the pipe. The run then ends by SIGPIPE, as any other does, but
 * first removes its checkpoints. Frees the diagram. */
static bool write_and_clean_up(const phl_views *views, const phl_large_task *task,
                               const phl_diagram_request *request, phl_large_diagram *diagram,
                               phl_error *error) {
    sigset_t broken_pipe;
    sigset_t before;
    sigset_t pending;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, &before);
    if (request->traces) {
        phl_close_large_input(diagram); /* windows need the room */
    }
    bool ok = phl_review_sample(task->config, task->sample, phl_large_sample(diagram), error) &&
              write_results(views, task, request, diagram, error);
    if (ok || (sigpending(&pending) == 0 && sigismember(&pending, SIGPIPE))) {
        phl_remove_checkpoints(diagram);
    }
    phl_large_diagram_free(diagram);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return ok;
}

/* NULL, without a failure, where the output is no plain file. */
static bool find_output_folder(const char *output, char **folder, phl_error *error) {
    *folder = NULL;
    if (output == NULL || phl_is_special_file(output)) {
        return !phl_path_is_folder(output != NULL ? output : "") ||
               PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: cannot write: %s", output,
                        strerror(EISDIR));
    }
    *folder = phl_format(error, "%.*s.", (int)(phl_path_name(output) - output), output);
    return *folder != NULL && (access(*folder, W_OK) == 0 || phl_write_failed(output, error));
}

bool phl_write_large_diagram(const phl_comm *comm, const phl_views *views, phl_large_task task,
                             const phl_diagram_request *request, phl_error *error) {
    const char *output = views->settings->output;
    char *folder = NULL;
    phl_large_diagram *diagram = NULL;
    bool ok = comm->rank != 0 || find_output_folder(output, &folder, error);
    task.folder = folder;
    phl_stop_set_advice(PHL_RESUME_ADVICE);
    ok = ok && phl_compute_large(comm, &task, &diagram, error);
    if (ok && comm->rank == 0) {
        if (folder != NULL) {
            phl_remove_partials(folder, &(const char *){phl_path_name(output)}, 1);
        }
        ok = write_and_clean_up(views, &task, request, diagram, error);
    } else {
        phl_large_diagram_free(diagram);
    }
    free(folder);
    return ok;
}
