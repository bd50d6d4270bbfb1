/* Under a mask m, the smoothed image is G(m x) / G(m): the normalised convolution of Knutsson and
 * Westin (1993). Its gradient follows by the quotient rule. */
#include "descriptors/filter.h"

#include <math.h>
#include <string.h>

#include "base/bits.h"
#include "base/memory.h"
#include "base/sort.h"
#include "cubical/values.h"
#include "descriptors/gaussian.h"

enum { EXPONENTS = 2048, EXPONENT_BIAS = 1023, MANTISSA_BITS = 52 };
enum { BITS_OF_VALUES = 36, BITS_OF_RANGE = 24, FEW_IN = 64 };

typedef struct filtering {
    const phl_grid *grid;
    const uint8_t *mask;
    const phl_filter *filter;
    int64_t count;
    int threads;
    phl_simd simd;
    /* A double a voxel each, or NULL where the filter needs none. */
    double *term, *weight, *smoothed, *weight_slope;
} filtering;

/* With zeros outside the mask. */
static void read_run(const filtering *state, const phl_grid *grid, int64_t first, int64_t count,
                     double *values) {
    phl_values_read(grid, state->simd, first, count, values);
    for (int64_t i = 0; state->mask != NULL && i < count; i++) {
        values[i] = state->mask[first + i] ? values[i] : 0;
    }
}

/* Convolves the image, or else its mask. */
static bool convolve(const filtering *state, bool of_mask, double sigma, int derivative,
                     double *out, phl_error *error) {
    phl_grid source = *state->grid;
    if (of_mask) {
        source.type = PHL_UINT8;
        source.values = (void *)state->mask;
    }
#pragma omp parallel for num_threads(state->threads)
    for (int64_t first = 0; first < state->count; first += PHL_RUN) {
        read_run(state, &source, first, PHL_MIN(PHL_RUN, state->count - first), out + first);
    }
    phl_grid result = source;
    result.type = PHL_FLOAT64;
    result.values = out;
    phl_gaussian gaussian = {.sigma = sigma, .derivative = derivative, .threads = state->threads};
    memcpy(gaussian.periodic, state->filter->periodic, sizeof gaussian.periodic);
    return sigma == 0 || phl_convolve(&gaussian, &result, error);
}

/* Under a mask, it leaves G(m) in `weight`. */
static bool smooth(const filtering *state, double sigma, double *out, phl_error *error) {
    if (!convolve(state, false, sigma, PHL_NO_DERIVATIVE, out, error)) {
        return false;
    }
    if (state->mask == NULL) {
        return true;
    }
    if (!convolve(state, true, sigma, PHL_NO_DERIVATIVE, state->weight, error)) {
        return false;
    }
#pragma omp parallel for num_threads(state->threads)
    for (int64_t i = 0; i < state->count; i++) {
        out[i] = state->mask[i] ? out[i] / state->weight[i] : 0;
    }
    return true;
}

static bool high_pass(const filtering *state, double *out, phl_error *error) {
    if (!smooth(state, state->filter->fine_sigma, out, error) ||
        !smooth(state, state->filter->sigma, state->term, error)) {
        return false;
    }
#pragma omp parallel for num_threads(state->threads)
    for (int64_t i = 0; i < state->count; i++) {
        out[i] -= state->term[i];
    }
    return true;
}

/* Into `term`. */
static bool differentiate(const filtering *state, int axis, phl_error *error) {
    double sigma = state->filter->sigma;
    double *slope = state->term;
    if (!convolve(state, false, sigma, axis, slope, error)) {
        return false;
    }
    if (state->mask == NULL) {
        return true;
    }
    if (!convolve(state, true, sigma, axis, state->weight_slope, error)) {
        return false;
    }
#pragma omp parallel for num_threads(state->threads)
    for (int64_t i = 0; i < state->count; i++) {
        slope[i] = state->mask[i]
                       ? (slope[i] - state->smoothed[i] * state->weight_slope[i]) / state->weight[i]
                       : 0;
    }
    return true;
}

static bool gradient(const filtering *state, double *out, phl_error *error) {
    if (state->mask != NULL && !smooth(state, state->filter->sigma, state->smoothed, error)) {
        return false;
    }
    for (int axis = 0; axis < state->grid->dimension; axis++) {
        if (!differentiate(state, axis, error)) {
            return false;
        }
        bool is_last = axis == state->grid->dimension - 1;
#pragma omp parallel for num_threads(state->threads)
        for (int64_t i = 0; i < state->count; i++) {
            double square = (axis > 0 ? out[i] : 0) + state->term[i] * state->term[i];
            out[i] = is_last ? sqrt(square) : square;
        }
    }
    return true;
}

void phl_filter_probes_start(phl_filter_probes *probes, int64_t voxels) {
    probes->voxels = voxels;
    for (int i = 0; i < PHL_FILTER_PROBES; i++) {
        probes->choice[i] = INT64_MAX;
        probes->values[i] = 0;
    }
}

void phl_filter_probes_add(phl_filter_probes *probes, const phl_grid *part, const uint8_t *mask,
                           int64_t first) {
    int64_t stretch = (probes->voxels + PHL_FILTER_PROBES - 1) / PHL_FILTER_PROBES;
    int64_t voxels = phl_grid_voxel_count(part);
    for (int64_t i = first / stretch; i * stretch < first + voxels; i++) {
        int64_t start = i * stretch;
        int64_t count = PHL_MIN(stretch, probes->voxels - start);
        int64_t low = PHL_MAX(start - first, 0);
        int64_t end = PHL_MIN(start + count - first, voxels);
        /* Its place varies, to miss no pattern. */
        int64_t hashed = start - first + (int64_t)(phl_hash_double(0, (double)start) >> 32) % count;
        if (hashed >= low && hashed < end && (mask == NULL || mask[hashed])) {
            probes->choice[i] = -1;
            probes->values[i] = phl_grid_value(part, hashed);
            continue;
        }
        const uint8_t *inside =
            mask != NULL && probes->choice[i] > first ? memchr(mask + low, 1, end - low) : NULL;
        if (inside != NULL) {
            probes->choice[i] = first + (inside - mask);
            probes->values[i] = phl_grid_value(part, inside - mask);
        }
    }
}

