/* The scene of a volume: the surface of one phase, with solids for components and cavities, and
 * tubes for loops and paths. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "explain/figure/labels.h"
#include "explain/outline.h"
#include "explain/scene/parts.h"
#include "explain/voxel_set.h"

/* In cells along an axis. */
enum { MATERIAL_SIDE = 80, SHAPE_SIDE = 64, WINDOW_SIDE = 48 };
enum { MOST_WINDOWS = 24, LEAST_MARGIN = 6, SMOOTHING_ROUNDS = 3, COLLAR_PIECES = 24 };
enum { MATERIAL_COLOUR = 0xcfc8b8 };

/* Around a shape, as a share of its diagonal. */
static const double margin_share = 0.12;

typedef struct volume {
    phl_scene *scene;
    const phl_sample_explanation *sample;
    phl_phase phase;
    double spacing[3];
    double length; /* of the longest side */
} volume;

/* From a position in the scan, where whole numbers are the centres of voxels. */
static void place(const volume *space, const double voxel[3], double position[3]) {
    for (int axis = 0; axis < 3; axis++) {
        position[axis] =
            (voxel[axis] - (double)space->sample->origin[axis] + 0.5) * space->spacing[axis];
    }
}

static void scale_solid(const volume *space, phl_solid *solid) {
    for (int axis = 0; axis < 3; axis++) {
        solid->corner[axis] *= space->spacing[axis];
        solid->edge[axis] *= space->spacing[axis];
    }
}

static bool add_phase(const volume *space, phl_phase phase, phl_voxel_box box, int64_t side,
                      phl_body *body, phl_error *error) {
    body->colour = MATERIAL_COLOUR;
    body->opacity = 0.42;
    bool ok = phl_solid_of_phase(&phase, box, side, &body->solid, error);
    scale_solid(space, &body->solid);
    return ok;
}

/* Takes the steps out of a walk on the lattice. Its ends and its anchor stay where they are. */
static void smooth_tube(phl_body *tube, const double anchor[3]) {
    for (int round = 0; round < SMOOTHING_ROUNDS; round++) {
        double before[3] = {0};
        for (int64_t i = 0; i + 1 < tube->stick_count; i++) {
            double *centre = tube->balls[tube->sticks[i][1]].centre;
            if (i == 0 || tube->sticks[i - 1][1] != tube->sticks[i][0]) {
                memcpy(before, tube->balls[tube->sticks[i][0]].centre, sizeof before);
            }
            const double *after = tube->balls[tube->sticks[i + 1][1]].centre;
            bool moves = tube->sticks[i][1] == tube->sticks[i + 1][0] &&
                         phl_squared_distance(centre, anchor) != 0;
            for (int axis = 0; axis < 3; axis++) {
                double own = centre[axis];
                centre[axis] = moves ? (before[axis] + 2 * own + after[axis]) / 4 : own;
                before[axis] = own;
            }
        }
    }
}

static bool add_tube(const volume *space, int64_t number, phl_error *error) {
    phl_scene_pair *pair = &space->scene->pairs[number];
    phl_body *tube = &pair->shape;
    double thickest = fmax(fmax(space->spacing[0], space->spacing[1]), space->spacing[2]);
    tube->stick_radius = phl_is_path(space->sample, number)
                             ? 0.014 * space->length
                             : fmin(0.008 * space->length, 0.7 * thickest);
    phl_outline walk;
    bool ok = phl_outline_create(space->sample, number, &walk, error);
    for (int64_t corner = 0; ok && corner < 2 * walk.count; corner++) {
        const double *voxel = walk.corners + 3 * corner;
        double position[3];
        place(space, voxel, position);
        bool repeated =
            corner % 2 == 0 && corner > 0 && phl_squared_distance(voxel, voxel - 3) == 0;
        ok = (repeated || phl_add_ball(tube, position, 0, tube->colour, error)) &&
             (corner % 2 == 0 ||
              phl_add_stick(tube, tube->ball_count - 2, tube->ball_count - 1, error));
    }
    free(walk.corners);
    if (ok) {
        smooth_tube(tube, pair->anchor);
    }
    return ok;
}

