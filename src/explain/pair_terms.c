#include "explain/pair_terms.h"

#include <math.h>
#include <string.h>

#include "base/comm.h"
#include "base/memory.h"
#include "base/sort.h"
#include "explain/region_sizes.h"

enum { MOST_ROWS = 2000, FEWEST_ROWS = 100, MOST_VALUES = 1 << 24 };

/* The regions with the largest effects are tested: so many in all, and so many of each output. */
enum { MOST_TESTED = 256, MOST_OF_OUTPUT = 96, FEWEST_OF_OUTPUT = 8 };

int64_t phl_spread_row(int64_t total, int64_t index, int64_t count) {
    int64_t first = phl_share_start(total, index, count);
    return first + index % (phl_share_start(total, index + 1, count) - first);
}

double phl_covariance(const double *first, const double *second, int64_t count) {
    double sums[2] = {0, 0};
    double products = 0;
    for (int64_t i = 0; i < count; i++) {
        sums[0] += first[i] - first[0];
        sums[1] += second[i] - second[0];
        products += (first[i] - first[0]) * (second[i] - second[0]);
    }
    return (products - sums[0] * sums[1] / (double)count) / (double)count;
}

double phl_correlation(const double *first, const double *second, int64_t count) {
    double correlation = phl_covariance(first, second, count) /
                         sqrt(phl_covariance(first, first, count)) /
                         sqrt(phl_covariance(second, second, count));
    return isfinite(correlation) ? fmin(fmax(correlation, -1), 1) : 0;
}

static bool list_parts(const phl_explanation *explanation, phl_pair_terms *terms,
                       phl_error *error) {
    const phl_model *model = explanation->model;
    const phl_regions *regions = &explanation->regions;
    bool is_tested = terms->fit_count > 1;
    int64_t most =
        PHL_MIN(PHL_MAX(MOST_TESTED / model->output_count, FEWEST_OF_OUTPUT), MOST_OF_OUTPUT);
    /* Only a sparse refit can move a term to pairs that lie in no region. */
    int64_t rests = is_tested && model->objective.l1_ratio > 0
                        ? model->output_count * model->layout.block_count
                        : 0;
    phl_keyed *order = NULL;
    int64_t *taken = NULL;
    bool ok = PHL_NEW(order, regions->count, error) &&
              PHL_NEW_ZEROED(taken, model->output_count, error) &&
              PHL_NEW(terms->parts, regions->count + rests, error);
    for (int64_t i = 0; ok && i < regions->count; i++) {
        order[i] = (phl_keyed){phl_double_key(-regions->items[i].effect), i};
        terms->part_of_region[i] = -1;
    }
    ok = ok && phl_sort_keyed(order, regions->count, error);
    for (int64_t i = 0; ok && i < regions->count; i++) {
        const phl_region *region = &regions->items[order[i].item];
        if (region->is_path ||
            (is_tested && region->pair_count > 0 && taken[region->output]++ < most)) {
            terms->part_of_region[order[i].item] = (int32_t)terms->part_count;
            terms->parts[terms->part_count++] =
                (phl_part){region->output, region->block, (int)order[i].item};
        }
    }
    for (int64_t i = 0; ok && i < rests; i++) {
        terms->parts[terms->part_count++] = (phl_part){
            i / model->layout.block_count, (int)(i % model->layout.block_count), PHL_NO_REGION};
    }
    free(order);
    free(taken);
    return ok;
}

/* A region takes the pairs that contribute with its sign. Asking that of each cell's centre, and
 * not of each pair, halves the work. */
static bool assign_cells(const phl_explanation *explanation, int64_t output, int block,
                         phl_pair_terms *terms, phl_error *error) {
    const phl_model *model = explanation->model;
    const phl_regions *regions = &explanation->regions;
    int64_t first = phl_first_weight(model, output, block);
    phl_image_options image = model->layout.blocks[block].image;
    image.p = 0; /* so that a centre on the diagonal has a weight too */
    bool ok = true;
    for (int64_t cell = 0; ok && cell < phl_image_cell_count(&image); cell++) {
        int region = regions->reach[first + cell];
        double birth = phl_mesh_centre(&image.birth, cell % image.birth.bins);
        double death = phl_mesh_centre(&image.death, cell / image.birth.bins);
        double value = 0;
        ok = region == PHL_NO_REGION || terms->part_of_region[region] < 0 ||
             phl_pair_contributions(&image, model->coefficients + first, 1, &birth, &death, &value,
                                    error);
        bool agrees = value != 0 && regions->items[region].sign * value > 0;
        terms->owners[first + cell] = agrees ? region : PHL_NO_REGION;
    }
    return ok;
}

