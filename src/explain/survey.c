#include "explain/survey.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

enum { MOST_CHUNKS = 256, FEWEST_ROWS = 32 };
enum { SUM, SQUARES, PRODUCTS, MOMENT_COUNT };

bool phl_survey_create(const phl_subject *subject, const phl_regions *regions, phl_survey *survey,
                       phl_error *error) {
    int64_t rows = subject->cohort.count;
    *survey = (phl_survey){.chunk_rows = PHL_MAX(rows / MOST_CHUNKS + 1, FEWEST_ROWS)};
    survey->chunk_count = (rows + survey->chunk_rows - 1) / survey->chunk_rows;
    survey->term_count = rows * subject->output_count * subject->layout->block_count;
    survey->moment_count = survey->chunk_count * regions->count * MOMENT_COUNT;
    return PHL_NEW_ZEROED(survey->degree_terms, survey->term_count, error) &&
           PHL_NEW_ZEROED(survey->moments, survey->moment_count, error) &&
           PHL_NEW(survey->region_terms, regions->count, error);
}

static double *moments_of(const phl_survey *survey, const phl_regions *regions, int64_t chunk,
                          int64_t region) {
    return survey->moments + (chunk * regions->count + region) * MOMENT_COUNT;
}

void phl_survey_add_row(const phl_subject *subject, const phl_regions *regions, int64_t row,
                        const double *features, phl_survey *survey) {
    const phl_feature_layout *layout = subject->layout;
    double *degree_term = survey->degree_terms + row * subject->output_count * layout->block_count;
    memset(survey->region_terms, 0, (size_t)regions->count * sizeof *survey->region_terms);
    for (int64_t output = 0; output < subject->output_count; output++) {
        const double *weights = subject->coefficients + output * layout->cell_count;
        const int32_t *core = regions->core + output * layout->cell_count;
        for (int block = 0; block < layout->block_count; block++) {
            int64_t first = layout->blocks[block].first_cell;
            int64_t end = first + phl_image_cell_count(&layout->blocks[block].image);
            double sum = 0;
            for (int64_t cell = first; cell < end; cell++) {
                double product = weights[cell] * features[cell];
                sum += product;
                if (core[cell] != PHL_NO_REGION) {
                    survey->region_terms[core[cell]] += product;
                }
            }
            *degree_term++ = sum;
        }
    }
    const double *decisions = subject->cohort.decisions + row * subject->output_count;
    for (int64_t region = 0; region < regions->count; region++) {
        double *moments = moments_of(survey, regions, row / survey->chunk_rows, region);
        double term = survey->region_terms[region];
        moments[SUM] += term;
        moments[SQUARES] += term * term;
        moments[PRODUCTS] += term * decisions[regions->items[region].output];
    }
}

static void describe_decisions(const phl_subject *subject, int64_t output, double *mean,
                               double *deviation) {
    const double *decisions = subject->cohort.decisions + output;
    double count = (double)subject->cohort.count;
    double sum = 0;
    double squares = 0;
    for (int64_t row = 0; row < subject->cohort.count; row++) {
        sum += decisions[row * subject->output_count];
    }
    for (int64_t row = 0; row < subject->cohort.count; row++) {
        double offset = decisions[row * subject->output_count] - sum / count;
        squares += offset * offset;
    }
    *mean = sum / count;
    *deviation = sqrt(squares / count);
}

void phl_survey_conclude(const phl_subject *subject, const phl_survey *survey,
                         phl_regions *regions) {
    double mean = 0;
    double deviation = 0;
    for (int64_t i = 0; i < regions->count; i++) {
        phl_region *region = &regions->items[i];
        if (i == 0 || region->output != region[-1].output) {
            describe_decisions(subject, region->output, &mean, &deviation);
        }
        double means[MOMENT_COUNT] = {0};
        for (int64_t chunk = 0; chunk < survey->chunk_count; chunk++) {
            for (int moment = 0; moment < MOMENT_COUNT; moment++) {
                means[moment] +=
                    moments_of(survey, regions, chunk, i)[moment] / (double)subject->cohort.count;
            }
        }
        region->effect = sqrt(fmax(means[SQUARES] - means[SUM] * means[SUM], 0));
        double correlation = (means[PRODUCTS] - means[SUM] * mean) / (region->effect * deviation);
        region->correlation = isfinite(correlation) ? fmin(fmax(correlation, -1), 1) : 0;
    }
}

void phl_survey_free(phl_survey *survey) {
    free(survey->degree_terms);
    free(survey->moments);
    free(survey->region_terms);
    *survey = (phl_survey){0};
}
