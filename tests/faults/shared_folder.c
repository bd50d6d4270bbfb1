/* Preloaded into phlin, this makes a folder behave as a cluster's may. Every lock is granted, as on
 * another node. The environment adds:
 *   NO_LOCKS     every lock fails instead, as on NFS without its lock service
 *   STOP_AT      the process stops itself, once, before a call that matches this pattern
 *   STOP_AFTER   a call that must have come before that one
 *   FAIL_SYNC    syncs of files that match this pattern fail on rank 1, as over a quota
 *   LOG_WRITES   a file that receives the rank, offset and size of each write to features.h5
 * Calls are written as "open PATH" or "rename NEW_PATH". */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REPLACES(symbol) __asm__(#symbol) __attribute__((visibility("default")))
#define NEXT(symbol) (__extension__(__typeof__(&(symbol))) dlsym(RTLD_NEXT, #symbol))

int local_flock(int descriptor, int operation) REPLACES(flock);
int stopping_open(const char *path, int flags, ...) REPLACES(open);
int stopping_open64(const char *path, int flags, ...) REPLACES(open64)
    __attribute__((alias("open")));
FILE *stopping_fopen(const char *path, const char *mode) REPLACES(fopen);
int stopping_rename(const char *from, const char *to) REPLACES(rename);
int failing_fdatasync(int descriptor) REPLACES(fdatasync);
ssize_t logging_pwrite(int descriptor, const void *bytes, size_t size, off_t offset)
    REPLACES(pwrite);

static const char *rank(void) {
    const char *value = getenv("OMPI_COMM_WORLD_RANK");
    return value != NULL ? value : "0";
}

static bool matches(const char *pattern, const char *path) {
    return pattern != NULL && fnmatch(pattern, path, 0) == 0;
}

static bool leads_to(int descriptor, const char *pattern) {
    char link[64];
    char path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return readlink(link, path, sizeof path - 1) > 0 && matches(pattern, path);
}

static void stop_at(const char *action, const char *path) {
    static bool armed;
    static bool stopped;
    char call[4096];
    snprintf(call, sizeof call, "%s %s", action, path);
    if (!stopped && (armed || getenv("STOP_AFTER") == NULL) && matches(getenv("STOP_AT"), call)) {
        stopped = true;
        raise(SIGSTOP);
    }
    armed = armed || matches(getenv("STOP_AFTER"), call);
}

int local_flock(int descriptor, int operation) {
    (void)descriptor;
    (void)operation;
    errno = ENOLCK;
    return getenv("NO_LOCKS") != NULL ? -1 : 0;
}

int stopping_open(const char *path, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = (flags & (O_CREAT | O_TMPFILE)) != 0 ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    stop_at("open", path);
    return NEXT(open)(path, flags, mode);
}

FILE *stopping_fopen(const char *path, const char *mode) {
    stop_at("open", path);
    return NEXT(fopen)(path, mode);
}

int stopping_rename(const char *from, const char *to) {
    stop_at("rename", to);
    return NEXT(rename)(from, to);
}

int failing_fdatasync(int descriptor) {
    if (strcmp(rank(), "1") == 0 && leads_to(descriptor, getenv("FAIL_SYNC"))) {
        errno = EDQUOT;
        return -1;
    }
    return NEXT(fdatasync)(descriptor);
}

ssize_t logging_pwrite(int descriptor, const void *bytes, size_t size, off_t offset) {
    const char *path = getenv("LOG_WRITES");
    FILE *log = path != NULL && leads_to(descriptor, "*/features.h5*") ? fopen(path, "a") : NULL;
    if (log != NULL) {
        fprintf(log, "%s %lld %zu\n", rank(), (long long)offset, size);
        fclose(log);
    }
    return NEXT(pwrite)(descriptor, bytes, size, offset);
}
