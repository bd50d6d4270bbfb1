/* Finished work, kept as checksummed records in one append-only file a process. Any number of ranks
 * can read what any other number wrote, and damage costs only the records that it touches. Nothing
 * here rests on a lock: no two processes write one file, and every read checks its record. */
#pragma once

#include "base/comm.h"
#include "store/journal_files.h"
#include "store/shared_record.h"

typedef struct phl_journal phl_journal;

/* Collective. Indexes the files in `folder`. This rank appends to a new file, made on first use; a
 * NULL writer drops what is appended, and changes nothing in the folder. */
bool phl_journal_open(const phl_comm *comm, const char *folder, const phl_journal_writer *writer,
                      phl_journal **journal, phl_error *error);

/* The next five may be called from several threads at once. An appended record survives a kill at
 * once, and is found after the next phl_journal_sync. */
bool phl_journal_append(phl_journal *journal, phl_digest key, const void *bytes, int64_t size,
                        phl_error *error);

/* -1 where there is no such record. */
int64_t phl_journal_size(const phl_journal *journal, phl_digest key);

static inline bool phl_journal_has(const phl_journal *journal, phl_digest key) {
    return phl_journal_size(journal, key) >= 0;
}

/* Fails unless the record has that size. */
bool phl_journal_read(phl_journal *journal, phl_digest key, void *bytes, int64_t size,
                      phl_error *error);

/* Reads a record of that size, which is made and kept if it is missing. If other shards
 * need it too, it `is_shared`, and only one of them makes it. A NULL journal keeps nothing. */
bool phl_journal_recall_or_make(phl_journal *journal, phl_digest key, bool is_shared,
                                phl_record_maker *make, void *context, void *record, int64_t size,
                                phl_error *error);

/* This rank's records to disk. */
bool phl_journal_flush(phl_journal *journal, phl_error *error);

/* Collective. Flushes, and tells every rank of the others' new records. */
bool phl_journal_sync(phl_journal *journal, phl_error *error);

/* Safe on NULL. */
void phl_journal_close(phl_journal *journal);

/* Reports a record that is not what its reader expects, and returns false. */
bool phl_journal_damaged(phl_error *error);
