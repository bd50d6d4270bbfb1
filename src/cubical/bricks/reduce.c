/* A cell is exposed if it lies in a cut of the box. Components and rows are touched once something
 * beyond a cut could have reached them. A pair is final if its younger component, or its pivot, is
 * untouched at its death. All else is deferred, in a form that keeps what the rest can observe. */
#include "cubical/bricks/reduce.h"

#include "base/forest.h"
#include "base/heap.h"

enum { TOUCHED = 1, PAIRED = 2, ANY_AXIS = 7 };

typedef struct reducer {
    const phl_brick_plan *plan;
    phl_morse_complex *complex;
    phl_pair_buffer *pairs;
    int64_t cut_layers[PHL_BRICK_AXES][2]; /* -1 for a face that is no cut */
    uint8_t *marks[2];                     /* of the extrema */
    uint32_t *entries;                     /* of the deferred columns */
    int64_t entry_count, entry_capacity;
} reducer;

static void find_cut_layers(reducer *self) {
    phl_brick_box box = self->complex->box;
    unsigned cuts = phl_box_cuts(self->plan, box);
    for (int edge = 0; edge < PHL_EDGES; edge++) {
        const phl_lattice_axis *axis = &self->plan->axes[edge / 2];
        int64_t layer = phl_brick_start(axis, (edge % 2 == 0 ? box.low : box.high)[edge / 2]);
        self->cut_layers[edge / 2][edge % 2] = cuts >> edge & 1 ? layer % axis->size : -1;
    }
}

/* Whether the cell's vertex lies in a cut across one of these axes, which are bits. */
static inline bool is_exposed(const reducer *self, phl_keyed cell, unsigned axes) {
    unsigned cut = 0;
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        int64_t layer = phl_lattice_coordinate(&self->plan->axes[axis], cell.item >> PHL_CELL_BITS);
        const int64_t *layers = self->cut_layers[axis];
        cut |= (unsigned)((layer == layers[0]) | (layer == layers[1])) << axis;
    }
    return (cut & axes) != 0;
}

static inline int number_of(phl_keyed cell) {
    return (int)(cell.item & ((1 << PHL_CELL_BITS) - 1));
}

static inline bool is_edge_exposed(const reducer *self, phl_keyed edge) {
    return is_exposed(self, edge, ANY_AXIS & ~(1U << number_of(edge) / 2));
}

static inline bool is_square_exposed(const reducer *self, phl_keyed square) {
    return is_exposed(self, square, 4U >> number_of(square) / 4);
}

static inline void drop(phl_complex_saddle *saddle) {
    saddle->ends[0] = saddle->ends[1] = saddle->length = PHL_ABSENT;
}

/* An arc that joins an untouched component to any other merges them in the whole grid too. Its edge
 * can then be no pivot, and its square's column would come to zero, so both leave the matrix. */
PHL_INLINE bool join(const reducer *self, phl_slope slope, int32_t *parents,
                     phl_complex_saddle *saddle, phl_error *error) {
    uint8_t *marks = self->marks[slope];
    int32_t one = phl_find_root(parents, (int32_t)saddle->ends[0]);
    int32_t other = phl_find_root(parents, (int32_t)saddle->ends[1]);
    if (one == other) {
        bool half_arc = slope == PHL_ASCENDING && is_square_exposed(self, saddle->cell);
        saddle->ends[0] = saddle->ends[1] = half_arc ? (uint32_t)one : PHL_ABSENT;
        if (half_arc) {
            saddle->length = marks[one] == TOUCHED ? saddle->length : PHL_ABSENT;
            marks[one] = TOUCHED;
        }
        return true;
    }
    int32_t younger = slope == PHL_DESCENDING ? PHL_MAX(one, other) : PHL_MIN(one, other);
    int32_t elder = one ^ other ^ younger;
    parents[younger] = elder;
    if (marks[younger] == TOUCHED) {
        saddle->ends[0] = (uint32_t)younger;
        saddle->ends[1] = (uint32_t)elder;
        saddle->length = marks[elder] == TOUCHED ? saddle->length : PHL_ABSENT;
        marks[elder] = TOUCHED;
        return true;
    }
    marks[younger] = PAIRED;
    drop(saddle);
    phl_keyed extremum = self->complex->extrema[slope][younger];
    return slope == PHL_DESCENDING
               ? phl_add_final_pair(self->pairs, 0, extremum, saddle->cell, error)
               : phl_add_final_pair(self->pairs, 2, saddle->cell, extremum, error);
}

