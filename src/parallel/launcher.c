#include "parallel/launcher.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char slurm_namespace[] = "slurm.pmix.";

static const char *text_of(const char *variable) {
    const char *text = getenv(variable);
    return text != NULL ? text : "";
}

static bool is_set(const char *variable) {
    return *text_of(variable) != '\0';
}

/* 0 where it is not set. */
static int number_of(const char *variable) {
    return (int)strtol(text_of(variable), NULL, 10);
}

/* The shell of `srun --pty bash` is the task, and gives each command a process group of its own.
 * The step's other tasks will never run that command. */
static bool was_typed_into_task(void) {
    pid_t task = number_of("SLURM_TASK_PID");
    return is_set("SLURM_PTY_PORT") && getsid(0) == task && getpgrp() != task;
}

static bool has_slurm_pmix(void) {
    return strncmp(text_of("PMIX_NAMESPACE"), slurm_namespace, strlen(slurm_namespace)) == 0;
}

/* sbatch and srun pass on the variables of the step that they were called from. */
static bool pmix_is_of_this_step(void) {
    char own[128];
    snprintf(own, sizeof own, "%s%s.%s", slurm_namespace, text_of("SLURM_JOB_ID"),
             text_of("SLURM_STEP_ID"));
    return strcmp(text_of("PMIX_NAMESPACE"), own) == 0 || is_set("SLURM_HET_SIZE");
}

/* MPI_Init is slow, fails where ssh is missing, and may work only once in a task. So one task
 * does without it. */
static phl_launch joined(const char *rank_variable, int size) {
    return (phl_launch){number_of(rank_variable), size, size != 1};
}

/* mpirun goes first, since it may run inside a step of SLURM. */
static phl_launch launch_by_variables(void) {
    const phl_launch alone = {.size = 1};
    int slurm_tasks = number_of("SLURM_STEP_NUM_TASKS");
    if (is_set("OMPI_COMM_WORLD_SIZE")) {
        return joined("OMPI_COMM_WORLD_RANK", number_of("OMPI_COMM_WORLD_SIZE"));
    }
    if (was_typed_into_task()) {
        return alone;
    }
    if (is_set("PMI_RANK")) {
        return joined("PMI_RANK", number_of("PMI_SIZE"));
    }
    if (is_set("PMIX_RANK") && (!has_slurm_pmix() || pmix_is_of_this_step())) {
        return joined("PMIX_RANK", has_slurm_pmix() ? slurm_tasks : 0);
    }
    /* A batch script is task 0 too, and may have inherited the count. */
    int task = number_of("SLURM_PROCID");
    bool is_task = task > 0 || getpid() == number_of("SLURM_TASK_PID");
    return slurm_tasks > 1 && is_task ? (phl_launch){task, slurm_tasks, false} : alone;
}

phl_launch phl_find_launch(void) {
    if (strcmp(text_of("PHLIN_MPI"), "no") == 0) {
        return (phl_launch){.size = 1};
    }
    phl_launch launch = launch_by_variables();
    launch.has_mpi = launch.has_mpi || strcmp(text_of("PHLIN_MPI"), "yes") == 0;
    return launch;
}

bool phl_claim_mpi_start(void) {
    if (!has_slurm_pmix() || !is_set("PMIX_SERVER_TMPDIR") || is_set("PHLIN_MPI")) {
        return true;
    }
    /* SLURM removes this folder with the step, unless the node fails and the job is requeued. */
    char mark[PATH_MAX];
    snprintf(mark, sizeof mark, "%s/phlin.%d.%d.%d", text_of("PMIX_SERVER_TMPDIR"),
             number_of("SLURM_RESTART_COUNT"), number_of("SLURM_TASK_PID"), number_of("PMIX_RANK"));
    return mkdir(mark, 0700) == 0 || errno != EEXIST;
}
