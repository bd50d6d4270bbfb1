/* Block Golub–Kahan–Lanczos bidiagonalisation, with full reorthogonalisation and thick restarts, in
 * the form of the Golub–Kahan Davidson method. It keeps orthonormal bases U and V with A·V = U·R,
 * takes triplets from the SVD of the small R, and extends V by their residuals Aᵀu − σv. It never
 * forms AᵀA, which would lose half the digits of the small components. */
#include "learn/decomposition/svd.h"

#include <lapacke.h>
#include <limits.h>
#include <math.h>

#include "base/random.h"

enum { SPARE_TRIPLETS = 3, BLOCKS = 6, KEPT_BLOCKS = 3, PANEL = 1024 };

/* As shares of the largest singular value: the residual that ends the iteration, and the least
 * value that is more than rounding. */
static const double TOLERANCE = 1e-14;
static const double LEAST_VALUE = 1e-11;

/* A projection that leaves less of a vector has cancelled digits, and is repeated. */
static const double LEAST_SHARE_LEFT = 0.25;

typedef struct basis {
    phl_ranks ranks;       /* that share each vector */
    int64_t first, length; /* of this rank's part */
    double *vectors;
} basis;

typedef struct iteration {
    const phl_split_matrix *matrix;
    int64_t block, capacity, size;
    basis u, v;
    double *images;      /* Aᵀu, for each vector of U */
    double *r;           /* capacity × capacity; row j holds A·v[j] in the basis U */
    double *values;      /* R's singular values */
    double *of_u, *of_v; /* size × size: its singular vectors, in those bases */
    double *small, *norms, *spare;
    uint64_t draws;
} iteration;

static double norm_of(const basis *space, const double *vector) {
    double squares = phl_inner(vector, vector, space->length);
    phl_ranks_sum(&space->ranks, &squares, 1);
    return sqrt(squares);
}

static void draw(iteration *work, const basis *space, double *vector) {
    for (int64_t i = 0; i < space->length; i++) {
        phl_random random = phl_random_stream(work->draws, (uint64_t)(space->first + i));
        vector[i] = phl_random_uniform(&random) - 0.5;
    }
    work->draws++;
}

/* Takes the directions `known` out of the vectors `fresh`, and adds their amounts to the rows of
 * `amounts`, unless that is NULL. */
static void project(iteration *work, const basis *space, phl_range known, phl_range fresh,
                    double *amounts) {
    int64_t width = phl_range_length(known);
    int64_t count = phl_range_length(fresh);
    const double *directions = space->vectors + known.first * space->length;
    double *vectors = space->vectors + fresh.first * space->length;
    if (width == 0) {
        return;
    }
    phl_inner_products(space->length, count, vectors, width, directions, work->small);
    phl_ranks_sum(&space->ranks, work->small, count * width);
    phl_combine(space->length, count, width, -1, work->small, directions, 1, vectors);
    for (int64_t i = 0; amounts != NULL && i < count; i++) {
        phl_add_scaled(amounts + (fresh.first + i) * work->capacity + known.first, 1,
                       work->small + i * width, width);
    }
}

/* A vector that lies in the span of the others gives way to a random one. `before` is its norm
 * ahead of its last projection. */
static void finish_vector(iteration *work, const basis *space, int64_t index, double before,
                          double *amounts) {
    double *vector = space->vectors + index * space->length;
    double norm = norm_of(space, vector);
    for (int repeats = 0; norm <= LEAST_SHARE_LEFT * before; repeats++) {
        if (repeats == 2) {
            draw(work, space, vector);
            amounts = NULL;
            repeats = 0;
        }
        before = norm_of(space, vector);
        project(work, space, (phl_range){0, index}, (phl_range){index, index + 1}, amounts);
        norm = norm_of(space, vector);
    }
    phl_rescale(vector, 1 / norm, space->length);
    if (amounts != NULL) {
        amounts[index * work->capacity + index] = norm;
    }
}

static void orthonormalise(iteration *work, const basis *space, phl_range fresh, double *amounts) {
    phl_range known = {0, fresh.first};
    project(work, space, known, fresh, amounts);
    for (int64_t i = fresh.first; i < fresh.end; i++) {
        work->norms[i] = norm_of(space, space->vectors + i * space->length);
    }
    project(work, space, known, fresh, amounts);
    for (int64_t i = fresh.first; i < fresh.end; i++) {
        project(work, space, (phl_range){fresh.first, i}, (phl_range){i, i + 1}, amounts);
        finish_vector(work, space, i, work->norms[i], amounts);
    }
}

