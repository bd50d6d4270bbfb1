#include "learn/sums/condensed_rows.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>

#include "learn/problem/fits.h"
#include "learn/problem/gap.h"

/* Shares of a column's sum of squares. Under the first, what the pivots leave of a feature is the
 * rounding of the sums. The second holds for the leading terms, which are taken in their order. */
static const double LEAST_PIVOT = 16 * DBL_EPSILON;
static const double LEAST_LEADING_PIVOT = 1e-13;

/* Where features share a unit, none counts as smaller than this share of the largest. */
static const double LEAST_SIZE = 1e-3;

typedef struct factorisation {
    phl_summed_rows summed;
    int64_t lead, columns, order;
    double row_count;
    double *leading; /* lead × order: the factor's first rows, and zeros for a redundant term */
    /* columns × columns, with each feature divided by its size: what the leading terms leave of
     * the lower triangle, and then the rest of the factor, transposed */
    double *square;
    double *unexplained; /* that triangle's diagonal */
    lapack_int *pivots, rank;
    double *work;
} factorisation;

static double *leading_row(const factorisation *factor, int64_t term) {
    return factor->leading + term * factor->order;
}

static bool unpack(factorisation *factor, double *sizes, phl_error *error) {
    for (int64_t i = 0; i < factor->order; i++) {
        phl_gram_sums_row(factor->summed.sums, factor->summed.sets, i, factor->work);
        if (!isfinite(factor->work[i])) {
            return PHL_FAIL(error, PHL_BAD_INPUT, "the %s too large to square",
                            i < factor->lead ? "target is" : "features are");
        }
        for (int64_t term = 0; term < PHL_MIN(i + 1, factor->lead); term++) {
            leading_row(factor, term)[i] = factor->work[term];
        }
        int64_t feature = i - factor->lead;
        if (feature >= 0) {
            phl_copy(factor->square + feature * factor->columns, factor->work + factor->lead,
                     feature + 1);
            sizes[feature] = sqrt(factor->work[i]);
        }
    }
    factor->row_count = factor->leading[0];
    return true;
}

static void eliminate_term(factorisation *factor, int64_t term) {
    double *row = leading_row(factor, term);
    /* The basis has the variance 1 over all training rows, but may vanish on these. */
    double whole = term < factor->lead - 1 ? fmax(row[term], factor->row_count) : row[term];
    for (int64_t earlier = 0; earlier < term; earlier++) {
        const double *other = leading_row(factor, earlier);
        phl_add_scaled(row + term, -other[term], other + term, factor->order - term);
    }
    phl_rescale(row, row[term] > LEAST_LEADING_PIVOT * whole ? 1 / sqrt(row[term]) : 0,
                factor->order);
}

/* Fills `work` with each feature's inverse size, or with 0 if it is constant or the covariates
 * explain it. */
static void choose_scales(factorisation *factor, double *sizes) {
    double least = 0;
    for (int64_t j = 0; factor->summed.shares_unit && j < factor->columns; j++) {
        least = fmax(least, LEAST_SIZE * sizes[j]);
    }
    double *with_target = leading_row(factor, factor->lead - 1) + factor->lead;
    for (int64_t j = 0; j < factor->columns; j++) {
        double left = factor->square[j * factor->columns + j] + with_target[j] * with_target[j];
        bool varies = left > LEAST_PIVOT * sizes[j] * sizes[j];
        sizes[j] = fmax(sizes[j], least);
        factor->work[j] = varies ? 1 / sizes[j] : 0;
        with_target[j] = varies ? with_target[j] : 0;
    }
}

