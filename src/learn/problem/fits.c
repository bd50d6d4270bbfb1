#include "learn/problem/fits.h"

#include <math.h>

#include "learn/algebra/vector.h"

bool phl_fits_create(int64_t count, int64_t output_count, int64_t decision_count, phl_fits *fits,
                     phl_error *error) {
    *fits = (phl_fits){.count = count, .output_count = output_count};
    return PHL_NEW(fits->decisions, decision_count * output_count, error) &&
           PHL_NEW_ZEROED(fits->gaps, count, error) && PHL_NEW(fits->converged, count, error);
}

bool phl_fits_add_weights(phl_fits *fits, int64_t column_count, int64_t covariate_count,
                          phl_error *error) {
    int64_t total = fits->count * fits->output_count;
    return PHL_NEW_ZEROED(fits->coefficients, total * column_count, error) &&
           PHL_NEW_ZEROED(fits->covariate_coefficients, total * covariate_count, error) &&
           PHL_NEW_ZEROED(fits->intercepts, total, error);
}

void phl_fits_free(phl_fits *fits) {
    free(fits->coefficients);
    free(fits->covariate_coefficients);
    free(fits->intercepts);
    free(fits->decisions);
    free(fits->gaps);
    free(fits->converged);
    *fits = (phl_fits){0};
}

void phl_fits_note_gap(phl_fits *fits, int64_t fit, double gap) {
    fits->gaps[fit] = fmax(fits->gaps[fit], gap);
    fits->converged[fit] = fits->gaps[fit] <= PHL_GAP_TOLERANCE;
}

void phl_fits_note_decisions(phl_fits *fits, int64_t fit, int64_t output, double offset,
                             const double *decisions, int64_t row_count) {
    for (int64_t i = 0; i < row_count; i++) {
        fits->decisions[(fit * row_count + i) * fits->output_count + output] =
            decisions[i] + offset;
    }
}

int64_t phl_output_count(phl_loss loss, int64_t class_count) {
    return loss == PHL_SQUARED_ERROR || class_count <= 2 ? 1 : class_count;
}

int64_t phl_predicted_class(const double *decisions, int64_t class_count) {
    if (class_count == 2) {
        return decisions[0] > 0;
    }
    int64_t best = 0;
    for (int64_t label = 1; label < class_count; label++) {
        if (decisions[label] > decisions[best]) {
            best = label;
        }
    }
    return best;
}

static double log_sigmoid(double decision) {
    return fmin(decision, 0) - log1p(exp(-fabs(decision)));
}

void phl_class_probabilities(const double *decisions, int64_t class_count, double *probabilities) {
    if (class_count == 2) {
        probabilities[0] = exp(log_sigmoid(-decisions[0]));
        probabilities[1] = exp(log_sigmoid(decisions[0]));
        return;
    }
    /* Relative to the likeliest class, so that the sum cannot underflow. */
    double highest = log_sigmoid(decisions[phl_predicted_class(decisions, class_count)]);
    double sum = 0;
    for (int64_t label = 0; label < class_count; label++) {
        probabilities[label] = exp(log_sigmoid(decisions[label]) - highest);
        sum += probabilities[label];
    }
    phl_rescale(probabilities, 1 / sum, class_count);
}
