#include "cubical/envelope.h"

#include <string.h>

#include "base/cpu.h"
#include "base/memory.h"

/* A stretch of one phase, with the voxel of the other phase at either end. */
typedef struct stretch {
    int64_t count;
    double step;
    double *costs, *best;
    int64_t *sources; /* scratch: the voxels whose offers may still win */
} stretch;

static inline double offer(const stretch *line, phl_metric metric, int64_t from, int64_t to) {
    return phl_offer(metric, line->costs[from], line->step * fabs((double)(to - from)));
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

void phl_spread_line(double *values, int64_t length, phl_metric metric, double step,
                     phl_envelope_scratch scratch) {
    stretch line = {0, step, scratch.costs, scratch.best, scratch.sources};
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
