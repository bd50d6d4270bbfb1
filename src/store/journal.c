#include "store/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/output_file.h"
#include "base/path.h"
#include "store/journal_index.h"
#include "store/journal_record.h"

/* A kill loses nothing that was appended; a power cut, at most the work since the last flush. */
enum { SECONDS_BETWEEN_FLUSHES = 30, BYTES_PER_WRITEBACK = 1 << 20, MOST_OPEN_FILES = 64 };

typedef struct journal_file {
    char *path;
    int descriptor; /* for reading, or -1 */
} journal_file;

struct phl_journal {
    const phl_comm *comm;
    char *folder;
    pthread_mutex_t mutex;
    journal_file *files; /* those that were there, then each rank's own */
    int64_t file_count, file_capacity, open_count;
    int64_t own_file; /* -1 where nothing is kept */
    int writer;       /* or -1 */
    bool has_written, unflushed;
    int64_t bytes_since_writeback;
    double last_flush;
    phl_buffer fresh; /* entries that the other ranks have not heard of */
    phl_journal_index index;
    phl_journal *merged; /* NULL until another job has merged a file that this one needs */
};

static bool create(const phl_comm *comm, const char *folder, phl_journal **journal,
                   phl_error *error) {
    if (!PHL_NEW(*journal, 1, error)) {
        return false;
    }
    **journal = (phl_journal){.comm = comm,
                              .folder = phl_copy_string(folder, error),
                              .mutex = PTHREAD_MUTEX_INITIALIZER,
                              .own_file = -1,
                              .writer = -1,
                              .last_flush = phl_seconds()};
    return (*journal)->folder != NULL &&
           PHL_RESERVE((*journal)->files, (*journal)->file_capacity, comm->size, error);
}

static bool add_files(phl_journal *journal, const phl_buffer *names, phl_error *error) {
    for (const char *name = NULL; (name = phl_next_name(names, name)) != NULL;) {
        if (journal->file_count == PHL_MOST_JOURNAL_FILES) {
            return PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: it has too many files; delete it",
                            journal->folder);
        }
        char *path = phl_path_join(journal->folder, name, error);
        if (path == NULL ||
            !PHL_RESERVE(journal->files, journal->file_capacity, journal->file_count + 1, error)) {
            free(path);
            return false;
        }
        journal->files[journal->file_count++] = (journal_file){.path = path, .descriptor = -1};
    }
    return true;
}

typedef struct scan {
    phl_journal *journal;
    int64_t file;
} scan;

static bool note_record(void *context, phl_digest key, int64_t offset, int64_t size,
                        phl_error *error) {
    const scan *place = context;
    phl_journal_entry found = {.key = key, .offset = offset, .size = size, .file = place->file};
    phl_buffer_append(&place->journal->fresh, &found, sizeof found);
    return phl_buffer_check(&place->journal->fresh, error);
}

static bool scan_file(phl_journal *journal, int64_t file, phl_error *error) {
    const char *path = journal->files[file].path;
    int descriptor = phl_open_refreshed(path);
    if (descriptor < 0) {
        /* Another job has just merged it, which costs this one only the work in it. */
        return errno == ENOENT || errno == ESTALE || phl_read_failed(path, error);
    }
    bool ok = phl_scan_records(descriptor, path, note_record, &(scan){journal, file}, error);
    close(descriptor);
    return ok;
}

static bool index_files(phl_journal *journal, const phl_buffer *names, phl_error *error) {
    const phl_comm *comm = journal->comm;
    bool ok = add_files(journal, names, error);
    for (int64_t file = comm->rank; ok && file < journal->file_count; file += comm->size) {
        ok = scan_file(journal, file, error);
    }
    return ok && phl_journal_sync(journal, error);
}

static bool name_own_files(phl_journal *journal, phl_journal_writer writer, phl_error *error) {
    int64_t own_file = journal->file_count + journal->comm->rank;
    phl_buffer names = {0};
    phl_name_journal_file(writer, &names);
    bool ok = phl_comm_allgather(journal->comm, &names, error) && add_files(journal, &names, error);
    journal->own_file = ok ? own_file : -1;
    phl_buffer_free(&names);
    return ok;
}

bool phl_journal_open(const phl_comm *comm, const char *folder, const phl_journal_writer *writer,
                      phl_journal **journal, phl_error *error) {
    phl_journal_writer reader = writer != NULL ? *writer : (phl_journal_writer){0};
    phl_buffer names = {0};
    bool ok = create(comm, folder, journal, error) &&
              (comm->rank != 0 || ((writer == NULL || phl_make_folder(folder, error)) &&
                                   phl_list_journal_files(folder, reader, &names, error))) &&
              phl_comm_allgather(comm, &names, error) &&
              (writer == NULL || phl_merge_journal_files(comm, folder, *writer, &names, error)) &&
              index_files(*journal, &names, error) &&
              (writer == NULL || name_own_files(*journal, *writer, error));
    phl_buffer_free(&names);
    return ok;
}

