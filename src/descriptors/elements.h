/* The chemical elements from hydrogen to curium. */
#pragma once

#include <stdbool.h>

typedef struct phl_element {
    char symbol[4];
    double mass;                        /* in daltons */
    double covalent_radius, vdw_radius; /* in ångström */
} phl_element;

/* The element that an atom's label stands for, as in Si, Si1, O2-, Fe_pv, OW or D. NULL for none,
 * and for a label with two common meanings, such as CA. A number is an atomic number only if
 * `numbered` says so, because simulations number their types of atoms from 1. */
const phl_element *phl_find_element(const char *label, bool numbered);

/* The element whose mass is nearest, within what tables differ by, or else the only one within
 * `rounding`. NULL for none. */
const phl_element *phl_element_with_mass(double mass, double rounding);