static void factorise_features(factorisation *factor, double *sizes) {
    int64_t columns = factor->columns;
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, columns, factor->lead, -1,
                factor->leading + factor->lead, factor->order, 1, factor->square, columns);
    choose_scales(factor, sizes);
    double largest = 0;
    for (int64_t i = 0; i < columns; i++) {
        double *row = factor->square + i * columns;
        for (int64_t j = 0; j <= i; j++) {
            row[j] = row[j] * factor->work[i] * factor->work[j];
        }
        factor->unexplained[i] = row[i];
        factor->pivots[i] = (lapack_int)i + 1;
        largest = fmax(largest, row[i]);
    }
    /* LAPACK takes the first pivot whatever its size. */
    if (largest > LEAST_PIVOT) {
        LAPACKE_dpstrf_work(LAPACK_COL_MAJOR, 'U', columns, factor->square, columns, factor->pivots,
                            &factor->rank, LEAST_PIVOT, factor->work);
    }
}

/* Turns `count` rows of a factor, of which the first belongs to the intercept, into as many samples
 * of equal weight. This is the Householder reflection that takes the first unit vector to a
 * constant one. `sums` is scratch for one row. */
static void reflect(double *values, int64_t count, int64_t width, double row_count, double *sums) {
    double root = sqrt((double)count);
    double scale = root / sqrt(row_count);
    phl_zero(sums, width);
    for (int64_t i = 1; i < count; i++) {
        phl_add_scaled(sums, 1, values + i * width, width);
    }
    for (int64_t i = count - 1; i >= 0; i--) {
        double *row = values + i * width;
        double own = i > 0 ? scale : 0;
        double shared = scale / (i > 0 ? root - (double)count : root);
        for (int64_t j = 0; j < width; j++) {
            row[j] = values[j] * (scale / root) + (own * row[j] + shared * sums[j]);
        }
    }
}

static void make_features(const factorisation *factor, phl_condensed_rows *rows) {
    int64_t columns = factor->columns;
    for (int64_t term = 0; term < factor->lead; term++) {
        phl_copy(rows->features + term * columns, leading_row(factor, term) + factor->lead,
                 columns);
    }
    for (int64_t place = 0; place < columns; place++) {
        int64_t j = factor->pivots[place] - 1;
        const double *entries = factor->square + place * columns;
        int64_t length = PHL_MIN(place + 1, factor->rank);
        for (int64_t i = 0; i < length; i++) {
            rows->features[(factor->lead + i) * columns + j] = entries[i] * rows->sizes[j];
        }
        /* Where rounding made the matrix indefinite, the factor overshoots its diagonal. */
        double excess = phl_inner(entries, entries, length) - factor->unexplained[j];
        rows->rounding = fmax(rows->rounding, excess);
        rows->sizes[j] /= sqrt(factor->row_count);
    }
    reflect(rows->features, rows->dataset.row_count, columns, factor->row_count, factor->work);
}

/* The factor's leading rows times some loadings on the basis, without the first. That is the mean,
 * and a large one would cost digits. */
static void combine_basis(const factorisation *factor, const double *loadings, double *values,
                          int64_t stride) {
    for (int64_t term = 0; term < factor->lead; term++) {
        values[term * stride] =
            phl_inner(leading_row(factor, term) + 1, loadings + 1, factor->lead - 2);
    }
}

/* A covariate that adds nothing on these rows stays exactly 0, so that it gets no coefficient. */
static void make_leading(const factorisation *factor, phl_condensed_rows *rows) {
    const phl_leading_terms *terms = factor->summed.terms;
    int64_t basis_count = factor->lead - 1;
    int64_t covariates = rows->dataset.covariate_count;
    for (int64_t term = 1; term < basis_count; term++) {
        int64_t j = phl_covariate_of_term(terms, term);
        if (leading_row(factor, term)[term] > 0) {
            combine_basis(factor, terms->loadings + j * basis_count, rows->covariates + j,
                          covariates);
        }
    }
    combine_basis(factor, terms->loadings + covariates * basis_count, rows->targets, 1);
    for (int64_t term = 0; term < factor->lead; term++) {
        rows->targets[term] += leading_row(factor, term)[basis_count];
    }
    reflect(rows->covariates, rows->dataset.row_count, covariates, factor->row_count, factor->work);
    reflect(rows->targets, rows->dataset.row_count, 1, factor->row_count, factor->work);
}

