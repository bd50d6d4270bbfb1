#include "explain/contributions.h"

#include "base/memory.h"

bool phl_contributions_compute(const phl_subject *subject, int64_t output,
                               const phl_pair_table *pairs, phl_contributions *contributions,
                               phl_error *error) {
    *contributions = (phl_contributions){0};
    bool ok = true;
    for (int block = 0; ok && block < subject->layout->block_count; block++) {
        const phl_feature_block *place = &subject->layout->blocks[block];
        const phl_pair_columns *columns = &pairs->degree[place->degree];
        ok = PHL_NEW(contributions->degree[place->degree], columns->count, error) &&
             phl_pair_contributions(&place->image,
                                    phl_block_of(subject, subject->coefficients, output, block),
                                    columns->count, columns->birth, columns->death,
                                    contributions->degree[place->degree], error);
    }
    return ok;
}

void phl_contributions_free(phl_contributions *contributions) {
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        free(contributions->degree[degree]);
    }
    *contributions = (phl_contributions){0};
}

int phl_term_count(const phl_subject *subject) {
    return 1 + subject->covariate_count + subject->layout->block_count;
}

const char *phl_term_name(const phl_subject *subject, int term, phl_label *storage) {
    int block = term - 1 - subject->covariate_count;
    if (block < 0) {
        return term == 0 ? "intercept" : subject->covariate_names[term - 1];
    }
    *storage = phl_label_of("degree_%d", subject->layout->blocks[block].degree);
    return storage->text;
}

double phl_term(const phl_subject *subject, const double *degree_terms, int64_t row, int64_t output,
                int term) {
    int covariates = subject->covariate_count;
    if (term == 0) {
        return subject->intercepts[output];
    }
    if (term <= covariates) {
        return subject->covariate_coefficients[output * covariates + term - 1] *
               subject->cohort.covariates[row * covariates + term - 1];
    }
    int64_t first = (row * subject->output_count + output) * subject->layout->block_count;
    return degree_terms[first + term - 1 - covariates];
}
