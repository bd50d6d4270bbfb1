/* One axis of the transform, for every metric and spacing: each voxel takes the least candidate
 * distance on its line. Felzenszwalb and Huttenlocher (2012) find it as a lower envelope, in linear
 * time. Here that is the fallback for long distances: lines first go through the vector unit in
 * bundles, each voxel looking outwards until nothing farther can win. */
#include <math.h>
#include <omp.h>
#include <string.h>

#include "base/memory.h"
#include "cubical/distance/passes.h"

enum { LANES = PHL_BUNDLED_LINES, FEWEST_BUNDLED_LINES = 4 * LANES };
enum { LOOKS_PER_CHECK = 4, LONGEST_LOOK = 128 };

/* The distance through a voxel that lies `length` away along the axis, and `cost` away from the
 * other phase along the earlier axes. Euclidean distances are squared. */
static inline double candidate_distance(phl_metric metric, double cost, double length) {
    if (metric == PHL_CHEBYSHEV) {
        return cost > length ? cost : length;
    }
    return cost + (metric == PHL_EUCLIDEAN ? length * length : length);
}

/* A segment of one phase, with the voxel of the other phase at either end. */
typedef struct segment {
    int64_t count;
    double step;
    double *costs, *best;
    int64_t *sources; /* scratch: the voxels whose candidates may still win */
} segment;

static inline double candidate(const segment *line, phl_metric metric, int64_t from, int64_t to) {
    return candidate_distance(metric, line->costs[from], line->step * fabs((double)(to - from)));
}

/* Whether the parabola of `middle` lies nowhere below those of both its neighbours. */
static inline bool is_hidden(const segment *line, int64_t left, int64_t middle, int64_t right) {
    double before = (double)(middle - left), after = (double)(right - middle);
    const double *costs = line->costs;
    return (costs[middle] - costs[left]) * after + (costs[middle] - costs[right]) * before >=
           line->step * line->step * before * after * (before + after);
}

static void euclidean_envelope(const segment *line) {
    int64_t *sources = line->sources, count = 0;
    for (int64_t next = 0; next < line->count; next++) {
        if (line->costs[next] < INFINITY) {
            while (count > 1 && is_hidden(line, sources[count - 2], sources[count - 1], next)) {
                count--;
            }
            sources[count++] = next;
        }
    }
    for (int64_t at = 0, source = 0; count > 0 && at < line->count; at++) {
        double best = candidate(line, PHL_EUCLIDEAN, sources[source], at);
        for (; source + 1 < count; source++) {
            double next = candidate(line, PHL_EUCLIDEAN, sources[source + 1], at);
            if (next > best) {
                break;
            }
            best = next;
        }
        line->best[at] = best;
    }
}

/* Takes the candidates from one side. The queue holds sources whose costs rise as they come nearer;
 * one that a nearer source has matched never wins again. */
PHL_INLINE void one_sided_envelope(const segment *line, phl_metric metric, int direction) {
    int64_t *queue = line->sources, front = 0, back = 0;
    for (int64_t done = 0; done < line->count; done++) {
        int64_t at = direction > 0 ? done : line->count - 1 - done;
        while (back > front && line->costs[at] <= candidate(line, metric, queue[back - 1], at)) {
            back--;
        }
        queue[back++] = at;
        while (back - front > 1 && candidate(line, metric, queue[front + 1], at) <=
                                       candidate(line, metric, queue[front], at)) {
            front++;
        }
        line->best[at] = PHL_MIN(line->best[at], candidate(line, metric, queue[front], at));
    }
}

static void lower_envelope(const segment *line, phl_metric metric) {
    memcpy(line->best, line->costs, (size_t)line->count * sizeof *line->best);
    if (metric == PHL_EUCLIDEAN) {
        euclidean_envelope(line);
    } else {
        one_sided_envelope(line, metric, 1);
        one_sided_envelope(line, metric, -1);
    }
}

/* Gives each signed value its least candidate. `line` brings the step and the scratch. */
static void spread_line(double *values, int64_t length, phl_metric metric, segment line) {
    for (int64_t start = 0, end = 0; start < length; start = end) {
        double sign = values[start] < 0 ? -1 : 1;
        int64_t lead = start > 0;
        line.costs[0] = 0;
        for (line.count = lead; end < length && sign * values[end] > 0; end++) {
            line.costs[line.count++] = sign * values[end];
        }
        if (end < length) {
            line.costs[line.count++] = 0;
        }
        lower_envelope(&line, metric);
        for (int64_t at = start; at < end; at++) {
            values[at] = sign * line.best[at - start + lead];
        }
    }
}

