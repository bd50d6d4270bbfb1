#include "study/preset/candidates.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "study/features/descriptor_columns.h"
#include "study/features/features.h"
#include "study/preset/flow_axis.h"

/* Covariates have no penalty, so each needs this many training samples. Neighbouring quantiles
 * are nearly equal, and need more. */
enum { SAMPLES_A_COVARIATE = 4, SAMPLES_A_QUANTILE = 14 };

/* Fewer samples than this say little of what a species adds. */
enum { SAMPLES_A_SPECIES = 20 };

/* Between the greatest and the least training target, from which a transform is worth a try. */
static const double RATIO_FOR_SQRT = 1.5;
static const double RATIO_FOR_LOG = 100;

/* Sizes closer than this ratio count as equal. */
static const double SAME_SIZE = 1.01;

static bool differ(const phl_row_samples *rows, const double *values) {
    double least = INFINITY;
    double greatest = 0;
    for (int64_t row = 0; row < rows->table->count; row++) {
        if (rows->table->split[row] == PHL_TRAIN) {
            least = fmin(least, values[rows->sample_of_row[row]]);
            greatest = fmax(greatest, values[rows->sample_of_row[row]]);
        }
    }
    return greatest > SAME_SIZE * least;
}

/* Only the target can tell whether it grows with the sample. */
static bool offer_normalise(const phl_recipe *recipe, phl_input_kind kind,
                            const phl_row_samples *rows, phl_error *error) {
    const phl_view_diagrams *diagrams = phl_leading_diagrams(rows->set);
    bool has_volume = kind != PHL_INPUT_MOLECULES && kind != PHL_INPUT_CLOUDS;
    bool by_size = has_volume && differ(rows, diagrams->sizes);
    bool by_count = differ(rows, diagrams->point_counts);
    json_t *candidates = by_size && by_count ? json_pack("[ssn]", "size", "count")
                         : by_size           ? json_pack("[sn]", "size")
                         : by_count          ? json_pack("[ns]", "count")
                                             : json_pack("[n]");
    return phl_offer_candidates(recipe, "normalise", candidates, error);
}

/* The table holds only descriptors that vary. */
static int count_descriptors(const phl_row_samples *rows, phl_built_in built_in) {
    int count = 0;
    for (int i = 0; i < rows->table->descriptor_count; i++) {
        phl_descriptor_column column;
        count += phl_parse_descriptor_column(&rows->set->views, built_in,
                                             rows->table->descriptor_names[i], &column) &&
                 !column.is_fraction &&
                 (column.descriptor < PHL_SURFACE_X || column.descriptor > PHL_SURFACE_Z);
    }
    return count;
}

static bool has_rare_species(const phl_row_samples *rows) {
    const phl_diagram_set *set = rows->set;
    for (int species = 0; species < set->species_count; species++) {
        phl_descriptor_column column = {.species = set->species[species]};
        int64_t count = 0;
        for (int64_t row = 0; count < SAMPLES_A_SPECIES && row < rows->table->count; row++) {
            phl_descriptors own =
                phl_descriptors_of(phl_leading_diagrams(set), rows->sample_of_row[row]);
            count += rows->table->split[row] == PHL_TRAIN && phl_descriptor_value(&column, own) > 0;
        }
        if (count < SAMPLES_A_SPECIES) {
            return true;
        }
    }
    return false;
}

/* The sheet may have a column `density`, which may even be the target. */
static bool name_built_in(const phl_diagram_set *set, int built_in, json_t *list,
                          phl_error *error) {
    const char *name = phl_built_in_names[built_in];
    bool is_taken = phl_covariate_built_in(set, name) < 0;
    return phl_json_append(
        list, phl_json_made(json_sprintf("%s%s", is_taken ? PHL_BUILT_IN_PREFIX : "", name), error),
        error);
}

/* Those that may mislead are also tried without: rare species, and any that might part the classes
 * by chance. */
