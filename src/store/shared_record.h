/* A record that several shards need, such as a scan's threshold. One of them makes it and leaves it
 * in a file of its own, while the others wait. The claim to make it only saves work: if two shards
 * both think that they have it, both make the same record. */
#pragma once

#include "base/buffer.h"
#include "model/digest.h"

/* Appends to an empty buffer. */
typedef bool phl_record_maker(void *context, phl_buffer *record, phl_error *error);

/* Fills an empty buffer, and sets `found`, if the folder has that record whole. */
bool phl_read_shared_record(const char *folder, phl_digest key, phl_buffer *record, bool *found,
                            phl_error *error);

/* For a record that was not found. Fills an empty buffer. */
bool phl_make_shared_record(const char *folder, phl_digest key, phl_record_maker *make,
                            void *context, phl_buffer *record, phl_error *error);
