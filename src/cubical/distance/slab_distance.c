#include "cubical/distance/slab_distance.h"

#include <math.h>

#include "base/memory.h"
#include "cubical/distance/signed_distance.h"

/* The largest power of two that divides a positive number. */
static double lowest_bit(double number) {
    double bit = exp2(logb(number));
    while (fmod(number, bit) != 0) {
        bit /= 2;
    }
    return bit;
}

bool phl_distances_are_exact(const phl_grid *whole, const phl_cubical_options *options) {
    double quantum = INFINITY, farthest = 0, longest = 0;
    for (int axis = 0; axis < whole->dimension; axis++) {
        if (whole->size[axis] > 1) {
            double step = phl_pass_along(whole, options, axis).step;
            double length = step * (double)whole->size[axis];
            quantum = fmin(quantum, lowest_bit(step));
            farthest += options->metric == PHL_EUCLIDEAN ? length * length : length;
            longest = fmax(longest, (double)whole->size[axis]);
        }
    }
    /* All numbers are multiples of the quantum. The envelope of parabolas multiplies them by
     * lengths along a line, and Chebyshev's metric only compares them. */
    double largest = options->metric == PHL_EUCLIDEAN ? 8 * longest * farthest / quantum / quantum
                                                      : 2 * farthest / quantum;
    return options->metric == PHL_CHEBYSHEV || largest < 0x1p53;
}

typedef struct slab {
    const phl_grid *whole;
    const phl_cubical_options *options;
    const phl_sweeps *sweeps;
    int64_t cuts[2];          /* the slices that are read, by phl_look */
    int64_t spare[2];         /* 1 where the map has a slice beyond that cut, for the runs */
    phl_distance_map maps[2]; /* by side */
} slab;

static phl_distance_map slices_of(const slab *work, int side, int64_t first, int64_t count) {
    phl_distance_map part = work->maps[side];
    part.grid = phl_slices_of(&part.grid, first - work->cuts[0] + work->spare[0], count);
    return part;
}

/* In 16 bits, the order of the axes can stay: Manhattan distances spread from slice to slice. */
static void spread_in_slices(const slab *work, const phl_distance_map *part, int first_axis) {
    for (int axis = first_axis; axis < part->grid.dimension - 1; axis++) {
        if (part->grid.size[axis] > 1) {
            phl_manhattan_axis(part, axis, work->options->periodic[axis]);
        }
    }
}

static bool start_slices(const slab *work, const phl_distance_map *part, phl_sides sides,
                         phl_error *error) {
    if (part->grid.type != PHL_INT16) {
        phl_start_distances(part, sides);
        return true;
    }
    bool periodic = part->grid.dimension > 1 && work->options->periodic[0];
    phl_distance_map rows = *part;
    if (rows.grid.dimension == 1) {
        rows.grid = (phl_grid){2, {1, part->grid.size[0], 1, 1}, PHL_INT16, part->grid.values};
    }
    bool ok = phl_manhattan_rows(&rows, sides, periodic, error);
    if (ok) {
        spread_in_slices(work, part, 1);
    }
    return ok;
}

/* The slice beyond a cut gets its distances to all that lies on its own side of the cut. */
static void fill_spare_slice(const slab *work, int side, phl_look look) {
    int64_t cut = work->cuts[look], columns = work->sweeps->columns;
    phl_distance_map spare = slices_of(work, side, look == PHL_LOOK_UP ? cut : cut - 1, 1);
    int16_t *values = spare.grid.values;
#pragma omp parallel for num_threads(spare.threads)
    for (int64_t column = 0; column < columns; column += PHL_RUN) {
        int64_t count = PHL_MIN(PHL_RUN, columns - column);
        int32_t runs[PHL_RUN];
        phl_runs_beyond(work->sweeps, look, side, cut, column, count, runs);
        for (int64_t i = 0; i < count; i++) {
            values[column + i] = (int16_t)PHL_MAX(PHL_MIN(runs[i], PHL_FAR_16), -PHL_FAR_16);
        }
    }
    spread_in_slices(work, &spare, 0);
}

/* Carries the runs one slice on, and keeps the shorter of those from both directions. The second
 * direction turns steps into the metric's costs. */
PHL_INLINE void count_slice(void *slice, bool whole, bool is_second, phl_axis_pass pass,
                            int64_t count, int32_t *restrict runs) {
    int32_t *restrict wholes = slice;
    double *restrict reals = slice;
    for (int64_t i = 0; i < count; i++) {
        double own = whole ? (double)wholes[i] : reals[i];
        int32_t onward = own < 0 ? -runs[i] : runs[i];
        int32_t run = PHL_MIN(PHL_MAX(onward, 0) + 1, PHL_UNBOUNDED_RUN);
        runs[i] = own < 0 ? -run : run;
        double steps = PHL_MIN(fabs(own), (double)run), length = pass.step * steps;
        double cost = pass.metric == PHL_EUCLIDEAN ? length * length : length;
        double far = whole ? (double)INT32_MAX : INFINITY;
        double value = copysign(!is_second ? steps : steps < PHL_UNBOUNDED_RUN ? cost : far, own);
        if (whole) {
            wholes[i] = (int32_t)value;
        } else {
            reals[i] = value;
        }
    }
}

