#include "explain/stepwise.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "model/interval.h"

/* A smaller share of a sum of squares is rounding. */
static const double ROUNDING = 1e-12;

static const int8_t *roles_of(const phl_stepwise *fit, int64_t split) {
    return fit->roles + split * fit->row_count;
}

/* phl_effective_groups of the judged rows with this target, or of all for NaN. */
static double count_groups(const phl_stepwise *fit, double target, int64_t *filled) {
    memset(fit->by_group, 0, fit->row_count * sizeof *fit->by_group);
    for (int64_t i = 0; i < fit->split_count * fit->row_count; i++) {
        int64_t row = i % fit->row_count;
        if (fit->roles[i] == PHL_JUDGED && (isnan(target) || fit->targets[row] == target)) {
            fit->by_group[fit->groups[row]]++;
        }
    }
    return phl_effective_groups(fit->by_group, fit->row_count, filled);
}

/* The mean of the judged rows themselves, as in the verdict. */
static void guess_constant(phl_stepwise *fit) {
    double mean = 0;
    double count = 0;
    for (int64_t i = 0; i < fit->split_count * fit->row_count; i++) {
        if (fit->roles[i] == PHL_JUDGED) {
            mean += (fit->targets[i % fit->row_count] - mean) / ++count;
        }
    }
    for (int64_t i = 0; i < fit->split_count * fit->row_count; i++) {
        if (fit->roles[i] == PHL_JUDGED) {
            fit->constant[i % fit->row_count] = pow(fit->targets[i % fit->row_count] - mean, 2);
        }
    }
}

bool phl_stepwise_create(phl_stepwise *fit, phl_error *error) {
    int64_t rows = fit->row_count;
    if (!PHL_NEW(fit->columns, fit->column_count * fit->split_count * rows, error) ||
        !PHL_NEW(fit->norms, fit->column_count * fit->split_count, error) ||
        !PHL_NEW_ZEROED(fit->errors, 4 * rows, error)) {
        return false;
    }
    fit->constant = fit->errors + rows;
    fit->trial = fit->constant + rows;
    fit->by_group = fit->trial + rows;
    for (int64_t split = 0; split < fit->split_count; split++) {
        memcpy(phl_stepwise_column(fit, 0, split), fit->targets, rows * sizeof *fit->targets);
    }
    guess_constant(fit);
    fit->freedom = count_groups(fit, NAN, &fit->fewest_groups) - 1;
    fit->filled = (double)fit->fewest_groups;
    for (int value = 0; fit->is_indicator && value < 2; value++) {
        int64_t groups = 0;
        fit->freedom = fmin(fit->freedom, count_groups(fit, value, &groups) - 1);
        fit->fewest_groups = PHL_MIN(fit->fewest_groups, groups);
    }
    return true;
}

void phl_stepwise_free(phl_stepwise *fit) {
    free(fit->columns);
    free(fit->norms);
    free(fit->errors);
    *fit = (phl_stepwise){0};
}

/* Over the split's training rows. */
static double product(const phl_stepwise *fit, int64_t split, int64_t first, int64_t second) {
    const int8_t *roles = roles_of(fit, split);
    const double *a = phl_stepwise_column(fit, first, split);
    const double *b = phl_stepwise_column(fit, second, split);
    double sum = 0;
    for (int64_t row = 0; row < fit->row_count; row++) {
        sum += (roles[row] == PHL_TRAINS) * a[row] * b[row];
    }
    return sum;
}

void phl_stepwise_start(phl_stepwise *fit) {
    for (int64_t i = 0; i < fit->column_count * fit->split_count; i++) {
        int64_t column = i / fit->split_count;
        int64_t split = i % fit->split_count;
        double *values = phl_stepwise_column(fit, column, split);
        double mean = 0;
        double count = 0;
        for (int64_t row = 0; row < fit->row_count; row++) {
            mean += roles_of(fit, split)[row] == PHL_TRAINS ? (values[row] - mean) / ++count : 0;
        }
        for (int64_t row = 0; row < fit->row_count; row++) {
            values[row] -= mean;
        }
        /* A column that varies only by rounding must not count as one that varies. */
        fit->norms[i] = product(fit, split, column, column) + ROUNDING * count * mean * mean;
    }
}

/* What is left of its sum of squares, or 0 if the columns so far span it. */
static double remaining_norm(const phl_stepwise *fit, int64_t column, int64_t split) {
    double norm = product(fit, split, column, column);
    return norm > ROUNDING * fit->norms[column * fit->split_count + split] && isnormal(norm) ? norm
                                                                                             : 0;
}

void phl_stepwise_enter(phl_stepwise *fit, int64_t column, int64_t end) {
    for (int64_t split = 0; split < fit->split_count; split++) {
        const double *own = phl_stepwise_column(fit, column, split);
        double norm = remaining_norm(fit, column, split);
        for (int64_t other = 0; norm > 0 && other < end; other++) {
            double *values = phl_stepwise_column(fit, other, split);
            double factor = other != column ? product(fit, split, column, other) / norm : 0;
            for (int64_t row = 0; row < fit->row_count; row++) {
                values[row] -= factor * own[row];
            }
        }
    }
}

/* Sets the errors of the split's judged rows, with `factor` times a column added to the fit. */
static double judge_split(const phl_stepwise *fit, int64_t split, int64_t column, double factor,
                          double *errors) {
    const double *residuals = phl_stepwise_column(fit, 0, split);
    const double *values = phl_stepwise_column(fit, column, split);
    double sum = 0;
    for (int64_t row = 0; row < fit->row_count; row++) {
        if (roles_of(fit, split)[row] == PHL_JUDGED) {
            double residual = residuals[row] - factor * values[row];
            if (fit->is_indicator) {
                residual = fmin(fmax(residual, fit->targets[row] - 1), fit->targets[row]);
            }
            errors[row] = residual * residual;
            sum += errors[row];
        }
    }
    return sum;
}

static double sum_of(const double *values, int64_t count) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        sum += values[i];
    }
    return sum;
}

double phl_stepwise_error(phl_stepwise *fit) {
    double sum = 0;
    for (int64_t split = 0; split < fit->split_count; split++) {
        sum += judge_split(fit, split, 0, 0, fit->errors);
    }
    double constant = sum_of(fit->constant, fit->row_count);
    if (constant < sum) {
        memcpy(fit->errors, fit->constant, fit->row_count * sizeof *fit->errors);
    }
    return fmin(sum, constant);
}

/* As in the verdict, two errors are compared by the logarithm of their ratio. */
phl_error_drop phl_stepwise_try(const phl_stepwise *fit, int64_t column, bool is_signed) {
    double least = ROUNDING * sum_of(fit->constant, fit->row_count);
    double before = fmax(sum_of(fit->errors, fit->row_count), least);
    double after = 0;
    for (int64_t split = 0; split < fit->split_count; split++) {
        double norm = remaining_norm(fit, column, split);
        double factor = norm > 0 ? product(fit, split, column, 0) / norm : 0;
        after += judge_split(fit, split, column, is_signed ? fmax(factor, 0) : factor, fit->trial);
    }
    after = fmax(after, least);
    memset(fit->by_group, 0, fit->row_count * sizeof *fit->by_group);
    for (int64_t row = 0; row < fit->row_count; row++) {
        fit->by_group[fit->groups[row]] += fit->trial[row] / after - fit->errors[row] / before;
    }
    double half = phl_half_interval(fit->by_group, fit->row_count, fit->filled, fit->freedom, 0);
    return (phl_error_drop){before - after, before - after * exp(fmin(half, 30)),
                            sqrt(remaining_norm(fit, column, 0))};
}
