#include "input/text/file_state.h"

#include <string.h>

phl_file_state phl_state_from_status(const struct stat *status) {
    return (phl_file_state){.size = status->st_size,
                            .inode = (int64_t)status->st_ino,
                            .modified = {status->st_mtim.tv_sec, status->st_mtim.tv_nsec},
                            .changed = {status->st_ctim.tv_sec, status->st_ctim.tv_nsec}};
}

phl_file_state phl_state_of_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 ? phl_state_from_status(&status) : (phl_file_state){0};
}

bool phl_check_unchanged(const phl_known_file *file, phl_error *error) {
    phl_file_state now = phl_state_of_file(file->path);
    return memcmp(&now, &file->state, sizeof now) == 0 || phl_refuse_changed(error);
}
