#include "cubical/bricks/flow.h"

/* An edge's image is unknown, nothing, one row r as 2r + 3, or the sum at place p as 2p + 2. */
enum { UNKNOWN = 0, NOTHING = 1 };

/* An edge that is paired with a square, whose other three edges take its place. */
typedef struct phl_flowing_edge {
    uint32_t name, others[3];
} flowing_edge;

bool phl_flow_start(phl_edge_flow *flow, const phl_gradient *gradient, int64_t memory,
                    phl_error *error) {
    int64_t count = 3 * gradient->padded->count;
    flow->gradient = gradient;
    flow->memory = memory > 0 ? memory : INT64_MAX;
    flow->sum_count = 0;
    for (int edge = 0; edge < PHL_EDGES; edge++) {
        flow->steps[edge] = (int32_t)gradient->offsets[PHL_STAY + phl_edge_moves[edge]];
        flow->names[edge] = 3 * PHL_MIN(flow->steps[edge], 0) + edge / 2;
    }
    if (!PHL_RESERVE(flow->images, flow->image_capacity, count, error)) {
        return false;
    }
    memset(flow->images, UNKNOWN, (size_t)count * sizeof *flow->images);
    return true;
}

void phl_flow_free(phl_edge_flow *flow) {
    free(flow->images);
    free(flow->sums);
    free(flow->stack);
}

static inline uint32_t edge_name(const phl_edge_flow *flow, int32_t vertex, int edge) {
    return (uint32_t)(3 * vertex + flow->names[edge]);
}

static inline uint32_t image_of_row(uint32_t row) {
    return 2 * row + 3;
}

void phl_flow_set_row(const phl_edge_flow *flow, int64_t vertex, int edge, uint32_t row) {
    flow->images[edge_name(flow, (int32_t)vertex, edge)] = image_of_row(row);
}

static inline bool add_image(const phl_edge_flow *flow, uint32_t image,
                             phl_elimination *elimination, phl_error *error) {
    if (image == NOTHING) {
        return true;
    }
    uint32_t place = image / 2 - 1;
    return image % 2 == 1
               ? phl_add_rows(elimination, &place, 1, error)
               : phl_add_rows(elimination, flow->sums + place + 1, flow->sums[place], error);
}

static bool keep_sum(phl_edge_flow *flow, phl_elimination *elimination, uint32_t *image,
                     phl_error *error) {
    int64_t count = phl_take_sum(elimination), end = flow->sum_count + 1 + count;
    const uint32_t *rows = elimination->sum.rows;
    if (count <= 1) {
        *image = count == 0 ? NOTHING : image_of_row(rows[0]);
        return true;
    }
    if (end >= INT32_MAX || end * (int64_t)sizeof *rows > flow->memory) {
        return PHL_FAIL(error, PHL_NO_MEMORY,
                        "the loops of one brick need over %.3g MB; choose smaller bricks",
                        (double)flow->sum_count * sizeof *rows / 1e6);
    }
    if (!PHL_RESERVE(flow->sums, flow->sum_capacity, end, error)) {
        return false;
    }
    uint32_t *sum = flow->sums + flow->sum_count;
    sum[0] = (uint32_t)count;
    for (int64_t i = 0; i < count; i++) {
        sum[i + 1] = rows[i];
    }
    *image = 2 * (uint32_t)flow->sum_count + 2;
    flow->sum_count = end;
    return true;
}

/* Most often two of the three are equal and cancel, be it as nothing. */
static inline bool combine(phl_edge_flow *flow, uint32_t a, uint32_t b, uint32_t c,
                           phl_elimination *elimination, uint32_t *image, phl_error *error) {
    if ((a == b) | (a == c) | (b == c)) {
        *image = a ^ b ^ c;
        return true;
    }
    return add_image(flow, a, elimination, error) && add_image(flow, b, elimination, error) &&
           add_image(flow, c, elimination, error) && keep_sum(flow, elimination, image, error);
}

/* Finds an edge's image, after those that it depends on. */
static bool find_image(phl_edge_flow *flow, uint32_t name, phl_elimination *elimination,
                       phl_error *error) {
    const phl_padded_grid *padded = flow->gradient->padded;
    const int32_t *keys = padded->keys;
    const uint16_t *states = padded->states;
    const uint8_t(*partners)[8] = flow->gradient->stars->partners;
    uint32_t *images = flow->images;
    for (int64_t depth = 0;;) {
        int32_t vertex = (int32_t)(name / 3);
        int edge = 2 * (int)(name % 3) + 1;
        /* The edge belongs to the later of its ends. */
        int reversed = keys[vertex + flow->steps[edge]] >= keys[vertex];
        vertex += flow->steps[edge] & -reversed;
        edge -= reversed;
        int partner = partners[states[vertex]][edge];
        if (partner >= PHL_EDGES) {
            images[name] = NOTHING;
        } else if (PHL_RESERVE(flow->stack, flow->stack_capacity, depth + 1, error)) {
            flow->stack[depth++] =
                (flowing_edge){name,
                               {edge_name(flow, vertex, partner),
                                edge_name(flow, vertex + flow->steps[edge], partner),
                                edge_name(flow, vertex + flow->steps[partner], edge)}};
        } else {
            return false;
        }
        for (;; depth--) {
            if (depth == 0) {
                return true;
            }
            const flowing_edge *top = &flow->stack[depth - 1];
            uint32_t a = images[top->others[0]], b = images[top->others[1]];
            uint32_t c = images[top->others[2]];
            if ((a == UNKNOWN) | (b == UNKNOWN) | (c == UNKNOWN)) {
                name = top->others[(a != UNKNOWN) + ((a != UNKNOWN) & (b != UNKNOWN))];
                break;
            }
            if (!combine(flow, a, b, c, elimination, &images[top->name], error)) {
                return false;
            }
        }
    }
}

bool phl_flow_column(void *context, const phl_complex_saddle *square, phl_elimination *elimination,
                     phl_error *error) {
    phl_edge_flow *flow = context;
    int32_t vertex = (int32_t)(square->first >> PHL_CELL_BITS);
    const uint8_t *edges = phl_square_edges[square->first % (1 << PHL_CELL_BITS)];
    const uint32_t names[] = {edge_name(flow, vertex, edges[0]), edge_name(flow, vertex, edges[1]),
                              edge_name(flow, vertex + flow->steps[edges[0]], edges[1]),
                              edge_name(flow, vertex + flow->steps[edges[1]], edges[0])};
    bool ok = true;
    for (int i = 0; ok && i < PHL_LENGTH(names); i++) {
        ok = flow->images[names[i]] != UNKNOWN || find_image(flow, names[i], elimination, error);
    }
    for (int i = 0; ok && i < PHL_LENGTH(names); i++) {
        ok = add_image(flow, flow->images[names[i]], elimination, error);
    }
    return ok;
}
