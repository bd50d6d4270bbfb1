#include "cubical/shapes/window_shapes.h"

#include "base/memory.h"
#include "base/sort.h"
#include "cubical/shapes/finder.h"

/* In layers on each side of the seed. */
enum { FIRST_REACH = 20, LEAST_REACH = 3, LEAST_COLUMN_REACH = 8 };

/* Bytes for each vertex while a window is traced. Those of loops are measured on a porous material
 * and on noise. Keys need sorting unless they are levels. */
enum { SEARCH_BYTES = 9, DISTANCE_LOOP_BYTES = 20, GREY_LOOP_BYTES = 56, RANKING_BYTES = 16 };

/* The shapes get a share of the memory. A flood needs several times what its voxels keep. */
enum { SHAPES_SHARE = 4, FLOOD_BYTES = 48 };

/* Without the halo. Along a periodic axis it may reach beyond the field. */
typedef struct box {
    int64_t low[PHL_WINDOW_AXES], high[PHL_WINDOW_AXES];
} box;

typedef struct job {
    phl_window_request request;
    box bounds;
    bool is_done, knows_heights;
} job;

/* Its pair's own two voxels may lie far outside the window. */
typedef struct job_input {
    int64_t job;
    phl_field_window window, birth, death;
} job_input;

typedef struct tracing {
    const phl_slab_field *whole;
    int64_t window_room, shape_room; /* in bytes */
    int64_t count;
    job *jobs;
    phl_voxel_shape *shapes;
    phl_shape_extent *extents;
} tracing;

static phl_field_window window_of(const phl_slab_field *whole, box bounds) {
    phl_field_window window = {0};
    for (int axis = 0; axis < PHL_WINDOW_AXES; axis++) {
        window.spans[axis] = phl_layers_with_halo(whole, axis, bounds.low[axis], bounds.high[axis]);
    }
    return window;
}

static int64_t voxels_in(const phl_slab_field *whole, box bounds) {
    phl_field_window window = window_of(whole, bounds);
    return phl_window_voxel_count(&window);
}

static int64_t held_bytes(const phl_slab_field *whole, box bounds) {
    return voxels_in(whole, bounds) * (int64_t)(phl_type_size(whole->grid.type) + 1) +
           (int64_t)sizeof(job_input);
}

static int64_t working_bytes(const phl_slab_field *whole, phl_shape_kind kind, box bounds) {
    phl_field_window window = window_of(whole, bounds);
    phl_grid grid = whole->grid;
    for (int axis = 0; axis < PHL_WINDOW_AXES; axis++) {
        grid.size[axis] = window.spans[axis].count;
    }
    bool distances = whole->options.filtration == PHL_SIGNED_DISTANCE;
    int bytes = kind != PHL_LOOP ? SEARCH_BYTES : distances ? DISTANCE_LOOP_BYTES : GREY_LOOP_BYTES;
    bytes += whole->heights == NULL ? RANKING_BYTES : 0;
    return bytes * phl_padded_grid_plan(&grid, &whole->options).count;
}

/* On the way to `goal`, by at most so many layers at each side. */
static box widened(box bounds, box goal, int64_t layers) {
    for (int axis = 0; axis < PHL_WINDOW_AXES; axis++) {
        bounds.low[axis] = PHL_MAX(goal.low[axis], bounds.low[axis] - layers);
        bounds.high[axis] = PHL_MIN(goal.high[axis], bounds.high[axis] + layers);
    }
    return bounds;
}

static bool fits(const tracing *work, const job *own, box bounds) {
    return held_bytes(work->whole, bounds) +
               working_bytes(work->whole, own->request.kind, bounds) <=
           work->window_room;
}

static box widest_that_fits(const tracing *work, const job *own, box goal) {
    const int64_t *size = work->whole->grid.size;
    int64_t layers = 0;
    for (int64_t most = PHL_MAX(PHL_MAX(size[0], size[1]), size[2]); layers < most;) {
        int64_t middle = most - (most - layers) / 2;
        if (fits(work, own, widened(own->bounds, goal, middle))) {
            layers = middle;
        } else {
            most = middle - 1;
        }
    }
    return widened(own->bounds, goal, layers);
}

static box box_around(const phl_slab_field *whole, int64_t voxel, int64_t reach) {
    int64_t centre[PHL_MAX_AXES];
    phl_grid_coordinates(&whole->grid, voxel, centre);
    box bounds;
    for (int axis = 0; axis < PHL_WINDOW_AXES; axis++) {
        bounds.low[axis] = centre[axis] - reach;
        bounds.high[axis] = centre[axis] + reach + 1;
    }
    return bounds;
}

