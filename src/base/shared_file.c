#include "base/shared_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/output_file.h"

/* Consecutive bytes within one page. */
typedef struct phl_page_piece {
    int64_t offset;
    phl_buffer bytes;
} piece;

/* A full disk then shows before any work is done. Not every file system can claim space. */
static bool claim_space(int descriptor) {
    struct stat status;
    return fstat(descriptor, &status) == 0 && (fallocate(descriptor, 0, 0, status.st_size) == 0 ||
                                               (errno != ENOSPC && errno != EDQUOT));
}

static bool open_existing(phl_shared_file *file, const char *partial_path, phl_error *error) {
    file->descriptor = open(partial_path, O_WRONLY | O_CLOEXEC);
    return file->descriptor >= 0 || phl_partial_failed(file->path, error);
}

bool phl_shared_open(phl_shared_file *file, const phl_comm *comm, const char *path,
                     const char *partial_path, phl_error *error) {
    *file = (phl_shared_file){.comm = comm, .path = path, .descriptor = -1};
    bool ok =
        comm->rank != 0 ||
        (open_existing(file, partial_path, error) &&
         ((claim_space(file->descriptor) && (comm->size == 1 || phl_sync(file->descriptor))) ||
          phl_write_failed(path, error)));
    int64_t negated_size = -sysconf(_SC_PAGESIZE);
    ok = ok && phl_comm_allreduce(comm, &negated_size, 1, PHL_LEAST_INTEGER, error);
    file->page_size = comm->size == 1 ? 1 : -negated_size;
    return ok && (comm->rank == 0 || open_existing(file, partial_path, error));
}

static bool write_fully(const phl_shared_file *file, int64_t offset, const char *bytes,
                        int64_t size, phl_error *error) {
    for (int64_t done = 0; done < size;) {
        errno = 0;
        ssize_t count = pwrite(file->descriptor, bytes + done, size - done, offset + done);
        if (count <= 0 && errno != EINTR) {
            return phl_write_failed(file->path, error);
        }
        done += PHL_MAX(count, 0);
    }
    return true;
}

/* Joins the bytes to the piece that they continue, and writes that if it fills its page. */
static bool hold(phl_shared_file *file, int64_t offset, const char *bytes, int64_t size,
                 phl_error *error) {
    int64_t i = offset % file->page_size == 0 ? file->piece_count : 0;
    while (i < file->piece_count && file->pieces[i].offset + file->pieces[i].bytes.size != offset) {
        i++;
    }
    if (i == file->piece_count) {
        if (!PHL_RESERVE(file->pieces, file->piece_capacity, i + 1, error)) {
            return false;
        }
        file->pieces[file->piece_count++] = (piece){.offset = offset};
    }
    piece *held = &file->pieces[i];
    phl_buffer_append(&held->bytes, bytes, size);
    bool ok = phl_buffer_check(&held->bytes, error);
    if (ok && held->bytes.size == file->page_size) {
        ok = write_fully(file, held->offset, held->bytes.bytes, file->page_size, error);
        phl_buffer_free(&held->bytes);
        *held = file->pieces[--file->piece_count];
    }
    return ok;
}

bool phl_shared_write(phl_shared_file *file, int64_t offset, const void *bytes, int64_t size,
                      phl_error *error) {
    const char *from = bytes;
    int64_t head = PHL_MIN(size, (file->page_size - offset % file->page_size) % file->page_size);
    int64_t tail = (size - head) % file->page_size;
    return (head == 0 || hold(file, offset, from, head, error)) &&
           write_fully(file, offset + head, from + head, size - head - tail, error) &&
           (tail == 0 || hold(file, offset + size - tail, from + size - tail, tail, error));
}

/* Some file systems report a full quota only here. */
static bool sync_and_close(phl_shared_file *file, phl_error *error) {
    bool ok = phl_sync(file->descriptor) || phl_write_failed(file->path, error);
    ok = (close(file->descriptor) == 0 || (ok && phl_write_failed(file->path, error))) && ok;
    file->descriptor = -1;
    return ok;
}

static bool write_all_pieces(phl_shared_file *file, phl_error *error) {
    phl_buffer all = {0};
    int64_t place[2]; /* offset and size, before each piece's bytes */
    for (const piece *held = file->pieces; held < file->pieces + file->piece_count; held++) {
        phl_buffer_append(&all, (int64_t[]){held->offset, held->bytes.size}, sizeof place);
        phl_buffer_append(&all, held->bytes.bytes, held->bytes.size);
    }
    bool ok = phl_comm_allgather(file->comm, &all, error);
    for (int64_t at = 0; ok && file->comm->rank == 0 && at < all.size; at += place[1]) {
        memcpy(place, all.bytes + at, sizeof place);
        at += sizeof place;
        ok = write_fully(file, place[0], all.bytes + at, place[1], error);
    }
    phl_buffer_free(&all);
    return ok;
}

bool phl_shared_close(phl_shared_file *file, bool ok, phl_error *error) {
    bool leads = file->comm->rank == 0;
    ok = ok && (leads || sync_and_close(file, error));
    /* Rank 0 removes the file after a failure, and must wait until the others stop writing. */
    ok = phl_comm_barrier(file->comm, ok, error) && ok && write_all_pieces(file, error) &&
         (!leads || sync_and_close(file, error));
    if (file->descriptor >= 0) {
        close(file->descriptor);
    }
    for (int64_t i = 0; i < file->piece_count; i++) {
        phl_buffer_free(&file->pieces[i].bytes);
    }
    free(file->pieces);
    return ok;
}