/* Two unit vectors across the path, where it passes its anchor. */
static void span_throat(const phl_scene_pair *pair, double across[2][3]) {
    const phl_ball *balls = pair->shape.balls;
    int64_t count = pair->shape.ball_count;
    int64_t nearest = 0;
    for (int64_t i = 1; i < count; i++) {
        if (phl_squared_distance(balls[i].centre, pair->anchor) <
            phl_squared_distance(balls[nearest].centre, pair->anchor)) {
            nearest = i;
        }
    }
    double along[3] = {0, 0, 1};
    int least = 0;
    for (int axis = 0; count > 1 && axis < 3; axis++) {
        along[axis] = balls[PHL_MIN(nearest + 3, count - 1)].centre[axis] -
                      balls[PHL_MAX(nearest - 3, 0)].centre[axis];
        least = fabs(along[axis]) < fabs(along[least]) ? axis : least;
    }
    phl_cross(along, (double[]){least == 0, least == 1, least == 2}, across[0]);
    phl_cross(along, across[0], across[1]);
    for (int i = 0; i < 2; i++) {
        double length = sqrt(phl_dot3(across[i], across[i]));
        for (int axis = 0; length > 0 && axis < 3; axis++) {
            across[i][axis] /= length;
        }
    }
}

/* As wide as the throat, unless the tube would hide it. */
static bool add_collar(const volume *space, int64_t number, phl_error *error) {
    phl_scene_pair *pair = &space->scene->pairs[number];
    phl_body *collar = &pair->throat;
    collar->colour = phl_colour_number(PHL_THROAT);
    collar->stick_radius = 0.6 * pair->shape.stick_radius;
    double radius = fmax(phl_throat_radius(space->sample, number), 2 * pair->shape.stick_radius);
    double across[2][3];
    span_throat(pair, across);
    bool ok = true;
    for (int i = 0; ok && i < COLLAR_PIECES; i++) {
        double angle = 2 * M_PI * i / COLLAR_PIECES;
        double position[3];
        for (int axis = 0; axis < 3; axis++) {
            position[axis] = pair->anchor[axis] +
                             radius * (cos(angle) * across[0][axis] + sin(angle) * across[1][axis]);
        }
        ok = phl_add_ball(collar, position, 0, collar->colour, error) &&
             phl_add_stick(collar, i, (i + 1) % COLLAR_PIECES, error);
    }
    return ok;
}

/* One that spans much of the sample must not hide the other shapes. */
static bool add_solid(const volume *space, int64_t number, phl_error *error) {
    phl_body *body = &space->scene->pairs[number].shape;
    const phl_voxel_shape *shape = &space->sample->voxel_shapes[number];
    body->opacity = shape->count > phl_grid_voxel_count(space->sample->grid) / 50 ? 0.5 : 1;
    bool ok = phl_solid_of_shape(space->sample->grid, shape, SHAPE_SIDE, &body->solid, error);
    scale_solid(space, &body->solid);
    return ok;
}

/* A window gets a solid of its own where that is finer than the whole sample's. */
static bool add_window(const volume *space, int64_t number, phl_error *error) {
    phl_scene_pair *pair = &space->scene->pairs[number];
    if (!phl_body_bounds(&pair->shape, pair->low, pair->high)) {
        return true;
    }
    double margin = margin_share * sqrt(phl_squared_distance(pair->low, pair->high));
    double coarsest = 1;
    int64_t longest = 0;
    phl_voxel_box box;
    for (int axis = 0; axis < 3; axis++) {
        double spacing = space->spacing[axis];
        double voxels = fmax(margin / spacing, LEAST_MARGIN);
        box.first[axis] = (int64_t)fmax(pair->low[axis] / spacing - voxels, 0);
        box.end[axis] = PHL_MIN((int64_t)(pair->high[axis] / spacing + voxels) + 1,
                                space->sample->grid->size[axis]);
        pair->low[axis] = (double)box.first[axis] * spacing;
        pair->high[axis] = (double)box.end[axis] * spacing;
        coarsest = fmax(coarsest, space->scene->material.solid.edge[axis] / spacing);
        longest = PHL_MAX(longest, box.end[axis] - box.first[axis]);
    }
    bool finer = ceil((double)longest / WINDOW_SIDE) < 0.9 * coarsest;
    return !finer || number >= MOST_WINDOWS ||
           add_phase(space,
                     phl_phase_in(space->phase,
                                  phl_picture_window(space->sample, PHL_SURROUNDINGS, number)),
                     box, WINDOW_SIDE, &pair->surroundings, error);
}

static bool add_shape(const volume *space, int64_t number, phl_error *error) {
    const phl_voxel_shape *shape = &space->sample->voxel_shapes[number];
    return shape->count == 0 ||
           ((phl_is_walk(shape) ? add_tube : add_solid)(space, number, error) &&
            (shape->kind != PHL_PATH || add_collar(space, number, error)) &&
            add_window(space, number, error));
}

static void name_phase(const volume *space) {
    const phl_phase *phase = &space->phase;
    phl_string name = phl_shows_foreground(space->sample->explanation)
                          ? phl_string_of("%s", space->sample->explanation->scale.phase)
                          : phl_string_of("values %s %s", phase->below ? "up to" : "above",
                                          phl_rounded(phase->level, 3).text);
    phl_add_to_legend(space->scene, MATERIAL_COLOUR, name.text);
}