/* Maxima merge with the filtration running backwards. Cubes lie in no cut. */
PHL_INLINE bool pair_extrema(reducer *self, phl_slope slope, phl_error *error) {
    const phl_keyed *extrema = self->complex->extrema[slope];
    int64_t count = self->complex->extremum_counts[slope];
    int32_t *parents = NULL;
    bool ok =
        PHL_NEW(self->marks[slope], count, error) && phl_forest_create(&parents, count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        self->marks[slope][i] = slope == PHL_DESCENDING
                                    ? is_exposed(self, extrema[i], ANY_AXIS)
                                    : phl_same_entry(extrema[i], PHL_OUTER_MAXIMUM);
    }
    for (int64_t i = 0, end = self->complex->saddle_counts[slope]; ok && i < end; i++) {
        phl_complex_saddle *saddle =
            &self->complex->saddles[slope][slope == PHL_DESCENDING ? i : end - 1 - i];
        ok = !phl_has_arc(saddle) || join(self, slope, parents, saddle, error);
    }
    free(parents);
    return ok;
}

static bool defer_column(reducer *self, phl_complex_saddle *square, const uint32_t *rows,
                         int64_t count, uint8_t *touched, phl_error *error) {
    if (!phl_check_complex_count(self->entry_count + count, error) ||
        !PHL_RESERVE(self->entries, self->entry_capacity, self->entry_count + count, error)) {
        return false;
    }
    square->first = (uint32_t)self->entry_count;
    /* A column that comes to zero matters only if it may be an essential class. */
    square->length = count > 0 || self->plan->whole.any_periodic ? (uint32_t)count : PHL_ABSENT;
    for (int64_t i = 0; i < count; i++) {
        self->entries[self->entry_count++] = rows[i];
        touched[rows[i]] = true;
    }
    return true;
}

static bool pair_column(reducer *self, phl_complex_saddle *square, phl_elimination *elimination,
                        uint8_t *touched, phl_error *error) {
    uint32_t *rows = elimination->sum.rows;
    int64_t count = phl_take_sum(&elimination->sum, rows), latest = 0;
    if (count == 0) {
        return defer_column(self, square, rows, 0, touched, error);
    }
    uint32_t pivot = rows[0];
    for (int64_t i = 1; i < count; i++) {
        latest = rows[i] > pivot ? i : latest;
        pivot = PHL_MAX(rows[i], pivot);
    }
    rows[latest] = rows[0];
    rows[0] = pivot;
    phl_complex_saddle *edge = &self->complex->saddles[PHL_DESCENDING][pivot];
    if (touched[pivot] || is_edge_exposed(self, edge->cell)) {

        return defer_column(self, square, rows, count, touched, error);
    }
    /* The edge closes a loop and the square fills one, so neither merges anything. */
    drop(edge);
    drop(square);
    return phl_eliminate(elimination, pivot, rows + 1, count - 1, error) &&
           phl_add_final_pair(self->pairs, 1, edge->cell, square->cell, error);
}

static bool pair_loops(reducer *self, phl_column_source source, phl_error *error) {
    const phl_morse_complex *complex = self->complex;
    int64_t row_count = complex->saddle_counts[PHL_DESCENDING];
    phl_elimination elimination;
    uint8_t *touched = NULL;
    bool ok = phl_elimination_create(&elimination, row_count, self->pairs->work->memory, error) &&
              PHL_NEW_ZEROED(touched, row_count, error) &&
              (source.start == NULL || source.start(source.context, complex, error));
    for (int64_t row = 0; ok && row < row_count; row++) {
        elimination.eliminated[row] = !phl_in_matrix(&complex->saddles[PHL_DESCENDING][row]);
    }
    for (int64_t i = 0; ok && i < complex->saddle_counts[PHL_ASCENDING]; i++) {
        phl_complex_saddle *square = &complex->saddles[PHL_ASCENDING][i];
        ok = !phl_in_matrix(square) ||
             (source.add_column(source.context, square, &elimination, error) &&
              pair_column(self, square, &elimination, touched, error));
    }
    phl_elimination_free(&elimination);
    free(touched);
    return ok;
}

static inline bool is_left(const phl_complex_saddle *saddle) {
    return (saddle->ends[0] & saddle->length) != PHL_ABSENT; /* an arc, or in the matrix */
}

