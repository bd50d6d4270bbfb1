/* Preloaded, holds a thread before the process's write number PAUSE_AT to the files that match the
 * pattern PAUSE_FILES. It makes the file PAUSE_MARK, and goes on when the test has removed that. */
#include <dlfcn.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

static void pause_if_due(int descriptor) {
    static atomic_long writes;
    const char *pattern = getenv("PAUSE_FILES");
    const char *due = getenv("PAUSE_AT");
    const char *mark = getenv("PAUSE_MARK");
    char link[64];
    char path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (pattern == NULL || due == NULL || mark == NULL ||
        readlink(link, path, sizeof path - 1) < 0 || fnmatch(pattern, path, 0) != 0 ||
        ++writes != strtol(due, NULL, 10)) {
        return;
    }
    close(creat(mark, 0666));
    /* For ten minutes at most, in case the test itself was killed. */
    for (int naps = 0; naps < 30000 && access(mark, F_OK) == 0; naps++) {
        usleep(20000);
    }
}

#define PAUSING(name, parameters, ...)                                                             \
    ssize_t pausing_##name parameters __asm__(#name) __attribute__((visibility("default")));       \
    ssize_t pausing_##name parameters {                                                            \
        __typeof__(name) *next;                                                                    \
        *(void **)&next = dlsym(RTLD_NEXT, #name);                                                 \
        pause_if_due(file);                                                                        \
        return next(file, __VA_ARGS__);                                                            \
    }

PAUSING(write, (int file, const void *bytes, size_t size), bytes, size)
PAUSING(writev, (int file, const struct iovec *parts, int count), parts, count)
PAUSING(pwrite, (int file, const void *bytes, size_t size, off_t at), bytes, size, at)
PAUSING(pwrite64, (int file, const void *bytes, size_t size, off64_t at), bytes, size, at)
PAUSING(pwritev, (int file, const struct iovec *parts, int count, off_t at), parts, count, at)
