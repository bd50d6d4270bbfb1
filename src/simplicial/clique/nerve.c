/* The complex grows one dimension at a time, as a tree: a simplex is the child of the face that
 * lacks its greatest point. In the reduction its key is its value, and its item its index. */
#include "simplicial/clique/nerve.h"

#include "base/forest.h"
#include "simplicial/clique/ball.h"
#include "simplicial/clique/close_pairs.h"
#include "simplicial/clique/cohomology.h"
#include "simplicial/clique/listing.h"
#include "simplicial/clique/size.h"
#include "simplicial/request.h"

enum {
    PARALLEL_FROM = 4096,
    MOST_SIMPLICES = 1 << 30, /* checked whenever a layer grows by half */
    BYTES_PER_PAIR = 48
};

/* The simplices of dimension k, in lexicographic order. */
typedef struct layer {
    int64_t count, room;
    int32_t *links;    /* k + 2 each: the face without each point, then the greatest point */
    double *values;    /* squared radii */
    int32_t *children; /* count + 1: where each one's children start in the next layer */
} layer;

typedef struct nerve {
    const phl_cloud *cloud;
    const phl_simplicial_options *options;
    phl_metric_space metric;
    phl_listing listing;
    layer layers[PHL_MAX_WIDTH];
    int degree;
    int64_t *starts; /* by simplex of that degree: where its cofaces start */
    int32_t *cofaces;
    phl_simd simd;
    phl_error *error;
} nerve;

static int32_t *links_of(const nerve *work, int dimension, int64_t simplex) {
    return work->layers[dimension].links + simplex * (dimension + 2);
}

static void points_of(const nerve *work, int dimension, int64_t simplex, int32_t *points) {
    for (; dimension >= 0; dimension--) {
        const int32_t *links = links_of(work, dimension, simplex);
        points[dimension] = links[dimension + 1];
        simplex = links[dimension];
    }
}

/* Links with room to grow, cofaces and a value; below the top also a column. */
static double bytes_for(const nerve *work, const double *counts) {
    double bytes = 0;
    for (int k = 0; k <= work->listing.top_degree + 1; k++) {
        bytes += counts[k] * (10 * k + 28 + (k <= work->listing.top_degree) * PHL_BYTES_PER_COLUMN);
    }
    return bytes;
}

static bool check_counts(const nerve *work, const double *counts) {
    double total = phl_simplex_total(counts);
    if (total > MOST_SIMPLICES) {
        return PHL_FAIL(work->error, PHL_NO_MEMORY,
                        "the Čech complex has about %.2g simplices, too many to hold in memory; "
                        "set a smaller max_radius or ask for lower degrees",
                        total);
    }
    return phl_check_complex("Čech", total, bytes_for(work, counts), work->options->memory_limit,
                             work->error);
}

static void count_simplices(const nerve *work, double *counts) {
    for (int k = 0; k < PHL_MAX_WIDTH; k++) {
        counts[k] = (double)work->layers[k].count;
    }
}

static bool append(nerve *work, int dimension, const int32_t *links) {
    layer *own = &work->layers[dimension];
    int64_t needed = (own->count + 1) * (dimension + 2);
    if (needed > own->room) {
        double counts[PHL_MAX_WIDTH];
        count_simplices(work, counts);
        if (!check_counts(work, counts) ||
            !PHL_RESERVE(own->links, own->room, needed, work->error)) {
            return false;
        }
    }
    memcpy(links_of(work, dimension, own->count++), links, (dimension + 2) * sizeof *links);
    return true;
}

static bool is_within_cut_off(const nerve *work, double value) {
    return phl_signed_root(value) <= phl_cut_off(work->options);
}

static bool has_small_ball(const void *context, const int32_t *points, int width) {
    const nerve *work = context;
    return work->options->max_radius == 0 ||
           is_within_cut_off(work, phl_smallest_ball(work->cloud, points, width, work->simd).value);
}

static bool list_points_and_edges(nerve *work) {
    const phl_cloud *cloud = work->cloud;
    double widest = 0;
    for (int64_t point = 0; cloud->radii != NULL && point < cloud->count; point++) {
        widest = PHL_MAX(widest, cloud->radii[point]);
    }
    double reach = 2 * hypot(phl_cut_off(work->options), widest) * (1 + 1e-12);
    int64_t room = work->options->memory_limit > 0 ? work->options->memory_limit : INT64_MAX;
    double counts[PHL_MAX_WIDTH] = {0};
    phl_heap pairs = {0};
    bool ok = phl_estimate_cliques(&work->metric, reach, work->listing.top_degree + 2,
                                   has_small_ball, work, counts, work->error) &&
              check_counts(work, counts) &&
              phl_close_pairs(&work->metric, reach, room / BYTES_PER_PAIR, &pairs, work->error);
    for (int64_t i = 0; i < pairs.count; i++) {
        pairs.entries[i].key = (uint64_t)pairs.entries[i].item;
    }
    ok = ok && phl_sort_keyed_on(pairs.entries, pairs.count, work->options->threads, work->error);
    for (int32_t point = 0; ok && point < cloud->count; point++) {
        ok = append(work, 0, (int32_t[]){0, point});
    }
    for (int64_t i = 0; ok && i < pairs.count; i++) {
        int32_t greater = phl_pair_end(pairs.entries[i].item, 1);
        ok = append(work, 1, (int32_t[]){greater, phl_pair_end(pairs.entries[i].item, 0), greater});
    }
    free(pairs.entries);
    return ok;
}