/* The middle of the face that a plate covers. */
static int64_t voxel_on_plate(const phl_slab_field *whole, int side) {
    int64_t voxel = 0;
    for (int axis = PHL_WINDOW_AXES - 1; axis >= 0; axis--) {
        int64_t size = whole->grid.size[axis];
        voxel = voxel * size + (axis != whole->options.through_axis ? size / 2
                                : side < 0                          ? 0
                                                                    : size - 1);
    }
    return voxel;
}

/* Chooses among the kinds as phl_find_shape does. A pair without a shape gets no seed. */
static phl_window_request request_for(const phl_slab_field *whole, int degree, phl_pair pair,
                                      double noise, int *essential_plates_taken) {
    int dimension = phl_padded_grid_plan(&whole->grid, &whole->options).grid_dimension;
    bool dies = pair.death_cell != PHL_NO_CELL, on_plate = pair.birth_cell == PHL_NO_CELL;
    phl_window_request request = {
        degree, pair, PHL_COMPONENT, -INFINITY, INFINITY, pair.birth_cell, .noise = noise};
    if (degree == 0 && on_plate && whole->options.through) {
        request.kind = dies ? PHL_PATH : PHL_COMPONENT;
        request.plate_side = dies ? 0 : (*essential_plates_taken)++ % 2 * 2 - 1;
        request.seed = dies ? pair.death_cell : voxel_on_plate(whole, request.plate_side);
    } else if (degree == 1 && dimension > 2) {
        request.kind = PHL_LOOP;
        request.seed = !on_plate && dies && noise != 0 ? pair.death_cell : pair.birth_cell;
    } else if (degree > 0) {
        request.kind = PHL_CAVITY;
        request.seed = degree == dimension - 1 ? pair.death_cell : PHL_NO_CELL;
    }
    return request;
}

static box column_around(const phl_slab_field *whole, int64_t voxel, int64_t reach) {
    box bounds = box_around(whole, voxel, reach);
    int axis = whole->options.through_axis;
    bounds.low[axis] = PHL_MIN(bounds.low[axis], 0);
    bounds.high[axis] = PHL_MAX(bounds.high[axis], whole->grid.size[axis]);
    return bounds;
}

/* The window of a path is a column from plate to plate, unless even a thin one is too large. */
static void start_job(const tracing *work, job *own) {
    const phl_slab_field *whole = work->whole;
    int64_t seed = own->request.seed;
    own->is_done = seed == PHL_NO_CELL;
    if (own->is_done) {
        return;
    }
    bool is_column = own->request.kind == PHL_PATH &&
                     fits(work, own, column_around(whole, seed, LEAST_COLUMN_REACH));
    own->bounds = is_column ? column_around(whole, seed, LEAST_COLUMN_REACH)
                            : box_around(whole, seed, LEAST_REACH);
    own->bounds = widest_that_fits(
        work, own, (is_column ? column_around : box_around)(whole, seed, FIRST_REACH));
}

/* Each round may read the whole field, so windows grow fast, and not at all for a small gain. */
static void grow_or_finish(const tracing *work, job *own, const phl_window_result *result) {
    box goal = own->bounds;
    for (int axis = 0; axis < PHL_WINDOW_AXES; axis++) {
        int64_t length = own->bounds.high[axis] - own->bounds.low[axis];
        goal.low[axis] -= result->grows[axis][0] ? length : 0;
        goal.high[axis] += result->grows[axis][1] ? length : 0;
    }
    box grown = widest_that_fits(work, own, goal);
    int64_t before = voxels_in(work->whole, own->bounds), after = voxels_in(work->whole, grown);
    own->is_done =
        after == before || (after < voxels_in(work->whole, goal) && after < before + before / 8);
    own->bounds = grown;
}

static bool trace_job(tracing *work, job_input *input, phl_error *error) {
    job *own = &work->jobs[input->job];
    phl_window_request *request = &own->request;
    phl_voxel_shape *shape = &work->shapes[input->job];
    if (input->birth.field.grid.values != NULL) {
        request->birth_height = phl_field_height(&input->birth.field, 0);
    }
    if (input->death.field.grid.values != NULL) {
        request->death_height = phl_field_height(&input->death.field, 0);
    }
    own->knows_heights = true;
    work->shape_room += shape->count * (int64_t)sizeof *shape->voxels;
    phl_voxel_shape_free(shape);
    request->most_voxels = PHL_MAX(work->shape_room / FLOOD_BYTES, 1);
    phl_window_result result;
    bool ok = phl_trace_in_window(work->whole, &input->window, request, &result, error);
    *shape = result.shape;
    work->extents[input->job] = result.extent;
    work->shape_room -= shape->count * (int64_t)sizeof *shape->voxels;
    grow_or_finish(work, own, &result);
    return ok;
}

