/* Reduces a box by a tree of merges, depth first, so that few remainders wait at any time. The tree
 * depends on the box alone. */
#include <omp.h>

#include "base/first_failure.h"
#include "cubical/bricks/brick.h"
#include "cubical/bricks/merge.h"

/* Cells on a face pass through every merge until that face is closed, so merges take many parts. */
enum { MOST_PARTS = 64, PIECES_OF_SQUARE = 8, PIECES_OF_CUBE = 4 };

typedef struct box_reducer {
    phl_brick_source source;
    phl_brick_worker *workers;
    phl_first_failure failure;
} box_reducer;

static int split_box(phl_brick_box box, phl_brick_box parts[MOST_PARTS]) {
    int64_t longest = 1, step = 1, pieces[PHL_BRICK_AXES];
    int long_axes = 0, count = 1;
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        longest = PHL_MAX(longest, box.high[axis] - box.low[axis]);
        long_axes += box.high[axis] - box.low[axis] > 1;
    }
    int fan = long_axes == PHL_BRICK_AXES ? PIECES_OF_CUBE : PIECES_OF_SQUARE;
    while (step * fan < longest) {
        step *= fan;
    }
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        pieces[axis] = (box.high[axis] - box.low[axis] + step - 1) / step;
        count *= (int)pieces[axis];
    }
    for (int i = 0; i < count; i++) {
        for (int64_t axis = 0, rest = i; axis < PHL_BRICK_AXES; rest /= pieces[axis++]) {
            int64_t length = box.high[axis] - box.low[axis], piece = rest % pieces[axis];
            parts[i].low[axis] = box.low[axis] + piece * length / pieces[axis];
            parts[i].high[axis] = box.low[axis] + (piece + 1) * length / pieces[axis];
        }
    }
    return count;
}

/* Leaves the remainder empty after a failure. */
static void reduce_part(box_reducer *self, phl_brick_box box, phl_remainder *remainder) {
    phl_brick_box boxes[MOST_PARTS];
    phl_remainder parts[MOST_PARTS] = {{0}};
    int count = phl_bricks_in(box) > 1 ? split_box(box, boxes) : 0;
    for (int i = 0; i < count && !self->failure.happened; i++) {
#pragma omp task shared(boxes, parts)
        reduce_part(self, boxes[i], &parts[i]);
    }
#pragma omp taskwait
    phl_brick_worker *worker = &self->workers[omp_get_thread_num()];
    phl_error error;
    if (!self->failure.happened &&
        !(count == 0 ? phl_reduce_brick(worker, &self->source, box, remainder, &error)
                     : phl_merge_parts(&worker->pairs, parts, count, remainder, &error))) {
        phl_note_failure(&self->failure, &error);
    }
    for (int i = 0; i < count; i++) {
        phl_remainder_free(&parts[i]);
    }
}

bool phl_reduce_box(const phl_brick_work *work, phl_brick_box box, const phl_field *slices,
                    int64_t first_slice, phl_remainder *remainder, phl_error *error) {
    *remainder = (phl_remainder){0};
    if (!phl_is_box(work->plan, box)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "the box does not lie among the bricks");
    }
    int threads = (int)PHL_MAX(PHL_MIN(work->threads, phl_bricks_in(box)), 1);
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    box_reducer self = {.failure = {.error = error}};
    bool ok = phl_brick_source_create(&self.source, work->plan, box, slices, first_slice, error) &&
              PHL_NEW_ZEROED(self.workers, threads, error);
    if (ok) {
        for (int thread = 0; thread < threads; thread++) {
            self.workers[thread].pairs.work = work;
            self.workers[thread].pairs.lock = &lock;
        }
#pragma omp parallel num_threads(threads)
#pragma omp single
        reduce_part(&self, box, remainder);
        ok = !self.failure.happened;
    }
    for (int thread = 0; self.workers != NULL && thread < threads; thread++) {
        ok = ok && phl_flush_pairs(&self.workers[thread].pairs, error);
        phl_brick_free(&self.workers[thread].brick);
        phl_flow_free(&self.workers[thread].flow);
    }
    if (!ok) {
        phl_remainder_free(remainder);
    }
    free(self.workers);
    free(self.source.levels);
    pthread_mutex_destroy(&lock);
    return ok;
}

/* Bytes for each vertex on a cut, and for each of a brick at work, by whether they are distances.
 */
static const double remainder_bytes[] = {[false] = 60, [true] = 3};
static const int64_t brick_bytes[] = {[false] = 120, [true] = 36};
enum { TABLES = 2 << 20 };

int64_t phl_remainder_memory(const phl_brick_plan *plan, phl_brick_box box) {
    unsigned cuts = phl_box_cuts(plan, box);
    double lengths[PHL_BRICK_AXES], area = 0;
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        lengths[axis] = (double)(phl_brick_start(&plan->axes[axis], box.high[axis]) -
                                 phl_brick_start(&plan->axes[axis], box.low[axis]) + 1);
    }
    for (int edge = 0; edge < PHL_EDGES; edge++) {
        area += cuts >> edge & 1 ? lengths[0] * lengths[1] * lengths[2] / lengths[edge / 2] : 0;
    }
    return (int64_t)(remainder_bytes[plan->distances] * area) + 1024;
}

/* The last merge of a box, or its parts' remainders and the merges within those that are in hand.
 */
static int64_t tree_memory(const phl_brick_plan *plan, phl_brick_box box, int threads) {
    if (phl_bricks_in(box) == 1) {
        return phl_remainder_memory(plan, box);
    }
    phl_brick_box parts[MOST_PARTS];
    int count = split_box(box, parts);
    int64_t bytes = 0;
    for (int i = 0; i < count; i++) {
        bytes += phl_remainder_memory(plan, parts[i]);
    }
    int64_t largest = tree_memory(plan, parts[count - 1], (threads + count - 1) / count);
    return PHL_MAX(phl_merge_memory(bytes), bytes + PHL_MIN(threads, count) * largest);
}

int64_t phl_box_memory(const phl_brick_plan *plan, phl_brick_box box, int threads) {
    threads = (int)PHL_MAX(PHL_MIN(threads, phl_bricks_in(box)), 1);
    return tree_memory(plan, box, threads) + TABLES +
           threads * brick_bytes[plan->distances] * phl_most_brick_vertices(plan);
}
