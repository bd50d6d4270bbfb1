/* Joins remainders into one complex, and reduces that. Their lists are sorted, so a tournament
 * merges them, and the copies of a cell on a common face come out one after the other. */
#include "cubical/bricks/merge.h"

#include "base/heap.h"
#include "cubical/bricks/reduce.h"

int64_t phl_merge_memory(int64_t part_bytes) {
    return 3 * part_bytes;
}

/* One part's list of extrema or saddles, which both start with their cells. */
typedef struct run {
    const char *next, *end;
    uint32_t *next_place; /* receives the place of each item in the merged list */
} run;

/* A tree of losers (Knuth, volume 3, section 5.4.1). Node 0 holds the winner. */
typedef struct tournament {
    int size;
    size_t stride;
    run *runs;
    phl_keyed *heads; /* by run */
    int *nodes;
} tournament;

typedef struct part {
    phl_morse_complex view;
    uint32_t *extremum_places, *saddle_places;
    uint32_t first_entry;
} part;

typedef struct merger {
    part *parts;
    int count;
    tournament games;
    phl_morse_complex whole;
} merger;

static const phl_keyed exhausted = {UINT64_MAX, -1};

static inline phl_keyed head_of(const run *list) {
    return list->next < list->end ? *(const phl_keyed *)list->next : exhausted;
}

/* The first player to reach a node waits there for the second. */
static void start_tournament(const tournament *games) {
    memset(games->nodes, -1, (size_t)games->size * sizeof *games->nodes);
    for (int player = 0; player < games->size; player++) {
        games->heads[player] = head_of(&games->runs[player]);
        int winner = player, node = (games->size + player) / 2;
        for (; node > 0 && games->nodes[node] >= 0; node /= 2) {
            int rival = games->nodes[node];
            if (phl_comes_before(games->heads[rival], games->heads[winner])) {
                games->nodes[node] = winner;
                winner = rival;
            }
        }
        games->nodes[node] = winner;
    }
}

/* Records the place of the winning item, and finds the next. */
static inline void advance(const tournament *games, int64_t place) {
    int winner = games->nodes[0];
    run *list = &games->runs[winner];
    *list->next_place++ = (uint32_t)place;
    list->next += games->stride;
    __builtin_prefetch(list->next + 8 * games->stride);
    phl_keyed best = games->heads[winner] = head_of(list);
    for (int node = (games->size + winner) / 2; node > 0; node /= 2) {
        int rival = games->nodes[node];
        phl_keyed other = games->heads[rival];
        int64_t loses = -(int64_t)phl_comes_before(other, best);
        int exchange = (rival ^ winner) & (int)loses;
        games->nodes[node] = rival ^ exchange;
        winner ^= exchange;
        best.key ^= (best.key ^ other.key) & (uint64_t)loses;
        best.item ^= (best.item ^ other.item) & loses;
    }
    games->nodes[0] = winner;
}

static run run_of(const void *items, int64_t count, size_t size, uint32_t *places) {
    return (run){items, (const char *)items + count * (int64_t)size, places};
}

static bool merge_extrema(merger *self, phl_slope slope, phl_error *error) {
    tournament games = self->games;
    int64_t total = 0, count = 0;
    for (int i = 0; i < self->count; i++) {
        const part *one = &self->parts[i];
        games.runs[i] = run_of(one->view.extrema[slope], one->view.extremum_counts[slope],
                               sizeof(phl_keyed), one->extremum_places);
        total += one->view.extremum_counts[slope];
    }
    if (!phl_check_complex_count(total, error) ||
        !PHL_NEW(self->whole.extrema[slope], total, error)) {
        return false;
    }
    games.stride = sizeof(phl_keyed);
    start_tournament(&games);
    phl_keyed last = exhausted;
    for (int64_t i = 0; i < total; i++) {
        phl_keyed cell = games.heads[games.nodes[0]];
        count += !phl_same_entry(cell, last);
        self->whole.extrema[slope][count - 1] = last = cell;
        advance(&games, count - 1);
    }
    self->whole.extremum_counts[slope] = count;
    return true;
}

/* An edge's arc and a square's column come from one side only. The halves of an arc fuse. */
static void fuse(phl_complex_saddle *saddle, const phl_complex_saddle *copy) {
    if (phl_has_arc(copy)) {
        saddle->ends[0] = phl_has_arc(saddle) ? saddle->ends[0] : copy->ends[0];
        saddle->ends[1] = copy->ends[1];
    }
    if (phl_in_matrix(copy)) {
        saddle->first = copy->first;
        saddle->length = copy->length;
    }
}

static bool merge_saddles(merger *self, phl_slope slope, phl_error *error) {
    tournament games = self->games;
    int64_t total = 0, count = 0;
    for (int i = 0; i < self->count; i++) {
        const part *one = &self->parts[i];
        games.runs[i] = run_of(one->view.saddles[slope], one->view.saddle_counts[slope],
                               sizeof(phl_complex_saddle), one->saddle_places);
        total += one->view.saddle_counts[slope];
    }
    if (!phl_check_complex_count(total, error) ||
        !PHL_NEW(self->whole.saddles[slope], total, error)) {
        return false;
    }
    games.stride = sizeof(phl_complex_saddle);
    start_tournament(&games);
    phl_complex_saddle *merged = self->whole.saddles[slope];
    for (int64_t i = 0; i < total; i++) {
        const part *owner = &self->parts[games.nodes[0]];
        phl_complex_saddle saddle = *(const phl_complex_saddle *)games.runs[games.nodes[0]].next;
        if (phl_has_arc(&saddle)) {
            saddle.ends[0] = owner->extremum_places[saddle.ends[0]];
            saddle.ends[1] = owner->extremum_places[saddle.ends[1]];
        }
        saddle.first += owner->first_entry;
        if (count > 0 && phl_same_entry(merged[count - 1].cell, saddle.cell)) {
            fuse(&merged[count - 1], &saddle);
        } else {
            merged[count++] = saddle;
        }
        advance(&games, count - 1);
    }
    self->whole.saddle_counts[slope] = count;
    return true;
}

