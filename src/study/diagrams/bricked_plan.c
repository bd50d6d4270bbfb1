#include "study/diagrams/bricked_plan.h"

#include <math.h>
#include <omp.h>
#include <string.h>

#include "base/memory.h"
#include "base/sort.h"
#include "runtime/log.h"
#include "study/diagrams/plan.h"

phl_large_task phl_task_of_view(const phl_views *views, int view, int64_t sample) {
    const phl_diagram_config *config = phl_view_config(views, view);
    return (phl_large_task){.config = config,
                            .sample = sample,
                            .threads = omp_get_max_threads(),
                            .memory = config->memory,
                            .describes = views->items[view].describes};
}

static double cost_of(const phl_catalogue *catalogue, int64_t sample) {
    const int64_t *size = catalogue->samples[sample].size;
    return (double)size[0] * (double)size[1] * (double)size[2] * (double)size[3];
}

/* The ranks that a sample has to itself, among `count` whose costs add up to `total`. */
static int ranks_for(double cost, double total, int64_t count, int ranks) {
    int fair = total > 0 ? (int)lround(ranks * cost / total) : 1;
    return PHL_MAX(fair, count < ranks ? 2 : 1);
}

static bool can_brick_all_views(const phl_views *views, int64_t sample) {
    bool can = true;
    for (int view = 0; can && view < views->count; view++) {
        can = phl_can_be_bricked(phl_view_config(views, view), sample);
    }
    return can;
}

static bool list_candidates(const phl_views *views, int ranks, const bool *wanted,
                            phl_keyed **order, int64_t *count, phl_error *error) {
    const phl_diagram_config *config = phl_costliest_view(views);
    const phl_catalogue *catalogue = views->catalogue;
    double total = 0;
    int64_t wanted_count = 0;
    for (int64_t i = 0; i < catalogue->sample_count; i++) {
        total += wanted[i] ? cost_of(catalogue, i) : 0;
        wanted_count += wanted[i];
    }
    int64_t capacity = 0;
    bool ok = PHL_RESERVE(*order, capacity, 1, error);
    for (int64_t i = 0; ok && i < catalogue->sample_count; i++) {
        /* One thread, so that all ranks make the same plan. */
        int64_t needed = wanted[i] ? phl_sample_memory(config, i, 1) : 0;
        double cost = cost_of(catalogue, i);
        if (wanted[i] &&
            phl_is_bricked(config, i, needed, config->memory,
                           ranks_for(cost, total, wanted_count, ranks)) &&
            can_brick_all_views(views, i)) {
            ok = PHL_RESERVE(*order, capacity, *count + 1, error);
            if (ok) {
                (*order)[(*count)++] = (phl_keyed){phl_double_key(-cost), i};
            }
        }
    }
    return ok && phl_sort_keyed(*order, *count, error);
}

/* A sample that cannot be opened counts as fitting, and fails in its turn. */
static bool fits_in_bricks(const phl_views *views, int64_t sample, phl_error *refusal) {
    for (int view = 0; view < views->count; view++) {
        phl_large_task task = phl_task_of_view(views, view, sample);
        phl_error error;
        if (phl_owns_diagrams(views, view) &&
            !phl_estimate_large(&task, &(phl_large_costs){0}, &error) &&
            error.status == PHL_NO_MEMORY) {
            *refusal = refusal->status == PHL_OK ? error : *refusal;
            return false;
        }
    }
    return true;
}

static bool are_alike(const phl_catalogue *catalogue, int64_t sample, int64_t other) {
    const phl_sample *a = &catalogue->samples[sample];
    const phl_sample *b = &catalogue->samples[other];
    return a->source == b->source && memcmp(a->size, b->size, sizeof a->size) == 0;
}

/* A thin sample may take less memory as a whole than in slabs. Rank 0 finds out, and the tiles of
 * one scan get the answer of the first. */
static bool keep_fitting(const phl_comm *comm, const phl_views *views, phl_keyed *order,
                         phl_bricked_plan *plan, phl_error *error) {
    bool *fits = NULL;
    bool ok = PHL_NEW(fits, plan->count, error);
    for (int64_t i = 0; ok && comm->rank == 0 && i < plan->count; i++) {
        fits[i] = i > 0 && are_alike(views->catalogue, order[i].item, order[i - 1].item)
                      ? fits[i - 1]
                      : fits_in_bricks(views, order[i].item, &plan->refusal);
    }
    ok = ok && phl_comm_broadcast(comm, fits, plan->count * (int64_t)sizeof *fits, error) &&
         phl_comm_broadcast(comm, &plan->refusal, sizeof plan->refusal, error);
    int64_t kept = 0;
    for (int64_t i = 0; ok && i < plan->count; i++) {
        order[kept] = order[i];
        kept += fits[i];
    }
    plan->count = kept;
    free(fits);
    return ok;
}

