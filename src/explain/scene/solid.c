/* Voxels as solids of a bounded size. */
#include <math.h>

#include "base/memory.h"
#include "explain/scene/parts.h"
#include "explain/voxel_set.h"

enum { LEVEL_PROBES = 4093, LEVEL_ROUNDS = 12 };

/* Noise has a surface that is slow to draw and shows nothing, so it gets larger cells. */
enum { MOST_FACES = 90000 };

/* The level half way between the means of the values on its two sides, after Ridler and Calvard
 * (1978). The side with fewer voxels is drawn. */
static void split_values(phl_phase *phase) {
    double values[LEVEL_PROBES];
    int count = 0;
    int64_t total = phl_grid_voxel_count(phase->grid);
    for (int i = 0; i < LEVEL_PROBES; i++) {
        int64_t voxel = (int64_t)(fmod(i * 0.6180339887498949, 1) * (double)total);
        values[count] = phl_grid_value(phase->grid, voxel);
        count += isfinite(values[count]) && (phase->mask == NULL || phase->mask[voxel] != 0);
    }
    phase->level = 0;
    for (int i = 0; i < count; i++) {
        phase->level += values[i] / count;
    }
    for (int round = 0; round < LEVEL_ROUNDS; round++) {
        double sums[2] = {0};
        int counts[2] = {0};
        for (int i = 0; i < count; i++) {
            sums[values[i] > phase->level] += values[i];
            counts[values[i] > phase->level]++;
        }
        if (counts[0] == 0 || counts[1] == 0) {
            return;
        }
        phase->level = (sums[0] / counts[0] + sums[1] / counts[1]) / 2;
        phase->below = counts[0] <= counts[1];
    }
}

phl_phase phl_phase_in(phl_phase phase, const phl_field_window *window) {
    if (window != NULL) {
        phase.grid = &window->field.grid;
        phase.mask = window->field.mask;
        phase.spans = window->spans;
    }
    return phase;
}

phl_phase phl_phase_of(const phl_sample_explanation *sample) {
    phl_phase phase = phl_phase_in((phl_phase){.grid = sample->grid, .mask = sample->mask},
                                   phl_picture_window(sample, PHL_OVERVIEW, 0));
    if (!phl_shows_foreground(sample->explanation)) {
        split_values(&phase);
    }
    return phase;
}

static bool holds(const phl_phase *phase, int64_t voxel) {
    const phl_grid *grid = phase->grid;
    double value = grid->type == PHL_UINT8 ? ((const uint8_t *)grid->values)[voxel]
                                           : phl_grid_value(grid, voxel);
    return (phase->below ? value <= phase->level : value > phase->level) &&
           (phase->mask == NULL || phase->mask[voxel] != 0);
}

static int64_t cell_count(const phl_solid *solid) {
    return solid->size[0] * solid->size[1] * solid->size[2];
}

/* The layer of the phase's own grid that is nearest to a probe. */
static int64_t layer_of(const phl_phase *phase, phl_voxel_box box, int axis, int64_t probe,
                        double stride) {
    int64_t layer = box.first[axis] + (int64_t)(((double)probe + 0.5) * stride);
    if (phase->spans == NULL) {
        return layer;
    }
    const phl_layers *span = &phase->spans[axis];
    layer = (layer - span->first + span->step / 2) / span->step;
    return PHL_MIN(PHL_MAX(layer, 0), span->count - 1);
}

/* Leaves in each cell how many of its probes lie in the phase. */
static void probe_cells(const phl_phase *phase, phl_voxel_box box, int64_t probes,
                        phl_solid *solid) {
    const int64_t *size = phase->grid->size;
    double stride[3];
    for (int axis = 0; axis < 3; axis++) {
        stride[axis] = solid->edge[axis] / (double)probes;
    }
    for (int64_t k = 0; k < solid->size[2] * probes; k++) {
        int64_t z = layer_of(phase, box, 2, k, stride[2]);
        for (int64_t j = 0; j < solid->size[1] * probes; j++) {
            int64_t y = layer_of(phase, box, 1, j, stride[1]);
            int64_t line = (z * size[1] + y) * size[0];
            uint8_t *cells =
                solid->cells + (k / probes * solid->size[1] + j / probes) * solid->size[0];
            for (int64_t cell = 0, i = 0; cell < solid->size[0]; cell++) {
                for (int64_t end = i + probes; i < end; i++) {
                    cells[cell] += holds(phase, line + layer_of(phase, box, 0, i, stride[0]));
                }
            }
        }
    }
}

