/* An image takes its points in sorted order, which is not that of the pairs. So each block gathers
 * sorted runs of them, and merges those onto a canvas once its degree has passed. */
#include "study/features/row_sum.h"

#include <string.h>

#include "base/first_failure.h"
#include "base/memory.h"
#include "image/canvas.h"
#include "runtime/stop.h"
#include "store/point_runs.h"

/* Sorting a run takes 15 MB, and more threads than these would wait for the one that reads. */
enum { PAIRS_IN_RUN = PHL_PAIRS_IN_CHUNK, MOST_SORTING_THREADS = 4 };

typedef struct phl_block_sum {
    double *births, *deaths; /* of the pairs that are in no run yet */
    int64_t count, birth_capacity, death_capacity;
    phl_point_runs runs;
    bool is_drawn;
} block_sum;

typedef struct passing_chunk {
    phl_row_sum *sum;
    const phl_pair_source *source;
    const phl_pair_chunk *chunk;
} passing_chunk;

static int sorting_threads(const phl_row_sum *sum) {
    return PHL_MIN(sum->threads, MOST_SORTING_THREADS);
}

static bool make_runs(const phl_row_sum *sum, const phl_image_options *image, block_sum *own,
                      phl_error *error) {
    int parts = sorting_threads(sum);
    phl_image_point *points[MOST_SORTING_THREADS] = {NULL};
    int64_t counts[MOST_SORTING_THREADS];
    phl_first_failure failure = {.error = error};
#pragma omp parallel for num_threads(parts)
    for (int part = 0; part < parts; part++) {
        phl_error own_error;
        int64_t first = own->count * part / parts;
        counts[part] = own->count * (part + 1) / parts - first;
        if (!phl_gather_points(&image->birth, own->births + first, own->deaths + first,
                               &counts[part], &points[part], &own_error)) {
            phl_note_failure(&failure, &own_error);
        }
    }
    bool ok = !failure.happened;
    for (int part = 0; part < parts; part++) {
        ok = ok && phl_add_point_run(&own->runs, points[part], counts[part], error);
        free(points[part]);
    }
    own->count = 0;
    return ok;
}

static bool keep_pairs(block_sum *own, const phl_pair_columns *pairs, phl_error *error) {
    int64_t count = own->count + pairs->count;
    bool ok = PHL_RESERVE(own->births, own->birth_capacity, count + 1, error) &&
              PHL_RESERVE(own->deaths, own->death_capacity, count + 1, error);
    if (ok) {
        memcpy(own->births + own->count, pairs->birth, pairs->count * sizeof(double));
        memcpy(own->deaths + own->count, pairs->death, pairs->count * sizeof(double));
        own->count = count;
    }
    return ok;
}

static bool draw_points(void *canvas, const phl_image_point *points, int64_t count, bool are_last,
                        int64_t *taken, phl_error *error) {
    *taken = phl_canvas_add(canvas, points, count, are_last);
    return phl_may_continue(0, error);
}

static void free_block(block_sum *own) {
    free(own->births);
    free(own->deaths);
    phl_point_runs_free(&own->runs);
    *own = (block_sum){.is_drawn = true};
}

static bool draw_block(const phl_row_sum *sum, const phl_feature_block *block, block_sum *own,
                       phl_error *error) {
    phl_canvas *canvas = NULL;
    bool ok = phl_image_check(&block->image, error) &&
              phl_canvas_create(&block->image, sum->threads, &canvas, error) &&
              phl_merge_point_runs(&own->runs, draw_points, canvas, error);
    if (ok) {
        phl_canvas_read(canvas, sum->row + block->first_cell);
    }
    phl_canvas_free(canvas);
    free_block(own);
    return ok;
}

static bool add_to_block(void *context, const phl_feature_block *block,
                         const phl_pair_columns *pairs, phl_error *error) {
    const passing_chunk *passing = context;
    const phl_row_sum *sum = passing->sum;
    const phl_pair_chunk *chunk = passing->chunk;
    block_sum *own = &sum->blocks[block - sum->layout->blocks];
    if (own->is_drawn) {
        return true;
    }
    bool ends = chunk->first[block->degree] + chunk->pairs.degree[block->degree].count ==
                passing->source->counts[block->degree];
    own->runs.folder = sum->folder;
    return keep_pairs(own, pairs, error) &&
           ((!ends && own->count < (int64_t)sorting_threads(sum) * PAIRS_IN_RUN) ||
            make_runs(sum, &block->image, own, error)) &&
           (!ends || draw_block(sum, block, own, error));
}

static bool add_chunk(phl_row_sum *sum, const phl_pair_source *source, const phl_pair_chunk *chunk,
                      phl_error *error) {
    int64_t chunk_count = phl_chunk_count(source);
    if (chunk_count == 1) {
        return phl_feature_row(sum->layout, sum->view, &chunk->pairs, sum->divisor, sum->row,
                               sum->coverage, error);
    }
    bool ok =
        phl_may_continue(0, error) &&
        (sum->blocks != NULL || PHL_NEW_ZEROED(sum->blocks, sum->layout->block_count, error)) &&
        phl_visit_blocks(sum->layout, sum->view, &chunk->pairs, add_to_block,
                         &(passing_chunk){sum, source, chunk}, sum->coverage, error);
    if (ok && chunk->index == chunk_count - 1) {
        phl_divide_view(sum->layout, sum->view, sum->divisor, sum->row);
    }
    return ok;
}

static void free_blocks(phl_row_sum *sum) {
    for (int i = 0; sum->blocks != NULL && i < sum->layout->block_count; i++) {
        free_block(&sum->blocks[i]);
    }
    free(sum->blocks);
    sum->blocks = NULL;
}

bool phl_sum_rows(phl_row_sum *sums, int count, const phl_pair_source *source,
                  phl_chunk_visitor *visit, void *context, phl_error *error) {
    bool ok = true;
    for (int64_t index = 0, end = phl_chunk_count(source); ok && index < end; index++) {
        phl_pair_chunk chunk;
        ok = phl_read_chunk(source, index, &chunk, error) &&
             (visit == NULL || visit(context, &chunk, error));
        for (int i = 0; ok && i < count; i++) {
            ok = add_chunk(&sums[i], source, &chunk, error);
        }
        phl_pair_chunk_free(&chunk);
    }
    for (int i = 0; i < count; i++) {
        free_blocks(&sums[i]);
    }
    return ok;
}
