#include <limits.h>
#include <signal.h>
#include <string.h>

#include "base/output_file.h"
#include "base/path.h"
#include "base/spelling.h"
#include "cli/arguments.h"
#include "cli/build_info.h"
#include "cli/commands.h"
#include "input/text/span.h"
#include "parallel/launcher.h"
#include "parallel/mpi_comm.h"
#include "phlin/version.h"
#include "runtime/blas.h"
#include "runtime/log.h"
#include "runtime/machine.h"
#include "runtime/stop.h"
#include "store/hdf5_file.h"

enum { EXIT_FAILED = 1, EXIT_BAD_USAGE = 2 };

static const phl_command *find_command(const char *name, phl_error *error) {
    const phl_command *nearest = phl_commands;
    int least = INT_MAX;
    for (int i = 0; i < PHL_COMMAND_COUNT; i++) {
        int distance = phl_spelling_distance(name, strlen(name), phl_commands[i].name);
        if (distance < least) {
            least = distance;
            nearest = &phl_commands[i];
        }
    }
    if (least > 0) {
        phl_error_set(error, PHL_BAD_SETTINGS,
                      "unknown command '%s'; did you mean '%s'? 'phlin --help' lists them", name,
                      nearest->name);
    }
    return least == 0 ? nearest : NULL;
}

static bool has_flag(int count, char *const *words, const char *flag, const char *short_flag) {
    for (int i = 0; i < count && strcmp(words[i], "--") != 0; i++) {
        if (strcmp(words[i], flag) == 0 || strcmp(words[i], short_flag) == 0) {
            return true;
        }
    }
    return false;
}

static bool check_output_is_no_input(const phl_arguments *arguments, phl_error *error) {
    const char *output = json_string_value(json_object_get(arguments->flags, "output"));
    bool ok = true;
    for (int i = 0; ok && i < arguments->operand_count; i++) {
        ok = phl_check_not_input(output, arguments->operands[i], error);
    }
    return ok;
}

/* Any name that asks for no other format gets CSV. A result folder's name is free. */
static void warn_of_unknown_extension(const phl_command *command, const json_t *flags) {
    static const struct {
        const char *extensions, *others;
    } known[PHL_COMMAND_COUNT] = {
        [PHL_COMMAND_PREDICT] = {"csv", "predict has no other format"},
        [PHL_COMMAND_DIAGRAM] = {"csv|h5|hdf5",
                                 "a name in .h5 gives HDF5, and --plot FILE.svg a picture"},
        /* shapes refuses the names of HDF5 files. */
        [PHL_COMMAND_SHAPES] = {"csv|vtk|xyz|extxyz|tif|tiff|h5|hdf5",
                                "a name in .vtk, .xyz or .tif gives the shapes themselves"}};
    const char *output = json_string_value(json_object_get(flags, "output"));
    const char *dot = output != NULL ? strrchr(phl_path_name(output), '.') : NULL;
    if (dot != NULL && dot != phl_path_name(output) && known[command->kind].extensions != NULL &&
        !phl_span_is(phl_span_of(dot + 1), known[command->kind].extensions) &&
        !phl_is_special_file(output)) {
        phl_warn("%s: 'phlin %s' knows no extension %s, and writes plain CSV to this file; %s",
                 phl_path_name(output), command->name, dot, known[command->kind].others);
    }
}

/* Tasks without MPI may each have their own shard or file, but would repeat a whole study. */
static bool check_tasks_cooperate(const phl_command *command, const phl_arguments *arguments,
                                  phl_error *error) {
    phl_launch launch = phl_find_launch();
    return launch.has_mpi || launch.size == 1 || command->kind > PHL_COMMAND_EXPLAIN ||
           json_object_get(arguments->flags, "shard") != NULL ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "srun started %d tasks without MPI, so each would run the whole study; use "
                    "'srun --mpi=pmix' or mpirun, or set PHLIN_MPI=no if each has its own study",
                    launch.size);
}

