/* Takes the kernel's pairs as they come, and appends them to a checkpoint in sorted runs. */
#pragma once

#include "cubical/bricks/bricks.h"
#include "study/large/checkpoint_file.h"

enum { PHL_BRICK_DEGREES = PHL_BRICK_AXES + 1 };

/* Consecutive records, each a block of pair_blocks.h. All but the last are full. */
typedef struct phl_pair_run {
    int64_t degree, count;
    int64_t place;
    phl_ordered_pair first;
} phl_pair_run;

/* Starts zeroed, but for the first three. */
typedef struct phl_run_writer {
    phl_checkpoint *file;
    int threads;       /* each sorts one run at a time */
    int64_t run_pairs; /* the most in a run */

    phl_ordered_pair *waiting[PHL_BRICK_DEGREES];
    int64_t waiting_count[PHL_BRICK_DEGREES];
    phl_buffer runs; /* of phl_pair_run */
    int64_t counts[PHL_BRICK_DEGREES];
    double seconds; /* of writing, without the sorting */
} phl_run_writer;

/* The longest runs, and then the most threads, that fit in about so many bytes. */
phl_run_writer phl_run_writer_within(int64_t memory, int threads);
int64_t phl_run_writer_memory(const phl_run_writer *writer);

phl_pair_sink phl_run_writer_sink(phl_run_writer *writer);

/* Writes the pairs that wait. */
bool phl_run_writer_flush(phl_run_writer *writer, phl_error *error);
void phl_run_writer_free(phl_run_writer *writer);
