/* A record that several shards need, such as a scan's threshold. One of them makes it and leaves it
 * in a file of its own, while the others wait. The claim to make it only saves work: if two shards
 * both think that they have it, both make the same record. */
#pragma once

#include "model/digest.h"

/* Sets all of the record's bytes. */
typedef bool phl_record_maker(void *context, void *record, phl_error *error);

/* Sets `found` if the folder has that record whole, and with that size. */
bool phl_read_shared_record(const char *folder, phl_digest key, void *record, int64_t size,
                            bool *found, phl_error *error);

/* For a record that was not found. */
bool phl_make_shared_record(const char *folder, phl_digest key, phl_record_maker *make,
                            void *context, void *record, int64_t size, phl_error *error);
