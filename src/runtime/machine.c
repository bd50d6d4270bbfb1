#include "runtime/machine.h"

#include <limits.h>
#include <malloc.h>
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/memory.h"
#include "runtime/log.h"

/* INT64_MAX where the file is missing or says "max". */
static int64_t limit_in_file(const char *root, const char *group, const char *name) {
    char text[2 * PATH_MAX];
    snprintf(text, sizeof text, "%s%s/%s", root, group, name);
    FILE *file = fopen(text, "re");
    int64_t limit =
        file != NULL && fgets(text, sizeof text, file) != NULL ? strtoll(text, NULL, 10) : 0;
    if (file != NULL) {
        fclose(file);
    }
    return limit > 0 ? limit : INT64_MAX;
}

/* SLURM sets the limit on an ancestor of the task's own group. */
static int64_t limit_of_group(const char *root, char *group, const char *name) {
    int64_t least = limit_in_file(root, group, name);
    for (char *slash = strrchr(group, '/'); slash != NULL; slash = strrchr(group, '/')) {
        *slash = '\0';
        int64_t limit = limit_in_file(root, group, name);
        least = PHL_MIN(least, limit);
    }
    return least;
}

static int64_t node_memory(void) {
    int64_t least = (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    FILE *groups = fopen("/proc/self/cgroup", "re");
    char line[PATH_MAX];
    while (groups != NULL && fgets(line, sizeof line, groups) != NULL) {
        line[strcspn(line, "\n")] = '\0';
        char *version_1 = strstr(line, ":memory:");
        int64_t limit = INT64_MAX;
        if (strncmp(line, "0::", 3) == 0) {
            limit = limit_of_group("/sys/fs/cgroup", line + 3, "memory.max");
        } else if (version_1 != NULL) {
            limit = limit_of_group("/sys/fs/cgroup/memory", version_1 + strlen(":memory:"),
                                   "memory.limit_in_bytes");
        }
        least = PHL_MIN(least, limit);
    }
    if (groups != NULL) {
        fclose(groups);
    }
    return least;
}

static int64_t process_limit(int resource) {
    struct rlimit limit;
    bool limited = getrlimit(resource, &limit) == 0 && limit.rlim_cur < INT64_MAX;
    return limited ? (int64_t)limit.rlim_cur : INT64_MAX;
}

/* 0 where the variable is not set. The bound keeps products in range. */
static int64_t slurm_number(const char *variable) {
    const char *text = getenv(variable);
    int64_t number = text != NULL ? strtoll(text, NULL, 10) : 0;
    return number > 0 && number <= INT32_MAX ? number : 0;
}

/* The job's CPUs on this node, or 0. Under mpirun the step is only that of its daemon. salloc
 * starts no step, and lists the nodes' counts from the first. */
static int64_t slurm_cpus(int ranks) {
    int64_t of_step = slurm_number("SLURM_CPUS_ON_NODE");
    of_step = of_step > 0 ? of_step : slurm_number("SLURM_JOB_CPUS_PER_NODE");
    int64_t of_task = slurm_number("SLURM_CPUS_PER_TASK");
    return of_step == 0 ? 0 : PHL_MAX(of_step, ranks * PHL_MAX(of_task, 1));
}

/* By default SLURM makes no control group for the memory, and only states it. `--mem=0` asks for
 * all of the node's. */
static int64_t slurm_memory(int ranks) {
    const int64_t mebibytes[] = {
        slurm_number("SLURM_MEM_PER_NODE"),
        slurm_number("SLURM_MEM_PER_CPU") * PHL_MIN(slurm_cpus(ranks), INT32_MAX),
        slurm_number("SLURM_MEM_PER_GPU") * slurm_number("SLURM_GPUS_ON_NODE")};
    const int64_t unstated = INT64_MAX >> 20;
    int64_t least = unstated;
    for (int i = 0; i < PHL_LENGTH(mebibytes); i++) {
        least = mebibytes[i] > 0 ? PHL_MIN(least, mebibytes[i]) : least;
    }
    /* An srun that makes its own allocation may set no variable. Its step's memory on the node is
     * then the limit on the resident size, which Linux does not enforce. */
    return least != unstated                  ? least << 20
           : slurm_number("SLURM_JOB_ID") > 0 ? process_limit(RLIMIT_RSS)
                                              : INT64_MAX;
}

/* The least of all ranks', so that they make the same plans. */
static phl_memory_grant job_grant;

phl_memory_grant phl_granted_memory(double gigabytes) {
    if (!isnan(gigabytes)) {
        int64_t bytes = (int64_t)fmin(gigabytes * 1e9, 1e18);
        return (phl_memory_grant){bytes, bytes};
    }
    return job_grant;
}

static bool measure_memory(const phl_comm *comm, phl_error *error) {
    int64_t present = node_memory();
    int64_t requested = slurm_memory(comm->ranks_on_node);
    int64_t node = PHL_MIN(present, requested);
    int64_t share = node / comm->ranks_on_node;
    int64_t address_space = process_limit(RLIMIT_AS);
    int64_t data = process_limit(RLIMIT_DATA);
    int64_t process = PHL_MIN(address_space, data);
    int64_t grant[] = {PHL_MIN(share, process), PHL_MIN(node, process)};
    bool ok = phl_comm_allreduce(comm, grant, PHL_LENGTH(grant), PHL_LEAST_INTEGER, error);
    job_grant = (phl_memory_grant){grant[0], grant[1]};
    return ok;
}

void phl_tune_allocator(bool many_samples) {
#ifdef __GLIBC__
    /* Larger blocks go back at once. Left alone, glibc raises that limit as blocks are freed, and
     * the holes in its heap then add to a sample's peak. */
    mallopt(M_MMAP_THRESHOLD, many_samples ? 8 << 20 : 1 << 20);
    mallopt(M_TRIM_THRESHOLD, many_samples ? 48 << 20 : 1 << 20);
#endif
}

bool phl_share_machine(const phl_comm *comm, phl_error *error) {
    int cores = omp_get_num_procs();
    int node_cores = (int)sysconf(_SC_NPROCESSORS_ONLN);
    int ranks = comm->ranks_on_node;
    if (getenv("OMP_NUM_THREADS") == NULL) {
        /* SLURM need not bind a job to the CPUs that it grants. */
        int64_t granted = slurm_cpus(ranks);
        int job_cores = granted > 0 ? (int)PHL_MIN(granted, node_cores) : node_cores;
        omp_set_num_threads(PHL_MAX(1, PHL_MIN(cores, job_cores / ranks)));
    }
    omp_set_max_active_levels(2);
    int threads = omp_get_max_threads();
    /* mpirun binds few ranks to a core each, and OpenMP then starts one thread a rank. */
    bool idles = getenv("OMP_NUM_THREADS") == NULL && getenv("OMPI_COMM_WORLD_SIZE") != NULL &&
                 getenv("SLURM_JOB_ID") == NULL && cores == 1 && node_cores / ranks > 1;
    threads = idles ? node_cores / ranks : threads;
    bool crowded = threads > cores && cores < node_cores;
    bool ok = PHL_ANY_RANK(comm, &crowded, error) && measure_memory(comm, error);
    if (ok && crowded) {
        phl_warn("binding leaves a rank's %d threads on %d core%s; start it with 'mpirun --bind-to "
                 "none', 'mpirun --map-by slot:PE=%d' or 'srun --cpus-per-task=%d'",
                 threads, cores, cores == 1 ? "" : "s", threads, threads);
    }
    return ok;
}

const char *phl_scratch_folder(void) {
    const char *temporary = getenv("TMPDIR");
    return access(".", W_OK | X_OK) == 0             ? "."
           : temporary != NULL && *temporary != '\0' ? temporary
                                                     : "/tmp";
}