static bool make_rows(const factorisation *factor, phl_condensed_rows *rows, phl_error *error) {
    int64_t count = factor->lead + factor->rank;
    int64_t covariates = factor->summed.terms->training.covariate_count;
    if (!PHL_NEW_ZEROED(rows->features, count * factor->columns, error) ||
        !PHL_NEW_ZEROED(rows->covariates, count * covariates, error) ||
        !PHL_NEW_ZEROED(rows->targets, count, error)) {
        return false;
    }
    rows->dataset = (phl_dataset){count,      factor->columns,  rows->features,
                                  covariates, rows->covariates, .targets = rows->targets};
    rows->original_count = factor->row_count;
    make_features(factor, rows);
    make_leading(factor, rows);
    return true;
}

bool phl_condense_rows(phl_summed_rows summed, phl_condensed_rows *rows, phl_error *error) {
    int64_t lead = summed.terms->count;
    int64_t columns = summed.sums->order - lead;
    factorisation factor = {summed, lead, columns, .order = summed.sums->order};
    *rows = (phl_condensed_rows){.rounding = DBL_EPSILON};
    bool ok =
        PHL_NEW(rows->sizes, columns, error) &&
        PHL_NEW_ZEROED(factor.leading, lead * factor.order, error) &&
        PHL_NEW(factor.square, columns * columns, error) &&
        PHL_NEW(factor.unexplained, columns, error) && PHL_NEW(factor.pivots, columns, error) &&
        PHL_NEW(factor.work, 2 * factor.order + summed.terms->training.covariate_count, error) &&
        unpack(&factor, rows->sizes, error);
    for (int64_t term = 0; ok && term < lead; term++) {
        eliminate_term(&factor, term);
    }
    if (ok && columns > 0) {
        factorise_features(&factor, rows->sizes);
    }
    ok = ok && make_rows(&factor, rows, error);
    free(factor.leading);
    free(factor.square);
    free(factor.unexplained);
    free(factor.pivots);
    free(factor.work);
    return ok;
}

void phl_condensed_rows_free(phl_condensed_rows *rows) {
    free(rows->features);
    free(rows->covariates);
    free(rows->targets);
    free(rows->sizes);
    *rows = (phl_condensed_rows){0};
}

static double variance_of(const double *values, int64_t count) {
    double mean = 0;
    double variance = 0;
    for (int64_t i = 0; i < count; i++) {
        mean += values[i] / (double)count;
    }
    for (int64_t i = 0; i < count; i++) {
        variance += pow(values[i] - mean, 2) / (double)count;
    }
    return variance;
}

/* If two objectives differ by at most δ, the minimum of one is within 2δ of the other's. */
void phl_add_rounding_gaps(const phl_condensed_rows *rows, phl_objective objective,
                           const double *lambdas, phl_fits *fits) {
    int64_t count = rows->dataset.row_count;
    int64_t columns = rows->dataset.column_count;
    double variance = variance_of(rows->targets, count);
    phl_task task = {.objective = objective, .scale = variance > 0 ? sqrt(variance) : 1};
    for (int64_t fit = 0; fit < fits->count; fit++) {
        const double *coefficients = fits->coefficients + fit * columns;
        phl_certificate certificate = {.penalty = phl_task_penalty(&task, lambdas[fit]),
                                       .penalised = {columns, coefficients, NULL}};
        for (int64_t i = 0; i < count; i++) {
            certificate.loss +=
                pow(rows->targets[i] - fits->decisions[fit * count + i], 2) / (double)(2 * count);
        }
        double squares = 0;
        for (int64_t j = 0; j < columns; j++) {
            squares += pow(rows->sizes[j] * coefficients[j], 2);
        }
        double scale = phl_gap_scale(&task, phl_objective_value(&certificate));
        phl_fits_note_gap(fits, fit, fits->gaps[fit] + rows->rounding * squares / scale);
    }
}
