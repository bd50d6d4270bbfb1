/* What CIF and PDB files share: a cell of lengths and angles, and sites that may be partly
 * occupied. */
#pragma once

#include "input/points/frame.h"

typedef struct phl_symbol {
    char text[8];
} phl_symbol;

typedef struct phl_site {
    double position[3], occupancy;
    phl_symbol species;
    char alternate;   /* the letter of its alternate location, or 0 */
    uint64_t residue; /* a hash of its chain and number */
} phl_site;

/* Starts zeroed; free `items`. */
typedef struct phl_sites {
    phl_site *items;
    int64_t count, capacity;
} phl_sites;

bool phl_append_site(phl_sites *sites, const phl_site *site, phl_error *error);

/* Chains text onto a site's `residue`. */
uint64_t phl_hash_residue(uint64_t hash, phl_span text);

static inline bool phl_is_partial(const phl_site *site) {
    return site->occupancy < 0.999;
}

/* Keeps each residue's first alternate location, and warns of the disorder. */
bool phl_resolve_disorder(phl_sites *sites, phl_frame *frame, phl_error *error);

/* Adds an atom for each site, whose position is Cartesian. */
bool phl_add_sites(phl_frame_builder *builder, const phl_sites *sites, phl_error *error);

/* From a, b, c and the angles in degrees, with a along x and b in the xy plane. Sets none for the
 * cube of 1 Å that stands for no cell, or for lengths of zero. */
bool phl_set_crystal_cell(phl_frame *frame, const double parameters[6], phl_error *error);

/* Undoes phl_to_cartesian for such a cell, which is triangular. */
void phl_to_fractional(const phl_frame *frame, double point[3]);

/* Whether a space group's symbol or number means no symmetry, or is not given. */
bool phl_is_p1(phl_span group);

/* The elements that an atom's name may start with, as in C12, Fe3+, ZN or 1HB. */
typedef struct phl_name_reading {
    phl_symbol likely; /* the name itself or X, if it starts with no element */
    phl_symbol other;  /* Ca for CA, which is likely a carbon; else empty */
} phl_name_reading;

phl_name_reading phl_read_atom_name(phl_span name);

/* Up to seven letters, in the case of a chemical symbol. */
phl_symbol phl_as_symbol(phl_span letters);
