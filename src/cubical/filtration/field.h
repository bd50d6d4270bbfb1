/* The function that filters a grid. Its heights always rise: a superlevel filtration is negated,
 * and what lies outside the mask is infinitely high. */
#pragma once

#include <math.h>

#include "base/cpu.h"
#include "phlin/cubical.h"

typedef struct phl_field {
    phl_grid grid; /* the caller's, or distances; no values for a grid of one phase */
    bool owns_values;
    const uint8_t *mask;
    double sign;
    double unit;  /* the length of one step of a stored distance */
    bool squared; /* stored distances are signed squares */
    phl_simd simd;
    int threads;
} phl_field;

/* Checks the request, and computes distances if it asks for them. */
bool phl_field_create(phl_field *field, const phl_grid *grid, const phl_cubical_options *options,
                      phl_error *error);

/* The same without reading a value, so distances get only their type and their unit. */
bool phl_field_describe(phl_field *field, const phl_grid *grid, const phl_cubical_options *options,
                        phl_error *error);

/* As many of the threads as the grid has work for. */
int phl_useful_threads(const phl_grid *grid, int threads);

/* Frees the distances, if any. phl_field_value goes on working. */
void phl_field_release(phl_field *field);

void phl_field_read(const phl_field *field, int64_t first, int64_t count, double *heights);

static inline double phl_field_height(const phl_field *field, int64_t voxel) {
    bool outside = field->mask != NULL && field->mask[voxel] == 0;
    return outside ? INFINITY : field->sign * phl_grid_value(&field->grid, voxel) + 0.0;
}

/* A height on a linear scale, in units of `unit`, and back. */
static inline double phl_field_steps(const phl_field *field, double height) {
    return field->squared ? copysign(sqrt(fabs(height)), height) : height;
}

static inline double phl_steps_height(const phl_field *field, double steps) {
    return field->squared ? steps * fabs(steps) : steps;
}

/* A height in the input's units. Adding 0 turns -0 into 0. */
static inline double phl_field_value(const phl_field *field, double height) {
    return field->sign * field->unit * phl_field_steps(field, height) + 0.0;
}
