#include "base/partial.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/path.h"
#include "base/unique_name.h"

static const char suffix[] = ".partial";

/* Shortens a file name that would get too long, at the start of a UTF-8 character. */
static char *join_unique(const char *path, phl_unique_name unique, phl_error *error) {
    const char *name = phl_path_name(path);
    size_t length = strnlen(name, NAME_MAX - sizeof unique - strlen(suffix));
    while (length > 0 && (name[length] & 0xc0) == 0x80) {
        length--;
    }
    return phl_format(error, "%.*s.%s%s", (int)(name + length - path), path, unique.text, suffix);
}

char *phl_partial_path(const char *path, phl_error *error) {
    return join_unique(path, phl_new_unique_name(), error);
}

char *phl_shared_partial_path(const phl_comm *comm, const char *path, phl_error *error) {
    phl_unique_name unique = phl_new_unique_name();
    return phl_comm_broadcast(comm, &unique, sizeof unique, error)
               ? join_unique(path, unique, error)
               : NULL;
}

static int by_name(const FTSENT **a, const FTSENT **b) {
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

bool phl_walk_folder(const char *folder, phl_entry_visitor *visit, void *context,
                     phl_error *error) {
    FTS *tree = fts_open((char *[]){(char *)folder, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, by_name);
    if (tree == NULL) {
        return phl_write_failed(folder, error);
    }
    bool ok = true;
    while (ok) {
        errno = 0;
        const FTSENT *entry = fts_read(tree);
        if (entry == NULL) {
            ok = errno == 0 || phl_write_failed(folder, error);
            break;
        }
        if (entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR || entry->fts_info == FTS_NS) {
            errno = entry->fts_errno;
            ok = phl_write_failed(entry->fts_path, error);
        } else if (entry->fts_info != FTS_D) {
            ok = visit(context, entry, error);
        }
    }
    fts_close(tree);
    return ok;
}

static bool remove_entry(void *context, const FTSENT *entry, phl_error *error) {
    (void)context;
    return remove(entry->fts_path) == 0 || phl_write_failed(entry->fts_path, error);
}

bool phl_remove_partial(const char *partial_path, phl_error *error) {
    return !phl_path_exists(partial_path) ||
           phl_walk_folder(partial_path, remove_entry, NULL, error);
}

/* Earlier versions left the unique name out. */
static bool is_partial_of(const char *entry, const char *name) {
    if (strncmp(entry, name, strlen(name)) != 0) {
        return false;
    }
    const char *rest = entry + strlen(name);
    bool unique = *rest == '.' && strspn(rest + 1, "0123456789abcdef") == PHL_UNIQUE_NAME_LENGTH;
    return strcmp(unique ? rest + 1 + PHL_UNIQUE_NAME_LENGTH : rest, suffix) == 0;
}

/* Renamed first, so that a run that still uses a folder loses all of it at once. */
static void discard(const char *folder, const char *entry, const char *name) {
    phl_error ignored;
    char *path = phl_path_join(folder, entry, &ignored);
    char *result = phl_path_join(folder, name, &ignored);
    char *aside = result != NULL ? phl_partial_path(result, &ignored) : NULL;
    if (path != NULL && aside != NULL && rename(path, aside) == 0) {
        phl_remove_partial(aside, &ignored);
    }
    free(aside);
    free(result);
    free(path);
}

void phl_remove_partials(const char *folder, const char *const *names, int count) {
    DIR *entries = opendir(folder);
    if (entries == NULL) {
        return;
    }
    for (const struct dirent *entry; (entry = readdir(entries)) != NULL;) {
        for (int i = 0; i < count; i++) {
            if (is_partial_of(entry->d_name, names[i])) {
                discard(folder, entry->d_name, names[i]);
            }
        }
    }
    closedir(entries);
}
