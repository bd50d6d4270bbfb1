/* The styles of LAMMPS: the unit of length, and the columns of a data file's atoms. */
#pragma once

#include "input/points/frame.h"

/* NULL for the style lj, whose lengths have no unit, and for an unknown one. */
const char *phl_lammps_length_unit(phl_span style);

enum { PHL_WIDEST_ATOM_STYLE = 17 };

/* What the rows under Atoms show. Each mask has a bit for each column. */
typedef struct phl_atom_survey {
    int64_t width;
    unsigned integers, positive, types;       /* in every row */
    unsigned nonzero, negative, highest_type; /* in some row */
    unsigned outside;                         /* some position that starts here is beyond the box */
    bool second_is_third;                     /* in every row */
    bool ends_in_zeros; /* some row has three, as an atom in the central image does */
    bool has_bonds;
    char named[24]; /* the style that the file states, or "" */
} phl_atom_survey;

typedef struct phl_atom_style {
    int type, position;
    int diameter, images; /* 0 for none */
} phl_atom_style;

/* Says in the frame's note or warning what it had to infer. */
bool phl_choose_atom_style(const phl_atom_survey *survey, bool wants_radii, phl_atom_style *style,
                           phl_frame *frame, phl_error *error);