/* Takes in the `count` vectors that lie behind V. */
static void extend(iteration *work, int64_t count) {
    const phl_split_matrix *matrix = work->matrix;
    phl_range fresh = {work->size, work->size + count};
    double *v = work->v.vectors + fresh.first * work->v.length;
    double *u = work->u.vectors + fresh.first * work->u.length;
    uint64_t draws = work->draws;
    if (phl_ranks_is_root(&matrix->ranks)) {
        orthonormalise(work, &work->v, fresh, NULL);
    }
    work->draws = draws + UINT32_MAX; /* past the root's own draws, on every rank */
    phl_ranks_broadcast(&matrix->ranks, v, count * work->v.length);
    phl_split_multiply(matrix, count, v, u);
    phl_zero(work->r + fresh.first * work->capacity, count * work->capacity);
    orthonormalise(work, &work->u, fresh, work->r);
    phl_split_multiply_transposed(matrix, count, u, work->images + fresh.first * work->v.length);
    work->size = fresh.end;
}

static bool decompose_small(iteration *work, phl_error *error) {
    const phl_ranks *ranks = &work->matrix->ranks;
    int64_t size = work->size;
    bool ok = true;
    if (phl_ranks_is_root(ranks)) {
        for (int64_t j = 0; j < size; j++) {
            phl_copy(work->of_u + j * size, work->r + j * work->capacity, size);
        }
        lapack_int status = LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'O', size, size, work->of_u, size,
                                           work->values, NULL, 1, work->small, size);
        ok = status == 0 ||
             (status == LAPACK_WORK_MEMORY_ERROR
                  ? PHL_FAIL(error, PHL_NO_MEMORY, "out of memory")
                  : PHL_FAIL(error, PHL_BAD_INPUT, "LAPACK found no SVD of the features"));
        for (int64_t i = 0; ok && i < size * size; i++) {
            work->of_v[i] = work->small[i % size * size + i / size];
        }
    }
    if (!phl_ranks_agree(ranks, ok, error)) {
        return false;
    }
    phl_ranks_broadcast(ranks, work->values, size);
    phl_ranks_broadcast(ranks, work->of_u, size * size);
    phl_ranks_broadcast(ranks, work->of_v, size * size);
    return true;
}

/* In place, a panel of entries at a time, so that the long vectors need no second copy. */
static void rotate(iteration *work, const double *weights, int64_t length, double *vectors,
                   int64_t count) {
    double *before = work->spare;
    double *after = before + work->size * PANEL;
    for (int64_t first = 0; first < length; first += PANEL) {
        int64_t width = PHL_MIN(PANEL, length - first);
        for (int64_t i = 0; i < work->size; i++) {
            phl_copy(before + i * width, vectors + i * length + first, width);
        }
        phl_combine(width, count, work->size, 1, weights, before, 0, after);
        for (int64_t i = 0; i < count; i++) {
            phl_copy(vectors + i * length + first, after + i * width, width);
        }
    }
}

/* Makes the leading `count` triplets the bases. */
static void restart(iteration *work, int64_t count) {
    rotate(work, work->of_u, work->u.length, work->u.vectors, count);
    rotate(work, work->of_u, work->v.length, work->images, count);
    rotate(work, work->of_v, work->v.length, work->v.vectors, count);
    work->size = count;
    phl_zero(work->r, count * work->capacity);
    phl_zero(work->of_u, count * count);
    for (int64_t i = 0; i < count; i++) {
        work->r[i * work->capacity + i] = work->values[i];
        work->of_u[i * count + i] = 1;
    }
    phl_copy(work->of_v, work->of_u, count * count);
}

/* Puts the residuals that are still large behind V, and returns their count: 0 once the first
 * `wanted` are small. */
