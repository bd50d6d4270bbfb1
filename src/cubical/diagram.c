/* The diagram of a grid: its field of heights becomes keys on a padded grid, the cells of that grid
 * are paired, and the pairs are translated back into voxels and values. A large volume goes brick
 * by brick instead, which gives the same. */
#include "cubical/diagram.h"

#include <assert.h>

#include "cubical/bricks/in_memory.h"
#include "cubical/distance/signed_distance.h"
#include "cubical/filtration/keys.h"
#include "cubical/pairing/pairs.h"

enum { BATCH = 256, TABLES_AND_BUFFERS = 1 << 20 };

PHL_INLINE void describe_batch(const phl_padded_grid *shared, const phl_field *field,
                               const phl_cell_pair *cells, int64_t count,
                               phl_pair *restrict pairs) {
    const phl_padded_grid padded = *shared;
    int64_t vertices[2 * BATCH] = {0}, voxels[2 * BATCH];
    for (int64_t i = 0; i < count; i++) {
        phl_cell_pair pair = phl_undo_dual(&padded, cells[i]);
        vertices[2 * i] = phl_saddle_vertex(pair.birth);
        vertices[2 * i + 1] = pair.death == PHL_NO_CELL ? 0 : phl_saddle_vertex(pair.death);
        phl_prefetch_key(&padded, vertices[2 * i]);
        phl_prefetch_key(&padded, vertices[2 * i + 1]);
    }
    for (int64_t i = 0; i < count; i++) {
        pairs[i].birth = phl_vertex_height(&padded, field, vertices[2 * i]);
        pairs[i].death = cells[i].death == PHL_NO_CELL
                             ? INFINITY
                             : phl_vertex_height(&padded, field, vertices[2 * i + 1]);
    }
    phl_voxels_at(&padded, vertices, 2 * count, voxels);
    for (int64_t i = 0; i < count; i++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): all were set above */
        pairs[i] = (phl_pair){phl_field_value(field, pairs[i].birth),
                              phl_field_value(field, pairs[i].death), voxels[2 * i],
                              pairs[i].death == INFINITY ? PHL_NO_CELL : voxels[2 * i + 1]};
    }
}

PHL_SIMD_VERSIONS(describe_batch,
                  (const phl_padded_grid *padded, const phl_field *field,
                   const phl_cell_pair *cells, int64_t count, phl_pair *pairs),
                  (padded, field, cells, count, pairs));

/* Appends the padded grid's pairs to one degree of the grid's. Those that are born at infinity, or
 * whose heights round to one value, are left out. */
static bool append_pairs(const phl_padded_grid *padded, const phl_field *field,
                         const phl_cell_pair *cells, int64_t count, phl_pairs *pairs,
                         phl_error *error) {
    if (!PHL_RESERVE(pairs->items, pairs->capacity, pairs->count + count, error)) {
        return false;
    }
    phl_pair *fresh = pairs->items + pairs->count;
    int64_t first_empty = count;
#pragma omp parallel for reduction(min : first_empty) num_threads(padded->threads)
    for (int64_t first = 0; first < count; first += BATCH) {
        int64_t end = PHL_MIN(first + BATCH, count);
        describe_batch_versions[padded->simd](padded, field, cells + first, end - first,
                                              fresh + first);
        for (int64_t i = first; i < PHL_MIN(end, first_empty); i++) {
            first_empty = fresh[i].birth == fresh[i].death ? i : first_empty;
        }
    }
    pairs->count += first_empty;
    for (int64_t i = first_empty; i < count; i++) {
        if (fresh[i].birth != fresh[i].death) {
            pairs->items[pairs->count++] = fresh[i];
        }
    }
    return true;
}

static bool translate(const phl_padded_grid *padded, const phl_field *field, int degree,
                      const phl_cell_pairs *found, phl_degrees degrees, phl_diagram *diagram,
                      phl_error *error) {
    bool ok = true;
    for (int64_t start = 0, end = 0; ok && start < found->count; start = end) {
        bool essential = found->items[start].death == PHL_NO_CELL;
        int target = phl_grid_degree(padded, degree, essential);
        end = padded->dual ? start + 1 : found->count;
        while (end < found->count && (found->items[end].death == PHL_NO_CELL) == essential) {
            end++;
        }
        ok = !phl_is_wanted(degrees, target) ||
             append_pairs(padded, field, found->items + start, end - start,
                          &diagram->degree[target], error);
    }
    return ok;
}

/* Loops that are born at one vertex go by their deaths, since the order of their edges depends on
 * the gradient, which differs in bricks. */
static void order_twin_loops(const phl_cell_pairs *loops) {
    phl_cell_pair *items = loops->items;
    for (int64_t next = 1; next < loops->count; next++) {
        for (int64_t i = next;
             i > 0 && phl_saddle_vertex(items[i - 1].birth) == phl_saddle_vertex(items[i].birth) &&
             items[i - 1].death > items[i].death;
             i--) {
            phl_cell_pair later = items[i - 1];
            items[i - 1] = items[i];
            items[i] = later;
        }
    }
}

