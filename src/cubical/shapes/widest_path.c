/* Any path over voxels no higher than the throat is a widest one. Dijkstra's algorithm finds the
 * cheapest from the throat to each plate, where a step costs more the nearer it is to a wall. */
#include "cubical/shapes/widest_path.h"

#include "cubical/filtration/keys.h"
#include "cubical/shapes/radix_heap.h"

/* The mark of a vertex is SETTLED plus the step that led to it. Before that it is the fewest axes
 * of any step by which the vertex was queued, or 0. */
enum { STEP_BITS = 7, SETTLED = 1 << STEP_BITS, NO_PLATE = -1 };

typedef struct path_search {
    const phl_padded_grid *padded;
    const phl_field *field;
    phl_grid_steps steps;
    int64_t throat;
    double limit, lowest; /* the heights of the throat and of the lowest finite voxel */
    bool ties;            /* voxels as high as the throat may be used, even if they enter later */
    uint8_t *marks;
    phl_radix_heap queue;
    int64_t ends[2]; /* where each plate was reached, or PHL_NO_CELL */

    /* In a window: the test for a vertex at which a way may leave it, and the first such. */
    phl_vertex_test *is_exit;
    const void *context;
    int64_t exit;
} path_search;

static double height_at(const path_search *search, int64_t vertex) {
    return phl_is_open_border(search->padded, vertex)
               ? INFINITY
               : phl_vertex_height(search->padded, search->field, vertex);
}

static double lowest_height(const path_search *search) {
    double lowest = search->limit;
    for (int64_t index = 0, runs = phl_run_count(search->padded); index < runs; index++) {
        phl_run run = phl_run_at(search->padded, index);
        for (int64_t vertex = run.vertex; vertex < run.vertex + run.count; vertex++) {
            double height = phl_vertex_height(search->padded, search->field, vertex);
            lowest = height < lowest && height > -INFINITY ? height : lowest;
        }
    }
    return lowest;
}

/* From 0 at the throat's height and above, to 1 at the lowest. */
static double depth_at(const path_search *search, int64_t vertex) {
    double height = height_at(search, vertex);
    return height <= search->lowest  ? 1
           : height >= search->limit ? 0
                                     : (search->limit - height) / (search->limit - search->lowest);
}

/* A distance tells how far the wall is. A grey value does not, so its neighbours count too. */
static double cost_of(const path_search *search, int64_t vertex, double height) {
    const double background_cost = 8, least_depth = 0.1;
    const phl_padded_grid *padded = search->padded;
    if (search->field->owns_values) {
        double distance = phl_field_steps(search->field, height);
        return distance < 0 ? -1 / distance : background_cost * distance;
    }
    double depth = depth_at(search, vertex);
    for (int axis = 0; axis < padded->dimension; axis++) {
        depth += depth_at(search, phl_unwrap(padded, vertex - padded->stride[axis])) +
                 depth_at(search, phl_unwrap(padded, vertex + padded->stride[axis]));
    }
    return 1 / (least_depth + depth / (2 * padded->dimension + 1));
}

static int plate_at(const phl_padded_grid *padded, int64_t vertex) {
    int64_t coordinates[PHL_MAX_AXES];
    phl_vertex_coordinates(padded, vertex, coordinates);
    int axis = padded->plate_axis;
    int64_t layer = coordinates[axis] - padded->margin[axis];
    return layer < 0 ? 0 : layer >= padded->grid_size[axis] ? 1 : NO_PLATE;
}

/* Vertices settle by rising cost, so only a shorter step can improve on an earlier one. */
static bool queue_neighbours(path_search *search, int64_t vertex, double cost, phl_error *error) {
    const phl_padded_grid *padded = search->padded;
    for (int i = 0; i < search->steps.count; i++) {
        phl_grid_step step = search->steps.items[i];
        int64_t next = phl_unwrap(padded, vertex + step.offset);
        int mark = search->marks[next];
        if (step.thin_axis || mark >= SETTLED || (mark != 0 && mark <= step.axes)) {
            continue;
        }
        double height = height_at(search, next);
        if (height > search->limit ||
            !(search->ties || phl_enters_before(padded, next, search->throat))) {
            continue;
        }
        int plate = height == -INFINITY ? plate_at(padded, next) : NO_PLATE;
        if (plate != NO_PLATE) {
            search->ends[plate] = search->ends[plate] == PHL_NO_CELL ? vertex : search->ends[plate];
            continue;
        }
        search->marks[next] = (uint8_t)step.axes;
        double total = cost + sqrt(step.axes) * cost_of(search, next, height);
        if (!phl_radix_push(&search->queue,
                            (phl_keyed){phl_double_key(total), next << STEP_BITS | i}, error)) {
            return false;
        }
    }
    return true;
}

static bool reached_both_plates(const path_search *search) {
    return search->ends[0] != PHL_NO_CELL && search->ends[1] != PHL_NO_CELL;
}

/* `step` is the one that leads to the start. */
static bool search_from(path_search *search, int64_t start, int step, phl_error *error) {
    search->ends[0] = search->ends[1] = search->exit = PHL_NO_CELL;
    search->queue = (phl_radix_heap){0};
    bool ok = phl_radix_push(&search->queue,
                             (phl_keyed){phl_double_key(0), start << STEP_BITS | step}, error);
    while (ok && search->queue.count > 0 && !reached_both_plates(search)) {
        phl_keyed cheapest = {0};
        ok = phl_radix_pop(&search->queue, &cheapest, error);
        int64_t vertex = cheapest.item >> STEP_BITS;
        if (ok && search->marks[vertex] < SETTLED) {
            search->marks[vertex] = (uint8_t)(SETTLED + cheapest.item % SETTLED);
            if (search->exit == PHL_NO_CELL && search->is_exit != NULL &&
                search->is_exit(search->context, vertex)) {
                search->exit = vertex;
            }
            ok = queue_neighbours(search, vertex, phl_key_double(cheapest.key), error);
        }
    }
    phl_radix_heap_free(&search->queue);
    return ok;
}

