#include "study/large/checkpoint_file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/output_file.h"
#include "base/path.h"

enum { BYTES_A_HASH = 1 << 20, SLACK = 8 };

typedef struct record_header {
    int64_t size;
    phl_digest checksum;
} record_header;

static char *path_of(const phl_checkpoint_kind *kind, phl_unique_name name, phl_error *error) {
    return phl_format(error, "%s/%s%s", kind->folder, name.text, kind->extension);
}

static bool name_file(const phl_checkpoint_kind *kind, phl_unique_name name, phl_checkpoint *file,
                      phl_error *error) {
    *file = (phl_checkpoint){.path = path_of(kind, name, error),
                             .descriptor = -1,
                             .seed = phl_digest_add_text(kind->key, name.text)};
    return file->path != NULL;
}

static bool fail_to_write(const phl_checkpoint *file, phl_error *error) {
    return errno == ENOSPC || errno == EDQUOT || errno == EFBIG
               ? PHL_FAIL(error, PHL_SYSTEM_FAILURE,
                          "%s: cannot write: %s; make room and run again to resume, or keep fewer "
                          "pairs with min_lifetime",
                          file->path, strerror(errno))
               : phl_partial_failed(file->path, error);
}

static bool fail_to_read(const phl_checkpoint *file, phl_error *error) {
    return errno == ENOENT || errno == ESTALE
               ? PHL_FAIL(error, PHL_SYSTEM_FAILURE,
                          "%s: this checkpoint is gone; is another run using its folder?",
                          file->path)
               : phl_read_failed(file->path, error);
}

static bool fail_as_damaged(const phl_checkpoint *file, phl_error *error) {
    return PHL_FAIL(error, PHL_SYSTEM_FAILURE,
                    "%s: this checkpoint is damaged; the same command computes it again",
                    file->path);
}

