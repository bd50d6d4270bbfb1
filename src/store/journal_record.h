/* The bytes of a journal file: records one after another, each a header and its payload. */
#pragma once

#include "model/digest.h"

typedef struct phl_record_header {
    char magic[8];
    phl_digest key;
    int64_t size; /* of the payload */
    uint64_t payload_checksum;
    uint64_t header_checksum; /* of the members above */
} phl_record_header;

phl_record_header phl_record_header_for(phl_digest key, const void *payload, int64_t size);

typedef bool phl_record_visitor(void *context, phl_digest key, int64_t payload_offset, int64_t size,
                                phl_error *error);

/* Visits every whole record. After a torn or damaged one it looks for the next header, so a file
 * needs no repair. */
bool phl_scan_records(int descriptor, const char *path, phl_record_visitor *visit, void *context,
                      phl_error *error);

/* Fails on a short read too. */
bool phl_read_at(int descriptor, const char *path, void *bytes, int64_t size, int64_t offset,
                 phl_error *error);

/* Whether the record that has its payload there could be read, has that key and size, and is
 * whole. */
bool phl_read_record(int descriptor, phl_digest key, void *payload, int64_t size, int64_t offset);

/* An empty record, by which a writer says that it will add no more to its file. */
phl_record_header phl_end_mark(void);
bool phl_has_end_mark(int descriptor, int64_t file_size);