typedef double lanes[LANES];

typedef struct job {
    const phl_grid *grid;
    phl_axis_pass pass;
    int64_t length, stride, line_count;
    int64_t margin; /* values held before and after a line */
} job;

PHL_INLINE double load(const void *values, bool whole, int64_t voxel) {
    if (!whole) {
        return ((const double *)values)[voxel];
    }
    int32_t value = ((const int32_t *)values)[voxel];
    return (double)value * (abs(value) == INT32_MAX ? INFINITY : 1.0);
}

PHL_INLINE void save(void *values, bool whole, int64_t voxel, double value) {
    if (whole) {
        value = PHL_MAX(value, -INT32_MAX);
        ((int32_t *)values)[voxel] = (int32_t)PHL_MIN(value, INT32_MAX);
    } else {
        ((double *)values)[voxel] = value;
    }
}

static int64_t line_start(const job *work, int64_t line) {
    return line / work->stride * work->stride * work->length + line % work->stride;
}

/* A periodic line is continued by half its length on either side. */
static void spread_alone(const job *work, int64_t line, double *buffer, int64_t *sources) {
    bool whole = work->grid->type == PHL_INT32;
    int64_t start = line_start(work, line), length = work->length;
    int64_t margin = work->pass.periodic ? length / 2 : 0, total = length + 2 * margin;
    for (int64_t i = 0, at = margin == 0 ? 0 : length - margin; i < total; i++) {
        buffer[i] = load(work->grid->values, whole, start + at * work->stride);
        at = at + 1 == length ? 0 : at + 1;
    }
    spread_line(buffer, total, work->pass.metric,
                (segment){0, work->pass.step, buffer + total, buffer + 2 * total, sources});
    for (int64_t at = 0; at < length; at++) {
        save(work->grid->values, whole, start + at * work->stride, buffer[margin + at]);
    }
}

/* Moves a bundle from the grid to `rows`, or back. */
PHL_INLINE void transfer(const job *work, const int64_t *starts, bool whole, bool back,
                         lanes *restrict rows) {
    void *values = work->grid->values;
    bool adjacent = work->stride > 1 && starts[LANES - 1] == starts[0] + LANES - 1;
    for (int64_t at = 0; at < work->length; at++) {
        int64_t offset = at * work->stride, first = starts[0] + offset;
#pragma omp simd
        for (int lane = 0; lane < LANES; lane++) {
            int64_t voxel = adjacent ? first + lane : starts[lane] + offset;
            if (back) {
                save(values, whole, voxel, rows[at][lane]);
            } else {
                rows[at][lane] = load(values, whole, voxel);
            }
        }
    }
}

/* Beyond an open end a line repeats its last value, which gives no new candidate. */
PHL_INLINE void fill_margins(const job *work, lanes *rows) {
    int64_t length = work->length;
    bool periodic = work->pass.periodic;
    for (int64_t i = 0; i < work->margin; i++) {
        memcpy(rows[-1 - i], rows[periodic ? length - 1 - i : 0], sizeof(lanes));
        memcpy(rows[length + i], rows[periodic ? i : length - 1], sizeof(lanes));
    }
}

/* The first axis needs no search: two passes count the steps to the other phase. A value times
 * one's own sign is negative just where that voxel is of the other phase. */
PHL_INLINE void count_steps(const job *work, lanes *rows, lanes *restrict results) {
    int64_t first = -work->margin, last = work->length - 1 + work->margin;
    for (int64_t direction = 1; direction >= -1; direction -= 2) {
        for (int64_t i = 1; i <= last - first; i++) {
            double *own = rows[direction > 0 ? first + i : last - i];
#pragma omp simd
            for (int lane = 0; lane < LANES; lane++) {
                double sign = copysign(1, own[lane]), onward = sign * own[lane - direction * LANES];
                double candidate = PHL_MAX(onward, 0) + 1, distance = fabs(own[lane]);
                own[lane] = sign * PHL_MIN(distance, candidate);
            }
        }
    }
    double step = work->pass.step;
    for (int64_t at = 0; at < work->length; at++) {
        for (int lane = 0; lane < LANES; lane++) {
            double length = step * rows[at][lane];
            results[at][lane] = work->pass.metric == PHL_EUCLIDEAN ? length * fabs(length) : length;
        }
    }
}