/* Each of the last samples gets a rank, and each further rank helps where the work is most. */
static void divide_ranks(int ranks, phl_bricked_plan *plan) {
    int64_t first = plan->shared_count;
    for (int64_t i = first; i < plan->count; i++) {
        plan->ranks[i] = 1;
    }
    for (int64_t given = plan->count - first; given < ranks; given++) {
        int64_t slowest = first;
        for (int64_t i = first; i < plan->count; i++) {
            slowest = plan->costs[i] * plan->ranks[slowest] > plan->costs[slowest] * plan->ranks[i]
                          ? i
                          : slowest;
        }
        plan->ranks[slowest]++;
    }
    plan->shared_count = plan->count;
}

/* A sample that would keep one rank busy long after the others gets a round of its own. */
static void form_rounds(int ranks, phl_bricked_plan *plan) {
    double total = 0;
    for (int64_t i = 0; i < plan->count; i++) {
        total += plan->costs[i];
    }
    for (int64_t left; (left = plan->count - plan->shared_count) > 0;) {
        double cost = plan->costs[plan->shared_count];
        if (ranks_for(cost, total, left, ranks) == 1) {
            return;
        }
        if (left < ranks && 4 * cost < 3 * total) {
            divide_ranks(ranks, plan);
        } else {
            plan->ranks[plan->shared_count++] = ranks;
            total -= cost;
        }
    }
}

bool phl_plan_bricked(const phl_comm *comm, const phl_views *views, bool *wanted,
                      phl_bricked_plan *plan, phl_error *error) {
    *plan = (phl_bricked_plan){0};
    if (!phl_takes_grid(phl_costliest_view(views)->filtration)) {
        return true;
    }
    phl_keyed *order = NULL;
    bool ok = list_candidates(views, comm->size, wanted, &order, &plan->count, error) &&
              (plan->count == 0 || views->settings->brick > 0 ||
               keep_fitting(comm, views, order, plan, error)) &&
              PHL_NEW(plan->samples, plan->count, error) &&
              PHL_NEW(plan->costs, plan->count, error) && PHL_NEW(plan->ranks, plan->count, error);
    for (int64_t i = 0; ok && i < plan->count; i++) {
        plan->samples[i] = order[i].item;
        plan->costs[i] = cost_of(views->catalogue, order[i].item);
        wanted[order[i].item] = false;
    }
    if (ok) {
        form_rounds(comm->size, plan);
    }
    free(order);
    return ok;
}

void phl_bricked_plan_free(phl_bricked_plan *plan) {
    free(plan->samples);
    free(plan->costs);
    free(plan->ranks);
    *plan = (phl_bricked_plan){0};
}

bool phl_estimate_bricked(const phl_views *views, const phl_bricked_plan *plan, int ranks,
                          phl_bricked_costs *costs, phl_error *error) {
    *costs = (phl_bricked_costs){.samples = plan->count,
                                 .ranks = plan->shared_count > 0 ? plan->ranks[0] : 1};
    /* In units of the largest sample: all of them, and those that start together. */
    double all = 0;
    double at_once = 0;
    for (int64_t i = 0; i < plan->count; i++) {
        all += plan->costs[i] / plan->costs[0];
        at_once = i < ranks ? all : at_once;
    }
    for (int view = 0; plan->count > 0 && view < views->count; view++) {
        phl_large_task task = phl_task_of_view(views, view, plan->samples[0]);
        phl_large_costs own = {0};
        if (phl_owns_diagrams(views, view) && !phl_estimate_large(&task, &own, error)) {
            return false;
        }
        costs->largest = own.memory > costs->largest.memory ? own : costs->largest;
        costs->checkpoints = fmax(costs->checkpoints, at_once * (double)own.disk);
        costs->pairs += all * (double)own.pairs;
    }
    return true;
}

void phl_print_bricked_costs(FILE *stream, const phl_bricked_costs *costs) {
    if (costs->samples > 0) {
        fprintf(stream,
                "bricks: %lld sample%s, the largest with edge %d on %d rank%s\n"
                "their memory per rank: about %s\ndisk for their checkpoints: about %s\n",
                (long long)costs->samples, costs->samples == 1 ? "" : "s", costs->largest.edge,
                costs->ranks, costs->ranks == 1 ? "" : "s",
                phl_format_bytes((double)costs->largest.memory).text,
                phl_format_bytes(costs->checkpoints).text);
    }
}
