#include "base/path.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/memory.h"

char *phl_path_join(const char *folder, const char *name, phl_error *error) {
    size_t length = strlen(folder);
    return phl_format(error, "%s%s%s", folder, length == 0 || folder[length - 1] == '/' ? "" : "/",
                      name);
}

const char *phl_path_name(const char *path) {
    const char *last_slash = strrchr(path, '/');
    return last_slash != NULL ? last_slash + 1 : path;
}

bool phl_path_has_extension(const char *path, const char *extension) {
    size_t length = strlen(path);
    size_t extension_length = strlen(extension);
    return length >= extension_length &&
           strcasecmp(path + length - extension_length, extension) == 0;
}

void phl_refresh_file(const char *path) {
#ifdef STATX_BASIC_STATS
    struct statx status;
    statx(AT_FDCWD, path, AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, &status);
#else
    (void)path;
#endif
}

int phl_open_refreshed(const char *path) {
    phl_refresh_file(path);
    return open(path, O_RDONLY | O_CLOEXEC);
}

bool phl_path_exists(const char *path) {
    return access(path, F_OK) == 0;
}

bool phl_path_is_folder(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

static bool is_same_file(const char *first, const char *second) {
    struct stat a;
    struct stat b;
    return stat(first, &a) == 0 && stat(second, &b) == 0 && S_ISREG(a.st_mode) &&
           a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

bool phl_check_not_input(const char *output, const char *input, phl_error *error) {
    return output == NULL || input == NULL || !is_same_file(output, input) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "output: it would replace the input %s", input);
}

static bool make_one_folder(const char *path) {
    if (mkdir(path, 0777) == 0) {
        return true;
    }
    int cause = errno == EEXIST ? ENOTDIR : errno;
    bool present = phl_path_is_folder(path);
    errno = cause;
    return present;
}

bool phl_make_folder(const char *path, phl_error *error) {
    char *partial = phl_copy_string(path, error);
    if (partial == NULL) {
        return false;
    }
    bool ok = true;
    for (char *slash = strchr(partial, '/'); ok && slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        ok = slash == partial || make_one_folder(partial);
        *slash = '/';
    }
    ok = (ok && make_one_folder(path)) ||
         PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: cannot make this folder: %s", path,
                  strerror(errno));
    free(partial);
    return ok;
}
