/* A checkpoint is a file of records, each with a checksum, and ends with the place of its last one.
 * It gets its name when it is whole. No name is ever used twice, so no host can have cached another
 * file, or the lack of one, under it. Files are not synced: a lost write shows in the checksums. */
#pragma once

#include "base/buffer.h"
#include "base/unique_name.h"
#include "model/digest.h"

/* Where files of one kind lie, and what they must have been computed from. */
typedef struct phl_checkpoint_kind {
    const char *folder;
    const char *extension;
    phl_digest key;
} phl_checkpoint_kind;

/* Starts zeroed. */
typedef struct phl_checkpoint {
    char *path; /* NULL unless it is open */
    char *partial_path;
    int descriptor;
    int64_t size;
    phl_digest seed; /* of the checksums */
} phl_checkpoint;

/* A buffer for reading, which starts zeroed. Its bytes are aligned for any type, and 8 more than
 * `size` may be read. The owner frees them. */
typedef struct phl_record {
    void *bytes;
    int64_t size, capacity;
} phl_record;

/* Close the file after either, even after a failure. */
bool phl_checkpoint_create(const phl_checkpoint_kind *kind, phl_unique_name name,
                           phl_checkpoint *file, phl_error *error);
bool phl_checkpoint_open(const phl_checkpoint_kind *kind, phl_unique_name name,
                         phl_checkpoint *file, phl_error *error);

/* The record's place is the file's size before the call. */
bool phl_checkpoint_append(phl_checkpoint *file, const void *bytes, int64_t size, phl_error *error);

/* Appends the last record, and gives the file its name. */
bool phl_checkpoint_publish(phl_checkpoint *file, const void *bytes, int64_t size,
                            phl_error *error);

/* Moves `place` on to the next record. */
bool phl_checkpoint_read(const phl_checkpoint *file, int64_t *place, phl_record *record,
                         phl_error *error);

/* A record of known size, without a buffer in between. */
bool phl_checkpoint_read_into(const phl_checkpoint *file, int64_t place, void *bytes, int64_t size,
                              phl_error *error);

/* Checks every record, and gives the last. Only PHL_NO_MEMORY is not the file's fault. */
bool phl_checkpoint_verify(const phl_checkpoint *file, phl_record *last, phl_error *error);

/* Removes a new file that was not published. */
void phl_checkpoint_close(phl_checkpoint *file);

void phl_checkpoint_remove(const phl_checkpoint_kind *kind, phl_unique_name name);

/* Appends the phl_unique_name of each file of the kind. */
bool phl_list_checkpoints(const phl_checkpoint_kind *kind, phl_buffer *names, phl_error *error);
