/* Counts configurations of neighbouring voxels, 64 at a time. The functionals are those of the
 * voxels as boxes, as in Michielsen and De Raedt (2001). */
#include "descriptors/minkowski.h"

#include <math.h>

#include "base/memory.h"
#include "cubical/values.h"

enum { WORD = 64, CORNER_ROWS = 1 << (PHL_MAX_AXES - 1), ROWS_A_TASK = 1024 };

/* A bit for each of 64 voxels along x. */
typedef struct bits {
    uint64_t foreground, inside;
} bits;

typedef struct word {
    bits own, next; /* the voxels, and their neighbours along x */
} word;

typedef struct packed_grid {
    const phl_grid *grid;
    const phl_cubical_options *options;
    int64_t rows, words_a_row;
    word *words; /* with an empty row at the end, for what lies beyond an open border */
} packed_grid;

typedef phl_minkowski_counts counts;

/* Reads whole groups of eight where the array goes on, which is `available` bytes. */
PHL_INLINE uint64_t pack_bytes(const uint8_t *bytes, int64_t count, int64_t available) {
    uint64_t packed = 0;
    int64_t i = 0;
    for (; i < count && i + 8 <= available; i += 8) {
        packed |= (uint64_t)phl_gather_bits(phl_load_bytes(bytes + i)) << i;
    }
    for (; i < count; i++) {
        packed |= (uint64_t)bytes[i] << i;
    }
    return packed & UINT64_MAX >> (WORD - count);
}

static void pack_rows(const packed_grid *packed, int64_t first_row, int64_t end_row) {
    const uint8_t *values = packed->grid->values;
    const uint8_t *mask = packed->options->mask;
    int64_t width = packed->grid->size[0];
    word *out = packed->words + first_row * packed->words_a_row;
    for (int64_t row = first_row; row < end_row; row++) {
        for (int64_t x = 0; x < width; x += WORD, out++) {
            int64_t count = PHL_MIN(WORD, width - x);
            int64_t voxel = row * width + x;
            int64_t available = packed->rows * width - voxel;
            bits own = {pack_bytes(values + voxel, count, available),
                        mask != NULL ? pack_bytes(mask + voxel, count, available)
                                     : UINT64_MAX >> (WORD - count)};
            *out = (word){own, {own.foreground >> 1, own.inside >> 1}};
            if (x + count < width || packed->options->periodic[0]) {
                int64_t after = x + count < width ? voxel + count : row * width;
                out->next.foreground |= (uint64_t)values[after] << (count - 1);
                out->next.inside |= (uint64_t)(mask == NULL || mask[after]) << (count - 1);
            }
        }
    }
}

PHL_INLINE int64_t ones(uint64_t set) {
    return __builtin_popcountll(set);
}

PHL_INLINE int64_t faces_between(bits a, bits b) {
    return ones((a.foreground ^ b.foreground) & a.inside & b.inside);
}

/* Four voxels around an edge, with a opposite d. One of them makes it convex, three make it
 * concave, and two that lie opposite make two convex edges. */
PHL_INLINE int64_t edges_amid(bits a, bits b, bits c, bits d) {
    uint64_t inside = a.inside & b.inside & c.inside & d.inside;
    uint64_t ab = a.foreground ^ b.foreground;
    uint64_t cd = c.foreground ^ d.foreground;
    uint64_t odd = (ab ^ cd) & inside;
    uint64_t three = odd & ((a.foreground & b.foreground) | (c.foreground & d.foreground));
    uint64_t opposite = ab & cd & (a.foreground ^ c.foreground) & inside;
    return ones(odd) + 2 * (ones(opposite) - ones(three));
}

/* rows[s] lies a step further along each axis k + 1 whose bit k is in s. */
PHL_INLINE void count_word(const word *const *rows, int64_t i, int dimension, counts *sums) {
    word here = rows[0][i];
    sums->faces[0] += faces_between(here.own, here.next);
    for (int axis = 1; axis < dimension; axis++) {
        sums->faces[axis] += faces_between(here.own, rows[1 << (axis - 1)][i].own);
    }
    if (dimension == 3) {
        sums->edges[0] += edges_amid(here.own, rows[1][i].own, rows[2][i].own, rows[3][i].own);
        sums->edges[1] += edges_amid(here.own, here.next, rows[2][i].own, rows[2][i].next);
        sums->edges[2] += edges_amid(here.own, here.next, rows[1][i].own, rows[1][i].next);
    }
    /* The alternating sum of the cells whose corners are all foreground. A cell cancels with its
     * extension along x, so only those without one count. */
#pragma GCC unroll 8
    for (int cell = 0; cell < 1 << (dimension - 1); cell++) {
        uint64_t own = UINT64_MAX;
        uint64_t next = UINT64_MAX;
#pragma GCC unroll 8
        for (int corner = 0; corner <= cell; corner++) {
            own &= (corner & ~cell) == 0 ? rows[corner][i].own.foreground : UINT64_MAX;
            next &= (corner & ~cell) == 0 ? rows[corner][i].next.foreground : UINT64_MAX;
        }
        sums->euler += (__builtin_parity(cell) ? -1 : 1) * ones(own & ~next);
    }
}

