/* Gzip or zlib data inside a file, read at any offset of the inflated bytes. */
#pragma once

#include "input/text/file.h"
#include "input/text/span.h"

/* Deflate cannot shrink data by more than this factor. */
enum { PHL_DEFLATE_RATIO = 1032 };

typedef struct phl_stream phl_stream;

static inline bool phl_is_gzip(phl_file *file) {
    return phl_file_has(file, 0, "\x1f\x8b\x08", 3);
}

/* The data begin at byte `start` of `file`, which must outlive the stream. */
bool phl_stream_open(phl_file *file, int64_t start, phl_stream **stream, phl_error *error);

/* The same for deflated data without a header. */
bool phl_stream_open_deflate(phl_file *file, int64_t start, phl_stream **stream, phl_error *error);

/* `count` falls short of `size` only at the end of the data. Ascending offsets are quickest. */
bool phl_stream_read(phl_stream *stream, int64_t offset, void *bytes, int64_t size, int64_t *count,
                     phl_error *error);

/* What a stream holds once it has inflated so many bytes. */
int64_t phl_stream_memory(int64_t inflated);

/* Safe on NULL. */
void phl_stream_close(phl_stream *stream);

/* Reads up to `size` bytes from the start of the file, inflated if it is gzipped. `head` is empty
 * where that fails for the file's own fault, which its reader will report. */
bool phl_read_head(phl_file *file, char *bytes, int64_t size, phl_span *head, phl_error *error);