/* Keeps the fullest cells, as many as preserve the volume. A majority would lose a thin phase. */
static void keep_fullest(phl_solid *solid, int64_t probes) {
    int64_t counts[PHL_CELL_PROBES * PHL_CELL_PROBES * PHL_CELL_PROBES + 1] = {0};
    int64_t full = probes * probes * probes;
    int64_t total = cell_count(solid);
    int64_t volume = 0;
    for (int64_t cell = 0; cell < total; cell++) {
        counts[solid->cells[cell]]++;
        volume += solid->cells[cell];
    }
    int64_t least = full;
    for (int64_t kept = counts[full];
         least > 1 && (kept + counts[least - 1] / 2) * full < volume;) {
        kept += counts[--least];
    }
    for (int64_t cell = 0; cell < total; cell++) {
        solid->cells[cell] = solid->cells[cell] >= least;
    }
}

/* Those within the lattice, and roughly. */
static int64_t face_count(const phl_solid *solid) {
    const uint8_t *cells = solid->cells;
    int64_t layer = solid->size[0] * solid->size[1];
    int64_t total = cell_count(solid);
    int64_t count = 0;
    for (int64_t i = layer; i < total; i++) {
        count += (cells[i] ^ cells[i - 1]) + (cells[i] ^ cells[i - solid->size[0]]) +
                 (cells[i] ^ cells[i - layer]);
    }
    return count;
}

static int64_t step_for(const int64_t first[3], const int64_t end[3], int64_t side) {
    int64_t longest = PHL_MAX(PHL_MAX(end[0] - first[0], end[1] - first[1]), end[2] - first[2]);
    return PHL_MAX(longest - 1, 0) / side + 1;
}

bool phl_solid_of_phase(const phl_phase *phase, phl_voxel_box box, int64_t side, phl_solid *solid,
                        phl_error *error) {
    *solid = (phl_solid){0};
    int64_t step = step_for(box.first, box.end, side);
    do {
        for (int axis = 0; axis < 3; axis++) {
            int64_t length = box.end[axis] - box.first[axis];
            solid->size[axis] = (length - 1) / step + 1;
            solid->corner[axis] = (double)box.first[axis];
            solid->edge[axis] = (double)length / (double)solid->size[axis];
        }
        free(solid->cells);
        if (!PHL_NEW_ZEROED(solid->cells, cell_count(solid), error)) {
            return false;
        }
        probe_cells(phase, box, PHL_MIN(step, PHL_CELL_PROBES), solid);
        if (step > 1) {
            keep_fullest(solid, PHL_MIN(step, PHL_CELL_PROBES));
        }
        step += (step + 1) / 2;
    } while (face_count(solid) > MOST_FACES);
    return true;
}

bool phl_solid_of_shape(const phl_grid *grid, const phl_voxel_shape *shape, int64_t side,
                        phl_solid *solid, phl_error *error) {
    int64_t first[3];
    int64_t end[3];
    phl_shape_bounds(grid, shape, 1, first, end);
    phl_voxel_set set;
    bool ok = phl_voxel_set_create(grid, shape, step_for(first, end, side), &set, error);
    for (int axis = 0; axis < 3; axis++) {
        solid->size[axis] = set.end[axis] - set.first[axis];
        solid->corner[axis] = (double)(set.first[axis] * set.step);
        double far = (double)PHL_MIN(set.end[axis] * set.step, grid->size[axis]);
        solid->edge[axis] = (far - solid->corner[axis]) / (double)solid->size[axis];
    }
    ok = ok && PHL_NEW(solid->cells, cell_count(solid), error);
    for (int64_t cell = 0; ok && cell < cell_count(solid); cell++) {
        solid->cells[cell] = set.bits[cell / 8] >> cell % 8 & 1;
    }
    free(set.bits);
    return ok;
}
