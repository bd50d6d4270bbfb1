#include "cubical/bricks/flow.h"

/* Short sums are copied whole, whatever their length, which spares a branch. */
enum { NOTHING = 0, SHORT_SUM = 8 };

static inline bool reserve(phl_number_list *list, int64_t count, phl_error *error) {
    return PHL_RESERVE(list->items, list->capacity, count, error);
}

static inline bool is_unknown(uint32_t image) {
    return image - 1 < PHL_FLOW_CODES - 1;
}

static inline uint32_t edge_name(const phl_edge_flow *flow, int32_t vertex, int edge) {
    return (uint32_t)(3 * vertex + flow->names[edge]);
}

/* The four edges of the square that two edges of a vertex span, starting with the first. */
static inline void name_sides(const phl_edge_flow *flow, int32_t vertex, int edge, int other,
                              uint32_t names[4]) {
    names[0] = edge_name(flow, vertex, edge);
    names[1] = edge_name(flow, vertex, other);
    names[2] = edge_name(flow, vertex + flow->steps[edge], other);
    names[3] = edge_name(flow, vertex + flow->steps[other], edge);
}

static void set_geometry(phl_edge_flow *flow) {
    for (int edge = 0; edge < PHL_EDGES; edge++) {
        flow->steps[edge] = (int32_t)flow->gradient->offsets[PHL_STAY + phl_edge_moves[edge]];
        flow->names[edge] = 3 * PHL_MIN(flow->steps[edge], 0) + edge / 2;
    }
    for (int square = 0; square < PHL_SQUARES; square++) {
        for (int side = 0; side < 2; side++) {
            int edge = phl_square_edges[square][side], partner = phl_square_edges[square][1 - side];
            uint32_t names[4];
            name_sides(flow, 0, edge, partner, names);
            for (int i = 0; i < 3; i++) {
                flow->others[phl_flow_code(edge, partner)][i] = (int32_t)(names[i + 1] - names[0]);
            }
        }
    }
}

/* An edge is in the lower star of just one of its ends, and the other has no code for it. The
 * vertices' codes are in the list of terms meanwhile. */
PHL_INLINE void spread_codes(const phl_edge_flow *flow) {
    const phl_padded_grid padded = *flow->gradient->padded;
    const uint32_t *table = flow->gradient->stars->flow_codes;
    uint32_t *restrict codes = flow->terms.items, *restrict images = flow->images.items;
#pragma GCC unroll 8
    for (int64_t vertex = 0; vertex < padded.count; vertex++) {
        codes[vertex] = table[padded.states[vertex]];
    }
    for (int64_t vertex = 0; vertex < padded.count - padded.stride[2]; vertex++) {
#pragma GCC unroll 3
        for (int axis = 0; axis < 3; axis++) {
            uint32_t next = codes[vertex + (axis == 0 ? 1 : padded.stride[axis])];
            images[3 * vertex + axis] =
                (codes[vertex] >> PHL_FLOW_BITS | next) >> 2 * PHL_FLOW_BITS * axis &
                (PHL_FLOW_CODES - 1);
        }
    }
}

PHL_SIMD_VERSIONS(spread_codes, (const phl_edge_flow *flow), (flow));

static bool start(void *context, const phl_morse_complex *complex, phl_error *error) {
    phl_edge_flow *flow = context;
    const phl_padded_grid *padded = flow->gradient->padded;
    int64_t edge_count = complex->saddle_counts[PHL_DESCENDING];
    if (!reserve(&flow->images, 3 * padded->count, error) ||
        !reserve(&flow->terms, padded->count, error) ||
        !reserve(&flow->sums, PHL_FLOW_CODES + 2 * edge_count + SHORT_SUM, error)) {
        return false;
    }
    set_geometry(flow);
    spread_codes_versions[padded->simd](flow);
    uint32_t *sums = flow->sums.items;
    sums[NOTHING] = 0;
    for (uint32_t row = 0, place = PHL_FLOW_CODES; row < edge_count; row++, place += 2) {
        const phl_complex_saddle *edge = &complex->saddles[PHL_DESCENDING][row];
        uint32_t name = edge_name(flow, (int32_t)(edge->first >> PHL_CELL_BITS),
                                  (int)(edge->first % (1 << PHL_CELL_BITS)));
        flow->images.items[name] = place & -(uint32_t)phl_in_matrix(edge);
        sums[place] = 1;
        sums[place + 1] = row;
    }
    flow->sums.count = PHL_FLOW_CODES + 2 * edge_count;
    return true;
}

