/* Smallest enclosing balls of a few points in any dimension. With radii, the value is the least a
 * for which the balls of radius sqrt(a + r²) share a point. */
#pragma once

#include "base/cpu.h"
#include "simplicial/clique/metric.h"

typedef struct phl_enclosing_ball {
    double value;     /* the squared radius */
    double centre[3]; /* its first coordinates */
} phl_enclosing_ball;

/* The value of the ball that all these points touch, if it is their smallest. Otherwise −infinity:
 * the smallest ball is then that of one of their faces. */
double phl_supported_value(const phl_cloud *cloud, const int32_t *points, int width, phl_simd simd);

phl_enclosing_ball phl_smallest_ball(const phl_cloud *cloud, const int32_t *points, int width,
                                     phl_simd simd);
