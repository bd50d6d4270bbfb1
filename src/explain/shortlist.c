#include "explain/shortlist.h"

#include "base/memory.h"
#include "base/sort.h"

enum { FEWEST_TO_PRUNE = 4096 };

typedef struct phl_listed_pair {
    int32_t group; /* or -1 once it has lost its place */
    int degree;
    int64_t index; /* in the whole diagram's degree */
    double rank, birth, death, positions[2][3];
} phl_listed_pair;

static bool prune(phl_shortlist *list, phl_error *error) {
    phl_keyed *order;
    bool ok = PHL_NEW(order, list->count, error);
    for (int64_t i = 0; ok && i < list->count; i++) {
        order[i] = (phl_keyed){phl_double_key(list->items[i].rank), i};
        list->groups[list->items[i].group].kept = 0;
    }
    ok = ok && phl_sort_keyed(order, list->count, error);
    for (int64_t i = 0; ok && i < list->count; i++) {
        phl_listed_pair *pair = &list->items[order[i].item];
        phl_pair_group *group = &list->groups[pair->group];
        if (group->kept < group->places) {
            group->kept++;
            group->worst = pair->rank;
        } else {
            pair->group = -1;
        }
    }
    free(order);
    int64_t kept = 0;
    for (int64_t i = 0; i < list->count; i++) {
        if (list->items[i].group >= 0) {
            list->items[kept++] = list->items[i];
        }
    }
    list->count = list->count_when_pruned = kept;
    return ok;
}

bool phl_offer_pair(phl_shortlist *list, int64_t group, double rank, const phl_pair_chunk *chunk,
                    int degree, int64_t index, phl_error *error) {
    phl_pair_group *own = &list->groups[group];
    own->offered++;
    if (own->kept == own->places && (own->places == 0 || rank >= own->worst)) {
        return true;
    }
    if (!PHL_RESERVE(list->items, list->capacity, list->count + 1, error)) {
        return false;
    }
    const phl_pair_columns *pairs = &chunk->pairs.degree[degree];
    phl_listed_pair *pair = &list->items[list->count++];
    *pair = (phl_listed_pair){.group = (int32_t)group,
                              .degree = degree,
                              .index = chunk->first[degree] + index,
                              .rank = rank,
                              .birth = pairs->birth[index],
                              .death = pairs->death[index]};
    memcpy(pair->positions[0], pairs->birth_position + 3 * index, sizeof *pair->positions);
    memcpy(pair->positions[1], pairs->death_position + 3 * index, sizeof *pair->positions);
    return list->count < 2 * list->count_when_pruned + FEWEST_TO_PRUNE || prune(list, error);
}

static bool is_repeat(const phl_shortlist *list, int64_t place) {
    const phl_listed_pair *pair = &list->items[place];
    return place > 0 && pair[-1].degree == pair->degree && pair[-1].index == pair->index;
}

bool phl_shortlist_finish(phl_shortlist *list, bool complete, phl_pair_table *pairs,
                          phl_error *error) {
    int64_t counts[PHL_MAX_DEGREES] = {0};
    bool ok = complete && prune(list, error);
    for (int64_t i = 0; ok && i < list->count; i++) {
        counts[list->items[i].degree] += !is_repeat(list, i);
    }
    ok = ok && phl_pair_table_create(pairs, counts, error);
    memset(counts, 0, sizeof counts);
    for (int64_t i = 0; ok && i < list->count; i++) {
        const phl_listed_pair *pair = &list->items[i];
        if (!is_repeat(list, i)) {
            const phl_pair_columns *columns = &pairs->degree[pair->degree];
            int64_t place = counts[pair->degree]++;
            columns->birth[place] = pair->birth;
            columns->death[place] = pair->death;
            memcpy(columns->birth_position + 3 * place, pair->positions[0],
                   sizeof *pair->positions);
            memcpy(columns->death_position + 3 * place, pair->positions[1],
                   sizeof *pair->positions);
        }
    }
    free(list->items);
    *list = (phl_shortlist){0};
    return ok;
}
