#include "input/text/file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/path.h"

bool phl_refuse_cut_off(int64_t size, phl_error *error) {
    return PHL_REFUSE(error, "the file is cut off: it ends after %" PRId64 " bytes", size);
}

static bool refuse_unreadable(phl_error *error) {
    return PHL_REFUSE(error, "cannot read: %s", strerror(errno));
}

static phl_file_state state_of(const struct stat *status) {
    return (phl_file_state){.size = status->st_size,
                            .inode = (int64_t)status->st_ino,
                            .modified = {status->st_mtim.tv_sec, status->st_mtim.tv_nsec},
                            .changed = {status->st_ctim.tv_sec, status->st_ctim.tv_nsec}};
}

static bool measure(phl_file *file, phl_error *error) {
    struct stat status;
    if (fstat(file->descriptor, &status) != 0) {
        return refuse_unreadable(error);
    }
    file->state = state_of(&status);
    file->is_folder = S_ISDIR(status.st_mode);
    file->size = file->is_folder ? 0 : status.st_size;
    file->window_start = 0;
    file->window_size = PHL_MIN(file->size, PHL_FILE_WINDOW);
    return (S_ISREG(status.st_mode) || file->is_folder ||
            PHL_REFUSE(error, "this is a pipe or device, not a file")) &&
           phl_file_read_direct(file, 0, file->window, file->window_size, error);
}

void *phl_allocate_with_file(size_t size, phl_error *error) {
    void *owner = phl_allocate(1, size, error);
    return owner != NULL ? memset(owner, 0, size - PHL_FILE_WINDOW) : NULL;
}

bool phl_file_open_input(phl_file *file, const char *path, const phl_file *opened,
                         phl_error *error) {
    if (opened != NULL) {
        memcpy(file, opened, offsetof(phl_file, window) + (size_t)opened->window_size);
        file->is_borrowed = true;
        return true;
    }
    phl_refresh_file(path);
    /* Without O_NONBLOCK, opening a named pipe would wait for ever. */
    file->descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    file->is_open = file->descriptor >= 0;
    file->is_borrowed = false;
    file->held = NULL;
    if (!file->is_open) {
        bool exhausted = errno == EMFILE || errno == ENFILE || errno == ENOMEM;
        return PHL_FAIL(error, exhausted ? PHL_SYSTEM_FAILURE : PHL_BAD_INPUT, "cannot open: %s",
                        strerror(errno));
    }
    bool ok = measure(file, error);
    if (!ok || file->is_folder) {
        phl_file_close(file);
    }
    return ok;
}

bool phl_file_open(phl_file *file, const char *path, phl_error *error) {
    return phl_file_open_input(file, path, NULL, error) &&
           (!file->is_folder || PHL_REFUSE(error, "this is a folder, not a file"));
}

bool phl_file_read_direct(const phl_file *file, int64_t offset, void *bytes, int64_t size,
                          phl_error *error) {
    for (int64_t done = 0; done < size;) {
        ssize_t count =
            pread(file->descriptor, (char *)bytes + done, (size_t)(size - done), offset + done);
        if (count == 0) {
            return phl_refuse_cut_off(PHL_MIN(file->size, offset + done), error);
        }
        if (count < 0 && errno != EINTR) {
            return refuse_unreadable(error);
        }
        done += PHL_MAX(count, 0);
    }
    return true;
}

bool phl_file_read(phl_file *file, int64_t offset, void *bytes, int64_t size, phl_error *error) {
    if (offset < 0 || offset > file->size || size > file->size - offset) {
        return phl_refuse_cut_off(file->size, error);
    }
    if (offset < file->window_start || offset + size > file->window_start + file->window_size) {
        if (size > PHL_FILE_WINDOW / 2) {
            return phl_file_read_direct(file, offset, bytes, size, error);
        }
        int64_t ahead = PHL_MIN(file->size - offset, PHL_FILE_WINDOW);
        file->window_size = 0;
        if (!phl_file_read_direct(file, offset, file->window, ahead, error)) {
            return false;
        }
        file->window_start = offset;
        file->window_size = ahead;
    }
    memcpy(bytes, file->window + (offset - file->window_start), (size_t)size);
    return true;
}

bool phl_file_has(phl_file *file, int64_t offset, const char *bytes, int size) {
    char found[32];
    phl_error ignored;
    return size <= (int)sizeof found && size <= file->size - offset &&
           phl_file_read(file, offset, found, size, &ignored) &&
           memcmp(found, bytes, (size_t)size) == 0;
}

void phl_file_close(phl_file *file) {
    if (file->is_open && !file->is_borrowed) {
        close(file->descriptor);
    }
    file->is_open = false;
}

phl_file_state phl_state_of_file(const char *path) {
    struct stat status;
    phl_refresh_file(path);
    return stat(path, &status) == 0 ? state_of(&status) : (phl_file_state){0};
}

bool phl_check_unchanged(const phl_known_file *file, phl_error *error) {
    phl_file_state now = phl_state_of_file(file->path);
    return memcmp(&now, &file->state, sizeof now) == 0 || phl_refuse_changed(error);
}