/* Follows the merge of the edges. */
static bool merge_entries(merger *self, phl_error *error) {
    phl_morse_complex *whole = &self->whole;
    for (int i = 0; i < self->count; i++) {
        self->parts[i].first_entry = (uint32_t)whole->entry_count;
        whole->entry_count += self->parts[i].view.entry_count;
    }
    if (!phl_check_complex_count(whole->entry_count, error) ||
        !PHL_NEW(whole->entries, whole->entry_count, error)) {
        return false;
    }
    for (const part *one = self->parts; one < self->parts + self->count; one++) {
        for (int64_t i = 0; i < one->view.entry_count; i++) {
            whole->entries[one->first_entry + i] = one->saddle_places[one->view.entries[i]];
        }
    }
    return true;
}

static bool overlap(phl_brick_box one, phl_brick_box other) {
    bool apart = false;
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        apart |= one.high[axis] <= other.low[axis] || other.high[axis] <= one.low[axis];
    }
    return !apart;
}

static bool unite_boxes(const phl_remainder *parts, int count, phl_brick_box *all,
                        phl_error *error) {
    int64_t bricks = 0;
    bool disjoint = true;
    for (int i = 0; i < count; i++) {
        phl_brick_box box = phl_remainder_box(parts[i]);
        for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
            all->low[axis] = i == 0 ? box.low[axis] : PHL_MIN(all->low[axis], box.low[axis]);
            all->high[axis] = PHL_MAX(all->high[axis], box.high[axis]);
        }
        for (int earlier = 0; earlier < i; earlier++) {
            disjoint &= !overlap(box, phl_remainder_box(parts[earlier]));
        }
        bricks += phl_bricks_in(box);
    }
    return (count > 0 && disjoint && bricks == phl_bricks_in(*all)) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "the remainders do not fill a box");
}

static bool check_memory(const phl_brick_work *work, const phl_remainder *parts, int count,
                         phl_error *error) {
    int64_t bytes = 0;
    for (int i = 0; i < count; i++) {
        bytes += parts[i].size;
    }
    return work->memory == 0 || phl_merge_memory(bytes) <= work->memory ||
           PHL_FAIL(error, PHL_NO_MEMORY,
                    "merging what crosses the faces of the bricks needs %.3g MB, but %.3g MB are "
                    "allowed",
                    (double)phl_merge_memory(bytes) / 1e6, (double)work->memory / 1e6);
}

static bool open_parts(merger *self, const phl_remainder *parts, phl_error *error) {
    bool ok = PHL_NEW_ZEROED(self->parts, self->count, error) &&
              PHL_NEW(self->games.runs, self->count, error) &&
              PHL_NEW(self->games.heads, self->count, error) &&
              PHL_NEW(self->games.nodes, self->count, error);
    for (int i = 0; ok && i < self->count; i++) {
        part *one = &self->parts[i];
        one->view = phl_remainder_view(parts[i]);
        const int64_t *extrema = one->view.extremum_counts, *saddles = one->view.saddle_counts;
        ok = PHL_NEW(one->extremum_places, PHL_MAX(extrema[0], extrema[1]), error) &&
             PHL_NEW(one->saddle_places, PHL_MAX(saddles[0], saddles[1]), error);
    }
    return ok;
}

static void close_parts(merger *self, phl_remainder *parts) {
    for (int i = 0; i < self->count; i++) {
        if (self->parts != NULL) {
            free(self->parts[i].extremum_places);
            free(self->parts[i].saddle_places);
        }
        phl_remainder_free(&parts[i]);
    }
    free(self->parts);
    free(self->games.runs);
    free(self->games.heads);
    free(self->games.nodes);
}

static bool add_stored_column(void *context, const phl_complex_saddle *square,
                              phl_elimination *elimination, phl_error *error) {
    const phl_morse_complex *complex = context;
    return phl_add_rows(elimination, complex->entries + square->first, square->length, error);
}

bool phl_merge_parts(phl_pair_buffer *pairs, phl_remainder *parts, int count, phl_remainder *merged,
                     phl_error *error) {
    merger self = {.count = count, .games = {.size = count}};
    bool ok = unite_boxes(parts, count, &self.whole.box, error) &&
              check_memory(pairs->work, parts, count, error) && open_parts(&self, parts, error) &&
              merge_extrema(&self, PHL_DESCENDING, error) &&
              merge_saddles(&self, PHL_DESCENDING, error) && merge_entries(&self, error) &&
              merge_extrema(&self, PHL_ASCENDING, error) &&
              merge_saddles(&self, PHL_ASCENDING, error);
    close_parts(&self, parts);
    *merged = (phl_remainder){0};
    ok = ok &&
         phl_reduce_complex(&self.whole, (phl_column_source){NULL, add_stored_column, &self.whole},
                            pairs, merged, error);
    phl_morse_complex_free(&self.whole);
    return ok;
}

bool phl_merge_remainders(const phl_brick_work *work, phl_remainder *parts, int count,
                          phl_remainder *merged, phl_error *error) {
    phl_pair_buffer pairs = {.work = work};
    bool ok =
        phl_merge_parts(&pairs, parts, count, merged, error) && phl_flush_pairs(&pairs, error);
    if (!ok) {
        phl_remainder_free(merged);
    }
    return ok;
}
