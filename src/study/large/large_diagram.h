/* The diagram of one grid sample in bounded memory. Ranks take its slabs and share the merges, and
 * threads take bricks. The pairs go to files, which are the checkpoints too, and are read back in
 * the order of phl_sample_pairs. They are the same bits for any ranks, threads and bricks. */
#pragma once

#include "study/loading/loaded_sample.h"

/* Whether it is a readable grid of up to three axes, under a filtration of grids. */
bool phl_can_be_bricked(const phl_diagram_config *config, int64_t sample);

/* Whether several ranks finish a sample sooner than one. It needs no view's configuration. */
bool phl_is_worth_sharing(const phl_catalogue *catalogue, const phl_settings *settings,
                          int64_t sample);

/* The rule. A sample that can be bricked is, if `brick` is given, if the `needed` bytes of
 * phl_sample_memory exceed the `granted` ones, if it is so large that bricks are as fast, or if it
 * has several `ranks` to itself and is worth sharing. It reads no file. */
bool phl_is_bricked(const phl_diagram_config *config, int64_t sample, int64_t needed,
                    int64_t granted, int ranks);

typedef struct phl_large_task {
    const phl_diagram_config *config; /* with `brick`, `min_lifetime` and the computed degrees */
    int64_t sample;
    int threads;
    int64_t memory; /* bytes that each rank may use; the same on all */
    bool describes; /* as in phl_loader */
    bool shows_progress;
    /* An existing folder that all ranks share, as rank 0 names it. The checkpoints get a folder
     * inside it, which is named by the input's digest and the settings. NULL stands for the working
     * folder, or for TMPDIR if that cannot be written; a note then says where they lie. */
    const char *folder;
} phl_large_task;

/* Expected of a fine porous material if the values are distances, and otherwise of a noisy scan. */
typedef struct phl_large_costs {
    int64_t memory; /* the peak of each rank */
    int64_t disk;   /* of the checkpoints */
    int64_t pairs;
    int64_t slabs; /* more ranks than these stay idle */
    int edge;      /* of a brick */
} phl_large_costs;

/* Opens the sample's files, but reads no voxel and writes nothing. Fails with PHL_NO_MEMORY if even
 * the thinnest slab exceeds the task's memory. */
bool phl_estimate_large(const phl_large_task *task, phl_large_costs *costs, phl_error *error);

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

/* The folder of its checkpoints, and the bytes of memory that it holds. */
const char *phl_large_folder(const phl_large_diagram *diagram);
int64_t phl_large_held_memory(const phl_large_diagram *diagram);

/* For rank 0, once the pairs are safe elsewhere and no rank reads them any more. */
void phl_remove_checkpoints(phl_large_diagram *diagram);

/* Safe on NULL. Leaves the checkpoints. */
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