bool phl_add_volume(phl_scene *scene, phl_error *error) {
    const phl_sample_explanation *sample = scene->sample;
    const phl_diagram_scale *scale = &sample->explanation->scale;
    const double *spacing = sample->diagrams[scale->first_view].cubical->spacing;
    volume space = {.scene = scene, .sample = sample, .phase = phl_phase_of(sample)};
    phl_voxel_box whole = {0};
    double sides[3][3] = {{0}};
    bool spaced = false;
    for (int axis = 0; axis < 3; axis++) {
        space.spacing[axis] = spacing[axis] > 0 ? spacing[axis] : 1;
        spaced = spaced || space.spacing[axis] != 1;
        whole.end[axis] = sample->grid->size[axis];
        sides[axis][axis] = (double)whole.end[axis] * space.spacing[axis];
        space.length = fmax(space.length, sides[axis][axis]);
    }
    scene->unit = spaced || *scale->length_unit != '\0' ? scale->length_unit : "voxels";
    for (int64_t i = 0; i < sample->drawn_count; i++) {
        const phl_highlight *pair = &sample->highlights[i];
        place(&space, phl_is_path(sample, i) ? pair->death_position : pair->anchor,
              scene->pairs[i].anchor);
    }
    bool ok = phl_add_box(scene, (double[3]){0}, (const double(*)[3])sides, error);
    if (ok && sample->grid->dimension == 3) {
        name_phase(&space);
        ok = add_phase(&space, space.phase, whole, MATERIAL_SIDE, &scene->material, error);
    }
    for (int64_t i = 0; ok && sample->voxel_shapes != NULL && i < sample->leading_count; i++) {
        ok = add_shape(&space, i, error);
    }
    return ok;
}

/* As finely as a solid of that side is probed, unless that takes too many voxels. */
static void plan_window(phl_voxel_box box, int64_t side, int64_t most_voxels,
                        phl_field_window *window) {
    bool fits = false;
    for (int64_t step = 1; !fits; step++) {
        fits = true;
        for (int axis = 0; axis < 3; axis++) {
            int64_t length = box.end[axis] - box.first[axis], count = (length - 1) / step + 1;
            window->spans[axis] =
                (phl_layers){.first = box.first[axis] + (length - 1) % step / 2, count, step};
            fits &= count <= PHL_CELL_PROBES * side;
        }
        fits &= phl_window_voxel_count(window) <= PHL_MAX(most_voxels, 1);
    }
}

/* Holds the box of add_window, although a shape's solid may be a cell larger than the shape. */
static phl_voxel_box box_around(const phl_sample_explanation *sample, int64_t pair) {
    const double *spacing =
        sample->diagrams[sample->explanation->scale.first_view].cubical->spacing;
    phl_voxel_box box;
    phl_shape_bounds(sample->grid, &sample->voxel_shapes[pair], 1, box.first, box.end);
    double diagonal = 0, edges[3];
    int64_t longest = 0;
    for (int axis = 0; axis < 3; axis++) {
        edges[axis] = spacing[axis] > 0 ? spacing[axis] : 1;
        diagonal = hypot(diagonal, (double)(box.end[axis] - box.first[axis]) * edges[axis]);
        longest = PHL_MAX(longest, box.end[axis] - box.first[axis]);
    }
    for (int axis = 0; axis < 3; axis++) {
        double voxels = fmax(margin_share * diagonal / edges[axis], LEAST_MARGIN);
        int64_t size = sample->grid->size[axis];
        int64_t margin = (int64_t)fmin(voxels, (double)size) + 2 * (longest / SHAPE_SIDE + 1);
        box.first[axis] = PHL_MAX(box.first[axis] - margin, 0);
        box.end[axis] = PHL_MIN(box.end[axis] + margin, size);
    }
    return box;
}

void phl_plan_volume(const phl_sample_explanation *sample, int64_t most_voxels) {
    const int64_t *size = sample->grid->size;
    plan_window((phl_voxel_box){.end = {size[0], size[1], size[2]}}, MATERIAL_SIDE, most_voxels / 2,
                phl_picture_window(sample, PHL_OVERVIEW, 0));
    int64_t count = sample->voxel_shapes != NULL ? PHL_MIN(sample->leading_count, MOST_WINDOWS) : 0;
    for (int64_t i = 0; i < count; i++) {
        if (sample->voxel_shapes[i].count > 0) {
            plan_window(box_around(sample, i), WINDOW_SIDE, most_voxels / 2 / count,
                        phl_picture_window(sample, PHL_SURROUNDINGS, i));
        }
    }
}
