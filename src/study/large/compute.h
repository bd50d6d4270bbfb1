/* The state of a large diagram, and the making of its pieces. */
#pragma once

#include "study/large/budget.h"
#include "study/large/checkpoint_folder.h"
#include "study/large/pieces.h"

typedef struct phl_large_diagram {
    phl_large_task task;
    phl_slab_layout layout;
    phl_loaded_sample closed_sample; /* once the layout has no loader */
    phl_checkpoint_folder folder;
    phl_checkpoint_kind kind; /* of the pieces */
    phl_pieces pieces;
    double checkpoint_seconds; /* of this rank */
    bool removes_checkpoints;
} phl_large_diagram;

/* Collective. Reduces the slabs that no piece covers. */
bool phl_reduce_slabs(const phl_comm *comm, phl_large_diagram *diagram, phl_error *error);

/* Collective. Merges neighbouring pieces, round by round, until one covers all slabs. */
bool phl_merge_pieces(const phl_comm *comm, phl_large_diagram *diagram, phl_error *error);
