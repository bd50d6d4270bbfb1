#include "simplicial/alpha/simplex_table.h"

#include <string.h>

#include "simplicial/geometry/spheres.h"
#include "simplicial/request.h"

enum { BLOCK = 256 };

/* Fills consecutive rows of `table` for at most BLOCK simplices with `width` corners. */
PHL_INLINE void describe_shaped(const phl_complex *complex, int width, const int32_t *simplices,
                                int count, phl_simplices *table, int64_t first_row) {
    const phl_sites *sites = &complex->sites;
    int32_t corners[4 * BLOCK];
    if (count <= 0) {
        return;
    }
    for (int i = 0; i < count; i++) {
        const int32_t *own = phl_corners_of(complex, width - 1, &simplices[i]);
        memcpy(corners + i * width, own, width * sizeof *own);
    }
    double *centres = table->centres + 3 * first_row;
    if (width == 1) {
        memset(centres, 0, 3 * (size_t)count * sizeof *centres);
    } else if (width == 2 && sites->images == NULL && sites->heaviest == sites->lightest) {
        for (int i = 0; i < count; i++) {
            const double *from = sites->items[corners[2 * i]].position;
            const double *to = sites->items[corners[2 * i + 1]].position;
            for (int axis = 0; axis < 3; axis++) {
                centres[3 * i + axis] = (to[axis] - from[axis]) / 2;
            }
        }
    } else {
        phl_find_spheres(sites, corners, width, count, (phl_spheres){.offsets = centres}, 1);
    }
    for (int i = 0; i < count; i++) {
        int32_t first = corners[i * width];
        for (int axis = 0; axis < 3; axis++) {
            centres[3 * i + axis] += sites->images == NULL
                                         ? sites->items[first].position[axis]
                                         : phl_input_coordinate(sites, first, axis);
        }
        int32_t points[4] = {-1, -1, -1, -1};
        for (int j = 0; j < width; j++) {
            points[j] = sites->points[corners[i * width + j]];
        }
        phl_sort_points(points, width);
        int32_t *row = table->points + (first_row + i) * table->width;
        if (table->width == 4) {
            memcpy(row, points, 4 * sizeof *row);
        } else {
            row[0] = points[0];
            row[1] = points[1];
            row[table->width - 1] = points[table->width - 1];
        }
    }
}

static void describe(const phl_complex *complex, int dimension, const int32_t *simplices, int count,
                     phl_simplices *table, int64_t first_row) {
    switch (dimension) {
    case 0:
        describe_shaped(complex, 1, simplices, count, table, first_row);
        break;
    case 1:
        describe_shaped(complex, 2, simplices, count, table, first_row);
        break;
    case 2:
        describe_shaped(complex, 3, simplices, count, table, first_row);
        break;
    default:
        describe_shaped(complex, 4, simplices, count, table, first_row);
    }
}

void phl_append_simplices(const phl_complex *complex, int dimension, const int32_t *simplices,
                          int64_t count, phl_simplices *table, int threads) {
    if (count > BLOCK) {
#pragma omp parallel for num_threads(PHL_MAX(threads, 1)) schedule(dynamic, 16)
        for (int64_t start = 0; start < count; start += BLOCK) {
            describe(complex, dimension, simplices + start, (int)PHL_MIN(count - start, BLOCK),
                     table, table->count + start);
        }
    } else {
        describe(complex, dimension, simplices, (int)count, table, table->count);
    }
    table->count += count;
}