static int64_t find_residuals(iteration *work, int64_t wanted) {
    int64_t length = work->v.length;
    int64_t size = work->size;
    double *residuals = work->spare;
    for (int64_t i = 0; i < work->block * size; i++) {
        work->small[i] = work->values[i / size] * work->of_v[i];
    }
    phl_combine(length, work->block, size, 1, work->of_u, work->images, 0, residuals);
    phl_combine(length, work->block, size, -1, work->small, work->v.vectors, 1, residuals);
    /* What lies along V is the rounding of the restarts, which no step could remove. */
    phl_inner_products(length, work->block, residuals, size, work->v.vectors, work->small);
    phl_combine(length, work->block, size, -1, work->small, work->v.vectors, 1, residuals);
    for (int64_t i = 0; i < work->block; i++) {
        work->norms[i] = norm_of(&work->v, residuals + i * length);
    }
    phl_ranks_broadcast(&work->matrix->ranks, work->norms, work->block);
    int64_t count = 0;
    for (int64_t i = 0; i < work->block && size + count < work->capacity; i++) {
        if (work->norms[i] > TOLERANCE * work->values[0] && (i < wanted || count > 0)) {
            phl_copy(work->v.vectors + (size + count++) * length, residuals + i * length, length);
        }
    }
    return count;
}

static bool iterate(iteration *work, int64_t wanted, int64_t most_iterations, phl_factors *factors,
                    phl_error *error) {
    int64_t count = work->block;
    for (int64_t i = 0; i < count; i++) {
        draw(work, &work->v, work->v.vectors + i * work->v.length);
    }
    for (; count > 0 && factors->iterations < most_iterations; factors->iterations++) {
        extend(work, count);
        if (!phl_split_was_read(work->matrix, error) || !decompose_small(work, error)) {
            return false;
        }
        if (work->capacity < work->v.length && work->size + work->block > work->capacity) {
            restart(work, KEPT_BLOCKS * work->block);
        }
        count = find_residuals(work, wanted);
    }
    factors->converged = count == 0;
    return true;
}

bool phl_truncated_svd(const phl_split_matrix *matrix, int64_t count, double noise,
                       int64_t most_iterations, phl_factors *factors, phl_error *error) {
    int64_t columns = matrix->column_count;
    int64_t rows = matrix->own_count;
    int64_t block = PHL_MIN(count + SPARE_TRIPLETS, columns);
    int64_t capacity = PHL_MIN(PHL_MIN(BLOCKS, most_iterations + 1) * block, columns);
    iteration work = {.matrix = matrix,
                      .block = block,
                      .capacity = capacity,
                      .u = {matrix->ranks, matrix->first_own, rows, NULL},
                      .v = {{.comm = phl_comm_self()}, 0, columns, NULL}};
    *factors = (phl_factors){0};
    bool ok = PHL_MAX(rows, columns) <= INT_MAX ||
              PHL_FAIL(error, PHL_BAD_INPUT,
                       "BLAS takes at most %d rows or columns on a rank; use more ranks", INT_MAX);
    ok = ok && PHL_NEW(work.u.vectors, capacity * rows, error) &&
         PHL_NEW(work.v.vectors, 2 * capacity * columns, error) &&
         PHL_NEW(work.spare, PHL_MAX(2 * capacity * PANEL, block * columns), error) &&
         PHL_NEW(work.r, (4 * capacity + 2) * capacity, error) &&
         PHL_NEW(factors->longs, count * rows, error) &&
         PHL_NEW(factors->shorts, count * columns, error);
    ok = phl_ranks_agree(&matrix->ranks, ok, error);
    if (ok) {
        work.images = work.v.vectors + capacity * columns;
        work.of_u = work.r + capacity * capacity;
        work.of_v = work.of_u + capacity * capacity;
        work.small = work.of_v + capacity * capacity;
        work.values = work.small + capacity * capacity;
        work.norms = work.values + capacity;
        ok = iterate(&work, count, most_iterations, factors, error);
    }
    if (ok) {
        while (count > 0 && work.values[count - 1] <= fmax(noise, LEAST_VALUE * work.values[0])) {
            count--;
        }
        factors->count = count;
        phl_combine(rows, count, work.size, 1, work.of_u, work.u.vectors, 0, factors->longs);
        phl_combine(columns, count, work.size, 1, work.of_u, work.images, 0, factors->shorts);
        phl_ranks_broadcast(&matrix->ranks, factors->shorts, count * columns);
    }
    free(work.u.vectors);
    free(work.v.vectors);
    free(work.spare);
    free(work.r);
    return ok;
}

void phl_factors_free(phl_factors *factors) {
    free(factors->longs);
    free(factors->shorts);
    *factors = (phl_factors){0};
}