static bool offer_covariates(const phl_recipe *recipe, const phl_row_samples *rows, bool classifies,
                             phl_error *error) {
    json_t *candidates = phl_json_made(json_pack("[[][]]"), error);
    json_t *all = json_array_get(candidates, 0);
    json_t *safe = json_array_get(candidates, 1);
    int64_t spare = phl_count_side(rows->table, PHL_TRAIN);
    bool ok = candidates != NULL;
    static const phl_built_in order[] = {PHL_BUILT_IN_MINKOWSKI, PHL_BUILT_IN_DENSITY,
                                         PHL_BUILT_IN_COMPOSITION, PHL_BUILT_IN_HISTOGRAM};
    for (int i = 0; ok && i < PHL_LENGTH(order); i++) {
        int64_t needed =
            (int64_t)count_descriptors(rows, order[i]) *
            (order[i] == PHL_BUILT_IN_HISTOGRAM ? SAMPLES_A_QUANTILE : SAMPLES_A_COVARIATE);
        if (needed > 0 && needed <= spare) {
            bool is_safe =
                !classifies && (order[i] != PHL_BUILT_IN_COMPOSITION || !has_rare_species(rows));
            spare -= needed;
            ok = name_built_in(rows->set, order[i], all, error) &&
                 (!is_safe || name_built_in(rows->set, order[i], safe, error));
        }
    }
    if (ok && json_equal(all, safe)) {
        json_array_remove(candidates, 1);
    }
    ok = ok && (json_array_size(all) == 0 ||
                phl_offer_candidates(recipe, "covariates", json_incref(candidates), error));
    json_decref(candidates);
    return ok;
}

/* The training targets decide what is tried; the others only whether it can be applied. */
static bool offer_transform(const phl_recipe *recipe, const phl_sample_table *table,
                            phl_error *error) {
    double lowest = INFINITY;
    double least = INFINITY;
    double greatest = -INFINITY;
    for (int64_t row = 0; row < table->count; row++) {
        lowest = fmin(lowest, table->target[row]);
        least = table->split[row] == PHL_TRAIN ? fmin(least, table->target[row]) : least;
        greatest = table->split[row] == PHL_TRAIN ? fmax(greatest, table->target[row]) : greatest;
    }
    bool by_log = lowest > 0 && greatest > RATIO_FOR_LOG * least;
    return lowest < 0 || greatest <= RATIO_FOR_SQRT * least ||
           json_object_get(recipe->given->grid, "model") != NULL ||
           phl_offer_candidates(
               recipe, "target_transform",
               by_log ? json_pack("[nss]", "sqrt", "log") : json_pack("[ns]", "sqrt"), error);
}

/* The phase is chosen on the square root wherever that is tried, as flows are skewed. */
static bool prepare_problem(const phl_recipe *recipe, phl_problem *problem, phl_settings *settings,
                            phl_error *error) {
    json_t *searched = json_object_get(json_object_get(recipe->keys, "grid"), "target_transform");
    settings->target_transform = searched != NULL ? PHL_SQRT : settings->target_transform;
    problem->settings = settings;
    return phl_problem_prepare(problem, error);
}

/* As the fit will decide. */
static bool find_classes(const phl_settings *settings, const phl_sample_table *table,
                         bool *classifies, phl_error *error) {
    double *values = NULL;
    int64_t count = 0;
    bool ok =
        table->target == NULL || phl_sample_table_target_values(table, &values, &count, error);
    free(values);
    *classifies = phl_classifies(settings, table->class_count > 0, count);
    return ok;
}

bool phl_add_keys_of_samples(const phl_recipe *recipe, phl_input_kind kind, phl_diagram_set *set,
                             bool fits, phl_error *error) {
    phl_settings settings = *set->views.settings; /* borrows all its arrays */
    phl_problem problem = {.matrix.name = settings.samples};
    int64_t *sample_of_row = NULL;
    bool classifies = false;
    bool ok = phl_tabulate_samples(set, &problem.table, &sample_of_row, error) &&
              find_classes(&settings, &problem.table, &classifies, error);
    phl_row_samples rows = {set, &problem.table, sample_of_row};
    bool has_target = !phl_decomposes(&settings);
    ok = ok && offer_normalise(recipe, kind, &rows, error) &&
         (!has_target || offer_covariates(recipe, &rows, classifies, error)) &&
         (!fits || !has_target ||
          ((classifies || offer_transform(recipe, &problem.table, error)) &&
           (!phl_seeks_flow_view(recipe, &set->views) ||
            (prepare_problem(recipe, &problem, &settings, error) &&
             phl_offer_flow_views(recipe, &rows, &problem, error)))));
    phl_problem_free(&problem);
    free(sample_of_row);
    return ok;
}