bool phl_pair_terms_create(const phl_explanation *explanation, phl_pair_terms *terms,
                           phl_error *error) {
    const phl_model *model = explanation->model;
    *terms = (phl_pair_terms){.fit_count = 1 + model->refits.fold_count + model->refits.half_count};
    if (!PHL_NEW(terms->part_of_region, explanation->regions.count, error) ||
        !PHL_NEW_ZEROED(terms->described, explanation->regions.count, error) ||
        !list_parts(explanation, terms, error)) {
        return false;
    }
    int64_t per_row = terms->part_count * (terms->fit_count + 1);
    int64_t room = PHL_MAX(MOST_VALUES / (per_row + 1), FEWEST_ROWS);
    terms->row_count = PHL_MIN(model->table.count, PHL_MIN(room, MOST_ROWS));
    terms->value_count = per_row * terms->row_count;
    bool ok = PHL_NEW(terms->rows, terms->row_count, error) &&
              PHL_NEW_ZEROED(terms->values, terms->value_count, error) &&
              PHL_NEW(terms->owners, phl_weight_count(model), error);
    for (int64_t i = 0; ok && i < model->output_count * model->layout.block_count; i++) {
        ok = assign_cells(explanation, i / model->layout.block_count,
                          (int)(i % model->layout.block_count), terms, error);
    }
    for (int64_t i = 0; ok && i < terms->row_count; i++) {
        terms->rows[i] = phl_spread_row(model->table.count, i, terms->row_count);
    }
    return ok;
}

void phl_pair_terms_free(phl_pair_terms *terms) {
    free(terms->rows);
    free(terms->parts);
    free(terms->part_of_region);
    free(terms->owners);
    free(terms->values);
    free(terms->described);
    *terms = (phl_pair_terms){0};
}

/* The pairs of one block of one sample. */
typedef struct block_pairs {
    int64_t place, output;
    int block;
    int64_t count;
    double *births, *deaths;
    int32_t *regions; /* PHL_NO_REGION for a pair that is in no tested one */
    double *scratch;  /* for as many births and deaths, and then for an image */
} block_pairs;

static void count_described(const phl_regions *regions, const block_pairs *pairs,
                            phl_pair_terms *terms) {
    for (int64_t number = 0; number < regions->count; number++) {
        const phl_region *region = &regions->items[number];
        if (region->output == pairs->output && region->block == pairs->block) {
            int64_t count = 0;
            for (int64_t i = 0; i < pairs->count; i++) {
                count += phl_is_described(region, pairs->births[i], pairs->deaths[i]);
            }
#pragma omp atomic
            terms->described[number] += count;
        }
    }
}

static bool add_part(const phl_model *model, const block_pairs *pairs, int64_t part,
                     phl_pair_terms *terms, phl_error *error) {
    const phl_feature_block *block = &model->layout.blocks[pairs->block];
    double *births = pairs->scratch;
    double *deaths = births + pairs->count;
    double *image = deaths + pairs->count;
    int64_t count = 0;
    for (int64_t i = 0; i < pairs->count; i++) {
        if (pairs->regions[i] == terms->parts[part].region) {
            births[count] = pairs->births[i];
            deaths[count++] = pairs->deaths[i];
        }
    }
    if (count == 0 || !phl_persistence_image(&block->image, count, births, deaths, image, error)) {
        return count == 0;
    }
    double divisor = phl_row_divisor(&model->table, terms->rows[pairs->place], block->view);
    int64_t cells = phl_image_cell_count(&block->image);
    for (int64_t fit = 0; fit < terms->fit_count; fit++) {
        const double *weights =
            fit == 0 ? model->coefficients
                     : model->refits.coefficients + (fit - 1) * phl_weight_count(model);
        weights += phl_first_weight(model, pairs->output, pairs->block);
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int64_t cell = 0; cell < cells; cell++) {
            sum += weights[cell] * image[cell];
        }
        phl_terms_of(terms, part, fit)[pairs->place] += sum / divisor;
    }
    /* The sooner a path forms, the more open it is. */
    phl_terms_of(terms, part, terms->fit_count)[pairs->place] = copysign(1, births[0]) * deaths[0];
    return true;
}

