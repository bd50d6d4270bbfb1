/* What the caller knows of atoms whose positions are the rows of a held array. */
#pragma once

#include "input/points/frame.h"

typedef struct phl_held_atoms {
    const char *symbols; /* one for each atom, each ended by a space */
    double cell[3][3];   /* in Å; zeros for none */
    bool periodic[3];
} phl_held_atoms;

/* Completes a frame that has their positions, as an extended XYZ file of them would. */
bool phl_describe_held_atoms(const phl_held_atoms *atoms, phl_frame_builder *builder,
                             phl_error *error);
