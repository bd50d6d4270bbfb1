#include "explain/findings.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/sort.h"
#include "explain/stepwise.h"
#include "model/interval.h"

enum { MOST_ENTERED = 12, MOST_AMOUNTS = 32, NONE = -1 };

static const double LEAST_GAIN = 0.02;
static const double LEAST_STABILITY = 0.7;

/* A term that has less than this share of its gain when it stands alone, with or without the
 * covariates, only corrects others, and its sign says nothing about the target. */
static const double LEAST_SHARE_ALONE = 0.25;

/* Gains tie if they differ by less than the first, or than the second times the smaller of the best
 * gain and the rest. The region that the model relies on most, with few pairs, is then taken. */
static const double TIE = 0.01;
static const double RELATIVE_TIE = 0.1;

/* A refit keeps a term if it has this share of it. Another part stands in for the term if their
 * correlation is at least the second. */
static const double KEPT_SHARE = 0.25;
static const double STAND_IN = 0.9;

/* A region's term, or a descriptor of the amount of material. Candidate i is column i + 1. */
typedef struct candidate {
    int region, descriptor; /* one is NONE */
    double stability;
    bool is_barred;
    phl_error_drop raw, alone, added; /* to the intercept, to the covariates, and to the entered */
} candidate;

typedef struct selection {
    phl_explanation *explanation;
    const phl_pair_terms *terms;
    int64_t output;
    phl_stepwise fit;
    int count;
    candidate *candidates;
    double *start; /* the target's and the candidates' columns, once the covariates are in */
    double error;  /* that these leave */
    int entered[MOST_ENTERED], entered_count;
} selection;

/* Such as the porosity. A finding must say more than how much material there is. */
static bool is_amount(const char *name) {
    const char *dot = strrchr(name, '.');
    const char *last = dot != NULL ? dot + 1 : name;
    return strcmp(last, "volume_fraction") == 0 || strcmp(last, "grey_mean") == 0 ||
           strcmp(last, "number_density") == 0 || strcmp(last, "density") == 0 ||
           strcmp(name, "size") == 0 || strstr(name, "composition.") != NULL;
}

static double kept_share(const double *refitted, const double *own, int64_t count) {
    return phl_covariance(refitted, own, count) / phl_covariance(own, own, count);
}

/* A part's term in one fit. A lasso takes any one of several structures that vary together, so
 * where it has dropped this one, those that stand in for it count. */
static void refitted_term(const selection *work, int64_t part, int64_t fit, double *values) {
    const phl_pair_terms *terms = work->terms;
    int64_t rows = terms->row_count;
    const double *own = phl_terms_of(terms, part, 0);
    memcpy(values, phl_terms_of(terms, part, fit), rows * sizeof *values);
    if (work->explanation->model->objective.l1_ratio == 0 ||
        kept_share(values, own, rows) >= KEPT_SHARE) {
        return;
    }
    for (int64_t other = 0; other < terms->part_count; other++) {
        const double *term = phl_terms_of(terms, other, fit);
        if (other != part && terms->parts[other].output == work->output &&
            phl_correlation(term, own, rows) >= STAND_IN) {
            for (int64_t row = 0; row < rows; row++) {
                values[row] += term[row];
            }
        }
    }
}

static bool list_candidates(selection *work, phl_error *error) {
    const phl_sample_table *table = &work->explanation->model->table;
    bool ok = PHL_NEW(work->candidates, work->terms->part_count + MOST_AMOUNTS, error);
    for (int64_t i = 0; ok && i < work->terms->part_count; i++) {
        const phl_part *part = &work->terms->parts[i];
        if (part->output == work->output && part->region != PHL_NO_REGION) {
            work->candidates[work->count++] =
                (candidate){.region = part->region, .descriptor = NONE};
        }
    }
    for (int i = 0, amounts = 0; ok && i < table->descriptor_count; i++) {
        if (is_amount(table->descriptor_names[i]) && amounts++ < MOST_AMOUNTS) {
            work->candidates[work->count++] = (candidate){.region = NONE, .descriptor = i};
        }
    }
    return ok;
}

