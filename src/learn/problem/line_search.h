/* The length of a Newton step. */
#pragma once

#include <stdbool.h>

/* At length t of a step, the penalty has grown by at most slope·t + curvature·t²/2. */
typedef struct phl_penalty_change {
    double slope, curvature;
} phl_penalty_change;

/* The objective along a step, on which it starts to fall at the rate `descent`. */
typedef struct phl_line {
    double first_loss, descent;
    phl_penalty_change penalty;
} phl_line;

/* The loss at some length, and its derivatives by the length. */
typedef struct phl_line_point {
    double loss, slope, curvature;
} phl_line_point;

typedef phl_line_point phl_line_probe(void *context, double length);

/* Armijo's condition, less the rounding of the loss. */
bool phl_gains_enough(phl_line along, double length, double loss);

/* The best length up to 1, which is also the last that it probes. */
double phl_search_line(phl_line along, phl_line_probe *probe, void *context);