/* A point extends the simplex if it extends each of its faces: their children are merged. */
static bool list_children(nerve *work, int dimension, int32_t simplex) {
    const int32_t *faces = links_of(work, dimension, simplex);
    const int32_t *children = work->layers[dimension - 1].children;
    int32_t links[PHL_MAX_WIDTH + 1];
    for (int i = 0; i < dimension; i++) {
        links[i] = children[faces[i]];
    }
    links[dimension + 1] = simplex;
    for (int32_t sibling = simplex + 1; sibling < children[faces[dimension] + 1]; sibling++) {
        int32_t point = links_of(work, dimension, sibling)[dimension + 1];
        bool shared = true;
        for (int i = 0; shared && i < dimension; i++) {
            int32_t end = children[faces[i] + 1];
            while (links[i] < end && links_of(work, dimension, links[i])[dimension + 1] < point) {
                links[i]++;
            }
            shared = links[i] < end && links_of(work, dimension, links[i])[dimension + 1] == point;
        }
        links[dimension] = sibling;
        links[dimension + 2] = point;
        if (shared && !append(work, dimension + 1, links)) {
            return false;
        }
    }
    return true;
}

static int threads_for(const nerve *work, int64_t count) {
    return count > PARALLEL_FROM ? PHL_MAX(work->options->threads, 1) : 1;
}

static bool set_values(nerve *work, int dimension) {
    layer *own = &work->layers[dimension];
    if (!PHL_NEW(own->values, own->count, work->error)) {
        return false;
    }
#pragma omp parallel for num_threads(threads_for(work, own->count))
    for (int64_t simplex = 0; simplex < own->count; simplex++) {
        int32_t points[PHL_MAX_WIDTH];
        points_of(work, dimension, simplex, points);
        double value = phl_supported_value(work->cloud, points, dimension + 1, work->simd);
        for (int i = 0; dimension > 0 && i <= dimension; i++) {
            value = fmax(value, own[-1].values[links_of(work, dimension, simplex)[i]]);
        }
        own->values[simplex] = value;
    }
    return true;
}

/* Drops the simplices beyond the cut-off, and enters the others as children. */
static bool finish_layer(nerve *work, int dimension) {
    layer *own = &work->layers[dimension];
    layer *below = own - 1;
    if (!set_values(work, dimension) ||
        !PHL_NEW_ZEROED(below->children, below->count + 1, work->error)) {
        return false;
    }
    int64_t kept = 0;
    for (int64_t simplex = 0; simplex < own->count; simplex++) {
        const int32_t *links = links_of(work, dimension, simplex);
        if (is_within_cut_off(work, own->values[simplex])) {
            below->children[links[dimension] + 1]++;
            memmove(links_of(work, dimension, kept), links, (dimension + 2) * sizeof *links);
            own->values[kept++] = own->values[simplex];
        }
    }
    own->count = kept;
    for (int64_t face = 0; face < below->count; face++) {
        below->children[face + 1] += below->children[face];
    }
    return true;
}

static phl_listed_simplex listed(const nerve *work, int dimension, int64_t simplex) {
    double value = work->layers[dimension].values[simplex];
    phl_listed_simplex row = {.value = work->options->squared ? value : phl_signed_root(value),
                              .width = dimension + 1};
    points_of(work, dimension, simplex, row.points);
    phl_enclosing_ball ball = phl_smallest_ball(work->cloud, row.points, row.width, work->simd);
    memcpy(row.centre, ball.centre, sizeof row.centre);
    return row;
}

static bool report_pair(void *context, phl_keyed birth, const phl_keyed *death) {
    nerve *work = context;
    if (death != NULL && death->key == birth.key) {
        return true;
    }
    phl_listed_simplex born = listed(work, work->degree, birth.item);
    phl_listed_simplex killer = death == NULL ? born : listed(work, work->degree + 1, death->item);
    return phl_listing_add(&work->listing, &born, death == NULL ? NULL : &killer, work->error);
}

static phl_keyed keyed(const nerve *work, int dimension, int64_t simplex) {
    return (phl_keyed){phl_double_key(work->layers[dimension].values[simplex]), simplex};
}

static bool list_cofaces(void *context, phl_keyed simplex, uint64_t low, uint64_t high,
                         phl_heap *list) {
    nerve *work = context;
    bool ok = true;
    for (int64_t i = work->starts[simplex.item]; ok && i < work->starts[simplex.item + 1]; i++) {
        phl_keyed coface = keyed(work, work->degree + 1, work->cofaces[i]);
        ok = coface.key < low || coface.key > high || phl_heap_append(list, coface, work->error);
    }
    return ok;
}

