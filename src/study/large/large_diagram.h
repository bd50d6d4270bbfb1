/* The diagram of one grid sample in bounded memory. Ranks take its slabs and share the merges, and
 * threads take bricks. The pairs go to files, which are the checkpoints too, and are read back in
 * the order of phl_sample_pairs. They are the same bits for any ranks, threads and bricks. */
#pragma once

#include "study/large/large_task.h"
#include "study/loading/loaded_sample.h"

typedef struct phl_large_diagram phl_large_diagram;

/* Collective, and the ranks agree on the result. With several, call it from the main thread. It
 * resumes from the checkpoints that it finds, and may end with PHL_STOPPED. A fault of the sample
 * is PHL_BAD_INPUT. The task's configuration must outlive the diagram, which every rank frees, even
 * after a failure. */
bool phl_compute_large(const phl_comm *comm, const phl_large_task *task,
                       phl_large_diagram **diagram, phl_error *error);

/* With the profile, notes, warnings, descriptors and target, but without voxels. */
const phl_loaded_sample *phl_large_sample(const phl_large_diagram *diagram);
int64_t phl_large_pair_count(const phl_large_diagram *diagram, int degree);

/* Where its checkpoints lie. */
const char *phl_large_folder(const phl_large_diagram *diagram);

/* Frees what reading the sample took. The pairs stay, and the sample without its descriptors. */
void phl_close_large_input(phl_large_diagram *diagram);

/* For rank 0, once the pairs are safe elsewhere and no rank reads them any more. The files go when
 * the diagram is freed. */
void phl_remove_checkpoints(phl_large_diagram *diagram);

/* Safe on NULL. */
void phl_large_diagram_free(phl_large_diagram *diagram);

/* Reads one degree's pairs in their order. Any rank or thread may open any number of cursors. Each
 * holds a block of the runs that overlap, usually a few MB in all, and at most 8 open files. */
typedef struct phl_pair_cursor phl_pair_cursor;

enum { PHL_CURSOR_PAIRS = 1 << 15 };

/* Close `cursor` even after a failure. */
bool phl_pair_cursor_open(const phl_large_diagram *diagram, int degree, phl_pair_cursor **cursor,
                          phl_error *error);

/* The next PHL_CURSOR_PAIRS pairs, or the rest, and none at the end. The columns belong to the
 * cursor, and last until the next call. */
bool phl_pair_cursor_next(phl_pair_cursor *cursor, phl_pair_columns *pairs, phl_error *error);

/* Safe on NULL. */
void phl_pair_cursor_close(phl_pair_cursor *cursor);
