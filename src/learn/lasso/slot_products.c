#include "learn/lasso/slot_products.h"

/* Columns and vectors that are taken at once share their loads. */
enum { COLUMNS = 4, MOST_VECTORS = 4, LANES = 8, SLOTS_A_PART = 64 };

typedef struct request {
    const phl_column_cache *cache;
    const int64_t *slots;
    int64_t slot_count, vector_count;
    const double *vectors;
    double *products;
    int64_t stride;
} request;

PHL_INLINE double sum_lanes(const double lanes[LANES]) {
    return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) +
           ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
}

/* Of up to COLUMNS slots with `width` vectors, a constant. */
PHL_INLINE void multiply_block(const request *work, phl_range slots, int64_t first_vector,
                               int width) {
    int64_t length = work->cache->row_count;
    const double *vectors = work->vectors + first_vector * length;
    const double *columns[COLUMNS];
    for (int j = 0; j < COLUMNS; j++) {
        columns[j] =
            phl_cached_column(work->cache, work->slots[PHL_MIN(slots.first + j, slots.end - 1)]);
    }
    double sums[MOST_VECTORS * COLUMNS][LANES];
    phl_zero(sums[0], (int64_t)width * COLUMNS * LANES);
    int64_t done = 0;
    for (; done + LANES <= length; done += LANES) {
#pragma GCC unroll 16
        for (int pair = 0; pair < width * COLUMNS; pair++) {
#pragma omp simd
            for (int lane = 0; lane < LANES; lane++) {
                sums[pair][lane] += columns[pair % COLUMNS][done + lane] *
                                    vectors[pair / COLUMNS * length + done + lane];
            }
        }
    }
    for (int i = 0; i < width; i++) {
        for (int j = 0; j < phl_range_length(slots); j++) {
            double sum = sum_lanes(sums[i * COLUMNS + j]);
            for (int64_t row = done; row < length; row++) {
                sum += columns[j][row] * vectors[i * length + row];
            }
            work->products[(first_vector + i) * work->stride + slots.first + j] = sum;
        }
    }
}

PHL_INLINE void multiply_slots(const request *work, phl_range part) {
    for (int64_t first = part.first; first < part.end; first += COLUMNS) {
        phl_range slots = phl_range_from(first, COLUMNS, part.end);
        int64_t done = 0;
        for (; done + MOST_VECTORS <= work->vector_count; done += MOST_VECTORS) {
            multiply_block(work, slots, done, MOST_VECTORS);
        }
        for (; done < work->vector_count; done++) {
            multiply_block(work, slots, done, 1);
        }
    }
}
PHL_SIMD_VERSIONS(multiply_slots, (const request *work, phl_range part), (work, part));

static void multiply_part(const void *context, int64_t part) {
    const request *work = context;
    multiply_slots_versions[work->cache->design->simd](
        work, phl_range_from(part * SLOTS_A_PART, SLOTS_A_PART, work->slot_count));
}

void phl_slot_products(const phl_column_cache *cache, const int64_t *slots, int64_t slot_count,
                       int64_t vector_count, const double *vectors, double *products,
                       int64_t stride) {
    phl_run_parts(phl_part_count(slot_count, SLOTS_A_PART), slot_count * cache->row_count,
                  multiply_part,
                  &(request){cache, slots, slot_count, vector_count, vectors, products, stride});
}