static void fill_from_table(const selection *work, int64_t column, const double *values,
                            int stride) {
    for (int64_t split = 0; split < work->fit.split_count; split++) {
        for (int64_t i = 0; i < work->fit.row_count; i++) {
            phl_stepwise_column(&work->fit, column, split)[i] =
                values[work->terms->rows[i] * stride];
        }
    }
}

/* Also measures a region's stability. */
static void fill_candidate(const selection *work, int index) {
    const phl_model *model = work->explanation->model;
    const phl_stepwise *fit = &work->fit;
    candidate *own = &work->candidates[index];
    if (own->region == NONE) {
        fill_from_table(work, index + 1, model->table.descriptors + own->descriptor,
                        model->table.descriptor_count);
        return;
    }
    int64_t part = work->terms->part_of_region[own->region];
    int64_t kept = 0;
    for (int64_t half = fit->split_count; half < work->terms->fit_count; half++) {
        double *term = phl_stepwise_column(fit, index + 1, 0);
        refitted_term(work, part, half, term);
        kept += kept_share(term, phl_terms_of(work->terms, part, 0), fit->row_count) >= KEPT_SHARE;
    }
    own->stability = (double)kept / (double)model->refits.half_count;
    for (int64_t split = 0; split < fit->split_count; split++) {
        refitted_term(work, part, split, phl_stepwise_column(fit, index + 1, split));
    }
}

static phl_error_drop try_candidate(const selection *work, int index) {
    phl_error_drop drop =
        phl_stepwise_try(&work->fit, index + 1, work->candidates[index].region != NONE);
    int region = work->candidates[index].region;
    double spread = region != NONE
                        ? drop.spread / sqrt(1 + work->explanation->regions.items[region].described)
                        : 0;
    return (phl_error_drop){drop.value / work->error, drop.low / work->error, spread};
}

static size_t bytes_of_start(const selection *work) {
    return sizeof(double) *
           (size_t)((1 + work->count) * work->fit.split_count * work->fit.row_count);
}

static void enter_covariates(selection *work) {
    const phl_sample_table *table = &work->explanation->model->table;
    phl_stepwise *fit = &work->fit;
    for (int i = 0; i < work->count; i++) {
        fill_candidate(work, i);
    }
    for (int i = 0; i < table->covariate_count; i++) {
        fill_from_table(work, 1 + work->count + i, table->covariates + i, table->covariate_count);
    }
    phl_stepwise_start(fit);
    double whole = work->error = phl_stepwise_error(fit);
    for (int i = 0; i < work->count; i++) {
        work->candidates[i].raw = try_candidate(work, i);
    }
    for (int64_t column = fit->column_count - 1; column > work->count; column--) {
        phl_stepwise_enter(fit, column, column);
    }
    /* What is left of a target that the covariates give exactly is rounding. */
    work->error = fmax(phl_stepwise_error(fit), 1e-9 * whole);
    for (int i = 0; i < work->count; i++) {
        work->candidates[i].alone = try_candidate(work, i);
    }
    memcpy(work->start, fit->columns, bytes_of_start(work));
}

/* Leaves the fit with all entered candidates but the one at the place `skipped`. */
static void refit_without(selection *work, int skipped) {
    memcpy(work->fit.columns, work->start, bytes_of_start(work));
    for (int i = 0; i < work->entered_count; i++) {
        if (i != skipped) {
            phl_stepwise_enter(&work->fit, work->entered[i] + 1, work->count + 1);
        }
    }
    phl_stepwise_error(&work->fit);
}

static bool is_clear(phl_error_drop gain) {
    return gain.low > 0 && gain.value >= LEAST_GAIN;
}

static bool only_corrects(const candidate *own) {
    return fmax(own->alone.value, own->raw.value) < LEAST_SHARE_ALONE * own->added.value;
}

/* An amount needs no proof, since it can only keep a region from being firm. */
static bool holds(const candidate *own) {
    return own->region == NONE
               ? own->added.value >= LEAST_GAIN
               : is_clear(own->added) && own->stability >= LEAST_STABILITY && !only_corrects(own);
}

