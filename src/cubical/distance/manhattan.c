/* Manhattan distances in 16 bits. Along x, a boundary voxel (one beside the other phase) is at
 * distance 1, and any other lies 1 farther than its nearest boundary voxel. A table gives these
 * distances within a group of eight voxels, and two passes carry them on to the other groups. Along
 * each further axis, the rows are then relaxed against their neighbours. */
#include <omp.h>
#include <pthread.h>
#include <string.h>

#include "base/memory.h"
#include "cubical/distance/passes.h"

enum { STRIP = 4096, VECTOR = 32 };
enum { GROUP = 8, LINE = 64, BUNDLE = 4096, MOST_GROUPS = PHL_FAR_16 / GROUP + 1 };

typedef int16_t group __attribute__((vector_size(GROUP * sizeof(int16_t)), aligned(2), may_alias));

/* By the bits of a group's boundary voxels: the distances in the group before, in it, and after. */
static struct {
    _Alignas(LINE) group before;
    group within, after;
} candidates[1 << GROUP];

static inline uint8_t boundary_bits(const uint8_t *boundary) {
    return phl_gather_bits(phl_load_bytes(boundary));
}

static int16_t distance_from(int pattern, int x) {
    int nearest = PHL_FAR_16;
    for (int voxel = 0; voxel < GROUP; voxel++) {
        nearest = pattern >> voxel & 1 ? PHL_MIN(nearest, abs(x - voxel) + 1) : nearest;
    }
    return (int16_t)nearest;
}

static void fill_candidates(void) {
    for (int pattern = 0; pattern < PHL_LENGTH(candidates); pattern++) {
        for (int x = 0; x < GROUP; x++) {
            candidates[pattern].before[x] = distance_from(pattern, x - GROUP);
            candidates[pattern].within[x] = distance_from(pattern, x);
            candidates[pattern].after[x] = distance_from(pattern, x + GROUP);
        }
    }
}

PHL_INLINE group nearer(group one, group other) {
    group result;
#pragma omp simd
    for (int x = 0; x < GROUP; x++) {
        result[x] = (int16_t)PHL_MIN(one[x], other[x]);
    }
    return result;
}

/* Short rows are taken in bundles, so that they fill the vectors too. */
typedef struct bundle {
    int length, voxels; /* of a row, and of all */
    bool periodic;
    uint8_t *inside, *boundary; /* with room to spare at both ends */
    int16_t *distances;
} bundle;

PHL_INLINE void find_boundary(bundle rows) {
    const uint8_t *restrict inside = rows.inside;
    uint8_t *restrict boundary = rows.boundary;
    for (int64_t x = 0; x < rows.voxels; x++) {
        boundary[x] = (uint8_t)((inside[x] ^ inside[x - 1]) | (inside[x] ^ inside[x + 1]));
    }
    for (int first = 0, step = rows.length > 1; first < rows.voxels; first += rows.length) {
        int last = first + rows.length - 1, seam = rows.periodic & (inside[first] ^ inside[last]);
        boundary[first] = (uint8_t)(seam | (inside[first] ^ inside[first + step]));
        boundary[last] = (uint8_t)(seam | (inside[last] ^ inside[last - step]));
    }
}

/* The last group may run into the next row, which is measured later. */
PHL_INLINE void spread_from_boundary(const uint8_t *boundary, int length, bool periodic,
                                     group *distances) {
    const group lane = {0, 1, 2, 3, 4, 5, 6, 7};
    int64_t last_group = (length - 1) / GROUP;
    group rising = (group){0} + PHL_FAR_16, falling = rising;
    const uint8_t *first = periodic ? memchr(boundary, 1, (size_t)length) : NULL;
    if (first != NULL) {
        const uint8_t *last = memrchr(boundary, 1, (size_t)length);
        rising = (int16_t)(boundary + length - last + 1) + lane;
        falling = (int16_t)(first - boundary + length - last_group * GROUP + 1) - lane;
    }
    uint8_t patterns[MOST_GROUPS];
#pragma GCC unroll 4
    for (int64_t i = 0; i < last_group; i++) {
        uint8_t pattern = patterns[i] = boundary_bits(boundary + i * GROUP);
        distances[i] = nearer(candidates[pattern].within, rising);
        rising = nearer(candidates[pattern].after, rising + GROUP);
    }
    uint8_t end =
        boundary_bits(boundary + last_group * GROUP) & UINT8_MAX >> (-length & (GROUP - 1));
    distances[last_group] = nearer(nearer(candidates[end].within, rising), falling);
    falling = nearer(candidates[end].before, falling + GROUP);
#pragma GCC unroll 4
    for (int64_t i = last_group - 1; i >= 0; i--) {
        distances[i] = nearer(distances[i], falling);
        falling = nearer(candidates[patterns[i]].before, falling + GROUP);
    }
}

