/* Every metric and spacing, by lower envelopes along one line at a time. */
#include <omp.h>
#include <string.h>

#include "base/memory.h"
#include "cubical/distance.h"

/* Neighbouring lines are fetched together, because they share cache lines. */
enum { BUNDLE = 16 };

/* A stretch of one phase, with the voxel of the other phase at either end. Voxel j offers voxel i
 * the combination of costs[j] and the length of i - j steps; `best` receives the least offer. */
typedef struct stretch {
    int64_t count;
    double step;
    double *costs, *best;
    int64_t *sources; /* scratch: the voxels whose offers may still win */
} stretch;

static inline double offer(const stretch *line, phl_metric metric, int64_t from, int64_t to) {
    double length = line->step * fabs((double)(to - from)), cost = line->costs[from];
    if (metric == PHL_CHEBYSHEV) {
        return PHL_MAX(cost, length);
    }
    return cost + (metric == PHL_EUCLIDEAN ? length * length : length);
}

/* Whether the parabola of `middle` lies nowhere below those of both its neighbours. */
static inline bool is_hidden(const stretch *line, int64_t left, int64_t middle, int64_t right) {
    double before = (double)(middle - left), after = (double)(right - middle);
    const double *costs = line->costs;
    return (costs[middle] - costs[left]) * after + (costs[middle] - costs[right]) * before >=
           line->step * line->step * before * after * (before + after);
}

static void euclidean_envelope(const stretch *line) {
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
        double best = offer(line, PHL_EUCLIDEAN, sources[source], at);
        for (; source + 1 < count; source++) {
            double next = offer(line, PHL_EUCLIDEAN, sources[source + 1], at);
            if (next > best) {
                break;
            }
            best = next;
        }
        line->best[at] = best;
    }
}

/* Takes the offers from one side. The queue holds sources whose costs rise as they come nearer;
 * one that a nearer source has matched never wins again. */
PHL_INLINE void one_sided_envelope(const stretch *line, phl_metric metric, int direction) {
    int64_t *queue = line->sources, front = 0, back = 0;
    for (int64_t done = 0; done < line->count; done++) {
        int64_t at = direction > 0 ? done : line->count - 1 - done;
        while (back > front && line->costs[at] <= offer(line, metric, queue[back - 1], at)) {
            back--;
        }
        queue[back++] = at;
        while (back - front > 1 &&
               offer(line, metric, queue[front + 1], at) <= offer(line, metric, queue[front], at)) {
            front++;
        }
        line->best[at] = PHL_MIN(line->best[at], offer(line, metric, queue[front], at));
    }
}

static void lower_envelope(const stretch *line, phl_metric metric) {
    memcpy(line->best, line->costs, (size_t)line->count * sizeof *line->best);
    if (metric == PHL_EUCLIDEAN) {
        euclidean_envelope(line);
    } else {
        one_sided_envelope(line, metric, 1);
        one_sided_envelope(line, metric, -1);
    }
}

static void spread_line(double *values, int64_t length, phl_metric metric, stretch line) {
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

/* Line j of a bundle starts at the voxel `first + j` and is held at lines + j * pitch. */
typedef struct bundle {
    int64_t first, count, length, stride, pitch;
    double *lines;
} bundle;

static void fetch(const phl_grid *grid, const bundle *lines) {
    for (int64_t at = 0; at < lines->length; at++) {
        for (int64_t line = 0; line < lines->count; line++) {
            int64_t voxel = lines->first + at * lines->stride + line;
            double *value = &lines->lines[line * lines->pitch + at];
            if (grid->type == PHL_FLOAT64) {
                *value = ((const double *)grid->values)[voxel];
            } else {
                int32_t whole = ((const int32_t *)grid->values)[voxel];
                *value = abs(whole) == INT32_MAX ? (double)whole * INFINITY : whole;
            }
        }
    }
}

static void put_back(const phl_grid *grid, const bundle *lines) {
    for (int64_t at = 0; at < lines->length; at++) {
        for (int64_t line = 0; line < lines->count; line++) {
            int64_t voxel = lines->first + at * lines->stride + line;
            double value = lines->lines[line * lines->pitch + at];
            if (grid->type == PHL_FLOAT64) {
                ((double *)grid->values)[voxel] = value;
            } else {
                value = PHL_MAX(value, -INT32_MAX);
                ((int32_t *)grid->values)[voxel] = (int32_t)PHL_MIN(value, INT32_MAX);
            }
        }
    }
}

/* A periodic line is continued by half its length on either side. */
static void spread_bundle(const phl_grid *grid, const bundle *lines, int64_t margin,
                          phl_metric metric, stretch scratch) {
    fetch(grid, lines);
    for (int64_t line = 0; line < lines->count; line++) {
        double *values = lines->lines + line * lines->pitch;
        memcpy(values - margin, values + lines->length - margin, (size_t)margin * sizeof *values);
        memcpy(values + lines->length, values, (size_t)margin * sizeof *values);
        spread_line(values - margin, lines->length + 2 * margin, metric, scratch);
    }
    put_back(grid, lines);
}

bool phl_spread_lines(const phl_field *field, phl_metric metric, int axis, double step,
                      bool periodic, phl_error *error) {
    const phl_grid *grid = &field->grid;
    int64_t voxels = phl_grid_voxel_count(grid), length = grid->size[axis], stride = 1;
    for (int lower = 0; lower < axis; lower++) {
        stride *= grid->size[lower];
    }
    /* An odd pitch keeps the lines of a bundle in different cache sets. */
    int64_t margin = periodic ? length / 2 : 0, pitch = (length + 2 * margin) | 1;
    int64_t share = (PHL_MIN(BUNDLE, stride) + 2) * pitch;
    int threads = (int)PHL_MIN(field->threads, voxels / length);
    double *numbers = NULL;
    int64_t *sources = NULL;
    bool ok = PHL_NEW(numbers, threads * share, error) && PHL_NEW(sources, threads * pitch, error);
    if (ok) {
#pragma omp parallel for collapse(2) schedule(dynamic, 16) num_threads(threads)
        for (int64_t start = 0; start < voxels; start += length * stride) {
            for (int64_t offset = 0; offset < stride; offset += BUNDLE) {
                int thread = omp_get_thread_num();
                double *own = numbers + thread * share;
                stretch scratch = {0, step, own, own + pitch, sources + thread * pitch};
                bundle lines = {start + offset, PHL_MIN(BUNDLE, stride - offset), length, stride,
                                pitch,          own + 2 * pitch + margin};
                spread_bundle(grid, &lines, margin, metric, scratch);
            }
        }
    }
    free(numbers);
    free(sources);
    return ok;
}
