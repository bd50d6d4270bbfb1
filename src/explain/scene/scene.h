/* A sample in three dimensions and the shapes of its leading pairs, as bodies to draw. The figure
 * sample.svg and the report's script each project the same scene. Positions are in the cloud's
 * coordinates, or in voxels times their spacing. */
#pragma once

#include "explain/sample_explanation.h"

typedef struct phl_ball {
    double centre[3], radius;
    uint32_t colour; /* 0xRRGGBB */
} phl_ball;

/* A solid on a lattice. Cell (i, j, k) reaches from corner + (i, j, k)·edge. */
typedef struct phl_solid {
    int64_t size[3];
    double corner[3], edge[3];
    uint8_t *cells; /* 0 or 1, with x fastest; NULL for no solid */
} phl_solid;

/* Balls, sticks and triangles between their centres, and a solid. Starts zeroed. */
typedef struct phl_body {
    int64_t ball_count, ball_capacity, stick_count, stick_capacity, triangle_count,
        triangle_capacity;
    phl_ball *balls;
    int32_t (*sticks)[2], (*triangles)[3];
    phl_solid solid;

    uint32_t colour;     /* of all but the balls, and of a rim around those of another colour */
    bool bonded;         /* in place of that, each half of a stick has the colour of its ball */
    double stick_radius; /* 0 for a hairline */
    double opacity;      /* of the triangles and the solid */
} phl_body;

/* Radians about the z axis, and then of looking down. */
typedef struct phl_viewpoint {
    double yaw, pitch;
} phl_viewpoint;

typedef struct phl_scene_pair {
    phl_body shape;          /* or a ball that marks the pair's place */
    phl_body throat;         /* of a path across: a collar around its narrowest place */
    phl_body surroundings;   /* empty where the scene's material will do */
    double anchor[3];        /* where its label points; NaN for a pair without a position */
    double low[3], high[3];  /* a box around the shape and its surroundings */
    phl_viewpoint viewpoint; /* for the shape alone */
    phl_string label;
} phl_scene_pair;

typedef struct phl_legend_entry {
    uint32_t colour;
    phl_string name;
} phl_legend_entry;

enum { PHL_MOST_LEGEND_ENTRIES = 26 };

typedef struct phl_scene {
    const phl_sample_explanation *sample;
    phl_body material, box;
    phl_scene_pair *pairs; /* one for each that is drawn; only the leading ones have shapes */
    phl_viewpoint viewpoint;
    double centre[3];
    double reach;     /* the first view shows this far from the centre */
    const char *unit; /* of lengths, or "" */
    int legend_count, sign_count;
    phl_legend_entry legend[PHL_MOST_LEGEND_ENTRIES]; /* the signs, and then the material */
} phl_scene;
