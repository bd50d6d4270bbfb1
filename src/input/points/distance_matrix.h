#pragma once

#include "input/points/trajectory.h"

/* Checks a square matrix of distances, and makes it exactly symmetric. One triangle may be zero. */
bool phl_complete_distances(phl_frame *frame, phl_error *error);
