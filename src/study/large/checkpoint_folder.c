#include "study/large/checkpoint_folder.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/partial.h"
#include "base/path.h"
#include "runtime/lock.h"
#include "runtime/machine.h"

enum { MOST_RUNS_AT_ONCE = 1000, REMOVALS = 20, MICROSECONDS_BETWEEN = 50000 };

/* A run that ends removes its folder before it lets go of the lock. */
static bool holds_lock_of(const char *path, int lock) {
    char lock_path[PATH_MAX + 8];
    snprintf(lock_path, sizeof lock_path, "%s/lock", path);
    struct stat held;
    struct stat named;
    return fstat(lock, &held) == 0 && stat(lock_path, &named) == 0 && held.st_ino == named.st_ino;
}

/* Succeeds without the lock if another run has the folder. */
static bool try_folder(const char *path, phl_checkpoint_folder *folder, phl_error *error) {
    if (mkdir(path, 0777) != 0 && errno != EEXIST) {
        return phl_write_failed(path, error);
    }
    bool locked = phl_lock(path, "lock", false, &folder->lock, error);
    if (folder->lock < 0) {
        /* It has just been removed, or it is another user's. */
        return error->status != PHL_NO_MEMORY && access(path, W_OK) != 0;
    }
    /* On a full disk it has the lock, but could not note its holder. */
    locked = locked || flock(folder->lock, LOCK_EX | LOCK_NB) == 0;
    folder->is_locked = locked && holds_lock_of(path, folder->lock);
    if (!folder->is_locked) {
        close(folder->lock);
    }
    return true;
}

static bool remove_if_partial(void *context, const FTSENT *entry, phl_error *error) {
    (void)context;
    (void)error;
    if (phl_path_has_extension(entry->fts_name, ".partial")) {
        unlink(entry->fts_path);
    }
    return true;
}

static bool claim_folder(const char *parent, phl_digest key, char path[PATH_MAX],
                         phl_checkpoint_folder *folder, phl_error *error) {
    char absolute[PATH_MAX];
    bool ok = realpath(parent, absolute) != NULL || phl_write_failed(parent, error);
    for (int run = 1; ok && !folder->is_locked; run++) {
        int length = snprintf(path, PATH_MAX, "%s/phlin-bricks-%.16s-%d", absolute,
                              phl_format_digest(key).text, run);
        ok = length < PATH_MAX && run <= MOST_RUNS_AT_ONCE
                 ? try_folder(path, folder, error)
                 : PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: cannot make a folder for checkpoints",
                            parent);
    }
    if (ok) {
        /* What killed runs were writing, or removing. */
        phl_walk_folder(path, remove_if_partial, NULL, &(phl_error){0});
        phl_remove_partials(absolute, &(const char *){phl_path_name(path)}, 1);
    }
    return ok;
}

bool phl_checkpoint_folder_open(const phl_comm *comm, const char *parent, phl_digest key,
                                phl_checkpoint_folder *folder, phl_error *error) {
    char path[PATH_MAX] = "";
    if ((comm->rank == 0 &&
         !claim_folder(parent != NULL ? parent : phl_scratch_folder(), key, path, folder, error)) ||
        !phl_comm_broadcast(comm, path, sizeof path, error)) {
        return false;
    }
    folder->path = phl_copy_string(path, error);
    return folder->path != NULL &&
           phl_comm_barrier(comm,
                            phl_path_is_folder(path) ||
                                PHL_FAIL(error, PHL_SYSTEM_FAILURE,
                                         "%s: rank %d does not see this folder; write the output "
                                         "to a file system that all nodes share",
                                         path, comm->rank),
                            error);
}

static void unlock(phl_checkpoint_folder *folder) {
    if (folder->is_locked) {
        close(folder->lock);
    }
    folder->is_locked = false;
}

void phl_checkpoint_folder_remove(phl_checkpoint_folder *folder) {
    phl_error ignored;
    char *aside = folder->path != NULL ? phl_partial_path(folder->path, &ignored) : NULL;
    if (aside != NULL && rename(folder->path, aside) == 0) {
        /* NFS and FUSE keep a removed file until they learn that no rank has it open. */
        unlock(folder);
        for (int attempt = 0; attempt < REMOVALS && !phl_remove_partial(aside, &ignored);
             attempt++) {
            usleep(MICROSECONDS_BETWEEN);
        }
    }
    free(aside);
}

void phl_checkpoint_folder_close(phl_checkpoint_folder *folder) {
    unlock(folder);
    free(folder->path);
    *folder = (phl_checkpoint_folder){0};
}
