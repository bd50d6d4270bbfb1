#include "explain/scene/create.h"

#include <math.h>

#include "base/memory.h"
#include "explain/figure/labels.h"
#include "explain/scene/parts.h"

static const phl_viewpoint usual_viewpoint = {.yaw = 0.5, .pitch = 0.4};

/* The determinant of the covariance of points as they are seen, which grows with their area. */
static double seen_spread(const double (*covariance)[3], phl_viewpoint viewpoint) {
    double axes[3][3];
    double seen[2][2] = {{0}};
    phl_view_axes(viewpoint, axes);
    for (int i = 0; i < 4; i++) {
        for (int axis = 0; axis < 3; axis++) {
            seen[i / 2][i % 2] += axes[i / 2][axis] * phl_dot3(covariance[axis], axes[i % 2]);
        }
    }
    return seen[0][0] * seen[1][1] - seen[0][1] * seen[1][0];
}

/* From which the balls cover the largest area, such as along a ring's axis. The usual one stays
 * unless another is clearly better. */
static phl_viewpoint openest_viewpoint(const phl_body *body) {
    enum { YAWS = 24, PITCHES = 6 };
    double mean[3] = {0};
    double covariance[3][3] = {{0}};
    for (int64_t i = 0; i < 3 * body->ball_count; i++) {
        mean[i % 3] += body->balls[i / 3].centre[i % 3] / (double)body->ball_count;
    }
    for (int64_t i = 0; i < 9 * body->ball_count; i++) {
        const double *centre = body->balls[i / 9].centre;
        int64_t row = i / 3 % 3;
        covariance[row][i % 3] += (centre[row] - mean[row]) * (centre[i % 3] - mean[i % 3]);
    }
    double trace = covariance[0][0] + covariance[1][1] + covariance[2][2];
    phl_viewpoint best = usual_viewpoint;
    double largest = 1.2 * seen_spread((const double(*)[3])covariance, best) + 1e-6 * trace * trace;
    for (int trial = 0; body->ball_count > 2 && trial < YAWS * PITCHES; trial++) {
        int height = trial / YAWS;
        phl_viewpoint other = {usual_viewpoint.yaw + 2 * M_PI * trial / YAWS, 0.28 * height};
        double spread = seen_spread((const double(*)[3])covariance, other);
        best = spread > largest ? other : best;
        largest = fmax(largest, spread);
    }
    /* Seen squarely, symmetric atoms would hide each other. */
    bool turned = best.yaw != usual_viewpoint.yaw || best.pitch != usual_viewpoint.pitch;
    return turned ? (phl_viewpoint){best.yaw + 0.3, best.pitch - 0.3} : best;
}

static double reach_of(const phl_scene *scene, const phl_body *body) {
    double axes[3][3];
    phl_view_axes(scene->viewpoint, axes);
    double reach = 0;
    for (int64_t i = 0; i < 2 * body->ball_count; i++) {
        const phl_ball *ball = &body->balls[i / 2];
        double offset = phl_dot3(axes[i % 2], ball->centre) - phl_dot3(axes[i % 2], scene->centre);
        reach = fmax(reach, fabs(offset) + ball->radius);
    }
    return reach;
}

/* A shape that is unwrapped far beyond a periodic cell must not shrink the rest. */
static void frame_scene(phl_scene *scene) {
    double low[3];
    double high[3];
    bool any =
        phl_body_bounds(&scene->box, low, high) || phl_body_bounds(&scene->material, low, high);
    for (int axis = 0; any && axis < 3; axis++) {
        scene->centre[axis] = (low[axis] + high[axis]) / 2;
    }
    bool is_molecule = scene->box.ball_count == 0;
    scene->viewpoint = is_molecule ? openest_viewpoint(&scene->material) : usual_viewpoint;
    double own = fmax(reach_of(scene, &scene->box), reach_of(scene, &scene->material));
    scene->reach = own > 0 ? own : 1;
    for (int64_t i = 0; i < scene->sample->leading_count; i++) {
        phl_scene_pair *pair = &scene->pairs[i];
        scene->reach = fmax(scene->reach, fmin(reach_of(scene, &pair->shape), 2 * own));
        bool keeps_view = is_molecule || phl_is_path(scene->sample, i);
        pair->viewpoint = keeps_view ? scene->viewpoint : openest_viewpoint(&pair->shape);
    }
}

static void name_signs(phl_scene *scene) {
    const phl_sample_explanation *sample = scene->sample;
    int last = sample->model->decomposition.method == PHL_NMF ? 1 : -1;
    for (int sign = 1; sign >= last; sign -= 2) {
        phl_add_to_legend(scene, phl_colour_number(phl_sign_colour(sign)),
                          phl_sign_meaning(sample->explanation, sample->output, sign).text);
    }
    scene->sign_count = scene->legend_count;
}

static bool mark_place(const phl_scene *scene, phl_scene_pair *pair, phl_error *error) {
    double low[3];
    double high[3];
    if (isnan(pair->anchor[0]) || phl_body_bounds(&pair->shape, low, high)) {
        return true;
    }
    for (int axis = 0; axis < 3; axis++) {
        pair->low[axis] = pair->anchor[axis] - 0.4 * scene->reach;
        pair->high[axis] = pair->anchor[axis] + 0.4 * scene->reach;
    }
    return phl_add_ball(&pair->shape, pair->anchor, 0.02 * scene->reach, pair->shape.colour, error);
}

bool phl_scene_create(const phl_sample_explanation *sample, phl_scene *scene, phl_error *error) {
    *scene = (phl_scene){.sample = sample};
    if (!PHL_NEW_ZEROED(scene->pairs, sample->drawn_count, error)) {
        return false;
    }
    for (int64_t i = 0; i < sample->drawn_count; i++) {
        phl_scene_pair *pair = &scene->pairs[i];
        pair->shape.colour = phl_colour_number(phl_sign_colour(sample->highlights[i].contribution));
        pair->shape.opacity = 1;
        pair->label = i < sample->leading_count ? phl_pair_label(sample, i) : pair->label;
    }
    name_signs(scene);
    bool ok = (sample->grid != NULL ? phl_add_volume : phl_add_cloud)(scene, error);
    if (ok) {
        frame_scene(scene);
    }
    for (int64_t i = 0; ok && i < sample->drawn_count; i++) {
        ok = mark_place(scene, &scene->pairs[i], error);
    }
    return ok;
}

static void free_body(phl_body *body) {
    free(body->balls);
    free(body->sticks);
    free(body->triangles);
    free(body->solid.cells);
}

void phl_scene_free(phl_scene *scene) {
    for (int64_t i = 0; scene->pairs != NULL && i < scene->sample->drawn_count; i++) {
        free_body(&scene->pairs[i].shape);
        free_body(&scene->pairs[i].throat);
        free_body(&scene->pairs[i].surroundings);
    }
    free(scene->pairs);
    free_body(&scene->material);
    free_body(&scene->box);
}