static void count_left(const reducer *self, phl_slope slope, phl_morse_complex *left) {
    for (int64_t i = 0; i < self->complex->extremum_counts[slope]; i++) {
        left->extremum_counts[slope] += self->marks[slope][i] != PAIRED;
    }
    for (int64_t i = 0; i < self->complex->saddle_counts[slope]; i++) {
        left->saddle_counts[slope] += is_left(&self->complex->saddles[slope][i]);
    }
}

/* `places` has room for the extrema and for the saddles, and ends up with those of the saddles. */
static void copy_left(const reducer *self, phl_slope slope, uint32_t *places,
                      const phl_morse_complex *left) {
    const phl_morse_complex *complex = self->complex;
    for (uint32_t i = 0, count = 0; count < left->extremum_counts[slope]; i++) {
        places[i] = count;
        left->extrema[slope][count] = complex->extrema[slope][i];
        count += self->marks[slope][i] != PAIRED;
    }
    for (int64_t i = 0, count = 0; count < left->saddle_counts[slope]; i++) {
        left->saddles[slope][count] = complex->saddles[slope][i];
        count += is_left(&complex->saddles[slope][i]);
    }
    for (int64_t i = 0; i < left->saddle_counts[slope]; i++) {
        phl_complex_saddle *saddle = &left->saddles[slope][i];
        saddle->first = slope == PHL_ASCENDING && phl_in_matrix(saddle) ? saddle->first : 0;
        if (phl_has_arc(saddle)) {
            saddle->ends[0] = places[saddle->ends[0]];
            saddle->ends[1] = places[saddle->ends[1]];
        }
    }
}

static bool pack(const reducer *self, phl_remainder *remainder, phl_error *error) {
    const phl_morse_complex *complex = self->complex;
    phl_morse_complex left = {.box = complex->box, .entry_count = self->entry_count};
    count_left(self, PHL_DESCENDING, &left);
    count_left(self, PHL_ASCENDING, &left);
    int64_t edges = complex->saddle_counts[PHL_DESCENDING];
    int64_t extrema = PHL_MAX(complex->extremum_counts[0], complex->extremum_counts[1]);
    uint32_t *places;
    bool ok = PHL_NEW(places, PHL_MAX(edges, extrema), error) &&
              phl_remainder_create(self->plan, &left, remainder, error);
    if (ok) {
        copy_left(self, PHL_DESCENDING, places, &left);
        copy_left(self, PHL_ASCENDING, places, &left);
        for (uint32_t i = 0, count = 0; i < edges; i++) {
            places[i] = count;
            count += is_left(&complex->saddles[PHL_DESCENDING][i]);
        }
        for (int64_t i = 0; i < self->entry_count; i++) {
            left.entries[i] = places[self->entries[i]];
        }
    }
    free(places);
    return ok;
}

bool phl_reduce_complex(phl_morse_complex *complex, phl_column_source source,
                        phl_pair_buffer *pairs, phl_remainder *remainder, phl_error *error) {
    reducer self = {.plan = pairs->work->plan, .complex = complex, .pairs = pairs};
    find_cut_layers(&self);
    bool ok = pair_extrema(&self, PHL_DESCENDING, error) &&
              pair_extrema(&self, PHL_ASCENDING, error) &&
              (!self.plan->needs.loops || pair_loops(&self, source, error)) &&
              pack(&self, remainder, error);
    free(self.marks[PHL_DESCENDING]);
    free(self.marks[PHL_ASCENDING]);
    free(self.entries);
    return ok;
}

bool phl_finish_remainder(const phl_brick_work *work, phl_remainder whole, phl_error *error) {
    phl_morse_complex left = phl_remainder_view(whole);
    if (phl_box_cuts(work->plan, left.box) != 0) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "the remainder is not that of the whole grid");
    }
    const phl_keyed never = {0, PHL_NO_CELL};
    phl_pair_buffer pairs = {.work = work};
    bool ok = true;
    for (int slope = PHL_DESCENDING; slope <= PHL_ASCENDING; slope++) {
        for (int64_t i = 0; ok && i < left.extremum_counts[slope]; i++) {
            ok = phl_same_entry(left.extrema[slope][i], PHL_OUTER_MAXIMUM) ||
                 phl_add_final_pair(&pairs, 3 * slope, left.extrema[slope][i], never, error);
        }
        for (int64_t i = 0; ok && i < left.saddle_counts[slope]; i++) {
            ok = phl_add_final_pair(&pairs, 1 + slope, left.saddles[slope][i].cell, never, error);
        }
    }
    return ok && phl_flush_pairs(&pairs, error);
}
