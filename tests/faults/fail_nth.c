/* Preloaded into phlin, this fails its Nth allocation or write. The environment says which:
 *   FAIL_KIND   "allocation" (by phlin or its JSON library) or "write"
 *   FAIL_UNDER  the folder whose files count as written
 *   FAIL_AT     N, from 1; a write then goes on failing, as on a full disk
 *   FAIL_RANK   the rank that suffers
 *   FAIL_COUNT  a file that receives the number of such calls */
#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#define REPLACES(symbol) __asm__(#symbol) __attribute__((visibility("default")))

void *real_malloc(size_t size) __asm__("__libc_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *real_realloc(void *block, size_t size) __asm__("__libc_realloc");

void *failing_malloc(size_t size) REPLACES(malloc);
void *failing_calloc(size_t count, size_t size) REPLACES(calloc);
void *failing_realloc(void *block, size_t size) REPLACES(realloc);
ssize_t failing_pwrite(int descriptor, const void *bytes, size_t size, off_t offset)
    REPLACES(pwrite);
ssize_t failing_pwrite64(int descriptor, const void *bytes, size_t size, off_t offset)
    REPLACES(pwrite64);
ssize_t failing_pwritev(int descriptor, const struct iovec *parts, int count, off_t offset)
    REPLACES(pwritev);
ssize_t failing_write(int descriptor, const void *bytes, size_t size) REPLACES(write);
ssize_t failing_writev(int descriptor, const struct iovec *parts, int count) REPLACES(writev);
int failing_fflush(FILE *stream) REPLACES(fflush);
int failing_fdatasync(int descriptor) REPLACES(fdatasync);

static bool fails_allocations, fails_writes;
static long fail_at;
static atomic_long calls;
static struct { uintptr_t start, end; } callers[4];
static int caller_count;

static int note_caller(struct dl_phdr_info *object, size_t size, void *context) {
    (void)size;
    (void)context;
    bool counts = *object->dlpi_name == '\0' || strstr(object->dlpi_name, "libjansson") != NULL;
    for (int i = 0; counts && i < object->dlpi_phnum && caller_count < 4; i++) {
        if (object->dlpi_phdr[i].p_type == PT_LOAD && (object->dlpi_phdr[i].p_flags & PF_X) != 0) {
            callers[caller_count].start = object->dlpi_addr + object->dlpi_phdr[i].p_vaddr;
            callers[caller_count].end = callers[caller_count].start + object->dlpi_phdr[i].p_memsz;
            caller_count++;
        }
    }
    return 0;
}

static const char *variable(const char *name, const char *otherwise) {
    const char *value = getenv(name);
    return value != NULL ? value : otherwise;
}

__attribute__((constructor)) static void start(void) {
    if (strcmp(program_invocation_short_name, "phlin") == 0 &&
        strcmp(variable("OMPI_COMM_WORLD_RANK", "0"), variable("FAIL_RANK", "0")) == 0) {
        dl_iterate_phdr(note_caller, NULL);
        fail_at = strtol(variable("FAIL_AT", "0"), NULL, 10);
        fails_allocations = strcmp(variable("FAIL_KIND", ""), "allocation") == 0;
        fails_writes = !fails_allocations;
    }
}

__attribute__((destructor)) static void finish(void) {
    const char *path = getenv("FAIL_COUNT");
    FILE *file = path != NULL && (fails_allocations || fails_writes) ? fopen(path, "w") : NULL;
    if (file != NULL) {
        fprintf(file, "%ld\n", (long)calls);
        fclose(file);
    }
}

static bool allocation_fails(const void *caller) {
    for (int i = 0; fails_allocations && i < caller_count; i++) {
        if ((uintptr_t)caller >= callers[i].start && (uintptr_t)caller < callers[i].end &&
            ++calls == fail_at) {
            errno = ENOMEM;
            return true;
        }
    }
    return false;
}

static bool is_result(int descriptor) {
    char link[64];
    char path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return readlink(link, path, sizeof path - 1) > 0 &&
           strstr(path, variable("FAIL_UNDER", "")) == path;
}

static bool write_fails(int descriptor) {
    bool fails = fails_writes && is_result(descriptor) && ++calls >= fail_at && fail_at > 0;
    errno = fails ? ENOSPC : errno;
    return fails;
}

void *failing_malloc(size_t size) {
    return allocation_fails(__builtin_return_address(0)) ? NULL : real_malloc(size);
}

void *failing_calloc(size_t count, size_t size) {
    return allocation_fails(__builtin_return_address(0)) ? NULL : real_calloc(count, size);
}

void *failing_realloc(void *block, size_t size) {
    return allocation_fails(__builtin_return_address(0)) ? NULL : real_realloc(block, size);
}

#define NEXT(symbol) (__extension__(__typeof__(&(symbol))) dlsym(RTLD_NEXT, #symbol))

ssize_t failing_pwrite(int descriptor, const void *bytes, size_t size, off_t offset) {
    return write_fails(descriptor) ? -1 : NEXT(pwrite)(descriptor, bytes, size, offset);
}

ssize_t failing_pwrite64(int descriptor, const void *bytes, size_t size, off_t offset) {
    return failing_pwrite(descriptor, bytes, size, offset);
}

ssize_t failing_pwritev(int descriptor, const struct iovec *parts, int count, off_t offset) {
    return write_fails(descriptor) ? -1 : NEXT(pwritev)(descriptor, parts, count, offset);
}

ssize_t failing_write(int descriptor, const void *bytes, size_t size) {
    return write_fails(descriptor) ? -1 : NEXT(write)(descriptor, bytes, size);
}

ssize_t failing_writev(int descriptor, const struct iovec *parts, int count) {
    return write_fails(descriptor) ? -1 : NEXT(writev)(descriptor, parts, count);
}

/* The C library's own calls to write cannot be replaced, so a stream fails when it is flushed. */
int failing_fflush(FILE *stream) {
    if (stream != NULL && write_fails(fileno(stream))) {
        __fpurge(stream);
        return EOF;
    }
    return NEXT(fflush)(stream);
}

int failing_fdatasync(int descriptor) {
    return write_fails(descriptor) ? -1 : NEXT(fdatasync)(descriptor);
}
