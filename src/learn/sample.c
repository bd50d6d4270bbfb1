#include "learn/sample.h"

#include <math.h>

#include "base/memory.h"
#include "learn/vector.h"

/* A covariate is redundant when the earlier ones leave under this share of its spread, or no more
 * than the rounding of its values. */
static const double REDUNDANT_SPREAD = 1e-9;
static const double REDUNDANT_MAGNITUDE = 1e-14;

bool phl_rows_check(phl_rows rows, int64_t dataset_rows, phl_error *error) {
    if (rows.count < 0) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "a count of rows is negative");
    }
    for (int64_t i = 0; i < rows.count; i++) {
        int64_t row = phl_row_at(rows, i);
        if (row < 0 || row >= dataset_rows) {
            return PHL_FAIL(error, PHL_BAD_SETTINGS, "row %lld is not among the %lld of the data",
                            (long long)row, (long long)dataset_rows);
        }
    }
    return true;
}

static bool take_rows(const phl_dataset *dataset, phl_rows training, phl_sample *sample,
                      phl_error *error) {
    double total = 0;
    for (int64_t i = 0; i < training.count; i++) {
        int64_t row = phl_row_at(training, i);
        double weight = dataset->weights != NULL ? dataset->weights[row] : 1;
        total += weight;
        if (weight < 0 || !isfinite(total)) {
            return PHL_FAIL(error, PHL_BAD_INPUT, "row %lld has the weight %g", (long long)row,
                            weight);
        }
        if (weight > 0) {
            sample->rows[sample->count] = row;
            sample->weights[sample->count++] = weight;
        }
    }
    if (sample->count == 0) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "there are no training rows with a positive weight");
    }
    phl_scale(sample->weights, 1 / total, sample->count);
    return true;
}

static double weighted_product(const phl_sample *sample, const double *left, const double *right) {
    double sum = 0;
    for (int64_t i = 0; i < sample->count; i++) {
        sum += sample->weights[i] * left[sample->rows[i]] * right[sample->rows[i]];
    }
    return sum;
}

/* Takes the first `terms` basis vectors out of a new one, and returns the norm that is left. The
 * second pass removes the rounding of the first. */
static double orthogonalise(const phl_sample *sample, int64_t terms, double *vector,
                            double *recipe) {
    int64_t width = 1 + sample->covariate_count;
    for (int pass = 0; pass < 2; pass++) {
        for (int64_t term = 0; term < terms; term++) {
            const double *earlier = phl_sample_basis(sample, term);
            double overlap = weighted_product(sample, earlier, vector);
            phl_add_scaled(vector, -overlap, earlier, sample->dataset_rows);
            phl_add_scaled(recipe, -overlap, sample->recipes + term * width, width);
        }
    }
    return sqrt(weighted_product(sample, vector, vector));
}

static bool add_covariate(const phl_dataset *dataset, int64_t covariate, phl_sample *sample,
                          phl_error *error) {
    int64_t width = 1 + sample->covariate_count;
    double *vector = sample->basis + sample->free_count * sample->dataset_rows;
    double *recipe = sample->recipes + sample->free_count * width;
    for (int64_t row = 0; row < dataset->row_count; row++) {
        vector[row] = dataset->covariates[row * dataset->covariate_count + covariate];
    }
    for (int64_t i = 0; i < sample->count; i++) {
        double value = vector[sample->rows[i]];
        if (!isfinite(value * value)) {
            return PHL_FAIL(error, PHL_BAD_INPUT, "covariate %lld of row %lld is %g",
                            (long long)covariate, (long long)sample->rows[i], value);
        }
    }
    phl_zero(recipe, width);
    recipe[1 + covariate] = 1;
    double magnitude = sqrt(weighted_product(sample, vector, vector));
    double spread = orthogonalise(sample, 1, vector, recipe);
    double norm = orthogonalise(sample, sample->free_count, vector, recipe);
    if (norm > REDUNDANT_SPREAD * spread && norm > REDUNDANT_MAGNITUDE * magnitude) {
        phl_scale(vector, 1 / norm, sample->dataset_rows);
        phl_scale(recipe, 1 / norm, width);
        sample->free_count++;
    }
    return true;
}

bool phl_sample_create(const phl_dataset *dataset, phl_rows training, phl_sample *sample,
                       phl_error *error) {
    int64_t width = 1 + dataset->covariate_count;
    *sample = (phl_sample){.free_count = 1,
                           .dataset_rows = dataset->row_count,
                           .covariate_count = dataset->covariate_count};
    bool ok = phl_rows_check(training, dataset->row_count, error) &&
              PHL_NEW(sample->rows, training.count, error) &&
              PHL_NEW(sample->weights, training.count, error) &&
              PHL_NEW(sample->basis, width * dataset->row_count, error) &&
              PHL_NEW_ZEROED(sample->recipes, width * width, error) &&
              take_rows(dataset, training, sample, error);
    if (ok) {
        sample->recipes[0] = 1;
        for (int64_t row = 0; row < dataset->row_count; row++) {
            sample->basis[row] = 1;
        }
    }
    for (int64_t covariate = 0; ok && covariate < dataset->covariate_count; covariate++) {
        ok = add_covariate(dataset, covariate, sample, error);
    }
    return ok;
}

void phl_sample_free(phl_sample *sample) {
    free(sample->rows);
    free(sample->weights);
    free(sample->basis);
    free(sample->recipes);
}

void phl_sample_correlate(const phl_sample *sample, const double *vector, double *products) {
    for (int64_t term = 0; term < sample->free_count; term++) {
        const double *basis = phl_sample_basis(sample, term);
        products[term] = 0;
        for (int64_t i = 0; i < sample->count; i++) {
            products[term] += basis[sample->rows[i]] * vector[i];
        }
    }
}

void phl_sample_add_terms(const phl_sample *sample, phl_rows rows, const double *free_terms,
                          double *decisions) {
    for (int64_t term = 0; term < sample->free_count; term++) {
        const double *basis = phl_sample_basis(sample, term);
        for (int64_t i = 0; i < rows.count; i++) {
            decisions[i] += free_terms[term] * basis[phl_row_at(rows, i)];
        }
    }
}

double phl_sample_dual_square(const phl_sample *sample, const double *residuals) {
    double sum = 0;
    for (int64_t i = 0; i < sample->count; i++) {
        sum += residuals[i] * residuals[i] / sample->weights[i];
    }
    return sum;
}