PHL_INLINE bool add_images(phl_edge_flow *flow, const uint32_t *images, int count,
                           phl_elimination *elimination, phl_error *error) {
    const uint32_t *sums = flow->sums.items;
    int64_t length = 0;
    for (int i = 0; i < count; i++) {
        length += sums[images[i]];
    }
    if (!reserve(&flow->terms, length + SHORT_SUM, error)) {
        return false;
    }
    uint32_t *end = flow->terms.items;
    for (int i = 0; i < count; i++) {
        const uint32_t *sum = sums + images[i];
        memcpy(end, sum + 1, SHORT_SUM * sizeof *sum);
        if (sum[0] > SHORT_SUM) {
            memcpy(end, sum + 1, sum[0] * sizeof *sum);
        }
        end += sum[0];
    }
    return phl_add_rows(elimination, flow->terms.items, length, error);
}

static bool keep_sum(phl_edge_flow *flow, const uint32_t terms[3], phl_elimination *elimination,
                     uint32_t *image, phl_error *error) {
    if (!add_images(flow, terms, 3, elimination, error)) {
        return false;
    }
    int64_t place = flow->sums.count, most = place + 1 + elimination->sum.count + SHORT_SUM;
    if (most > flow->most_sums) {
        return PHL_FAIL(error, PHL_NO_MEMORY,
                        "the loops of one brick need over %.3g MB; choose smaller bricks",
                        (double)flow->most_sums * sizeof(uint32_t) / 1e6);
    }
    if (!reserve(&flow->sums, most, error)) {
        return false;
    }
    uint32_t *sum = flow->sums.items + place;
    sum[1] = 0;
    sum[0] = (uint32_t)phl_take_sum(&elimination->sum, sum + 1);
    /* Equal images cancel for nothing, so a single row keeps the image that it has. */
    uint32_t single = (PHL_FLOW_CODES + 2 * sum[1]) & -sum[0], several = -(uint32_t)(sum[0] > 1);
    *image = ((uint32_t)place & several) | (single & ~several);
    flow->sums.count += (1 + sum[0]) & several;
    return true;
}

/* Finds the images of the edges on the stack, depth first. An edge waits there until the other
 * three of its square are known. Mostly two of these are equal, be it as nothing, and cancel. */
static bool find_images(phl_edge_flow *flow, int64_t depth, phl_elimination *elimination,
                        phl_error *error) {
    uint32_t *images = flow->images.items;
    while (depth > 0) {
        if (!reserve(&flow->stack, depth + 3, error)) {
            return false;
        }
        uint32_t *stack = flow->stack.items, name = stack[depth - 1], terms[3];
        if (!is_unknown(images[name])) {
            depth--;
            continue;
        }
        const int32_t *others = flow->others[images[name]];
        int64_t waiting = depth;
        for (int i = 0; i < 3; i++) {
            stack[depth] = name + (uint32_t)others[i];
            terms[i] = images[stack[depth]];
            depth += is_unknown(terms[i]);
        }
        if (depth > waiting) {
            continue;
        }
        depth--;
        images[name] = terms[0] ^ terms[1] ^ terms[2];
        if ((terms[0] != terms[1]) & (terms[0] != terms[2]) & (terms[1] != terms[2]) &&
            !keep_sum(flow, terms, elimination, &images[name], error)) {
            return false;
        }
    }
    return true;
}

static bool add_column(void *context, const phl_complex_saddle *square,
                       phl_elimination *elimination, phl_error *error) {
    phl_edge_flow *flow = context;
    const uint8_t *edges = phl_square_edges[square->first % (1 << PHL_CELL_BITS)];
    uint32_t names[4], terms[4];
    name_sides(flow, (int32_t)(square->first >> PHL_CELL_BITS), edges[0], edges[1], names);
    if (!reserve(&flow->stack, PHL_LENGTH(names), error)) {
        return false;
    }
    int64_t depth = 0;
    for (int i = 0; i < PHL_LENGTH(names); i++) {
        flow->stack.items[depth] = names[i];
        depth += is_unknown(flow->images.items[names[i]]);
    }
    if (!find_images(flow, depth, elimination, error)) {
        return false;
    }
    for (int i = 0; i < PHL_LENGTH(names); i++) {
        terms[i] = flow->images.items[names[i]];
    }
    return add_images(flow, terms, PHL_LENGTH(terms), elimination, error);
}

phl_column_source phl_flow_columns(phl_edge_flow *flow, const phl_gradient *gradient,
                                   int64_t memory) {
    flow->gradient = gradient;
    flow->most_sums =
        memory > 0 ? PHL_MIN(memory / (int64_t)sizeof(uint32_t), UINT32_MAX) : UINT32_MAX;
    return (phl_column_source){start, add_column, flow};
}

void phl_flow_free(phl_edge_flow *flow) {
    free(flow->images.items);
    free(flow->sums.items);
    free(flow->stack.items);
    free(flow->terms.items);
}
