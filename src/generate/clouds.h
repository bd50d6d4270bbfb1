/* The paper's point clouds in the plane. */
#pragma once

#include "base/error.h"
#include "base/random.h"

/* A Poisson count with mean 30 passes this once in 1e90 draws. */
enum { PHL_PLANAR_CAPACITY = 200 };

typedef struct phl_planar_cloud {
    int count;
    double points[PHL_PLANAR_CAPACITY][2];
} phl_planar_cloud;

typedef bool phl_cloud_process(phl_random *random, phl_planar_cloud *cloud, phl_error *error);

/* On the unit disc, with 30 points on average. */
phl_cloud_process phl_draw_poisson, phl_draw_ginibre;

/* 20 sites, with nearest neighbours 1 apart, each moved by Gaussian noise of deviation 0.1. */
phl_cloud_process phl_draw_square_lattice, phl_draw_honeycomb;