static bool index_cofaces(nerve *work) {
    int dimension = work->degree + 1;
    int64_t face_count = work->layers[dimension - 1].count;
    int64_t count = work->layers[dimension].count;
    if (!PHL_NEW_ZEROED(work->starts, face_count + 1, work->error) ||
        !PHL_NEW(work->cofaces, count * (dimension + 1), work->error)) {
        return false;
    }
    for (int64_t simplex = 0; simplex < count; simplex++) {
        for (int i = 0; i <= dimension; i++) {
            work->starts[links_of(work, dimension, simplex)[i]]++;
        }
    }
    for (int64_t face = 0; face < face_count; face++) {
        work->starts[face + 1] += work->starts[face];
    }
    for (int32_t simplex = 0; simplex < count; simplex++) {
        for (int i = 0; i <= dimension; i++) {
            work->cofaces[--work->starts[links_of(work, dimension, simplex)[i]]] = simplex;
        }
    }
    return true;
}

static bool list_in_order(const nerve *work, int dimension, phl_heap *columns) {
    columns->count = work->layers[dimension].count;
    if (!PHL_RESERVE(columns->entries, columns->capacity, columns->count, work->error)) {
        return false;
    }
    for (int64_t simplex = 0; simplex < columns->count; simplex++) {
        columns->entries[simplex] = keyed(work, dimension, simplex);
    }
    return phl_sort_keyed_on(columns->entries, columns->count, work->options->threads, work->error);
}

/* Leaves the edges that close a cycle. */
static bool pair_components(nerve *work, phl_heap *edges) {
    int32_t *parents;
    if (!phl_forest_create(&parents, work->cloud->count, work->error)) {
        return false;
    }
    bool ok = true;
    int64_t kept = 0;
    for (int64_t i = 0; ok && i < edges->count; i++) {
        const int32_t *ends = links_of(work, 1, edges->entries[i].item);
        phl_keyed a = keyed(work, 0, phl_find_root(parents, ends[0]));
        phl_keyed b = keyed(work, 0, phl_find_root(parents, ends[1]));
        phl_keyed younger = phl_comes_before(a, b) ? b : a;
        parents[younger.item] = (int32_t)(a.item + b.item - younger.item);
        if (a.item == b.item) {
            edges->entries[kept++] = edges->entries[i];
        } else {
            ok = report_pair(work, younger, &edges->entries[i]);
        }
    }
    edges->count = kept;
    for (int32_t point = 0; ok && point < work->cloud->count; point++) {
        ok = parents[point] != point || report_pair(work, keyed(work, 0, point), NULL);
    }
    free(parents);
    return ok;
}

static bool pair_degree(nerve *work, phl_heap *columns, phl_pivots *pivots) {
    bool ok = true;
    for (int32_t simplex = 0; ok && simplex < work->layers[work->degree].count; simplex++) {
        ok = list_children(work, work->degree, simplex);
    }
    ok = ok && finish_layer(work, work->degree + 1) && index_cofaces(work) &&
         (work->degree == 1 || list_in_order(work, work->degree, columns));
    double counts[PHL_MAX_WIDTH];
    count_simplices(work, counts);
    phl_cochains source = {.context = work,
                           .last_key = UINT64_MAX,
                           .memory_limit = work->options->memory_limit,
                           .bytes_held = bytes_for(work, counts),
                           .cofaces = list_cofaces,
                           .report = report_pair};
    ok = ok && phl_reduce_cochains(&source, columns, pivots, work->error);
    free(work->starts);
    free(work->cofaces);
    work->starts = NULL;
    work->cofaces = NULL;
    return ok;
}

bool phl_nerve_diagram(const phl_cloud *cloud, const phl_simplicial_options *options,
                       phl_diagram *diagram, phl_error *error) {
    nerve work = {.cloud = cloud,
                  .options = options,
                  .listing = phl_listing_start(diagram, options, cloud->dimension),
                  .simd = phl_simplicial_simd(),
                  .error = error};
    /* A union of balls has no homology from the dimension of its space on. */
    work.listing.top_degree = PHL_MIN(work.listing.top_degree, cloud->dimension - 1);
    phl_heap columns = {0};
    phl_pivots pivots = {0};
    bool ok = phl_metric_of_cloud(&work.metric, cloud, error) && list_points_and_edges(&work) &&
              set_values(&work, 0) && finish_layer(&work, 1) && list_in_order(&work, 1, &columns) &&
              pair_components(&work, &columns);
    for (work.degree = 1; ok && work.degree <= work.listing.top_degree; work.degree++) {
        ok = pair_degree(&work, &columns, &pivots);
    }
    free(columns.entries);
    free(pivots.slots);
    for (int dimension = 0; dimension < PHL_MAX_WIDTH; dimension++) {
        free(work.layers[dimension].links);
        free(work.layers[dimension].values);
        free(work.layers[dimension].children);
    }
    return ok;
}