PHL_INLINE void count_rows_of(const packed_grid *packed, int dimension, int64_t first, int64_t end,
                              counts *total) {
    const int64_t *size = packed->grid->size;
    const word *beyond = packed->words + packed->rows * packed->words_a_row;
    int64_t at[PHL_MAX_AXES];
    phl_grid_coordinates(packed->grid, first * size[0], at);
    counts sums = {0};
    for (int64_t row = first; row < end; row++) {
        const word *rows[CORNER_ROWS] = {packed->words + row * packed->words_a_row};
        int64_t stride = packed->words_a_row;
        for (int axis = 1, known = 1; axis < dimension; stride *= size[axis++], known *= 2) {
            bool at_end = at[axis] == size[axis] - 1;
            bool leaves = at_end && !packed->options->periodic[axis];
            int64_t step = at_end ? -at[axis] * stride : stride;
            for (int i = 0; i < known; i++) {
                rows[known + i] = leaves || rows[i] == beyond ? beyond : rows[i] + step;
            }
        }
        for (int64_t i = 0; i < packed->words_a_row; i++) {
            count_word(rows, i, dimension, &sums);
        }
        for (int axis = 1; axis < dimension && ++at[axis] == size[axis]; axis++) {
            at[axis] = 0;
        }
    }
    *total = sums;
}

/* A constant dimension lets the compiler unroll the loops over axes and corners. */
PHL_INLINE void count_rows(const packed_grid *packed, int64_t first, int64_t end, counts *sums) {
    switch (packed->grid->dimension) {
    case 1:
        count_rows_of(packed, 1, first, end, sums);
        break;
    case 2:
        count_rows_of(packed, 2, first, end, sums);
        break;
    case 3:
        count_rows_of(packed, 3, first, end, sums);
        break;
    default:
        count_rows_of(packed, 4, first, end, sums);
    }
}

PHL_SIMD_VERSIONS(count_rows, (const packed_grid *packed, int64_t first, int64_t end, counts *sums),
                  (packed, first, end, sums));

void phl_add_counts(phl_minkowski_counts *total, int64_t sign, const phl_minkowski_counts *part) {
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        total->faces[axis] += sign * part->faces[axis];
    }
    for (int axis = 0; axis < 3; axis++) {
        total->edges[axis] += sign * part->edges[axis];
    }
    total->euler += sign * part->euler;
}

static counts count_grid(const packed_grid *packed) {
    counts total = {0};
    phl_simd simd = phl_cpu_simd();
#pragma omp parallel num_threads(PHL_MAX(packed->options->threads, 1)) if (packed->rows >          \
                                                                           ROWS_A_TASK)
    {
#pragma omp for
        for (int64_t row = 0; row < packed->rows; row += ROWS_A_TASK) {
            pack_rows(packed, row, PHL_MIN(row + ROWS_A_TASK, packed->rows));
        }
        counts own = {0};
#pragma omp for nowait
        for (int64_t row = 0; row < packed->rows; row += ROWS_A_TASK) {
            counts part;
            count_rows_versions[simd](packed, row, PHL_MIN(row + ROWS_A_TASK, packed->rows), &part);
            phl_add_counts(&own, 1, &part);
        }
#pragma omp critical(phl_minkowski)
        phl_add_counts(&total, 1, &own);
    }
    return total;
}

static bool add_grid(const phl_grid *foreground, const phl_cubical_options *options, int64_t sign,
                     counts *sums, phl_error *error) {
    packed_grid packed = {.grid = foreground,
                          .options = options,
                          .rows = phl_grid_voxel_count(foreground) / foreground->size[0],
                          .words_a_row = (foreground->size[0] + WORD - 1) / WORD};
    if (!PHL_NEW_ZEROED(packed.words, (packed.rows + 1) * packed.words_a_row, error)) {
        return false;
    }
    counts total = count_grid(&packed);
    free(packed.words);
    phl_add_counts(sums, sign, &total);
    return true;
}

bool phl_count_grid(const phl_grid *foreground, const phl_cubical_options *options,
                    phl_minkowski_counts *sums, phl_error *error) {
    return add_grid(foreground, options, 1, sums, error);
}

bool phl_count_slices(const phl_grid *foreground, const phl_cubical_options *options, int64_t count,
                      phl_minkowski_counts *sums, phl_error *error) {
    phl_cubical_options open = *options;
    open.periodic[foreground->dimension - 1] = false;
    if (!add_grid(foreground, &open, 1, sums, error)) {
        return false;
    }
    phl_grid rest = phl_slices_of(foreground, count, phl_grid_slices(foreground) - count);
    open.mask = open.mask != NULL ? open.mask + count * phl_slice_voxels(foreground) : NULL;
    return phl_grid_slices(&rest) == 0 || add_grid(&rest, &open, -1, sums, error);
}

void phl_measure_counts(phl_minkowski_counts total, int dimension,
                        const phl_cubical_options *options, phl_minkowski *functionals) {
    double sides[PHL_MAX_AXES];
    double volume = 1;
    for (int axis = 0; axis < dimension; axis++) {
        sides[axis] = options->spacing[axis] > 0 ? options->spacing[axis] : 1;
        volume *= sides[axis];
    }
    *functionals = (phl_minkowski){.mean_breadth = dimension == 3 ? 0 : NAN, .euler = total.euler};
    for (int axis = 0; axis < dimension; axis++) {
        functionals->surface[axis] = (double)total.faces[axis] * volume / sides[axis];
    }
    /* A right-angled edge of length l has the mean curvature l π / 4. */
    for (int axis = 0; dimension == 3 && axis < 3; axis++) {
        functionals->mean_breadth += (double)total.edges[axis] * sides[axis] / 8;
    }
}
