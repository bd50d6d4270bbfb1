#include "explain/export/staged.h"

#include "base/path.h"

bool phl_staged_open(phl_output_file *file, const char *folder, const char *name,
                     phl_error *error) {
    *file = (phl_output_file){.path = phl_path_join(folder, name, error)};
    if (file->path == NULL || !(phl_path_exists(folder) || phl_make_folder(folder, error))) {
        return false;
    }
    file->stream = fopen(file->path, "wbe");
    return file->stream != NULL || phl_write_failed(file->path, error);
}

bool phl_staged_save(const char *folder, const char *name, const phl_buffer *content,
                     phl_error *error) {
    phl_output_file file = {0};
    bool ok = phl_buffer_check(content, error) && phl_staged_open(&file, folder, name, error);
    if (ok) {
        fwrite(phl_buffer_text(content), 1, (size_t)content->size, file.stream);
    }
    return phl_output_close(&file, ok, error);
}