static phl_field_window window_at(const phl_slab_field *whole, int64_t voxel) {
    box bounds = box_around(whole, voxel, 0);
    phl_field_window window = {0};
    for (int axis = 0; axis < PHL_WINDOW_AXES; axis++) {
        window.spans[axis] = (phl_layers){.first = bounds.low[axis], .count = 1, .step = 1};
    }
    return window;
}

/* One pass over the field serves them all. */
static bool trace_batch(tracing *work, const phl_keyed *batch, int64_t count, phl_error *error) {
    job_input *inputs = NULL;
    phl_field_window **windows = NULL;
    int64_t window_count = 0;
    /* NOLINTNEXTLINE(bugprone-sizeof-expression): an array of pointers */
    bool ok = PHL_NEW_ZEROED(inputs, count, error) && PHL_NEW(windows, 3 * count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        const job *own = &work->jobs[batch[i].item];
        inputs[i] =
            (job_input){.job = batch[i].item, .window = window_of(work->whole, own->bounds)};
        windows[window_count++] = &inputs[i].window;
        const int64_t voxels[] = {own->request.pair.birth_cell, own->request.pair.death_cell};
        for (int end = 0; !own->knows_heights && end < 2; end++) {
            if (voxels[end] != PHL_NO_CELL) {
                windows[window_count] = end == 0 ? &inputs[i].birth : &inputs[i].death;
                *windows[window_count++] = window_at(work->whole, voxels[end]);
            }
        }
    }
    ok = ok && phl_fill_windows(work->whole, windows, window_count, error);
    for (int64_t i = 0; inputs != NULL && i < count; i++) {
        ok = ok && trace_job(work, &inputs[i], error);
        phl_field_window_free(&inputs[i].window);
        phl_field_window_free(&inputs[i].birth);
        phl_field_window_free(&inputs[i].death);
    }
    free(inputs);
    free(windows);
    return ok;
}

/* Gives each open job one more window. Those of a batch lie in much the same slabs. */
static bool trace_round(tracing *work, phl_keyed *order, int64_t *open, phl_error *error) {
    *open = 0;
    for (int64_t i = 0; i < work->count; i++) {
        if (!work->jobs[i].is_done) {
            order[(*open)++] = (phl_keyed){(uint64_t)work->jobs[i].request.seed, i};
        }
    }
    bool ok = phl_sort_keyed(order, *open, error);
    for (int64_t first = 0, end = 0; ok && first < *open; first = end) {
        for (int64_t held = 0, working = 0; end < *open; end++) {
            const job *own = &work->jobs[order[end].item];
            held += held_bytes(work->whole, own->bounds);
            working = PHL_MAX(working, working_bytes(work->whole, own->request.kind, own->bounds));
            if (end > first && held + working > work->window_room) {
                break;
            }
        }
        ok = trace_batch(work, order + first, end - first, error);
    }
    return ok;
}

bool phl_window_shapes(const phl_slab_field *whole, int64_t memory, double noise, int64_t count,
                       const int *degrees, const phl_pair *pairs, phl_voxel_shape *shapes,
                       phl_shape_extent *extents, phl_error *error) {
    tracing work = {.whole = whole,
                    .window_room = memory - memory / SHAPES_SHARE,
                    .shape_room = memory / SHAPES_SHARE,
                    .count = count,
                    .shapes = shapes,
                    .extents = extents};
    memset(shapes, 0, (size_t)count * sizeof *shapes);
    phl_keyed *order = NULL;
    bool ok = phl_check_noise(noise, error) && PHL_NEW_ZEROED(work.jobs, count, error) &&
              PHL_NEW(order, count, error);
    int essential_plates_taken = 0;
    for (int64_t i = 0; ok && i < count; i++) {
        work.jobs[i].request =
            request_for(whole, degrees[i], pairs[i], noise, &essential_plates_taken);
        start_job(&work, &work.jobs[i]);
        shapes[i].kind = work.jobs[i].request.kind;
        extents[i] = PHL_WHOLE_SHAPE;
    }
    for (int64_t open = count; ok && open > 0;) {
        ok = trace_round(&work, order, &open, error);
    }
    free(work.jobs);
    free(order);
    return ok;
}
