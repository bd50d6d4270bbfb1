#include "store/journal_files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/output_file.h"
#include "base/path.h"
#include "base/unique_name.h"
#include "store/journal_record.h"

enum {
    MOST_SMALL_FILES = 4, /* a rank */
    SMALL_BYTES = 64 << 20,
    /* A killed writer leaves no end mark. */
    SECONDS_UNTIL_ABANDONED = 24 * 3600,
    COPIED_AT_ONCE = 1 << 20
};

static const char extension[] = ".journal";
static const char merged_extension[] = ".merged.journal";

typedef struct name_prefix {
    char text[64];
} name_prefix;

static name_prefix prefix_of(phl_journal_writer writer) {
    name_prefix prefix = {"rank-"};
    if (writer.shard_count > 0) {
        snprintf(prefix.text, sizeof prefix.text, "shard-%lld-of-%lld-", (long long)writer.shard,
                 (long long)writer.shard_count);
    }
    return prefix;
}

static bool is_by(const char *name, phl_journal_writer writer) {
    name_prefix prefix = prefix_of(writer);
    return strncmp(name, prefix.text, strlen(prefix.text)) == 0;
}

static void append_name(phl_buffer *names, const char *name) {
    phl_buffer_append(names, name, strlen(name) + 1);
}

static void append_new_name(phl_journal_writer writer, const char *ending, phl_buffer *names) {
    phl_buffer_printf(names, "%s%s", prefix_of(writer).text, phl_new_unique_name().text);
    append_name(names, ending);
}

void phl_name_journal_file(phl_journal_writer writer, phl_buffer *names) {
    append_new_name(writer, extension, names);
}

const char *phl_next_name(const phl_buffer *names, const char *name) {
    int64_t next = name != NULL ? name - names->bytes + (int64_t)strlen(name) + 1 : 0;
    return next < names->size ? names->bytes + next : NULL;
}

static bool is_by_other_shard(const char *name, phl_journal_writer reader) {
    const char *number = strchr(name, '-');
    phl_journal_writer other = {number != NULL ? strtoll(number + 1, NULL, 10) : 0,
                                reader.shard_count};
    return reader.shard_count > 0 && other.shard != reader.shard && is_by(name, other);
}

static bool list_files(const char *folder, const char *ending, phl_journal_writer reader,
                       phl_buffer *names, phl_error *error) {
    DIR *listing = opendir(folder);
    if (listing == NULL) {
        return errno == ENOENT || phl_read_failed(folder, error);
    }
    for (const struct dirent *item = readdir(listing); item != NULL; item = readdir(listing)) {
        if (phl_path_has_extension(item->d_name, ending) &&
            !is_by_other_shard(item->d_name, reader)) {
            append_name(names, item->d_name);
        }
    }
    closedir(listing);
    return phl_buffer_check(names, error);
}

bool phl_list_journal_files(const char *folder, phl_journal_writer reader, phl_buffer *names,
                            phl_error *error) {
    return list_files(folder, extension, reader, names, error);
}

bool phl_list_merged_files(const char *folder, phl_buffer *names, phl_error *error) {
    return list_files(folder, merged_extension, (phl_journal_writer){0}, names, error);
}

typedef struct small_file {
    const char *name;
    int64_t size;
} small_file;

static bool is_small_and_finished(int folder, small_file *file) {
    struct stat status;
    int descriptor = openat(folder, file->name, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return false;
    }
    bool is_small = fstat(descriptor, &status) == 0 && status.st_size < SMALL_BYTES;
    file->size = is_small ? status.st_size : 0;
    bool chosen = is_small && (time(NULL) - status.st_mtime > SECONDS_UNTIL_ABANDONED ||
                               phl_has_end_mark(descriptor, file->size));
    close(descriptor);
    return chosen;
}

static bool copy_file(int folder, small_file file, char *piece, FILE *stream, phl_error *error) {
    int descriptor = openat(folder, file.name, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return false;
    }
    bool ok = true;
    for (int64_t done = 0; ok && done < file.size; done += COPIED_AT_ONCE) {
        int64_t size = PHL_MIN(file.size - done, COPIED_AT_ONCE);
        ok = phl_read_at(descriptor, file.name, piece, size, done, error) &&
             fwrite(piece, 1, size, stream) == (size_t)size;
    }
    close(descriptor);
    return ok;
}

/* Files are simply joined, since a reader finds the record that follows a torn one. */
static bool join_files(int folder, const small_file *files, int64_t count, const char *path,
                       phl_error *error) {
    char *piece = NULL;
    phl_output_file merged = {0};
    bool ok = PHL_NEW(piece, COPIED_AT_ONCE, error) && phl_output_open(&merged, path, error);
    for (int64_t i = 0; ok && i < count; i++) {
        ok = copy_file(folder, files[i], piece, merged.stream, error);
    }
    phl_record_header mark = phl_end_mark();
    ok = ok && fwrite(&mark, sizeof mark, 1, merged.stream) == 1;
    free(piece);
    return phl_output_close(&merged, ok, error) && phl_sync(folder);
}

/* Appends the names of the files that hold the records afterwards. */
static void merge(const char *folder_path, int folder, phl_journal_writer writer,
                  const small_file *files, int64_t count, phl_buffer *names) {
    phl_error ignored;
    phl_buffer name = {0};
    char *path = NULL;
    if (count > MOST_SMALL_FILES) {
        append_new_name(writer, merged_extension, &name);
        path = name.failed ? NULL : phl_path_join(folder_path, name.bytes, &ignored);
    }
    bool merged = path != NULL && join_files(folder, files, count, path, &ignored);
    if (merged) {
        append_name(names, name.bytes);
    }
    for (const small_file *file = files; file < files + count; file++) {
        struct stat status;
        /* A file that has grown was not abandoned after all. */
        if (!merged || fstatat(folder, file->name, &status, 0) != 0 ||
            status.st_size != file->size || unlinkat(folder, file->name, 0) != 0) {
            append_name(names, file->name);
        }
    }
    free(path);
    phl_buffer_free(&name);
}

bool phl_merge_journal_files(const phl_comm *comm, const char *folder, phl_journal_writer writer,
                             phl_buffer *names, phl_error *error) {
    phl_buffer kept = {0};
    small_file *files = NULL;
    int64_t count = 0;
    int64_t capacity = 0;
    int64_t place = 0;
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = PHL_RESERVE(files, capacity, 1, error);
    for (const char *name = NULL; ok && (name = phl_next_name(names, name)) != NULL;) {
        small_file file = {name, 0};
        if (place++ % comm->size != comm->rank) {
            continue;
        }
        if (descriptor >= 0 && is_by(name, writer) && is_small_and_finished(descriptor, &file)) {
            files[count++] = file;
            ok = PHL_RESERVE(files, capacity, count + 1, error);
        } else {
            append_name(&kept, name);
        }
    }
    if (ok) {
        merge(folder, descriptor, writer, files, count, &kept);
    }
    if (descriptor >= 0) {
        close(descriptor);
    }
    free(files);
    phl_buffer_free(names);
    *names = kept;
    return ok && phl_comm_allgather(comm, names, error);
}