/* False if some voxel would have to look beyond the margin. */
PHL_INLINE bool look_outwards(const job *work, phl_metric metric, lanes *rows,
                              lanes *restrict results) {
    for (int64_t at = 0; at < work->length; at++) {
        lanes signs, best;
#pragma omp simd
        for (int lane = 0; lane < LANES; lane++) {
            signs[lane] = copysign(1, rows[at][lane]);
            best[lane] = fabs(rows[at][lane]);
        }
        for (int64_t reach = 1, open = 1; open > 0 && reach < work->length;) {
            if (reach > work->margin) {
                return false;
            }
            for (int look = 0; look < LOOKS_PER_CHECK; look++, reach++) {
                double length = work->pass.step * (double)reach;
#pragma omp simd
                for (int lane = 0; lane < LANES; lane++) {
                    double before = signs[lane] * rows[at - reach][lane];
                    double after = signs[lane] * rows[at + reach][lane];
                    double cost = PHL_MIN(before, after);
                    double candidate = candidate_distance(metric, PHL_MAX(cost, 0), length);
                    best[lane] = PHL_MIN(best[lane], candidate);
                }
            }
            double least_candidate = candidate_distance(metric, 0, work->pass.step * (double)reach);
            open = 0;
#pragma omp simd reduction(+ : open)
            for (int lane = 0; lane < LANES; lane++) {
                open += best[lane] > least_candidate;
            }
        }
        for (int lane = 0; lane < LANES; lane++) {
            results[at][lane] = signs[lane] * best[lane];
        }
    }
    return true;
}

PHL_INLINE void spread_bundle(const job *shared, int64_t first_line, double *buffer, bool *done) {
    const job work = *shared;
    int64_t starts[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        starts[lane] = line_start(&work, first_line + lane);
    }
    lanes *results = (lanes *)buffer, *rows = results + work.length + work.margin;
    bool whole = work.grid->type == PHL_INT32;
    whole ? transfer(&work, starts, true, false, rows)
          : transfer(&work, starts, false, false, rows);
    fill_margins(&work, rows);
    *done = true;
    if (work.pass.first) {
        count_steps(&work, rows, results);
    } else if (work.pass.metric == PHL_EUCLIDEAN) {
        *done = look_outwards(&work, PHL_EUCLIDEAN, rows, results);
    } else if (work.pass.metric == PHL_CHEBYSHEV) {
        *done = look_outwards(&work, PHL_CHEBYSHEV, rows, results);
    } else {
        *done = look_outwards(&work, PHL_MANHATTAN, rows, results);
    }
    if (*done) {
        whole ? transfer(&work, starts, true, true, results)
              : transfer(&work, starts, false, true, results);
    }
}

PHL_SIMD_VERSIONS(spread_bundle, (const job *work, int64_t first_line, double *buffer, bool *done),
                  (work, first_line, buffer, done));

static job plan_job(const phl_grid *grid, const phl_axis_pass *pass) {
    job work = {grid, *pass, .length = grid->size[pass->axis], .stride = 1};
    for (int axis = 0; axis < pass->axis; axis++) {
        work.stride *= grid->size[axis];
    }
    work.line_count = phl_grid_voxel_count(grid) / work.length;
    int64_t whole_line = (work.length + LOOKS_PER_CHECK - 1) / LOOKS_PER_CHECK * LOOKS_PER_CHECK;
    work.margin =
        pass->first ? pass->periodic * (work.length / 2) : PHL_MIN(whole_line, LONGEST_LOOK);
    return work;
}

bool phl_distance_pass(const phl_distance_map *map, const phl_axis_pass *pass, phl_error *error) {
    job work = plan_job(&map->grid, pass);
    bool bundled = PHL_MAX(work.line_count, pass->line_count) >= FEWEST_BUNDLED_LINES;
    int threads = bundled ? map->threads : 1;
    int64_t longest = pass->periodic ? 2 * work.length : work.length;
    int64_t share = bundled ? 2 * LANES * (work.length + work.margin) : 3 * longest;
    double *buffers = NULL;
    int64_t *sources = NULL;
    bool ok = PHL_NEW(buffers, threads * share + LANES, error) &&
              PHL_NEW(sources, threads * longest, error);
    if (ok) {
        double *aligned = phl_align_to_line(buffers);
#pragma omp parallel for schedule(dynamic, 32) num_threads(threads)
        for (int64_t first = 0; first < work.line_count; first += LANES) {
            int thread = omp_get_thread_num();
            int64_t end = PHL_MIN(first + LANES, work.line_count);
            bool done = false;
            if (bundled && end == first + LANES) {
                spread_bundle_versions[map->simd](&work, first, aligned + thread * share, &done);
            }
            for (int64_t line = first; !done && line < end; line++) {
                spread_alone(&work, line, aligned + thread * share, sources + thread * longest);
            }
        }
    }
    free(buffers);
    free(sources);
    return ok;
}
