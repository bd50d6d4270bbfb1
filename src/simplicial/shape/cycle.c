#include "simplicial/shape/cycle.h"

#include <assert.h>

/* One end of one of the tracer's pieces. The tracer's marks start a list of them at each vertex. */
typedef struct link {
    phl_directed_edge arc;
    int64_t place; /* 1 + its place in the path, or 0 */
    int32_t next;  /* 1 + the next link at this vertex, or 0 */
    bool used;
} link;

typedef struct ordering {
    phl_tracer *tracer;
    phl_cycle *cycle;
    link *links;   /* piece i has the links 2i and 2i + 1 */
    int32_t *path; /* the links by which the walk so far left its vertices */
    int64_t length;
} ordering;

static void use(ordering *work, int32_t index) {
    work->links[index].used = work->links[index ^ 1].used = true;
}

static void add_link(ordering *work, int32_t index) {
    phl_tracer *tracer = work->tracer;
    phl_piece edge = tracer->pieces[index / 2];
    int32_t end = 2 * edge.simplex + index % 2;
    phl_piece from = phl_corner_piece(tracer, edge, tracer->alpha->complex.level[1].corners[end]);
    link *own = &work->links[index];
    *own = (link){.arc = {from, end}, .next = tracer->marks[from.simplex]};
    tracer->marks[from.simplex] = index + 1;
    for (int32_t i = own->next; index % 2 == 1 && !own->used && i != 0;
         i = work->links[i - 1].next) {
        const link *twin = &work->links[i - 1];
        if (!twin->used && twin->arc.end == end && phl_are_same_copy(&twin->arc.from, &from)) {
            use(work, i - 1);
            use(work, index);
        }
    }
}

/* The place in the path at which it left this copy of a vertex, or -1. */
static int64_t earlier_visit(const ordering *work, const phl_piece *vertex) {
    for (int32_t i = work->tracer->marks[vertex->simplex]; i != 0; i = work->links[i - 1].next) {
        const link *other = &work->links[i - 1];
        if (other->place != 0 && phl_are_same_copy(&other->arc.from, vertex)) {
            return other->place - 1;
        }
    }
    return -1;
}

/* An unused link at this copy of a vertex, or else at another, or else -1. */
static int32_t way_on(const ordering *work, const phl_piece *vertex) {
    int32_t found = -1;
    for (int32_t i = work->tracer->marks[vertex->simplex]; i != 0; i = work->links[i - 1].next) {
        const link *other = &work->links[i - 1];
        if (!other->used && (found < 0 || phl_are_same_copy(&other->arc.from, vertex))) {
            found = i - 1;
        }
    }
    return found;
}

/* Moves the path from `start` on into the cycle, unless it only goes along an edge and back. */
static bool cut_off_loop(ordering *work, int64_t start, bool winds) {
    phl_cycle *cycle = work->cycle;
    phl_loop loop = {cycle->count, work->length - start, winds};
    for (int64_t i = 0; i < loop.count; i++) {
        link *taken = &work->links[work->path[start + i]];
        cycle->arcs[loop.first + i] = taken->arc;
        taken->place = 0;
    }
    work->length = start;
    if (loop.count == 2 && !winds) {
        return true;
    }
    if (!PHL_RESERVE(cycle->loops, cycle->loop_capacity, cycle->loop_count + 1,
                     work->tracer->error)) {
        return false;
    }
    cycle->loops[cycle->loop_count++] = loop;
    cycle->count += loop.count;
    return true;
}

/* All degrees are even, so the walk can get stuck only at a copy of its first vertex. */
static bool walk_from(ordering *work, phl_piece here) {
    for (int32_t index; (index = way_on(work, &here)) >= 0;) {
        link *taken = &work->links[index];
        use(work, index);
        taken->arc.from = here;
        work->path[work->length] = index;
        taken->place = ++work->length;
        here = phl_follow_edge(work->tracer, here, taken->arc.end);
        int64_t start = earlier_visit(work, &here);
        if (start >= 0 && !cut_off_loop(work, start, false)) {
            return false;
        }
        if (work->length == 0) {
            return true;
        }
    }
    assert(here.simplex == work->links[work->path[0]].arc.from.simplex);
    return cut_off_loop(work, 0, true);
}

static int longest_first(const void *first, const void *second) {
    const phl_loop *a = first;
    const phl_loop *b = second;
    return a->count != b->count ? PHL_COMPARE(b->count, a->count) : PHL_COMPARE(a->first, b->first);
}

bool phl_order_edges(phl_tracer *tracer, phl_cycle *cycle) {
    ordering work = {.tracer = tracer, .cycle = cycle};
    cycle->count = cycle->loop_count = 0;
    bool ok = PHL_NEW(work.links, 2 * tracer->count, tracer->error) &&
              PHL_NEW_ZEROED(work.path, tracer->count, tracer->error) &&
              PHL_RESERVE(cycle->arcs, cycle->capacity, tracer->count, tracer->error);
    int32_t link_count = ok ? 2 * (int32_t)tracer->count : 0;
    for (int32_t i = 0; i < link_count; i++) {
        add_link(&work, i);
    }
    for (int32_t i = 0; i < link_count; i++) {
        while (ok && !work.links[i].used) {
            ok = walk_from(&work, work.links[i].arc.from);
        }
    }
    for (int32_t i = 0; i < link_count; i++) {
        tracer->marks[work.links[i].arc.from.simplex] = 0;
    }
    if (ok && cycle->loop_count > 1) {
        qsort(cycle->loops, (size_t)cycle->loop_count, sizeof *cycle->loops, longest_first);
    }
    free(work.links);
    free(work.path);
    return ok;
}

void phl_cycle_free(phl_cycle *cycle) {
    free(cycle->arcs);
    free(cycle->loops);
    *cycle = (phl_cycle){0};
}
