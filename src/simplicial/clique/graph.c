#include "simplicial/clique/graph.h"

#include "simplicial/request.h"

enum { BLOCK = 32, CELLS_PER_EDGE = 64, SMALL_MATRIX = 1 << 16 };

static bool fill_matrix(phl_graph *graph, phl_error *error) {
    if (!PHL_NEW(graph->matrix, graph->count * graph->stride, error)) {
        return false;
    }
    for (int64_t i = 0; i < graph->count * graph->stride; i++) {
        graph->matrix[i] = PHL_NO_RANK;
    }
    for (int32_t rank = 0; rank < graph->edges.count; rank++) {
        int32_t a = phl_pair_end(graph->edges.entries[rank].item, 0);
        int32_t b = phl_pair_end(graph->edges.entries[rank].item, 1);
        graph->matrix[a * graph->stride + b] = graph->matrix[b * graph->stride + a] = rank;
    }
    return true;
}

static int compare_points(const void *a, const void *b) {
    return ((const phl_neighbour *)a)->point - ((const phl_neighbour *)b)->point;
}

static bool fill_lists(phl_graph *graph, phl_error *error) {
    const phl_heap *edges = &graph->edges;
    if (!PHL_NEW_ZEROED(graph->starts, graph->count + 2LL, error) ||
        !PHL_NEW(graph->neighbours, 2 * edges->count, error)) {
        return false;
    }
    /* Shifted by one, so that filling a list advances its entry to the next list's start. */
    int64_t *places = graph->starts + 1;
    for (int64_t i = 0; i < 2 * edges->count; i++) {
        places[phl_pair_end(edges->entries[i / 2].item, (int)(i % 2)) + 1]++;
    }
    for (int32_t point = 0; point < graph->count; point++) {
        places[point + 1] += places[point];
    }
    for (int64_t i = 0; i < 2 * edges->count; i++) {
        int64_t ends = edges->entries[i / 2].item;
        graph->neighbours[places[phl_pair_end(ends, (int)(i % 2))]++] =
            (phl_neighbour){phl_pair_end(ends, 1 - (int)(i % 2)), (int32_t)(i / 2)};
    }
    for (int32_t point = 0; point < graph->count; point++) {
        qsort(graph->neighbours + graph->starts[point], places[point] - graph->starts[point],
              sizeof *graph->neighbours, compare_points);
    }
    return true;
}

bool phl_graph_create(phl_graph *graph, const phl_metric_space *metric, double reach,
                      bool searchable, const phl_simplicial_options *options, phl_error *error) {
    *graph = (phl_graph){.count = metric->count,
                         .stride = (metric->count + BLOCK - 1LL) / BLOCK * BLOCK,
                         .simd = phl_simplicial_simd()};
    int64_t room = options->memory_limit > 0 ? options->memory_limit : INT64_MAX;
    phl_heap *edges = &graph->edges;
    if (!phl_close_pairs(metric, reach, PHL_MIN(room / PHL_BYTES_PER_EDGE, PHL_NO_RANK - 1), edges,
                         error) ||
        !phl_sort_keyed_on(edges->entries, edges->count, options->threads, error)) {
        return false;
    }
    int64_t cells = graph->count * graph->stride;
    bool dense = cells <= SMALL_MATRIX + CELLS_PER_EDGE * edges->count &&
                 cells <= room / 2 / (int64_t)sizeof *graph->matrix;
    return !searchable || (dense ? fill_matrix(graph, error) : fill_lists(graph, error));
}

void phl_graph_free(phl_graph *graph) {
    free(graph->edges.entries);
    free(graph->matrix);
    free(graph->starts);
    free(graph->neighbours);
    *graph = (phl_graph){0};
}

int32_t phl_listed_rank(const phl_graph *graph, int32_t a, int32_t b) {
    const phl_neighbour *first = graph->neighbours + graph->starts[a];
    int64_t count = graph->starts[a + 1] - graph->starts[a];
    for (; count > 1; count -= count / 2) {
        first += first[count / 2].point <= b ? count / 2 : 0;
    }
    return count == 1 && first->point == b ? first->rank : PHL_NO_RANK;
}

PHL_INLINE void search_matrix(const phl_graph *graph, phl_neighbour_search search,
                              phl_neighbour *found, int32_t *found_count) {
    int32_t count = 0;
    for (int32_t start = 0; start < graph->count && count < search.most; start += BLOCK) {
        int32_t highest[BLOCK] = {0};
        for (int i = 0; i < search.width; i++) {
            const int32_t *ranks = graph->matrix + search.points[i] * graph->stride + start;
#pragma omp simd
            for (int lane = 0; lane < BLOCK; lane++) {
                highest[lane] = PHL_MAX(highest[lane], ranks[lane]);
            }
        }
        uint32_t hits = 0;
#pragma omp simd reduction(| : hits)
        for (int lane = 0; lane < BLOCK; lane++) {
            hits |= (uint32_t)((highest[lane] >= search.low) & (highest[lane] <= search.high))
                    << lane;
        }
        for (; hits != 0 && count < search.most; hits &= hits - 1) {
            found[count++] =
                (phl_neighbour){start + __builtin_ctz(hits), highest[__builtin_ctz(hits)]};
        }
    }
    *found_count = count;
}

PHL_SIMD_VERSIONS(search_matrix,
                  (const phl_graph *graph, phl_neighbour_search search, phl_neighbour *found,
                   int32_t *found_count),
                  (graph, search, found, found_count));

static int32_t search_lists(const phl_graph *graph, phl_neighbour_search search,
                            phl_neighbour *found) {
    int32_t count = 0;
    const int64_t *bounds = graph->starts + search.points[0];
    for (int64_t i = bounds[0]; i < bounds[1] && count < search.most; i++) {
        phl_neighbour next = graph->neighbours[i];
        for (int j = 1; j < search.width && next.rank <= search.high; j++) {
            int32_t rank = phl_listed_rank(graph, search.points[j], next.point);
            next.rank = PHL_MAX(next.rank, rank);
        }
        found[count] = next;
        count += next.rank >= search.low && next.rank <= search.high;
    }
    return count;
}

int32_t phl_common_neighbours(const phl_graph *graph, phl_neighbour_search search,
                              phl_neighbour *found) {
    if (graph->matrix == NULL) {
        return search_lists(graph, search, found);
    }
    int32_t count;
    search_matrix_versions[graph->simd](graph, search, found, &count);
    return count;
}
