#pragma once

#include "explain/exhibit.h"

/* Writes atoms.xyz and sample.vtk. Each pair's contribution is shared equally among the points of
 * the simplex at which it dies, so the points' shares add up to the terms of the degrees. */
bool phl_write_atoms(const phl_exhibit *exhibit, const char *folder, phl_error *error);
