/* A piece is the checkpoint of consecutive slabs. It holds their remainder, and the pairs that
 * became final when they were reduced or, if it has two parts, when those were merged. The diagram
 * consists of the pairs of a piece that covers all slabs, with those of its parts and theirs. */
#pragma once

#include "base/comm.h"
#include "study/large/pair_runs.h"

/* It is the last record of its own file. */
typedef struct phl_piece {
    int64_t first, end; /* slabs */
    int64_t counts[PHL_BRICK_DEGREES];
    int64_t runs_place, remainder_place, remainder_size;
    int64_t bytes;                  /* of the file, about */
    phl_unique_name name, parts[2]; /* the parts' names are empty where it has none */
    bool is_part;                   /* of another piece; never set in the file */
    char padding[4];
} phl_piece;

/* The same on every rank, by their first slab and then the longest first. Starts zeroed. */
typedef struct phl_pieces {
    int64_t count, capacity;
    phl_piece *items;
} phl_pieces;

/* Starts a file, into which the writer's sink then puts pairs. Close `file` even after a failure.
 */
bool phl_piece_start(const phl_checkpoint_kind *kind, int64_t first, phl_piece *piece,
                     phl_checkpoint *file, phl_run_writer *writer, phl_error *error);

/* Publishes it, once its end and parts are set. */
bool phl_piece_finish(phl_piece *piece, phl_run_writer *writer, phl_remainder remainder,
                      phl_error *error);

/* The caller frees it, even after a failure. */
bool phl_piece_read_remainder(const phl_checkpoint_kind *kind, const phl_piece *piece,
                              phl_remainder *remainder, phl_error *error);

/* Collective. Verifies the folder's pieces, and keeps the whole ones that cover the most without
 * overlapping, with their parts. Removes the others, and counts those that were `damaged`. */
bool phl_recover_pieces(const phl_comm *comm, const phl_checkpoint_kind *kind, phl_pieces *pieces,
                        int64_t *damaged, phl_error *error);

/* Collective. Adds the new pieces of every rank, and empties their buffer. */
bool phl_gather_pieces(const phl_comm *comm, phl_buffer *made, phl_pieces *pieces,
                       phl_error *error);
