#include "explain/export/folder.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/path.h"
#include "model/digest.h"

/* The stamp, and then a line for each file: its size, a colon, its digest, a space and its path in
 * the result folder. The lists of earlier versions have no digests. */
static const char list_name[] = "explain/.contents";

/* An empty folder. A staging folder without it was removed, and made again for a later file. */
static const char mark_name[] = ".whole";

typedef struct listed_file {
    const char *name;
    int64_t size;
    phl_digest_text digest; /* "" where the list has none */
} listed_file;

typedef bool listed_visitor(void *context, listed_file file, phl_error *error);

bool phl_staged_open(phl_output_file *file, const char *folder, const char *name,
                     phl_error *error) {
    *file = (phl_output_file){.path = phl_path_join(folder, name, error)};
    if (file->path == NULL || !(phl_path_exists(folder) || phl_make_folder(folder, error))) {
        return false;
    }
    file->stream = fopen(file->path, "wbe");
    return file->stream != NULL || phl_partial_failed(file->path, error);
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

char *phl_staging_folder(const phl_comm *comm, const char *result_folder, phl_error *error) {
    char *stem = phl_path_join(result_folder, "explain", error);
    char *staging = stem != NULL ? phl_shared_partial_path(comm, stem, error) : NULL;
    free(stem);
    return staging;
}

bool phl_staging_create(const char *staging, phl_error *error) {
    char *path = phl_path_join(staging, mark_name, error);
    bool ok = path != NULL && phl_make_folder(path, error);
    free(path);
    return ok;
}

static bool check_mark(const char *staging, const char *result_folder, phl_error *error) {
    char *path = phl_path_join(staging, mark_name, error);
    bool ok = path != NULL && (rmdir(path) == 0 || phl_partial_failed(result_folder, error));
    free(path);
    return ok;
}

/* Leaves `list` empty where nothing was published. */
static bool read_list(const char *result_folder, phl_buffer *list, phl_error *error) {
    char *path = phl_path_join(result_folder, list_name, error);
    if (path == NULL) {
        return false;
    }
    FILE *stream = fopen(path, "rbe");
    bool ok = stream != NULL || errno == ENOENT || errno == ENOTDIR;
    char chunk[4096];
    while (stream != NULL && ok && !feof(stream)) {
        phl_buffer_append(list, chunk, fread(chunk, 1, sizeof chunk, stream));
        ok = !ferror(stream);
    }
    ok = ok || PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: cannot read: %s", path, strerror(errno));
    if (stream != NULL) {
        fclose(stream);
    }
    free(path);
    return ok && phl_buffer_check(list, error);
}

/* A damaged list must not lead anywhere else. */
static bool is_ours(const char *name) {
    return strcmp(name, "report.html") == 0 ||
           (strncmp(name, "explain/", 8) == 0 && strstr(name, "..") == NULL);
}

static bool visit_listed(const phl_buffer *list, listed_visitor *visit, void *context,
                         phl_error *error) {
    bool ok = true;
    const char *line = strchr(phl_buffer_text(list), '\n');
    for (; ok && line != NULL; line = strchr(line + 1, '\n')) {
        char *rest;
        listed_file file = {.size = strtoll(line + 1, &rest, 10)};
        if (*rest == ':') {
            int length = (int)strcspn(rest + 1, " \n");
            snprintf(file.digest.text, sizeof file.digest.text, "%.*s", length, rest + 1);
            rest += 1 + length;
        }
        if (*rest == ' ') {
            char *name = phl_format(error, "%.*s", (int)strcspn(rest + 1, "\n"), rest + 1);
            file.name = name;
            ok = name != NULL && (!is_ours(name) || visit(context, file, error));
            free(name);
        }
    }
    return ok;
}

/* Takes the folders that it leaves empty with it. */
static bool remove_file(void *result_folder, listed_file file, phl_error *error) {
    char *path = phl_path_join(result_folder, file.name, error);
    if (path == NULL) {
        return false;
    }
    bool ok = unlink(path) == 0 || errno == ENOENT || phl_write_failed(path, error);
    char *relative = path + strlen(path) - strlen(file.name);
    for (char *slash = strrchr(relative, '/'); slash != NULL; slash = strrchr(relative, '/')) {
        *slash = '\0';
        rmdir(path);
    }
    free(path);
    return ok;
}

bool phl_explanation_remove(const char *result_folder, phl_error *error) {
    phl_buffer list = {0};
    void *folder = (void *)result_folder;
    /* The report goes first and comes last, so while it is there, all its files are. */
    bool ok =
        read_list(result_folder, &list, error) &&
        (list.size == 0 || (remove_file(folder, (listed_file){.name = "report.html"}, error) &&
                            visit_listed(&list, remove_file, folder, error) &&
                            remove_file(folder, (listed_file){.name = list_name}, error)));
    phl_buffer_free(&list);
    return ok;
}

typedef struct inspection {
    const char *result_folder;
    bool whole;
} inspection;

static bool matches(const char *path, listed_file file) {
    struct stat status;
    phl_digest digest = {0};
    return stat(path, &status) == 0 && status.st_size == file.size &&
           (*file.digest.text == '\0' ||
            (phl_digest_add_file(&digest, path, &(phl_error){0}) &&
             strcmp(phl_format_digest(digest).text, file.digest.text) == 0));
}

static bool inspect_file(void *context, listed_file file, phl_error *error) {
    inspection *state = context;
    char *path = phl_path_join(state->result_folder, file.name, error);
    if (path == NULL) {
        return false;
    }
    state->whole = state->whole && matches(path, file);
    free(path);
    return true;
}

static bool has_stamp(const phl_buffer *list, const char *stamp) {
    return strncmp(phl_buffer_text(list), stamp, strlen(stamp)) == 0;
}

bool phl_explanation_is_current(const char *result_folder, const char *stamp, bool *current,
                                phl_error *error) {
    phl_buffer list = {0};
    bool ok = read_list(result_folder, &list, error);
    inspection state = {result_folder, has_stamp(&list, stamp)};
    ok = ok && visit_listed(&list, inspect_file, &state, error);
    *current = ok && state.whole;
    phl_buffer_free(&list);
    return ok;
}

typedef struct publication {
    const char *staging, *result_folder;
    phl_buffer list;
} publication;

static bool list_entry(void *context, const FTSENT *entry, phl_error *error) {
    publication *move = context;
    if (entry->fts_info == FTS_F) {
        phl_digest digest = {0};
        if (!phl_digest_add_file(&digest, entry->fts_path, error)) {
            return false;
        }
        phl_buffer_printf(&move->list, "%" PRId64 ":%s %s\n", (int64_t)entry->fts_statp->st_size,
                          phl_format_digest(digest).text,
                          entry->fts_path + strlen(move->staging) + 1);
    }
    return phl_buffer_check(&move->list, error);
}

static bool make_parent(char *path, phl_error *error) {
    char *slash = strrchr(path, '/');
    *slash = '\0';
    bool ok = phl_path_exists(path) || phl_make_folder(path, error);
    *slash = '/';
    return ok;
}

static bool move_file(void *context, listed_file file, phl_error *error) {
    const publication *move = context;
    char *from = phl_path_join(move->staging, file.name, error);
    char *to = from != NULL ? phl_path_join(move->result_folder, file.name, error) : NULL;
    bool ok = to != NULL && make_parent(to, error) &&
              (rename(from, to) == 0 || phl_partial_failed(to, error));
    free(from);
    free(to);
    return ok;
}

static bool withdraw_file(void *context, listed_file file, phl_error *error) {
    const publication *move = context;
    char *path = phl_path_join(move->result_folder, file.name, error);
    bool ok = path != NULL &&
              (!matches(path, file) || remove_file((void *)move->result_folder, file, error));
    free(path);
    return ok;
}

/* If another run has put its list in place meanwhile, nothing would ever remove these files. */
static bool check_still_listed(publication *move, const char *stamp, phl_error *error) {
    phl_buffer list = {0};
    bool ok = read_list(move->result_folder, &list, error) &&
              (has_stamp(&list, stamp) ||
               (visit_listed(&move->list, withdraw_file, move, error) &&
                PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: another run has replaced the explanation",
                         move->result_folder)));
    phl_buffer_free(&list);
    return ok;
}

bool phl_explanation_publish(const char *staging, const char *result_folder, const char *stamp,
                             phl_error *error) {
    publication move = {.staging = staging, .result_folder = result_folder};
    phl_buffer_printf(&move.list, "%s\n", stamp);
    /* The list is in place before its files, so none is left unlisted by a kill. */
    bool ok = phl_walk_folder(staging, list_entry, &move, error) &&
              phl_staged_save(staging, list_name, &move.list, error) &&
              check_mark(staging, result_folder, error) &&
              phl_explanation_remove(result_folder, error) &&
              move_file(&move, (listed_file){.name = list_name}, error) &&
              visit_listed(&move.list, move_file, &move, error) &&
              check_still_listed(&move, stamp, error);
    phl_buffer_free(&move.list);
    return ok;
}
