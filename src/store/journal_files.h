/* The files of a journal's folder: their names, which of them a run reads, and their merging. Lists
 * of names are buffers in which each name ends with its NUL. */
#pragma once

#include "base/buffer.h"
#include "base/comm.h"

/* Who writes: shard `shard` of `shard_count`, or a whole run where that count is 0. */
typedef struct phl_journal_writer {
    int64_t shard, shard_count;
} phl_journal_writer;

/* Appends a name that no other process on any host has. */
void phl_name_journal_file(phl_journal_writer writer, phl_buffer *names);

/* All but those of the other shards of the same count, which hold none of this shard's samples.
 * `folder` may be missing. */
bool phl_list_journal_files(const char *folder, phl_journal_writer reader, phl_buffer *names,
                            phl_error *error);

/* Only those that came from merging. */
bool phl_list_merged_files(const char *folder, phl_buffer *names, phl_error *error);

/* Collective. Every run adds a file a rank, so each rank merges its share of the writer's small,
 * finished files once they are more than a few, and `names` follows. The merged file is on disk
 * before any other is removed. Where that fails, the files stay as they are. */
bool phl_merge_journal_files(const phl_comm *comm, const char *folder, phl_journal_writer writer,
                             phl_buffer *names, phl_error *error);

/* The name after `name`, or the first for NULL; NULL after the last. */
const char *phl_next_name(const phl_buffer *names, const char *name);