bool phl_share_filter_probes(phl_filter_probes *probes, const phl_comm *comm, phl_error *error) {
    int64_t own[PHL_FILTER_PROBES];
    memcpy(own, probes->choice, sizeof own);
    if (!phl_comm_allreduce(comm, probes->choice, PHL_FILTER_PROBES, PHL_LEAST_INTEGER, error)) {
        return false;
    }
    for (int i = 0; i < PHL_FILTER_PROBES; i++) {
        probes->values[i] = own[i] == probes->choice[i] ? probes->values[i] : 0;
    }
    return PHL_ALLREDUCE_DISJOINT(comm, probes->values, PHL_FILTER_PROBES, error);
}

/* A power of two that lies far above the errors of rounding, and far below the image's detail. It
 * follows the small values, so that a few huge ones do not flatten the rest. */
double phl_filter_resolution(const phl_filter_probes *probes) {
    int counts[EXPONENTS] = {0};
    double lowest = INFINITY;
    double highest = -INFINITY;
    for (int i = 0; i < PHL_FILTER_PROBES; i++) {
        if (probes->choice[i] != INT64_MAX) {
            double value = probes->values[i];
            counts[phl_double_bits(fabs(value)) >> MANTISSA_BITS]++;
            lowest = PHL_MIN(lowest, value);
            highest = PHL_MAX(highest, value);
        }
    }
    int64_t not_zero = 0;
    for (int exponent = 1; exponent < EXPONENTS; exponent++) {
        not_zero += counts[exponent];
    }
    int exponent = 1;
    for (int64_t below = counts[1]; FEW_IN * below < not_zero;) {
        below += counts[++exponent];
    }
    double step = ldexp(1, exponent - EXPONENT_BIAS - BITS_OF_VALUES);
    return highest > lowest ? fmin(step, exp2(logb(highest - lowest) - BITS_OF_RANGE)) : step;
}

static double resolution(const filtering *state) {
    if (state->filter->resolution != 0) {
        return state->filter->resolution;
    }
    phl_filter_probes probes;
    phl_filter_probes_start(&probes, state->count);
    phl_filter_probes_add(&probes, state->grid, state->mask, 0);
    return phl_filter_resolution(&probes);
}

/* Where the exact result is level, as on a ramp or along a mask, errors of rounding would each make
 * a pair. Rounding to a coarser step removes them, and cannot add a pair, since it is monotonic. */
static bool round_result(const filtering *state, double *values, phl_error *error) {
    double shift = ldexp(1.5 * resolution(state), MANTISSA_BITS);
    int64_t unbounded = 0;
#pragma omp parallel for num_threads(state->threads) reduction(+ : unbounded)
    for (int64_t i = 0; i < state->count; i++) {
        values[i] = (values[i] + shift) - shift;
        unbounded += !isfinite(values[i]);
    }
    return unbounded == 0 ||
           PHL_FAIL(error, PHL_BAD_INPUT,
                    "it holds values that are infinite, or too large for filter; leave them out "
                    "with mask");
}

static bool needs_term(const phl_filter *filter) {
    return filter->kind != PHL_FILTER_SMOOTH;
}

static bool needs_quotient_rule(const phl_filter *filter, bool masked) {
    return masked && filter->kind == PHL_FILTER_GRADIENT;
}

int64_t phl_filter_bytes_a_voxel(const phl_filter *filter, bool masked) {
    return (int64_t)sizeof(double) *
           (1 + needs_term(filter) + masked + 2 * needs_quotient_rule(filter, masked));
}

int64_t phl_filter_reach(const phl_filter *filter) {
    return phl_gaussian_radius(fmax(filter->sigma, filter->fine_sigma));
}

bool phl_filter_grid(const phl_grid *grid, const uint8_t *mask, const phl_filter *filter,
                     phl_grid *filtered, phl_error *error) {
    int64_t count = phl_grid_voxel_count(grid);
    filtering state = {.grid = grid,
                       .mask = mask,
                       .filter = filter,
                       .count = count,
                       .simd = phl_cpu_simd(),
                       .threads = PHL_MAX(filter->threads, 1)};
    *filtered = (phl_grid){0};
    bool ok =
        phl_grid_create(filtered, grid->dimension, grid->size, PHL_FLOAT64, error) &&
        (!needs_term(filter) || PHL_NEW(state.term, count, error)) &&
        (mask == NULL || PHL_NEW(state.weight, count, error)) &&
        (!needs_quotient_rule(filter, mask != NULL) ||
         (PHL_NEW(state.smoothed, count, error) && PHL_NEW(state.weight_slope, count, error)));
    double *out = filtered->values;
    ok = ok &&
         (filter->kind == PHL_FILTER_SMOOTH      ? smooth(&state, filter->sigma, out, error)
          : filter->kind == PHL_FILTER_HIGH_PASS ? high_pass(&state, out, error)
                                                 : gradient(&state, out, error)) &&
         round_result(&state, out, error);
    free(state.term);
    free(state.weight);
    free(state.smoothed);
    free(state.weight_slope);
    return ok;
}