/* Measures what each candidate would add, and returns the one to enter next. */
static int choose_next(selection *work) {
    refit_without(work, NONE);
    double best = 0;
    for (int i = 0; i < work->count; i++) {
        candidate *own = &work->candidates[i];
        own->added = try_candidate(work, i);
        best = !own->is_barred && holds(own) ? fmax(best, own->added.value) : best;
    }
    double tie = fmax(TIE, RELATIVE_TIE * fmin(best, 1 - best));
    int next = NONE;
    for (int i = 0; i < work->count; i++) {
        const candidate *own = &work->candidates[i];
        if (!own->is_barred && holds(own) &&
            own->added.value >= best - (own->region != NONE ? tie : 0) &&
            (next == NONE || own->added.spread > work->candidates[next].added.spread)) {
            next = i;
        }
    }
    return next;
}

/* Measures what each entered candidate adds to the others. Returns the place of the weakest that
 * the later ones have made needless. */
static int find_needless(selection *work) {
    int weakest = NONE;
    double least = INFINITY;
    for (int place = 0; place < work->entered_count; place++) {
        candidate *own = &work->candidates[work->entered[place]];
        refit_without(work, place);
        own->added = try_candidate(work, work->entered[place]);
        if (!holds(own) && own->added.value < least) {
            weakest = place;
            least = own->added.value;
        }
    }
    return weakest;
}

/* Returns the share of the error that is left. A candidate enters once at most, so this ends. */
static double select_stepwise(selection *work, int barred) {
    work->entered_count = 0;
    for (int i = 0; i < work->count; i++) {
        work->candidates[i].is_barred = i == barred;
    }
    for (int next; (next = choose_next(work)) != NONE && work->entered_count < MOST_ENTERED;) {
        work->entered[work->entered_count++] = next;
        work->candidates[next].is_barred = true;
        for (int place; (place = find_needless(work)) != NONE;) {
            work->entered[place] = work->entered[--work->entered_count];
        }
    }
    double left = phl_stepwise_error(&work->fit) / work->error;
    find_needless(work);
    return left;
}

/* A lasso may split one structure into two regions. Something that merely accompanies it can then
 * beat each part and keep both out, so the selection is also tried without its leader. */
static void select_best(selection *work) {
    double left = select_stepwise(work, NONE);
    int leader = work->entered_count > 0 ? work->entered[0] : NONE;
    if (leader != NONE && work->candidates[leader].region != NONE &&
        select_stepwise(work, leader) > left - fmax(LEAST_GAIN, RELATIVE_TIE * left)) {
        select_stepwise(work, NONE);
    }
}

/* The entered candidate whose term is most like this one's, beside the covariates. */
static const candidate *closest_entered(const selection *work, int index) {
    int64_t rows = work->fit.row_count;
    int64_t stride = work->fit.split_count * rows;
    const candidate *closest = NULL;
    double highest = -1;
    for (int i = 0; i < work->entered_count; i++) {
        double likeness =
            fabs(phl_correlation(work->start + (index + 1) * stride,
                                 work->start + (work->entered[i] + 1) * stride, rows));
        closest = likeness > highest ? &work->candidates[work->entered[i]] : closest;
        highest = fmax(highest, likeness);
    }
    return closest;
}

static phl_evidence evidence_of(const selection *work, int index) {
    const candidate *own = &work->candidates[index];
    const candidate *closest = closest_entered(work, index);
    phl_evidence evidence = {PHL_WITHIN_CHANCE, NONE,          own->added.value, own->added.low,
                             own->alone.value,  own->stability};
    bool has_entered = false;
    for (int i = 0; i < work->entered_count; i++) {
        has_entered = has_entered || work->entered[i] == index;
    }
    if (has_entered) {
        evidence.standing = PHL_FIRM;
    } else if (is_clear(own->added) && own->stability < LEAST_STABILITY) {
        evidence.standing = PHL_UNSTABLE;
    } else if (is_clear(own->added) && only_corrects(own)) {
        evidence.standing = PHL_CORRECTS_OTHERS;
    } else if (is_clear(own->alone) && closest != NULL) {
        evidence.standing = closest->region != NONE ? PHL_REPEATS_REGION : PHL_TRACKS_AMOUNT;
        evidence.rival = closest->region != NONE ? closest->region : closest->descriptor;
    } else if (is_clear(own->raw) && own->alone.value < LEAST_GAIN) {
        evidence.standing = PHL_TRACKS_COVARIATES;
    } else if (own->added.low > 0) {
        evidence.standing = PHL_SMALL_GAIN;
    }
    return evidence;
}