PHL_INLINE void measure_rows(bundle rows, phl_sides sides, int64_t start,
                             int16_t *restrict values) {
    phl_read_sides(sides, start, rows.voxels, rows.inside);
    find_boundary(rows);
    for (int first = 0; first < rows.voxels; first += rows.length) {
        spread_from_boundary(rows.boundary + first, rows.length, rows.periodic,
                             (group *)(rows.distances + first));
    }
    for (int64_t x = 0; x < rows.voxels; x++) {
        values[start + x] = (int16_t)((rows.distances[x] ^ -rows.inside[x]) + rows.inside[x]);
    }
}

PHL_SIMD_VERSIONS(measure_rows, (bundle rows, phl_sides sides, int64_t start, int16_t *values),
                  (rows, sides, start, values));

bool phl_manhattan_rows(const phl_distance_map *map, phl_sides sides, bool periodic,
                        phl_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_candidates);
    int length = (int)map->grid.size[0], most = PHL_MAX(BUNDLE / length, 1) * length;
    int64_t voxels = phl_grid_voxel_count(&map->grid), part = (most / LINE + 3) * LINE;
    uint8_t *block;
    if (!PHL_NEW_ZEROED(block, 4 * part * map->threads + LINE, error)) {
        return false;
    }
#pragma omp parallel num_threads(map->threads)
    {
        uint8_t *own = (uint8_t *)phl_align_to_line(block) + 4 * part * omp_get_thread_num();
        bundle rows = {length, most, periodic, own + LINE, own + part, (int16_t *)(own + 2 * part)};
#pragma omp for schedule(guided) nowait
        for (int64_t start = 0; start < voxels; start += most) {
            rows.voxels = (int)PHL_MIN(most, voxels - start);
            measure_rows_versions[map->simd](rows, sides, start, map->grid.values);
        }
    }
    free(block);
    return true;
}

/* Through a neighbour of one's own phase the distance is that neighbour's plus 1, and to one of the
 * other phase it is 1. Each bound acts on one sign alone. */
PHL_INLINE void relax_some(int16_t *restrict own, const int16_t *restrict next, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        int16_t highest = (int16_t)(PHL_MAX(next[i], 0) + 1),
                lowest = (int16_t)(PHL_MIN(next[i], 0) - 1);
        int16_t capped = PHL_MIN(own[i], highest);
        own[i] = PHL_MAX(capped, lowest);
    }
}

/* Relaxing twice does no harm, so the last vector overlaps the one before it. */
PHL_INLINE void relax(int16_t *own, const int16_t *next, int64_t count) {
    if (count < VECTOR) {
        relax_some(own, next, count);
        return;
    }
    relax_some(own + count - VECTOR, next + count - VECTOR, VECTOR);
    relax_some(own, next, (count - 1) / VECTOR * VECTOR);
}

/* Relaxes `count` neighbouring lines up and down; twice round where they are periodic. */
PHL_INLINE void propagate(int16_t *lines, int64_t count, int64_t length, int64_t stride,
                          bool periodic) {
    int16_t *last = lines + (length - 1) * stride;
    for (int lap = 0; lap <= periodic; lap++) {
        if (lap > 0) {
            relax(lines, last, count);
        }
        for (int16_t *row = lines; row < last; row += stride) {
            relax(row + stride, row, count);
        }
    }
    for (int lap = 0; lap <= periodic; lap++) {
        if (lap > 0) {
            relax(last, lines, count);
        }
        for (int16_t *row = last; row > lines; row -= stride) {
            relax(row - stride, row, count);
        }
    }
}

PHL_SIMD_VERSIONS(propagate,
                  (int16_t * lines, int64_t count, int64_t length, int64_t stride, bool periodic),
                  (lines, count, length, stride, periodic));

void phl_manhattan_axis(const phl_distance_map *map, int axis, bool periodic) {
    const phl_grid *grid = &map->grid;
    int64_t voxels = phl_grid_voxel_count(grid), length = grid->size[axis], stride = 1;
    for (int lower = 0; lower < axis; lower++) {
        stride *= grid->size[lower];
    }
#pragma omp parallel for collapse(2) schedule(guided) num_threads(map->threads)
    for (int64_t start = 0; start < voxels; start += length * stride) {
        for (int64_t offset = 0; offset < stride; offset += STRIP) {
            propagate_versions[map->simd]((int16_t *)grid->values + start + offset,
                                          PHL_MIN(STRIP, stride - offset), length, stride,
                                          periodic);
        }
    }
}

bool phl_manhattan_distances(const phl_distance_map *map, phl_sides sides, const bool *periodic,
                             phl_error *error) {
    if (!phl_manhattan_rows(map, sides, periodic[0], error)) {
        return false;
    }
    for (int axis = 1; axis < map->grid.dimension; axis++) {
        if (map->grid.size[axis] > 1) {
            phl_manhattan_axis(map, axis, periodic[axis]);
        }
    }
    return true;
}