static bool run_command(const phl_comm *comm, const phl_command *command, int count,
                        char *const *words, phl_error *error) {
    phl_arguments arguments;
    bool ok = phl_parse_arguments(command, count, words, &arguments, error) &&
              check_output_is_no_input(&arguments, error) &&
              check_tasks_cooperate(command, &arguments, error) && phl_share_machine(comm, error);
    if (ok) {
        phl_log_configure(comm->rank == 0, json_is_true(json_object_get(arguments.flags, "quiet")));
        warn_of_unknown_extension(command, arguments.flags);
        bool of_one_file =
            command->kind == PHL_COMMAND_DIAGRAM || command->kind == PHL_COMMAND_SHAPES;
        phl_tune_allocator(!of_one_file);
        const char *first = arguments.operands[0];
        ok = of_one_file ? phl_diagram_command(comm, command->kind, arguments.flags, first, error)
             : command->kind == PHL_COMMAND_PREDICT
                 ? phl_predict_command(comm, arguments.flags, first, arguments.operand_count - 1,
                                       arguments.operands + 1, error)
                 : phl_study_command(comm, command->kind, arguments.flags, first, error);
    }
    phl_arguments_free(&arguments);
    return ok;
}

static bool starts_with_help(int count, char *const *words) {
    return count > 0 && (has_flag(1, words, "--help", "-h") || strcmp(words[0], "help") == 0);
}

/* These start no MPI, which may work only once in a task. */
static bool only_informs(int count, char *const *words) {
    return starts_with_help(count, words) || has_flag(count, words, "--help", "-h") ||
           has_flag(count, words, "--version", "-V") ||
           (count > 0 && strcmp(words[0], "--build-info") == 0);
}

static bool dispatch(const phl_comm *comm, int count, char *const *words, phl_error *error) {
    if (count == 0) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "usage: phlin COMMAND [ARGUMENTS]; 'phlin --help' lists the commands");
    }
    if (has_flag(count, words, "--version", "-V")) {
        return printf("phlin %s\n", phl_version()) > 0;
    }
    if (strcmp(words[0], "--build-info") == 0) {
        phl_print_build_info();
        return true;
    }
    bool help_first = starts_with_help(count, words);
    if (help_first && count == 1) {
        phl_print_overview();
        return true;
    }
    const phl_command *command = find_command(words[help_first], error);
    if (command == NULL) {
        return false;
    }
    if (command->kind == PHL_COMMAND_GENERATE) {
        return phl_share_machine(comm, error) &&
               (help_first ? phl_generate_command(comm, 1, (char *[]){"--help"}, error)
                           : phl_generate_command(comm, count - 1, words + 1, error));
    }
    if (!help_first && !has_flag(count, words, "--help", "-h")) {
        return run_command(comm, command, count - 1, words + 1, error);
    }
    phl_print_command_help(command);
    return true;
}

typedef struct command_line {
    const phl_comm *comm;
    int count;
    char *const *words;
} command_line;

static bool execute(void *context, phl_error *error) {
    const command_line *line = context;
    return phl_mpi_check(line->comm, error) &&
           dispatch(line->comm, line->count, line->words, error) &&
           ((fflush(stdout) == 0 && !ferror(stdout)) || phl_write_failed("standard output", error));
}

static int report_failure(const phl_error *error) {
    if (error->status == PHL_STOPPED) {
        phl_stop_report(error->message);
        return PHL_EXIT_RESUMABLE;
    }
    phl_log_error("%s", error->message);
    return error->status == PHL_BAD_SETTINGS ? EXIT_BAD_USAGE : EXIT_FAILED;
}

int main(int count, char **words) {
    phl_error error = {0};
    /* Before MPI starts, which takes long enough for a signal to arrive. */
    const phl_command *command = count > 1 ? find_command(words[1], &error) : NULL;
    if (command != NULL &&
        (command->kind <= PHL_COMMAND_EXPLAIN || command->kind == PHL_COMMAND_DIAGRAM ||
         command->kind == PHL_COMMAND_SHAPES)) {
        phl_stop_listen();
    }
    /* A limit on file sizes then fails the write, as a full disk does. */
    signal(SIGXFSZ, SIG_IGN);
    bool informs = only_informs(count - 1, words + 1);
    phl_launch launch = phl_find_launch();
    if (informs && launch.has_mpi && launch.rank != 0) {
        return 0;
    }
    phl_limit_blas_threads();
    phl_json_start();
    phl_hdf5_start();
    phl_comm comm = informs ? phl_comm_self() : phl_mpi_start();
    phl_log_configure(comm.rank == 0, false);

    command_line line = {&comm, count - 1, words + 1};
    int status = phl_comm_run(&comm, execute, &line, &error) ? 0 : report_failure(&error);
    phl_mpi_finish();
    phl_stop_end_if_interrupted();
    return status;
}