/* `shape` has the rows' roles, groups and targets. */
static bool test_output(selection *work, phl_stepwise shape, phl_error *error) {
    const phl_sample_table *table = &work->explanation->model->table;
    bool ok = list_candidates(work, error);
    work->fit = shape;
    work->fit.column_count = 1 + work->count + table->covariate_count;
    ok = ok && phl_stepwise_create(&work->fit, error) &&
         PHL_NEW(work->start, (1 + work->count) * shape.split_count * shape.row_count, error);
    bool has_enough = ok && work->fit.fewest_groups >= PHL_FEWEST_GROUPS;
    if (has_enough) {
        enter_covariates(work);
        select_best(work);
    }
    for (int i = 0; ok && i < work->count && work->candidates[i].region != NONE; i++) {
        phl_evidence *evidence =
            &work->explanation->regions.items[work->candidates[i].region].evidence;
        evidence->standing = PHL_TOO_FEW_GROUPS;
        *evidence = has_enough ? evidence_of(work, i) : *evidence;
    }
    phl_stepwise_free(&work->fit);
    free(work->candidates);
    free(work->start);
    return ok;
}

/* Numbers each group by its first place among the rows. */
static bool place_groups(const phl_refits *refits, const phl_pair_terms *terms, int64_t *groups,
                         phl_error *error) {
    phl_keyed *entries = NULL;
    bool ok = PHL_NEW(entries, terms->row_count, error);
    for (int64_t i = 0; ok && i < terms->row_count; i++) {
        entries[i] = (phl_keyed){(uint64_t)refits->group[terms->rows[i]], i};
    }
    ok = ok && phl_link_equal_keys(entries, terms->row_count, groups, error);
    free(entries);
    return ok;
}

static double target_of(const phl_model *model, int64_t row, int64_t output) {
    double target = model->table.target[row];
    return model->table.class_count == 0 ? phl_transformed(model->transform, target)
                                         : target == (model->output_count > 1 ? (double)output : 1);
}

bool phl_test_findings(phl_explanation *explanation, const phl_pair_terms *terms,
                       phl_error *error) {
    const phl_model *model = explanation->model;
    if (model->refits.coefficients == NULL) {
        return true;
    }
    int64_t rows = terms->row_count;
    int64_t splits = 1 + model->refits.fold_count;
    int8_t *roles = NULL;
    int64_t *groups = NULL;
    double *targets = NULL;
    bool ok = PHL_NEW(roles, splits * rows, error) && PHL_NEW(groups, rows, error) &&
              PHL_NEW(targets, rows, error) && place_groups(&model->refits, terms, groups, error);
    for (int64_t i = 0; ok && i < splits * rows; i++) {
        roles[i] = model->refits.roles[i / rows * model->table.count + terms->rows[i % rows]];
    }
    phl_stepwise shape = {.split_count = splits,
                          .row_count = rows,
                          .roles = roles,
                          .groups = groups,
                          .targets = targets,
                          .is_indicator = model->table.class_count > 0};
    for (int64_t output = 0; ok && output < model->output_count; output++) {
        for (int64_t i = 0; i < rows; i++) {
            targets[i] = target_of(model, terms->rows[i], output);
        }
        selection work = {.explanation = explanation, .terms = terms, .output = output};
        ok = test_output(&work, shape, error);
    }
    free(roles);
    free(groups);
    free(targets);
    return ok;
}