#ifndef NDEBUG
/* The whole padded grid is a box or a torus, so a lost or doubled pair shows in its homology. */
static bool has_betti_number(const phl_padded_grid *padded, const phl_cell_pairs *pairs,
                             int degree) {
    int64_t essential = 0;
    for (int64_t i = 0; i < pairs->count; i++) {
        essential += pairs->items[i].death == PHL_NO_CELL;
    }
    const bool *periodic = padded->periodic;
    return essential ==
           phl_torus_betti_number(periodic[0] + periodic[1] + periodic[2] + periodic[3], degree);
}
#endif

static bool pair_whole_grid(phl_field *field, const phl_cubical_options *options,
                            phl_diagram *diagram, phl_error *error) {
    phl_padded_grid padded = phl_padded_grid_plan(&field->grid, options);
    phl_cell_diagram found = {.wanted = phl_padded_degrees(&padded, options->degrees)};
    bool ok = found.wanted == 0 ||
              (phl_keys_create(&padded, field, error) &&
               (padded.dimension <= 3 ? phl_morse_persistence(&padded, &found, error)
                                      : phl_all_cells_persistence(&padded, &found, error)));
    free(padded.states);
    padded.states = NULL;
    if (padded.dimension == 3) {
        order_twin_loops(&found.degree[1]);
    }
    for (int degree = 0; degree <= PHL_MAX_AXES; degree++) {
        assert(!ok || !phl_has_degree(found.wanted, degree) ||
               has_betti_number(&padded, &found.degree[degree], degree));
        ok = ok && translate(&padded, field, degree, &found.degree[degree], options->degrees,
                             diagram, error);
        free(found.degree[degree].items);
    }
    phl_padded_grid_free(&padded);
    return ok;
}

bool phl_cubical_diagram_by(phl_cubical_method method, const phl_grid *grid,
                            const phl_cubical_options *options, phl_diagram *diagram,
                            phl_error *error) {
    *diagram = (phl_diagram){0};
    phl_field field;
    bool ok = phl_field_create(&field, grid, options, error);
    if (ok && field.grid.values != NULL) {
        bool bricks = method == PHL_FASTER_METHOD ? phl_bricks_are_faster(grid, options)
                                                  : method == PHL_BY_BRICKS;
        ok = (bricks ? phl_pair_by_bricks : pair_whole_grid)(&field, options, diagram, error);
    }
    phl_field_release(&field);
    if (!ok) {
        phl_diagram_free(diagram);
    }
    return ok;
}

bool phl_cubical_diagram(const phl_grid *grid, const phl_cubical_options *options,
                         phl_diagram *diagram, phl_error *error) {
    return phl_cubical_diagram_by(PHL_FASTER_METHOD, grid, options, diagram, error);
}

/* Bytes a vertex, by the padded grid's dimension. */
static const double distance_cells[] = {[2] = 3, [3] = 3.5, [4] = 90};
static const double noise_cells[] = {[2] = 18, [3] = 17, [4] = 130};
static const double noise_pairs = 12;

/* The widest keys that such values can need. Squared distances seldom outgrow floats. */
static size_t image_key_width(phl_type type, bool distances) {
    size_t width = phl_type_size(type);
    if (width == 1 || (distances && width == 2)) {
        return sizeof(int16_t);
    }
    bool fit_floats = width == 2 || type == PHL_FLOAT32 || (distances && width == 4);
    return fit_floats ? sizeof(int32_t) : sizeof(int64_t);
}

/* The padded grid's share is exact. That of the critical cells and the pairs depends on the values:
 * for distances it is that of a fine porous material, and for grey values that of pure noise. */
int64_t phl_cubical_memory(const phl_grid *grid, const phl_cubical_options *options) {
    phl_padded_grid padded = phl_padded_grid_plan(grid, options);
    bool distances = options->filtration == PHL_SIGNED_DISTANCE;
    phl_type type = distances ? phl_distance_type(grid, options) : grid->type;
    double width = (double)phl_type_size(type);
    double states = sizeof(uint16_t);
    double keys =
        (double)(padded.dimension == 2 ? image_key_width(type, distances) : sizeof(int32_t));
    double peak = states + keys + (distances ? distance_cells : noise_cells)[padded.dimension];
    if (distances) {
        double transform = options->mask != NULL ? 2 * width : width;
        /* Uneven spacing may give too many values for levels, and ranks need a list of vertices. */
        double ranking = width > 4 && padded.dimension > 2 ? sizeof(int64_t) : 0;
        peak = PHL_MAX(peak, PHL_MAX(transform, width + states + keys + ranking));
    }
    if (phl_bricks_are_faster(grid, options)) {
        /* Bricks need less than shapes, which pair the whole grid, unless the threads are many. */
        double bricks = (double)phl_bricks_memory(grid, options) / (double)padded.count;
        peak = PHL_MAX(peak, bricks + (distances ? width : noise_pairs));
    }
    return (int64_t)(peak * (double)padded.count) + TABLES_AND_BUFFERS;
}
