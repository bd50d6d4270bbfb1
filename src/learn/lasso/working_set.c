#include "learn/lasso/working_set.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "learn/algebra/vector.h"
#include "learn/lasso/slot_products.h"

bool phl_working_set_create(const phl_task *task, phl_working_set *set, phl_error *error) {
    const phl_design *design = task->design;
    int64_t room = design->training.basis_count + design->column_count;
    *set = (phl_working_set){.wasted_steps = INFINITY};
    bool ok = phl_column_cache_create(design, &set->cache, error) &&
              phl_iterate_create(task, &set->iterate, error) &&
              phl_hessian_create(&set->cache, &set->hessian, error) &&
              PHL_NEW(set->slot_of, design->column_count, error) &&
              PHL_NEW(set->columns, room, error) &&
              PHL_NEW_ZEROED(set->coefficients, room, error) &&
              PHL_NEW_ZEROED(set->correlations, room, error) &&
              PHL_NEW_ZEROED(set->error_bounds, room, error) &&
              PHL_NEW_ZEROED(set->seen_residuals, set->cache.row_count, error) &&
              PHL_NEW(set->step, room, error) && PHL_NEW(set->variable_steps, room, error) &&
              PHL_NEW(set->work, room, error) && PHL_NEW(set->list, room, error) &&
              PHL_NEW(set->variables, room, error) && PHL_NEW(set->ranking, room, error);
    for (int64_t column = 0; ok && column < design->column_count; column++) {
        set->slot_of[column] = -1;
    }
    return ok;
}

void phl_working_set_free(phl_working_set *set) {
    phl_column_cache_free(&set->cache);
    phl_iterate_free(&set->iterate);
    phl_hessian_free(&set->hessian);
    free(set->slot_of);
    free(set->columns);
    free(set->coefficients);
    free(set->correlations);
    free(set->error_bounds);
    free(set->seen_residuals);
    free(set->step);
    free(set->variable_steps);
    free(set->work);
    free(set->list);
    free(set->variables);
    free(set->ranking);
}

bool phl_working_set_add(phl_working_set *set, phl_columns columns, phl_error *error) {
    int64_t first_slot = set->cache.count;
    bool ok = phl_column_cache_add(&set->cache, columns, error);
    for (int64_t j = 0; ok && j < columns.count; j++) {
        assert(set->slot_of[columns.indices[j]] < 0);
        set->slot_of[columns.indices[j]] = first_slot + j;
        set->columns[first_slot + j] = columns.indices[j];
        set->coefficients[first_slot + j] = 0;
        set->error_bounds[first_slot + j] = INFINITY;
    }
    return ok;
}

void phl_working_set_correlate(phl_working_set *set, double l1) {
    const phl_column_cache *cache = &set->cache;
    const phl_design *design = cache->design;
    const double *residuals = set->iterate.residuals;
    double square = 0;
    for (int64_t i = 0; i < cache->row_count; i++) {
        double change = residuals[i] - set->seen_residuals[i];
        square += change * change / design->training.weights[cache->first_row + i];
        set->seen_residuals[i] = residuals[i];
    }
    phl_ranks_sum(&design->ranks, &square, 1);
    double movement = sqrt(square);
    int64_t count = 0;
    /* Without a branch on the bound, which no processor could predict. */
    for (int64_t slot = 0; slot < cache->count; slot++) {
        assert(slot < phl_basis_slots(set) || set->slot_of[set->columns[slot]] == slot);
        double norm = slot < phl_basis_slots(set) ? 0 : design->norms[set->columns[slot]];
        set->error_bounds[slot] += movement * norm;
        bool is_clear = fabs(set->correlations[slot]) + set->error_bounds[slot] < l1;
        set->list[count] = slot;
        count += (int)!is_clear | (int)phl_slot_is_active(set, slot);
    }
    phl_slot_products(cache, set->list, count, 1, residuals, set->work, count);
    phl_ranks_sum(&design->ranks, set->work, count);
    for (int64_t j = 0; j < count; j++) {
        set->correlations[set->list[j]] = set->work[j];
        set->error_bounds[set->list[j]] = 0;
    }
}

static void swap_values(double *left, double *right, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        double held = left[i];
        left[i] = right[i];
        right[i] = held;
    }
}

static void swap_slots(phl_working_set *set, int64_t left, int64_t right) {
    swap_values(phl_cached_column(&set->cache, left), phl_cached_column(&set->cache, right),
                set->cache.row_count);
    swap_values(set->coefficients + left, set->coefficients + right, 1);
    swap_values(set->correlations + left, set->correlations + right, 1);
    swap_values(set->error_bounds + left, set->error_bounds + right, 1);
    int64_t column = set->columns[left];
    set->columns[left] = set->columns[right];
    set->columns[right] = column;
    set->slot_of[set->columns[left]] = left;
    set->slot_of[column] = right;
    for (int64_t j = 0; j < set->hessian.count; j++) {
        int64_t *slot = &set->hessian.slots[j];
        *slot = *slot == left ? right : *slot == right ? left : *slot;
    }
}

void phl_working_set_pack(phl_working_set *set) {
    for (int64_t front = 0, back = set->cache.count - 1; front < back;) {
        if (phl_slot_is_active(set, front)) {
            front++;
        } else if (!phl_slot_is_active(set, back)) {
            back--;
        } else {
            swap_slots(set, front, back);
        }
    }
}