static int64_t towards_throat(const path_search *search, int64_t vertex) {
    int64_t offset = search->steps.items[search->marks[vertex] - SETTLED].offset;
    return phl_unwrap(search->padded, vertex - offset);
}

/* Leaves the path empty if its halves set out from the throat the same way. */
static bool write_path(const path_search *search, phl_voxel_shape *path, phl_error *error) {
    int64_t lengths[2] = {0, 0}, firsts[2] = {PHL_NO_CELL, PHL_NO_CELL};
    for (int half = 0; half < 2; half++) {
        for (int64_t at = search->ends[half]; at != search->throat; lengths[half]++) {
            firsts[half] = at;
            at = towards_throat(search, at);
        }
    }
    if (lengths[0] > 0 && firsts[0] == firsts[1]) {
        return true;
    }
    int64_t count = lengths[0] + 1 + lengths[1];
    if (!PHL_NEW(path->voxels, count, error)) {
        return false;
    }
    path->count = count;
    path->voxels[lengths[0]] = phl_voxel_at(search->padded, search->throat);
    for (int half = 0; half < 2; half++) {
        for (int64_t i = 0, at = search->ends[half]; i < lengths[half]; i++) {
            path->voxels[half == 0 ? i : count - 1 - i] = phl_voxel_at(search->padded, at);
            at = towards_throat(search, at);
        }
    }
    return true;
}

static path_search search_at(const phl_padded_grid *padded, const phl_field *field,
                             int64_t throat) {
    path_search search = {.padded = padded,
                          .field = field,
                          .steps = phl_list_steps(padded, padded->dual),
                          .throat = phl_vertex_at(padded, throat)};
    search.limit = height_at(&search, search.throat);
    search.lowest = field->owns_values ? NAN : lowest_height(&search);
    return search;
}

bool phl_widest_path(const phl_padded_grid *padded, const phl_field *field, int64_t throat,
                     phl_voxel_shape *path, phl_error *error) {
    path_search search = search_at(padded, field, throat);
    /* Other throats of the same width shorten the path, but they may make this one a dead end.
     * Without them, the plates have no other way to each other. */
    bool ok = true;
    for (int attempt = 0; ok && attempt < 2 && path->count == 0; attempt++) {
        search.ties = attempt == 0;
        free(search.marks);
        ok = PHL_NEW_ZEROED(search.marks, padded->count, error) &&
             search_from(&search, search.throat, 0, error) &&
             (!reached_both_plates(&search) || write_path(&search, path, error));
    }
    free(search.marks);
    return ok;
}

static int64_t layer_between_plates(const phl_padded_grid *padded, int64_t vertex) {
    int64_t coordinates[PHL_MAX_AXES];
    phl_vertex_coordinates(padded, vertex, coordinates);
    return coordinates[padded->plate_axis];
}

/* Searches each component beside the throat to its end, and keeps where it reaches a plate or
 * leaves the window. */
static bool search_sides(path_search *search, int64_t plates[2], int64_t exits[2],
                         phl_error *error) {
    const phl_padded_grid *padded = search->padded;
    bool ok = true;
    for (int i = 0; ok && i < search->steps.count; i++) {
        int64_t next = phl_unwrap(padded, search->throat + search->steps.items[i].offset);
        double height = height_at(search, next);
        if (search->steps.items[i].thin_axis || search->marks[next] != 0 ||
            height > search->limit || !phl_enters_before(padded, next, search->throat)) {
            continue;
        }
        if (height == -INFINITY && plate_at(padded, next) != NO_PLATE) {
            plates[plate_at(padded, next)] = search->throat;
            continue;
        }
        ok = search_from(search, next, i, error);
        int plate = search->ends[0] == PHL_NO_CELL;
        if (search->ends[plate] != PHL_NO_CELL) {
            plates[plate] = search->ends[plate];
        } else if (exits[1] == PHL_NO_CELL) {
            exits[exits[0] != PHL_NO_CELL] = search->exit;
        }
    }
    return ok;
}

bool phl_path_near_throat(const phl_padded_grid *padded, const phl_field *field, int64_t throat,
                          phl_vertex_test *is_exit, const void *context, phl_voxel_shape *path,
                          phl_error *error) {
    path_search search = search_at(padded, field, throat);
    search.is_exit = is_exit;
    search.context = context;
    int64_t plates[2] = {PHL_NO_CELL, PHL_NO_CELL}, exits[2] = {PHL_NO_CELL, PHL_NO_CELL};
    bool ok = PHL_NEW_ZEROED(search.marks, padded->count, error) &&
              search_sides(&search, plates, exits, error);
    int taken = 0;
    for (int half = 0; half < 2; half++) {
        int64_t end = plates[half] != PHL_NO_CELL ? plates[half] : exits[taken++];
        search.ends[half] = end != PHL_NO_CELL ? end : search.throat;
    }
    if (taken == 2 && layer_between_plates(padded, search.ends[0]) >
                          layer_between_plates(padded, search.ends[1])) {
        int64_t higher = search.ends[0];
        search.ends[0] = search.ends[1];
        search.ends[1] = higher;
    }
    ok = ok && write_path(&search, path, error);
    free(search.marks);
    return ok;
}
