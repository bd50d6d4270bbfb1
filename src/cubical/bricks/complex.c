#include "cubical/bricks/complex.h"

#include "base/heap.h"
#include "cubical/filtration/keys.h"

enum { FORMAT = 1 };

/* The extrema, the saddles and the entries follow it. */
typedef struct header {
    uint64_t signature;
    phl_brick_box box;
    int64_t extremum_counts[2], saddle_counts[2], entry_count;
} header;

static uint64_t signature_of(const phl_brick_plan *plan) {
    return phl_hash_double(plan->digest, FORMAT);
}

static int64_t size_of(const header *head) {
    return (int64_t)sizeof *head +
           (head->extremum_counts[0] + head->extremum_counts[1]) * (int64_t)sizeof(phl_keyed) +
           (head->saddle_counts[0] + head->saddle_counts[1]) * (int64_t)sizeof(phl_complex_saddle) +
           head->entry_count * (int64_t)sizeof(uint32_t);
}

bool phl_check_complex_count(int64_t count, phl_error *error) {
    return count < INT32_MAX ||
           PHL_FAIL(error, PHL_NO_MEMORY, "over 2^31 cells cross the faces of the bricks");
}

void phl_morse_complex_free(phl_morse_complex *complex) {
    for (int slope = PHL_DESCENDING; slope <= PHL_ASCENDING; slope++) {
        free(complex->extrema[slope]);
        free(complex->saddles[slope]);
    }
    free(complex->entries);
    *complex = (phl_morse_complex){0};
}

bool phl_remainder_create(const phl_brick_plan *plan, phl_morse_complex *view,
                          phl_remainder *remainder, phl_error *error) {
    header head = {signature_of(plan),
                   view->box,
                   {view->extremum_counts[0], view->extremum_counts[1]},
                   {view->saddle_counts[0], view->saddle_counts[1]},
                   view->entry_count};
    void *bytes = phl_allocate(size_of(&head), 1, error);
    if (bytes == NULL) {
        return false;
    }
    *remainder = (phl_remainder){memcpy(bytes, &head, sizeof head), size_of(&head)};
    *view = phl_remainder_view(*remainder);
    return true;
}

phl_morse_complex phl_remainder_view(phl_remainder remainder) {
    header *head = remainder.bytes;
    phl_morse_complex view = {
        .box = head->box,
        .extremum_counts = {head->extremum_counts[0], head->extremum_counts[1]},
        .saddle_counts = {head->saddle_counts[0], head->saddle_counts[1]},
        .entry_count = head->entry_count};
    view.extrema[0] = (phl_keyed *)(head + 1);
    view.extrema[1] = view.extrema[0] + view.extremum_counts[0];
    view.saddles[0] = (phl_complex_saddle *)(view.extrema[1] + view.extremum_counts[1]);
    view.saddles[1] = view.saddles[0] + view.saddle_counts[0];
    view.entries = (uint32_t *)(view.saddles[1] + view.saddle_counts[1]);
    return view;
}

void phl_remainder_free(phl_remainder *remainder) {
    free(remainder->bytes);
    *remainder = (phl_remainder){0};
}

phl_brick_box phl_remainder_box(phl_remainder remainder) {
    return ((const header *)remainder.bytes)->box;
}

static bool has_valid_header(const phl_brick_plan *plan, phl_remainder remainder) {
    const header *head = remainder.bytes;
    if (remainder.size < (int64_t)sizeof *head) {
        return false;
    }
    const int64_t counts[] = {head->extremum_counts[0], head->extremum_counts[1],
                              head->saddle_counts[0], head->saddle_counts[1], head->entry_count};
    for (int i = 0; i < PHL_LENGTH(counts); i++) {
        if (counts[i] < 0 || counts[i] >= INT32_MAX) {
            return false;
        }
    }
    return head->signature == signature_of(plan) && phl_is_box(plan, head->box) &&
           size_of(head) == remainder.size;
}

static bool is_cell(const phl_brick_plan *plan, phl_keyed cell) {
    bool has_height = plan->level_count > 0 ? cell.key >> PHL_TIE_BITS < (uint64_t)plan->level_count
                                            : !isnan(phl_key_double(cell.key));
    return has_height && cell.item >= 0;
}

static bool has_valid_slope(const phl_brick_plan *plan, const phl_morse_complex *view,
                            phl_slope slope) {
    const phl_keyed *extrema = view->extrema[slope];
    int64_t count = view->extremum_counts[slope];
    bool valid = true;
    for (int64_t i = 0; i < count; i++) {
        valid &= (is_cell(plan, extrema[i]) ||
                  (slope == PHL_ASCENDING && phl_same_entry(extrema[i], PHL_OUTER_MAXIMUM))) &&
                 (i == 0 || phl_comes_before(extrema[i - 1], extrema[i]));
    }
    for (int64_t i = 0; i < view->saddle_counts[slope]; i++) {
        const phl_complex_saddle *saddle = &view->saddles[slope][i];
        valid &= is_cell(plan, saddle->cell) &&
                 (i == 0 || phl_comes_before(saddle[-1].cell, saddle->cell)) &&
                 (!phl_has_arc(saddle) || PHL_MAX(saddle->ends[0], saddle->ends[1]) < count) &&
                 (!phl_in_matrix(saddle) ||
                  (int64_t)saddle->first + saddle->length <= view->entry_count);
    }
    return valid;
}

bool phl_remainder_check(const phl_brick_plan *plan, phl_remainder remainder, phl_error *error) {
    bool valid = has_valid_header(plan, remainder);
    if (valid) {
        phl_morse_complex view = phl_remainder_view(remainder);
        valid = has_valid_slope(plan, &view, PHL_DESCENDING) &&
                has_valid_slope(plan, &view, PHL_ASCENDING);
        for (int64_t i = 0; i < view.entry_count; i++) {
            valid &= view.entries[i] < view.saddle_counts[PHL_DESCENDING];
        }
    }
    return valid || PHL_FAIL(error, PHL_BAD_INPUT,
                             "the remainder is damaged, or belongs to other bricks or settings");
}
