#include "input/text/stream.h"

#include <zlib.h>

#include "base/memory.h"

enum {
    CHUNK = 32768,
    ANY_HEADER = MAX_WBITS + 32,
    /* Bookmarks thus cost 0.25% of what has been inflated. */
    BOOKMARK_SIZE = 40 << 10,
    BOOKMARK_SPACING = 16 << 20
};

/* All that is needed to go on inflating from some point. zlib ties its state to the address. */
typedef struct inflater {
    z_stream zlib;
    int64_t input_offset, output_offset;
    bool finished;
} inflater;

struct phl_stream {
    phl_file *file;
    bool has_header;
    inflater current;
    struct {
        inflater *state;
    } * bookmarks; /* the i-th stands at i * BOOKMARK_SPACING */
    int64_t bookmark_count, bookmark_capacity;
    uint8_t input[CHUNK], skipped[CHUNK];
};

static bool copy_inflater(inflater *copy, inflater *original, phl_error *error) {
    if (inflateCopy(&copy->zlib, &original->zlib) != Z_OK) {
        return phl_out_of_memory(error);
    }
    copy->input_offset = original->input_offset - original->zlib.avail_in;
    copy->zlib.avail_in = 0;
    copy->output_offset = original->output_offset;
    copy->finished = original->finished;
    return true;
}

static bool add_bookmark(phl_stream *stream, phl_error *error) {
    inflater *bookmark;
    if (!PHL_RESERVE(stream->bookmarks, stream->bookmark_capacity, stream->bookmark_count + 1,
                     error) ||
        !PHL_NEW_ZEROED(bookmark, 1, error)) {
        return false;
    }
    if (!copy_inflater(bookmark, &stream->current, error)) {
        free(bookmark);
        return false;
    }
    stream->bookmarks[stream->bookmark_count++].state = bookmark;
    return true;
}

static bool open_stream(phl_file *file, int64_t start, int window_bits, phl_stream **stream,
                        phl_error *error) {
    phl_stream *made;
    if (!PHL_NEW_ZEROED(made, 1, error)) {
        return false;
    }
    made->file = file;
    made->has_header = window_bits > 0;
    made->current.input_offset = start;
    if (!(inflateInit2(&made->current.zlib, window_bits) == Z_OK || phl_out_of_memory(error)) ||
        !add_bookmark(made, error)) {
        phl_stream_close(made);
        return false;
    }
    *stream = made;
    return true;
}

bool phl_stream_open(phl_file *file, int64_t start, phl_stream **stream, phl_error *error) {
    return open_stream(file, start, ANY_HEADER, stream, error);
}

bool phl_stream_open_deflate(phl_file *file, int64_t start, phl_stream **stream, phl_error *error) {
    return open_stream(file, start, -MAX_WBITS, stream, error);
}

/* Gives at least one byte, unless it consumes input or finishes. */
static bool inflate_once(phl_stream *stream, uint8_t *bytes, int64_t size, phl_error *error) {
    inflater *current = &stream->current;
    z_stream *zlib = &current->zlib;
    if (zlib->avail_in == 0) {
        int64_t count = PHL_MIN(stream->file->size - current->input_offset, CHUNK);
        if (count <= 0) {
            return PHL_REFUSE(error, "the compressed data are cut off");
        }
        if (!phl_file_read(stream->file, current->input_offset, stream->input, count, error)) {
            return false;
        }
        current->input_offset += count;
        zlib->next_in = stream->input;
        zlib->avail_in = (uInt)count;
    }
    zlib->next_out = bytes;
    zlib->avail_out = (uInt)size;
    int status = inflate(zlib, Z_NO_FLUSH);
    current->output_offset += size - zlib->avail_out;
    if (status == Z_STREAM_END) {
        /* Appending to a gzip file starts another member. */
        int64_t next = current->input_offset - zlib->avail_in;
        current->finished = !stream->has_header || !phl_file_has(stream->file, next, "\x1f", 1);
        status = current->finished ? Z_OK : inflateReset(zlib);
    }
    if (status == Z_MEM_ERROR) {
        return phl_out_of_memory(error);
    }
    return status == Z_OK || PHL_REFUSE(error, "the compressed data are damaged: %s",
                                        zlib->msg != NULL ? zlib->msg : "no cause given");
}

/* Inflates up to offset `end`, into `bytes` unless that is NULL. */
static bool advance(phl_stream *stream, uint8_t *bytes, int64_t end, phl_error *error) {
    inflater *current = &stream->current;
    int64_t start = current->output_offset;
    while (current->output_offset < end && !current->finished) {
        int64_t offset = current->output_offset;
        if (offset == stream->bookmark_count * BOOKMARK_SPACING && !add_bookmark(stream, error)) {
            return false;
        }
        int64_t size = PHL_MIN(end - offset, BOOKMARK_SPACING - offset % BOOKMARK_SPACING);
        if (!(bytes != NULL ? inflate_once(stream, bytes + (offset - start), size, error)
                            : inflate_once(stream, stream->skipped, PHL_MIN(size, CHUNK), error))) {
            return false;
        }
    }
    return true;
}

bool phl_stream_read(phl_stream *stream, int64_t offset, void *bytes, int64_t size, int64_t *count,
                     phl_error *error) {
    inflater *current = &stream->current;
    inflater *nearest =
        stream->bookmarks[PHL_MIN(offset / BOOKMARK_SPACING, stream->bookmark_count - 1)].state;
    if (offset < current->output_offset || nearest->output_offset > current->output_offset) {
        inflateEnd(&current->zlib);
        current->output_offset = INT64_MAX; /* should the copy fail, the next read copies again */
        if (!copy_inflater(current, nearest, error)) {
            return false;
        }
    }
    if (!advance(stream, NULL, offset, error) || !advance(stream, bytes, offset + size, error)) {
        return false;
    }
    *count = PHL_MAX(current->output_offset - offset, 0);
    return true;
}

int64_t phl_stream_memory(int64_t inflated) {
    return (inflated / BOOKMARK_SPACING + 1) * BOOKMARK_SIZE;
}

void phl_stream_close(phl_stream *stream) {
    if (stream == NULL) {
        return;
    }
    for (int64_t i = 0; i < stream->bookmark_count; i++) {
        inflateEnd(&stream->bookmarks[i].state->zlib);
        free(stream->bookmarks[i].state);
    }
    inflateEnd(&stream->current.zlib);
    free(stream->bookmarks);
    free(stream);
}

bool phl_read_head(phl_file *file, char *bytes, int64_t size, phl_span *head, phl_error *error) {
    *head = (phl_span){bytes, PHL_MIN(file->size, size)};
    if (!phl_is_gzip(file)) {
        return phl_file_read(file, 0, bytes, head->length, error);
    }
    phl_stream *stream = NULL;
    bool ok = phl_stream_open(file, 0, &stream, error) &&
              phl_stream_read(stream, 0, bytes, size, &head->length, error);
    phl_stream_close(stream);
    head->length = ok ? head->length : 0;
    return ok || error->status == PHL_BAD_INPUT;
}
