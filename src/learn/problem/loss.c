#include "learn/problem/loss.h"

#include <math.h>

#include "base/bits.h"
#include "learn/algebra/vector.h"

enum { BLOCK_ROWS = 256 };

/* Beyond this margin a row's loss is nil, and exp() would reach the denormal numbers. */
static const double CERTAIN_MARGIN = 300;

/* A row this near the hinge keeps its curvature, or rounding would rock it in and out for ever. */
static const double ON_THE_MARGIN = 1e-12;

/* Horner's rule on the even and the odd terms side by side. `count` is even. */
PHL_INLINE double polynomial(const double *terms, int count, double x) {
    double even = terms[count - 2];
    double odd = terms[count - 1];
#pragma GCC unroll 16
    for (int i = count - 4; i >= 0; i -= 2) {
        even = even * (x * x) + terms[i];
        odd = odd * (x * x) + terms[i + 1];
    }
    return even + odd * x;
}

/* The C library's exp and log1p do not vectorise. This is 2^k·exp(rest), with Cody and Waite's
 * reduction and Taylor's series, for x from −700 to 0. */
PHL_INLINE double exponential(double x) {
    static const double terms[] = {1,
                                   1,
                                   1. / 2,
                                   1. / 6,
                                   1. / 24,
                                   1. / 120,
                                   1. / 720,
                                   1. / 5040,
                                   1. / 40320,
                                   1. / 362880,
                                   1. / 3628800,
                                   1. / 39916800,
                                   1. / 479001600,
                                   1. / 6227020800};
    const double ln2_head = 0x1.62e42feep-1;
    const double ln2_tail = 0x1.a39ef35793c76p-33;
    /* Adding this rounds to a whole number, and leaves k's biased exponent in the lowest bits. */
    const double rounder = 0x1.8p52 + 1023;
    double rounded = x * M_LOG2E + rounder;
    double k = rounded - rounder;
    return polynomial(terms, PHL_LENGTH(terms), x - k * ln2_head - k * ln2_tail) *
           phl_bits_double(phl_double_bits(rounded) << 52);
}

/* log(1 + x) = 2·artanh(x / (2 + x)), for x from 0 to 1. */
PHL_INLINE double log_one_plus(double x) {
    static const double terms[] = {2,       2. / 3,  2. / 5,  2. / 7,  2. / 9,  2. / 11,
                                   2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21, 2. / 23,
                                   2. / 25, 2. / 27, 2. / 29, 2. / 31};
    double ratio = x / (2 + x);
    return ratio * polynomial(terms, PHL_LENGTH(terms), ratio * ratio);
}

typedef struct row_loss {
    double value, residual, curvature;
} row_loss;

PHL_INLINE row_loss cross_entropy(double sign, double decision) {
    double margin = sign * decision;
    double odds = exponential(-PHL_MIN(fabs(margin), CERTAIN_MARGIN));
    double likelier = 1 / (1 + odds);
    double wrong = (margin > 0 ? odds : 1) * likelier;
    return (row_loss){log_one_plus(odds) + PHL_MAX(-margin, 0), sign * wrong,
                      odds * likelier * likelier};
}

PHL_INLINE row_loss loss_of_row(phl_loss loss, double target, double decision) {
    if (loss == PHL_CROSS_ENTROPY) {
        return cross_entropy(target, decision);
    }
    double difference = target - decision;
    if (loss == PHL_SQUARED_ERROR) {
        return (row_loss){difference * difference / 2, difference, 1};
    }
    double inside = target * difference > 0 ? difference : 0;
    return (row_loss){inside * inside, 2 * inside, target * difference > -ON_THE_MARGIN ? 2 : 0};
}

PHL_INLINE double sum_block(phl_loss loss, const phl_loss_rows *rows, phl_range block) {
    const double *restrict targets = rows->targets;
    const double *restrict decisions = rows->decisions;
    const double *restrict weights = rows->weights;
    double *restrict residuals = rows->residuals;
    double *restrict curvatures = rows->curvatures;
    double values[BLOCK_ROWS];
    for (int64_t i = block.first; i < block.end; i++) {
        row_loss row = loss_of_row(loss, targets[i], decisions[i]);
        values[i - block.first] = row.value;
        residuals[i] = weights[i] * row.residual;
        curvatures[i] = weights[i] * row.curvature;
    }
    return phl_inner(weights + block.first, values, phl_range_length(block));
}

/* The blocks are added by Kahan's compensated summation. */
PHL_INLINE void sum_rows(phl_loss loss, const phl_loss_rows *rows, double *total) {
    double sum = 0;
    double lost = 0;
    for (int64_t first = 0; first < rows->count; first += BLOCK_ROWS) {
        phl_range block = phl_range_from(first, BLOCK_ROWS, rows->count);
        double term =
            lost + (loss == PHL_CROSS_ENTROPY   ? sum_block(PHL_CROSS_ENTROPY, rows, block)
                    : loss == PHL_SQUARED_HINGE ? sum_block(PHL_SQUARED_HINGE, rows, block)
                                                : sum_block(PHL_SQUARED_ERROR, rows, block));
        double grown = sum + term;
        lost = isfinite(grown) ? term - (grown - sum) : 0;
        sum = grown;
    }
    *total = sum;
}

PHL_SIMD_VERSIONS(sum_rows, (phl_loss loss, const phl_loss_rows *rows, double *total),
                  (loss, rows, total));

double phl_weighted_loss(phl_loss loss, phl_simd simd, const phl_loss_rows *rows) {
    double total;
    sum_rows_versions[simd](loss, rows, &total);
    return total;
}

double phl_loss_curvature(phl_loss loss) {
    return loss == PHL_CROSS_ENTROPY ? 0.25 : loss == PHL_SQUARED_HINGE ? 2 : 1;
}

double phl_added_curvature(double total) {
    return 1e-13 * fmax(total, 1e-20);
}
