#include "fuzz_input.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char folder[PATH_MAX / 2];
static char current[PATH_MAX];

void fuzz_require(bool condition, const char *promise) {
    if (!condition) {
        fprintf(stderr, "broken: %s\n", promise);
        abort();
    }
}

static void clean_up(void) {
    unlink(current);
    rmdir(folder);
}

const char *fuzz_folder(void) {
    if (folder[0] == '\0') {
        const char *parent = getenv("TMPDIR");
        snprintf(folder, sizeof folder, "%s/phlin-fuzz-XXXXXX", parent != NULL ? parent : "/tmp");
        fuzz_require(mkdtemp(folder) != NULL && atexit(clean_up) == 0, "a folder can be made");
    }
    return folder;
}

const char *fuzz_write(const char *name, const uint8_t *bytes, size_t size) {
    unlink(current);
    snprintf(current, sizeof current, "%s/%s", fuzz_folder(), name);
    FILE *file = fopen(current, "wb");
    fuzz_require(file != NULL && fwrite(bytes, 1, size, file) == size && fclose(file) == 0,
                 "the input can be written");
    return current;
}

void fuzz_check_error(const phl_error *error, const char *path) {
    fuzz_require(error->status != PHL_OK, "a failure has a status");
    fuzz_require(strncmp(error->message, path, strlen(path)) == 0, "an error names the file");
    fuzz_require(strchr(error->message, '\n') == NULL, "an error is one line");
}

bool fuzz_is_hdf5(const uint8_t *bytes, size_t size) {
    return memmem(bytes, size, "\x89HDF", 4) != NULL;
}
