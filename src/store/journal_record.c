#include "store/journal_record.h"

#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/memory.h"

/* The payload's checksum chains pieces of this size, so a scan needs no more memory than that. */
enum { PIECE_SIZE = 1 << 18, WINDOW_SIZE = 4 * PIECE_SIZE };

static const char magic[8] = {'\x89', 'P', 'H', 'L', 'R', 'E', 'C', '1'};

static uint64_t checksum_of_header(const phl_record_header *header) {
    return XXH3_64bits(header, offsetof(phl_record_header, header_checksum));
}

phl_record_header phl_record_header_for(phl_digest key, const void *payload, int64_t size) {
    phl_record_header header = {.key = key, .size = size};
    memcpy(header.magic, magic, sizeof magic);
    for (int64_t done = 0; done < size; done += PIECE_SIZE) {
        header.payload_checksum =
            XXH3_64bits_withSeed((const char *)payload + done, PHL_MIN(size - done, PIECE_SIZE),
                                 header.payload_checksum);
    }
    header.header_checksum = checksum_of_header(&header);
    return header;
}

bool phl_read_at(int descriptor, const char *path, void *bytes, int64_t size, int64_t offset,
                 phl_error *error) {
    for (int64_t done = 0; done < size;) {
        ssize_t got = pread(descriptor, (char *)bytes + done, size - done, offset + done);
        if (got <= 0) {
            return got < 0 ? phl_read_failed(path, error)
                           : PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: cannot read: it has shrunk",
                                      path);
        }
        done += got;
    }
    return true;
}

bool phl_read_record(int descriptor, phl_digest key, void *payload, int64_t size, int64_t offset) {
    phl_record_header found;
    const int64_t header_size = sizeof found;
    struct iovec parts[] = {{&found, sizeof found}, {payload, size}};
    int64_t got = preadv(descriptor, parts, PHL_LENGTH(parts), offset - header_size) - header_size;
    phl_error ignored;
    if (got < 0 ||
        !phl_read_at(descriptor, "", (char *)payload + got, size - got, offset + got, &ignored)) {
        return false;
    }
    phl_record_header expected = phl_record_header_for(key, payload, size);
    return memcmp(&found, &expected, sizeof found) == 0;
}

phl_record_header phl_end_mark(void) {
    return phl_record_header_for((phl_digest){0}, "", 0);
}

bool phl_has_end_mark(int descriptor, int64_t file_size) {
    return phl_read_record(descriptor, (phl_digest){0}, &(char){0}, 0, file_size);
}

typedef struct window {
    int descriptor;
    const char *path;
    int64_t file_size, start, end;
    char *bytes;
} window;

/* The caller keeps within the file. NULL with `error` set. */
static const char *look_at(window *view, int64_t offset, int64_t size, phl_error *error) {
    if (offset < view->start || offset + size > view->end) {
        view->start = offset;
        view->end = PHL_MIN(offset + WINDOW_SIZE, view->file_size);
        if (!phl_read_at(view->descriptor, view->path, view->bytes, view->end - offset, offset,
                         error)) {
            return NULL;
        }
    }
    return view->bytes + (offset - view->start);
}

static bool check_record(window *view, int64_t offset, phl_record_header *header, bool *whole,
                         phl_error *error) {
    const char *bytes = look_at(view, offset, sizeof *header, error);
    if (bytes == NULL) {
        return false;
    }
    memcpy(header, bytes, sizeof *header);
    int64_t payload = offset + (int64_t)sizeof *header;
    *whole = memcmp(header->magic, magic, sizeof magic) == 0 &&
             header->header_checksum == checksum_of_header(header) && header->size >= 0 &&
             header->size <= view->file_size - payload;
    uint64_t checksum = 0;
    for (int64_t done = 0; *whole && done < header->size; done += PIECE_SIZE) {
        int64_t size = PHL_MIN(header->size - done, PIECE_SIZE);
        bytes = look_at(view, payload + done, size, error);
        if (bytes == NULL) {
            return false;
        }
        checksum = XXH3_64bits_withSeed(bytes, size, checksum);
    }
    *whole = *whole && checksum == header->payload_checksum;
    return true;
}

bool phl_scan_records(int descriptor, const char *path, phl_record_visitor *visit, void *context,
                      phl_error *error) {
    struct stat status;
    if (fstat(descriptor, &status) != 0) {
        return phl_read_failed(path, error);
    }
    window view = {.descriptor = descriptor, .path = path, .file_size = status.st_size};
    bool ok = PHL_NEW(view.bytes, PHL_MIN(view.file_size, WINDOW_SIZE), error);
    const int64_t header_size = sizeof(phl_record_header);
    for (int64_t offset = 0; ok && offset + header_size <= view.file_size;) {
        phl_record_header header;
        bool whole = false;
        ok = check_record(&view, offset, &header, &whole, error) &&
             (!whole || visit(context, header.key, offset + header_size, header.size, error));
        offset += whole ? header_size + header.size : 1;
    }
    free(view.bytes);
    return ok;
}