bool phl_checkpoint_create(const phl_checkpoint_kind *kind, phl_unique_name name,
                           phl_checkpoint *file, phl_error *error) {
    if (!name_file(kind, name, file, error)) {
        return false;
    }
    file->partial_path = phl_format(error, "%s.partial", file->path);
    if (file->partial_path == NULL) {
        return false;
    }
    file->descriptor = open(file->partial_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return file->descriptor >= 0 || fail_to_write(file, error);
}

bool phl_checkpoint_open(const phl_checkpoint_kind *kind, phl_unique_name name,
                         phl_checkpoint *file, phl_error *error) {
    if (!name_file(kind, name, file, error)) {
        return false;
    }
    struct stat status;
    file->descriptor = phl_open_refreshed(file->path);
    if (file->descriptor < 0 || fstat(file->descriptor, &status) != 0) {
        return fail_to_read(file, error);
    }
    file->size = status.st_size;
    return true;
}

static bool write_bytes(phl_checkpoint *file, const char *bytes, int64_t size, phl_error *error) {
    for (int64_t done = 0; done < size;) {
        ssize_t written = pwrite(file->descriptor, bytes + done, size - done, file->size);
        if (written < 0) {
            return fail_to_write(file, error);
        }
        done += written;
        file->size += written;
    }
    return true;
}

static bool read_bytes(const phl_checkpoint *file, int64_t place, void *bytes, int64_t size,
                       phl_error *error) {
    for (int64_t done = 0; done < size;) {
        ssize_t got = pread(file->descriptor, (char *)bytes + done, size - done, place + done);
        if (got <= 0) {
            return got == 0 ? fail_as_damaged(file, error) : fail_to_read(file, error);
        }
        done += got;
    }
    return true;
}

static phl_digest start_checksum(const phl_checkpoint *file, int64_t place, int64_t size) {
    return phl_digest_add(file->seed, (int64_t[]){place, size}, 2 * sizeof(int64_t));
}

bool phl_checkpoint_append(phl_checkpoint *file, const void *bytes, int64_t size,
                           phl_error *error) {
    record_header header = {size, start_checksum(file, file->size, size)};
    for (int64_t done = 0; done < size; done += BYTES_A_HASH) {
        header.checksum = phl_digest_add(header.checksum, (const char *)bytes + done,
                                         PHL_MIN(BYTES_A_HASH, size - done));
    }
    return write_bytes(file, (const char *)&header, sizeof header, error) &&
           write_bytes(file, bytes, size, error);
}

bool phl_checkpoint_publish(phl_checkpoint *file, const void *bytes, int64_t size,
                            phl_error *error) {
    int64_t place = file->size;
    if (!phl_checkpoint_append(file, bytes, size, error) ||
        !write_bytes(file, (const char *)&place, sizeof place, error)) {
        return false;
    }
    /* Closing hands the bytes to a file server, where other hosts find them. */
    bool closed = close(file->descriptor) == 0;
    file->descriptor = -1;
    if (!closed || rename(file->partial_path, file->path) != 0) {
        return fail_to_write(file, error);
    }
    free(file->partial_path);
    file->partial_path = NULL;
    return true;
}

static bool read_header(const phl_checkpoint *file, int64_t place, record_header *header,
                        phl_error *error) {
    return read_bytes(file, place, header, sizeof *header, error) &&
           ((header->size >= 0 && header->size <= file->size - place) ||
            fail_as_damaged(file, error));
}

/* Unless it `keeps` them all, each part of the bytes replaces the last. */
static bool read_content(const phl_checkpoint *file, int64_t place, record_header header,
                         char *bytes, bool keeps, phl_error *error) {
    phl_digest checksum = start_checksum(file, place, header.size);
    for (int64_t done = 0; done < header.size; done += BYTES_A_HASH) {
        int64_t size = PHL_MIN(BYTES_A_HASH, header.size - done);
        char *part = keeps ? bytes + done : bytes;
        if (!read_bytes(file, place + (int64_t)sizeof header + done, part, size, error)) {
            return false;
        }
        checksum = phl_digest_add(checksum, part, size);
    }
    return phl_digest_equal(checksum, header.checksum) || fail_as_damaged(file, error);
}

static bool make_room(phl_record *record, int64_t size, phl_error *error) {
    if (record->capacity < size + SLACK) {
        free(record->bytes);
        record->bytes = phl_allocate(size + SLACK, 1, error);
        record->capacity = record->bytes != NULL ? size + SLACK : 0;
    }
    if (record->bytes == NULL) {
        return false;
    }
    memset((char *)record->bytes + size, 0, SLACK);
    record->size = size;
    return true;
}

bool phl_checkpoint_read(const phl_checkpoint *file, int64_t *place, phl_record *record,
                         phl_error *error) {
    record_header header;
    bool ok = read_header(file, *place, &header, error) && make_room(record, header.size, error) &&
              read_content(file, *place, header, record->bytes, true, error);
    *place += ok ? (int64_t)sizeof header + header.size : 0;
    return ok;
}

bool phl_checkpoint_read_into(const phl_checkpoint *file, int64_t place, void *bytes, int64_t size,
                              phl_error *error) {
    record_header header;
    return read_header(file, place, &header, error) &&
           (header.size == size || fail_as_damaged(file, error)) &&
           read_content(file, place, header, bytes, true, error);
}

bool phl_checkpoint_verify(const phl_checkpoint *file, phl_record *last, phl_error *error) {
    int64_t end = file->size - (int64_t)sizeof(int64_t);
    int64_t last_place = 0;
    int64_t place = 0;
    bool ok = (end > 0 || fail_as_damaged(file, error)) &&
              read_bytes(file, end, &last_place, sizeof last_place, error) &&
              make_room(last, BYTES_A_HASH, error);
    while (ok && place < last_place) {
        record_header header;
        ok = read_header(file, place, &header, error) &&
             read_content(file, place, header, last->bytes, false, error);
        place += ok ? (int64_t)sizeof header + header.size : 0;
    }
    return ok && (place == last_place || fail_as_damaged(file, error)) &&
           phl_checkpoint_read(file, &place, last, error) &&
           (place == end || fail_as_damaged(file, error));
}

void phl_checkpoint_close(phl_checkpoint *file) {
    if (file->path != NULL && file->descriptor >= 0) {
        close(file->descriptor);
    }
    if (file->partial_path != NULL) {
        unlink(file->partial_path);
    }
    free(file->partial_path);
    free(file->path);
    *file = (phl_checkpoint){0};
}

void phl_checkpoint_remove(const phl_checkpoint_kind *kind, phl_unique_name name) {
    char *path = path_of(kind, name, &(phl_error){0});
    if (path != NULL) {
        unlink(path);
    }
    free(path);
}

bool phl_list_checkpoints(const phl_checkpoint_kind *kind, phl_buffer *names, phl_error *error) {
    DIR *entries = opendir(kind->folder);
    if (entries == NULL) {
        return phl_read_failed(kind->folder, error);
    }
    for (const struct dirent *entry; (entry = readdir(entries)) != NULL;) {
        if (strspn(entry->d_name, "0123456789abcdef") == PHL_UNIQUE_NAME_LENGTH &&
            strcmp(entry->d_name + PHL_UNIQUE_NAME_LENGTH, kind->extension) == 0) {
            phl_unique_name name = {""};
            memcpy(name.text, entry->d_name, PHL_UNIQUE_NAME_LENGTH);
            phl_buffer_append(names, &name, sizeof name);
        }
    }
    closedir(entries);
    return phl_buffer_check(names, error);
}