static bool add_output(const phl_explanation *explanation, block_pairs *pairs,
                       phl_pair_terms *terms, phl_error *error) {
    const phl_model *model = explanation->model;
    const phl_image_options *image = &model->layout.blocks[pairs->block].image;
    const int32_t *owners = terms->owners + phl_first_weight(model, pairs->output, pairs->block);
    int path = explanation->regions.paths[pairs->output * model->layout.block_count + pairs->block];
    for (int64_t i = 0; i < pairs->count; i++) {
        int64_t cell = phl_cell_of_pair(image, pairs->births[i], pairs->deaths[i]);
        pairs->regions[i] = isinf(pairs->births[i]) && path != PHL_NO_REGION ? path
                            : cell >= 0                                      ? owners[cell]
                                                                             : PHL_NO_REGION;
    }
    count_described(&explanation->regions, pairs, terms);
    bool ok = true;
    for (int64_t part = 0; ok && part < terms->part_count; part++) {
        ok = terms->parts[part].output != pairs->output ||
             terms->parts[part].block != pairs->block || add_part(model, pairs, part, terms, error);
    }
    return ok;
}

/* `blocks` has the block of each of the degree's pairs. */
static bool add_block(const phl_explanation *explanation, const phl_pair_columns *own,
                      const int32_t *blocks, block_pairs pairs, phl_pair_terms *terms,
                      phl_error *error) {
    const phl_model *model = explanation->model;
    int64_t cells = phl_image_cell_count(&model->layout.blocks[pairs.block].image);
    bool ok = PHL_NEW(pairs.births, 4 * own->count + cells, error) &&
              PHL_NEW(pairs.regions, own->count, error);
    if (ok) {
        pairs.deaths = pairs.births + own->count;
        pairs.scratch = pairs.deaths + own->count;
    }
    for (int64_t i = 0; ok && i < own->count; i++) {
        if (blocks[i] == pairs.block && isfinite(own->death[i])) {
            pairs.births[pairs.count] = own->birth[i];
            pairs.deaths[pairs.count++] = own->death[i];
        }
    }
    for (; ok && pairs.count > 0 && pairs.output < model->output_count; pairs.output++) {
        ok = add_output(explanation, &pairs, terms, error);
    }
    free(pairs.births);
    free(pairs.regions);
    return ok;
}

bool phl_pair_terms_add(const phl_explanation *explanation, int64_t place, int view,
                        const phl_pair_table *pairs, phl_pair_terms *terms, phl_error *error) {
    const phl_feature_layout *layout = &explanation->model->layout;
    int32_t *blocks = NULL;
    bool ok = PHL_NEW(blocks, pairs->total, error);
    for (int block = 0, degree = -1; ok && block < layout->block_count; block++) {
        if (layout->blocks[block].view != view) {
            continue;
        }
        if (layout->blocks[block].degree != degree) {
            degree = layout->blocks[block].degree;
            phl_blocks_of_pairs(layout, view, degree, pairs, blocks);
        }
        ok = add_block(explanation, &pairs->degree[degree], blocks,
                       (block_pairs){.place = place, .block = block}, terms, error);
    }
    free(blocks);
    return ok;
}

/* `scratch` has room for two values a row. */
static void measure_path(const phl_model *model, const phl_pair_terms *terms, int64_t part,
                         double *scratch, phl_region *path) {
    int64_t rows = terms->row_count;
    const double *own = phl_terms_of(terms, part, 0);
    for (int64_t i = 0; i < rows; i++) {
        scratch[i] = model->decisions[terms->rows[i] * model->output_count + path->output];
    }
    path->effect = sqrt(fmax(phl_covariance(own, own, rows), 0));
    path->correlation = phl_correlation(own, scratch, rows);
    int64_t count = 0;
    for (int64_t i = 0; i < rows; i++) {
        scratch[count] = own[i];
        scratch[rows + count] = phl_terms_of(terms, part, terms->fit_count)[i];
        count += own[i] != 0;
    }
    double trend = count > 1 ? phl_covariance(scratch, scratch + rows, count) : 0;
    path->sign = trend > 0 ? 1 : trend < 0 ? -1 : path->sign;
}

bool phl_pair_terms_finish(phl_explanation *explanation, const phl_pair_terms *terms,
                           phl_error *error) {
    double *scratch = NULL;
    bool ok = PHL_NEW(scratch, 2 * terms->row_count, error);
    for (int64_t number = 0; ok && number < explanation->regions.count; number++) {
        phl_region *region = &explanation->regions.items[number];
        region->described = (double)terms->described[number] / (double)terms->row_count;
        if (region->is_path) {
            measure_path(explanation->model, terms, terms->part_of_region[number], scratch, region);
        }
    }
    free(scratch);
    return ok;
}
