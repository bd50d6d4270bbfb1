#include "learn/sums/leading_terms.h"

#include <math.h>

#include "learn/algebra/vector.h"

/* Takes the basis out of the training rows of `values`, one vector after another. */
static void take_out_basis(const phl_training_set *training, double *values, double *loadings) {
    for (int64_t term = 0; term < training->basis_count; term++) {
        const double *basis = phl_basis_vector(training, term);
        /* From the first value, so that a constant is left with exactly 0. */
        double origin = term == 0 ? values[training->rows[0]] : 0;
        double overlap = 0;
        for (int64_t i = 0; i < training->count; i++) {
            overlap += (values[training->rows[i]] - origin) * basis[training->rows[i]];
        }
        loadings[term] = origin + overlap / (double)training->count;
        phl_add_scaled(values, -loadings[term], basis, training->dataset_rows);
    }
}

bool phl_leading_terms_create(const phl_dataset *dataset, phl_rows training,
                              phl_leading_terms *terms, phl_error *error) {
    int64_t covariates = dataset->covariate_count;
    *terms = (phl_leading_terms){0};
    if (!phl_training_set_create(dataset, training, &terms->training, error) ||
        !PHL_NEW(terms->residuals, dataset->row_count, error) ||
        !PHL_NEW(terms->loadings, (covariates + 1) * terms->training.basis_count, error)) {
        return false;
    }
    for (int64_t i = 0; i < training.count; i++) {
        double target = dataset->targets[phl_row_at(training, i)];
        if (!isfinite(target * target)) {
            return PHL_FAIL(error, PHL_BAD_INPUT, "the target of row %lld is %g",
                            (long long)phl_row_at(training, i), target);
        }
    }
    for (int64_t j = 0; j <= covariates; j++) {
        for (int64_t row = 0; row < dataset->row_count; row++) {
            terms->residuals[row] =
                j < covariates ? dataset->covariates[row * covariates + j] : dataset->targets[row];
        }
        take_out_basis(&terms->training, terms->residuals,
                       terms->loadings + j * terms->training.basis_count);
    }
    terms->count = terms->training.basis_count + 1;
    return true;
}

void phl_leading_terms_free(phl_leading_terms *terms) {
    phl_training_set_free(&terms->training);
    free(terms->residuals);
    free(terms->loadings);
}

void phl_leading_terms_of_row(const phl_leading_terms *terms, int64_t row, double *values) {
    for (int64_t term = 0; term < terms->count - 1; term++) {
        values[term] = phl_basis_vector(&terms->training, term)[row];
    }
    values[terms->count - 1] = terms->residuals[row];
}

int64_t phl_covariate_of_term(const phl_leading_terms *terms, int64_t term) {
    int64_t place = terms->training.covariate_count;
    const double *expansion = terms->training.r_inverse + term * (1 + place);
    while (expansion[place] == 0) {
        place--;
    }
    return place - 1;
}