bool phl_journal_flush(phl_journal *journal, phl_error *error) {
    bool ok = !journal->unflushed || phl_sync(journal->writer) ||
              phl_write_failed(journal->files[journal->own_file].path, error);
    journal->unflushed = false;
    journal->last_flush = phl_seconds();
    return ok;
}

/* Some file systems report a full quota only now. */
static bool close_writer(phl_journal *journal, phl_error *error) {
    bool ok = phl_journal_flush(journal, error);
    if (journal->writer >= 0 && close(journal->writer) != 0 && ok) {
        ok = phl_write_failed(journal->files[journal->own_file].path, error);
    }
    journal->writer = -1;
    return ok;
}

/* Without this, a power cut could keep a new file's bytes and lose its name. */
static bool sync_folder(const char *folder) {
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool synced = descriptor >= 0 && phl_sync(descriptor);
    if (descriptor >= 0) {
        close(descriptor);
    }
    return synced;
}

static bool open_writer(phl_journal *journal) {
    if (journal->writer < 0) {
        journal->writer = open(journal->files[journal->own_file].path,
                               O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    }
    journal->has_written =
        journal->has_written || (journal->writer >= 0 && sync_folder(journal->folder));
    return journal->writer >= 0 && journal->has_written;
}

static bool write_parts(int descriptor, struct iovec *parts, int count) {
    while (count > 0) {
        ssize_t written = writev(descriptor, parts, count);
        if (written <= 0) {
            return false;
        }
        for (; count > 0 && (size_t)written >= parts->iov_len; count--) {
            written -= (ssize_t)parts++->iov_len;
        }
        if (count > 0) {
            *parts = (struct iovec){(char *)parts->iov_base + written, parts->iov_len - written};
        }
    }
    return true;
}

static bool write_record(phl_journal *journal, phl_record_header *header, const void *bytes,
                         phl_error *error) {
    struct iovec parts[] = {{header, sizeof *header}, {(void *)bytes, header->size}};
    if (!open_writer(journal) || !write_parts(journal->writer, parts, PHL_LENGTH(parts))) {
        return phl_write_failed(journal->files[journal->own_file].path, error);
    }
    journal->unflushed = true;
    int64_t offset = lseek(journal->writer, 0, SEEK_CUR) - header->size;
    return note_record(&(scan){journal, journal->own_file}, header->key, offset, header->size,
                       error) &&
           (phl_seconds() - journal->last_flush < SECONDS_BETWEEN_FLUSHES ||
            phl_journal_flush(journal, error));
}

bool phl_journal_append(phl_journal *journal, phl_digest key, const void *bytes, int64_t size,
                        phl_error *error) {
    if (journal->own_file < 0) {
        return true;
    }
    phl_record_header header = phl_record_header_for(key, bytes, size);
    pthread_mutex_lock(&journal->mutex);
    bool ok = write_record(journal, &header, bytes, error);
    journal->bytes_since_writeback += size;
    bool due = ok && journal->bytes_since_writeback >= BYTES_PER_WRITEBACK;
    journal->bytes_since_writeback = due ? 0 : journal->bytes_since_writeback;
    pthread_mutex_unlock(&journal->mutex);
    if (due) {
        phl_start_writeback(journal->files[journal->own_file].path);
    }
    return ok;
}

/* Thousands of ranks leave more files than a process may hold open, so only some stay so. */
static int open_to_read(phl_journal *journal, journal_file *file, bool *kept) {
    pthread_mutex_lock(&journal->mutex);
    int descriptor = file->descriptor >= 0 ? file->descriptor : phl_open_refreshed(file->path);
    if (file->descriptor < 0 && descriptor >= 0 && journal->open_count < MOST_OPEN_FILES) {
        file->descriptor = descriptor;
        journal->open_count++;
    }
    *kept = descriptor == file->descriptor;
    pthread_mutex_unlock(&journal->mutex);
    return descriptor;
}

/* NFS shows another node's writes only to a file that is opened after them. */
static void close_readers(phl_journal *journal) {
    for (int64_t i = 0; i < journal->file_count; i++) {
        if (journal->files[i].descriptor >= 0) {
            close(journal->files[i].descriptor);
            journal->files[i].descriptor = -1;
        }
    }
    journal->open_count = 0;
}

int64_t phl_journal_size(const phl_journal *journal, phl_digest key) {
    const phl_journal_entry *found = phl_journal_index_find(&journal->index, key);
    return found != NULL ? (int64_t)found->size : -1;
}

bool phl_journal_damaged(phl_error *error) {
    return PHL_FAIL(error, PHL_SYSTEM_FAILURE,
                    "a record of the journal is missing or damaged; delete the folder journal");
}

static bool read_indexed(phl_journal *journal, phl_digest key, void *bytes, int64_t size,
                         phl_error *error) {
    const phl_journal_entry *found = phl_journal_index_find(&journal->index, key);
    if (found == NULL || found->size != size) {
        return phl_journal_damaged(error);
    }
    journal_file *file = &journal->files[found->file];
    bool kept;
    int descriptor = open_to_read(journal, file, &kept);
    errno = descriptor >= 0 ? 0 : errno;
    bool ok = (descriptor >= 0 && phl_read_record(descriptor, key, bytes, size, found->offset)) ||
              (errno != 0 ? phl_read_failed(file->path, error) : phl_journal_damaged(error));
    if (!kept && descriptor >= 0) {
        close(descriptor);
    }
    return ok;
}

/* Another job may have merged the record's file since this one indexed it. */
static bool read_merged(phl_journal *journal, phl_digest key, void *bytes, int64_t size) {
    static const phl_comm alone = {.size = 1, .ranks_on_node = 1};
    phl_error ignored;
    pthread_mutex_lock(&journal->mutex);
    bool ok = journal->merged != NULL && read_indexed(journal->merged, key, bytes, size, &ignored);
    if (!ok) {
        phl_buffer names = {0};
        phl_journal_close(journal->merged);
        ok = create(&alone, journal->folder, &journal->merged, &ignored) &&
             phl_list_merged_files(journal->folder, &names, &ignored) &&
             index_files(journal->merged, &names, &ignored) &&
             read_indexed(journal->merged, key, bytes, size, &ignored);
        phl_buffer_free(&names);
    }
    pthread_mutex_unlock(&journal->mutex);
    return ok;
}

bool phl_journal_read(phl_journal *journal, phl_digest key, void *bytes, int64_t size,
                      phl_error *error) {
    return read_indexed(journal, key, bytes, size, error) ||
           (phl_journal_has(journal, key) && read_merged(journal, key, bytes, size));
}

bool phl_journal_recall_or_make(phl_journal *journal, phl_digest key, bool is_shared,
                                phl_record_maker *make, void *context, void *record, int64_t size,
                                phl_error *error) {
    if (journal == NULL) {
        return make(context, record, error);
    }
    if (phl_journal_has(journal, key)) {
        return phl_journal_read(journal, key, record, size, error);
    }
    bool found = false;
    if (!phl_read_shared_record(journal->folder, key, record, size, &found, error) || found) {
        return found;
    }
    return is_shared && journal->own_file >= 0
               ? phl_make_shared_record(journal->folder, key, make, context, record, size, error)
               : make(context, record, error) &&
                     phl_journal_append(journal, key, record, size, error);
}

bool phl_journal_sync(phl_journal *journal, phl_error *error) {
    phl_buffer *fresh = &journal->fresh;
    bool ok = close_writer(journal, error) && phl_comm_allgather(journal->comm, fresh, error);
    if (ok && fresh->size > 0) {
        ok = phl_journal_index_add(&journal->index, (const phl_journal_entry *)fresh->bytes,
                                   fresh->size / (int64_t)sizeof(phl_journal_entry), error);
        close_readers(journal);
    }
    phl_buffer_free(fresh);
    return ok;
}

/* The end mark lets later runs merge the file, so it follows the records to the disk. Without it
 * they only wait longer. */
static void finish_own_file(phl_journal *journal) {
    phl_error ignored;
    phl_record_header mark = phl_end_mark();
    if (journal->has_written && phl_journal_flush(journal, &ignored) && open_writer(journal)) {
        write_parts(journal->writer, &(struct iovec){&mark, sizeof mark}, 1);
    }
    close_writer(journal, &ignored);
}

static void release(phl_journal *journal) {
    close_readers(journal);
    for (int64_t i = 0; i < journal->file_count; i++) {
        free(journal->files[i].path);
    }
    free(journal->files);
    free(journal->folder);
    phl_journal_index_free(&journal->index);
    phl_buffer_free(&journal->fresh);
    pthread_mutex_destroy(&journal->mutex);
    free(journal);
}

void phl_journal_close(phl_journal *journal) {
    if (journal == NULL) {
        return;
    }
    if (journal->merged != NULL) {
        release(journal->merged);
    }
    finish_own_file(journal);
    release(journal);
}
