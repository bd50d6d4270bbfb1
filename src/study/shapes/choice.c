#include "study/shapes/choice.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "explain/shortlist.h"
#include "runtime/log.h"

enum { DEFAULT_TOP = 10 };

static bool lies_in(const phl_numbers *range, double value) {
    return range->count == 0 || (value >= range->values[0] && value <= range->values[1]);
}

/* Pairs come by rising rank, and NaN leaves one out. */
static double rank_of(const phl_settings *settings, bool limited, const phl_pair *pair) {
    if (!lies_in(&settings->image.birth_range, pair->birth) ||
        !lies_in(&settings->image.death_range, pair->death) || (limited && isinf(pair->death))) {
        return NAN;
    }
    if (settings->near.count == 0) {
        return -fabs(pair->death - pair->birth);
    }
    const double *point = settings->near.values;
    return isinf(pair->birth) ? NAN : hypot(pair->birth - point[0], pair->death - point[1]);
}

static bool is_limited(const phl_settings *settings) {
    return settings->top > 0 || settings->near.count > 0 || !phl_names_rectangle(settings);
}

static bool is_default(const phl_settings *settings) {
    return settings->top <= 0 && settings->near.count == 0 && !phl_names_rectangle(settings);
}

static int64_t most_pairs(const phl_settings *settings) {
    return is_default(settings)   ? DEFAULT_TOP
           : is_limited(settings) ? PHL_MAX(settings->top, 1)
                                  : INT64_MAX;
}

/* The plates' pairs tell whether there is a path across. */
enum { CHOSEN, OF_PLATES, GROUP_COUNT };

static bool offer_chunk(const phl_settings *settings, const phl_pair_chunk *chunk,
                        phl_shortlist *list, phl_error *error) {
    bool ok = true;
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        const phl_pair_columns *pairs = &chunk->pairs.degree[degree];
        for (int64_t i = 0; ok && i < pairs->count; i++) {
            phl_pair pair = {.birth = pairs->birth[i], .death = pairs->death[i]};
            double rank = rank_of(settings, is_limited(settings), &pair);
            ok = (isnan(rank) || phl_offer_pair(list, CHOSEN, rank, chunk, degree, i, error)) &&
                 (degree > 0 || !isnan(pairs->birth_position[3 * i]) ||
                  phl_offer_pair(list, OF_PLATES, 0, chunk, degree, i, error));
        }
    }
    return ok;
}

bool phl_shortlist_pairs(const phl_settings *settings, const phl_pair_source *source, int64_t room,
                         phl_pair_table *pairs, phl_error *error) {
    int64_t most = most_pairs(settings);
    phl_pair_group groups[] = {
        [CHOSEN] = {.places = PHL_MIN(most, room)}, [OF_PLATES] = {.places = INT64_MAX}};
    phl_shortlist list = {.group_count = GROUP_COUNT, .groups = groups};
    bool ok = true;
    for (int64_t index = 0; ok && index < phl_chunk_count(source); index++) {
        phl_pair_chunk chunk;
        ok = phl_read_chunk(source, index, &chunk, error) &&
             offer_chunk(settings, &chunk, &list, error);
        phl_pair_chunk_free(&chunk);
    }
    int64_t chosen = PHL_MIN(most, groups[CHOSEN].offered);
    ok = ok && (chosen <= room ||
                PHL_FAIL(error, PHL_NO_MEMORY,
                         "%lld pairs are chosen, but memory holds the shapes of %lld; choose fewer "
                         "with --top or narrower ranges, or give more memory",
                         (long long)chosen, (long long)room));
    return phl_shortlist_finish(&list, ok, pairs, error);
}

bool phl_choose_pairs(const phl_settings *settings, const phl_diagram *diagram,
                      phl_pair_index **pairs, int64_t *count, phl_error *error) {
    if (is_default(settings)) {
        phl_note("tracing the %d longest-lived pairs that die; --top, --near, --birth-range and "
                 "--death-range choose others",
                 DEFAULT_TOP);
    }
    int64_t most = most_pairs(settings);
    bool limited = is_limited(settings);
    phl_keyed *order = NULL;
    int64_t found = 0, capacity = 0;
    bool ok = true;
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        for (int64_t i = 0; ok && i < diagram->degree[degree].count; i++) {
            double rank = rank_of(settings, limited, &diagram->degree[degree].items[i]);
            ok = PHL_RESERVE(order, capacity, found + 1, error);
            if (ok && !isnan(rank)) {
                order[found++] = (phl_keyed){phl_double_key(rank), i * PHL_MAX_DEGREES + degree};
            }
        }
    }
    *count = PHL_MIN(found, most);
    ok = ok && phl_sort_keyed(order, found, error) && PHL_NEW(*pairs, *count, error);
    for (int64_t i = 0; ok && i < *count; i++) {
        (*pairs)[i] = (phl_pair_index){(int)(order[i].item % PHL_MAX_DEGREES),
                                       order[i].item / PHL_MAX_DEGREES};
    }
    free(order);
    return ok;
}
