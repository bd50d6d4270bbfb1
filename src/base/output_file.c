#include "base/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/memory.h"

bool phl_sync(int descriptor) {
    return fdatasync(descriptor) == 0 || errno == EINVAL || errno == ENOSYS;
}

bool phl_partial_failed(const char *path, phl_error *error) {
    return errno == ENOENT || errno == ESTALE
               ? PHL_FAIL(error, PHL_SYSTEM_FAILURE,
                          "%s: cannot write: its temporary file is gone; is another run using this "
                          "folder?",
                          path)
               : phl_write_failed(path, error);
}

bool phl_sync_file(const char *partial_path, const char *path, phl_error *error) {
    int descriptor = open(partial_path, O_RDONLY | O_CLOEXEC);
    bool ok = (descriptor >= 0 && phl_sync(descriptor)) || phl_partial_failed(path, error);
    if (descriptor >= 0) {
        close(descriptor);
    }
    return ok;
}

void phl_start_writeback(const char *path) {
#ifdef SYNC_FILE_RANGE_WRITE
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor >= 0) {
        sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
        close(descriptor);
    }
#else
    (void)path;
#endif
}

static bool rename_or_remove(const char *partial_path, const char *path, bool complete,
                             phl_error *error) {
    bool ok = complete && (rename(partial_path, path) == 0 || phl_partial_failed(path, error));
    if (!ok && partial_path != NULL) {
        unlink(partial_path);
    }
    return ok;
}

/* Without the sync, a node that loses power could keep the new name and lose the content. */
bool phl_publish(const char *partial_path, const char *path, bool complete, phl_error *error) {
    return rename_or_remove(partial_path, path,
                            complete && phl_sync_file(partial_path, path, error), error);
}

bool phl_is_special_file(const char *path) {
    struct stat status;
    return (strncmp(path, "/dev/", 5) == 0 && strncmp(path, "/dev/shm/", 9) != 0) ||
           (stat(path, &status) == 0 && !S_ISREG(status.st_mode));
}

bool phl_output_open(phl_output_file *file, const char *path, phl_error *error) {
    *file = (phl_output_file){.path = phl_copy_string(path ? path : "standard output", error)};
    if (file->path == NULL) {
        return false;
    }
    if (path == NULL) {
        file->stream = stdout;
    } else if (phl_is_special_file(path)) {
        file->stream = fopen(path, "wbe");
    } else {
        file->partial_path = phl_partial_path(path, error);
        if (file->partial_path == NULL) {
            return false;
        }
        file->stream = fopen(file->partial_path, "wbxe");
    }
    return file->stream != NULL || phl_write_failed(file->path, error);
}

bool phl_output_close(phl_output_file *file, bool complete, phl_error *error) {
    bool ok = complete && file->stream != NULL;
    if (file->stream != NULL) {
        bool written = fflush(file->stream) == 0 && !ferror(file->stream) &&
                       (!ok || file->stream == stdout || phl_sync(fileno(file->stream)));
        written = (file->stream == stdout || fclose(file->stream) == 0) && written;
        ok = ok && (written || phl_write_failed(file->path, error));
    }
    if (file->partial_path != NULL) {
        ok = rename_or_remove(file->partial_path, file->path, ok, error);
    }
    free(file->path);
    free(file->partial_path);
    *file = (phl_output_file){0};
    return ok;
}
