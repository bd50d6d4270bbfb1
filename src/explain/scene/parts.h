/* What the files that build a scene share. */
#pragma once

#include "base/vector3.h"
#include "explain/scene/scene.h"

/* Each sets the material, the box, the unit, the legend and the pairs' anchors, and adds the shapes
 * of the leading pairs, whose colours are set. */
bool phl_add_volume(phl_scene *scene, phl_error *error);
bool phl_add_cloud(phl_scene *scene, phl_error *error);

/* Sets the spans of the sample's windows for the overview and the surroundings, which have at most
 * so many voxels in all. */
void phl_plan_volume(const phl_sample_explanation *sample, int64_t most_voxels);

bool phl_add_ball(phl_body *body, const double centre[3], double radius, uint32_t colour,
                  phl_error *error);
bool phl_add_stick(phl_body *body, int64_t first, int64_t second, phl_error *error);

/* The edges of the parallelepiped that three vectors span from a corner. */
bool phl_add_box(phl_scene *scene, const double corner[3], const double (*vectors)[3],
                 phl_error *error);

/* Of the balls' centres and the solid. False for an empty body. */
bool phl_body_bounds(const phl_body *body, double low[3], double high[3]);

/* Unit vectors to the right, upwards and towards the eye. */
void phl_view_axes(phl_viewpoint viewpoint, double axes[3][3]);

/* Does nothing once the legend is full. */
void phl_add_to_legend(phl_scene *scene, uint32_t colour, const char *name);

/* The voxels from `first` to before `end`. */
typedef struct phl_voxel_box {
    int64_t first[3], end[3];
} phl_voxel_box;

/* The voxels of a grid that are drawn as its material. */
typedef struct phl_phase {
    const phl_grid *grid;
    const uint8_t *mask;
    const phl_layers *spans; /* where those two are a window of the sample, or else NULL */
    double level;
    bool below; /* those at or below the level, in place of those above it */
} phl_phase;

phl_phase phl_phase_of(const phl_sample_explanation *sample);

/* The same phase with the voxels of a window, unless that is NULL. */
phl_phase phl_phase_in(phl_phase phase, const phl_field_window *window);

/* A cell of a solid looks at no more than this many voxels along an axis. */
enum { PHL_CELL_PROBES = 3 };

/* These fill a solid in units of voxels, with cells of as many voxels as keep it within `side`
 * cells along each axis. Release `cells` with free(), even after a failure. */
bool phl_solid_of_phase(const phl_phase *phase, phl_voxel_box box, int64_t side, phl_solid *solid,
                        phl_error *error);
bool phl_solid_of_shape(const phl_grid *grid, const phl_voxel_shape *shape, int64_t side,
                        phl_solid *solid, phl_error *error);

static inline double phl_squared_distance(const double a[3], const double b[3]) {
    const double offset[3] = {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
    return phl_dot3(offset, offset);
}