PHL_INLINE void count_columns(const slab *work, int side, int64_t column) {
    const phl_grid *grid = &work->maps[side].grid;
    phl_axis_pass pass = phl_pass_along(work->whole, work->options, grid->dimension - 1);
    int64_t columns = work->sweeps->columns, count = PHL_MIN(PHL_RUN, columns - column);
    int64_t slices = phl_grid_slices(grid), width = (int64_t)phl_type_size(grid->type);
    for (phl_look look = PHL_LOOK_DOWN; look <= PHL_LOOK_UP; look++) {
        int32_t runs[PHL_RUN];
        bool open = phl_is_open_end(work->sweeps, look, work->cuts[look]), up = look == PHL_LOOK_UP;
        if (!open) {
            phl_runs_beyond(work->sweeps, look, side, work->cuts[look], column, count, runs);
        }
        for (int64_t done = 0; done < slices; done++) {
            int64_t first = (up ? slices - 1 - done : done) * columns + column;
            for (int64_t i = 0; open && done == 0 && i < count; i++) {
                runs[i] =
                    phl_grid_value(grid, first + i) < 0 ? -PHL_UNBOUNDED_RUN : PHL_UNBOUNDED_RUN;
            }
            void *slice = (char *)grid->values + first * width;
            grid->type == PHL_INT32 ? count_slice(slice, true, up, pass, count, runs)
                                    : count_slice(slice, false, up, pass, count, runs);
        }
    }
}

PHL_SIMD_VERSIONS(count_columns, (const slab *work, int side, int64_t column),
                  (work, side, column));

static bool finish_side(const slab *work, int side, int64_t first, int64_t count,
                        phl_error *error) {
    const phl_distance_map *map = &work->maps[side];
    int last = map->grid.dimension - 1;
    if (map->grid.type == PHL_INT16) {
        for (phl_look look = PHL_LOOK_DOWN; look <= PHL_LOOK_UP; look++) {
            if (work->spare[look]) {
                fill_spare_slice(work, side, look);
            }
        }
        phl_manhattan_axis(map, last, false);
        return true;
    }
#pragma omp parallel for num_threads(map->threads)
    for (int64_t column = 0; column < work->sweeps->columns; column += PHL_RUN) {
        count_columns_versions[map->simd](work, side, column);
    }
    phl_distance_map wanted = slices_of(work, side, first, count);
    bool ok = true;
    for (int axis = 0; ok && axis < last; axis++) {
        phl_axis_pass pass = phl_pass_along(work->whole, work->options, axis);
        pass.first = false;
        ok = work->whole->size[axis] == 1 || phl_distance_pass(&wanted, &pass, error);
    }
    return ok;
}

static bool read_phases(const slab *work, const phl_phase_reader *reader, phl_error *error) {
    bool ok = true;
    for (int64_t at = work->cuts[0]; ok && at < work->cuts[1]; at += reader->most_slices) {
        int64_t count = PHL_MIN(reader->most_slices, work->cuts[1] - at);
        phl_sides sides;
        ok = reader->read(reader->context, at, count, &sides, error);
        for (int side = 0; ok && side < work->sweeps->sides; side++) {
            phl_distance_map part = slices_of(work, side, at, count);
            sides.masked_is_inside = side == 1;
            ok = start_slices(work, &part, sides, error);
        }
    }
    return ok;
}

bool phl_slab_distances(const phl_grid *whole, const phl_cubical_options *options,
                        const phl_sweeps *sweeps, const phl_phase_reader *reader, int64_t first,
                        int64_t count, phl_grid *storage, phl_grid *distances, phl_error *error) {
    phl_type type = phl_distance_type(whole, options);
    slab work = {whole, options, sweeps,
                 .cuts = {phl_next_cut(sweeps, PHL_LOOK_DOWN, first),
                          phl_next_cut(sweeps, PHL_LOOK_UP, first + count)}};
    for (phl_look look = PHL_LOOK_DOWN; look <= PHL_LOOK_UP; look++) {
        work.spare[look] = type == PHL_INT16 && !phl_is_open_end(sweeps, look, work.cuts[look]);
    }
    int64_t slices = work.cuts[1] - work.cuts[0] + work.spare[0] + work.spare[1];
    work.maps[0] = work.maps[1] =
        (phl_distance_map){.simd = phl_cpu_simd(), .threads = PHL_MAX(options->threads, 1)};
    if (!phl_reserve_slices(storage, whole, slices, type, error)) {
        return false;
    }
    work.maps[0].grid = phl_slices_of(storage, 0, slices);
    bool ok =
        (sweeps->sides == 1 || phl_create_slices(&work.maps[1].grid, whole, slices, type, error)) &&
        read_phases(&work, reader, error);
    for (int side = 0; ok && side < sweeps->sides; side++) {
        ok = finish_side(&work, side, first, count, error);
    }
    if (ok) {
        phl_distance_map wanted = slices_of(&work, 0, first, count);
        if (sweeps->sides > 1) {
            phl_take_depths(&wanted, slices_of(&work, 1, first, count).grid.values);
        }
        *distances = wanted.grid;
    }
    phl_grid_free(&work.maps[1].grid);
    return ok;
}
