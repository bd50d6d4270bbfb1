/* The atom types of a LAMMPS data file, and the species that they stand for. */
#pragma once

#include "input/points/frame.h"

enum { PHL_TYPE_NAME_SIZE = 64 };

typedef struct phl_atom_type {
    char label[PHL_TYPE_NAME_SIZE];   /* from Atom Type Labels */
    char comment[PHL_TYPE_NAME_SIZE]; /* the first word after its mass */
    double mass, rounding;            /* half a unit of the mass's last digit that is not 0 */
    char species[PHL_TYPE_NAME_SIZE];
} phl_atom_type;

/* Starts zeroed; free `items`. */
typedef struct phl_atom_types {
    phl_atom_type *items; /* from type 1 on */
    int64_t count;
    bool has_labels, is_reduced;
} phl_atom_types;

/* By its number or its label; NULL for none. */
phl_atom_type *phl_find_atom_type(const phl_atom_types *types, phl_span word);

/* Reads a row of the section Atom Type Labels or of Masses. */
bool phl_read_atom_type(const phl_lines *lines, bool is_label, phl_span line, phl_span comment,
                        phl_atom_types *types, phl_error *error);

/* Sets each type's species, and says in the frame's note or warning what it had to infer. */
void phl_name_atom_types(phl_atom_types *types, phl_frame *frame);

/* Copies as much of the text's first word as fits. */
void phl_keep_word(char *word, size_t size, phl_span text);
