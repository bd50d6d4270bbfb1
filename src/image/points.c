#include "image/points.h"

#include "base/memory.h"
#include "base/sort.h"

enum { RECENT_BITS = 10 };

/* Distances repeat their pairs many times over. A small cache merges most of the copies, which
 * leaves little to sort. Returns -1 for a NaN. */
static int64_t merge_recent(const phl_mesh_axis *birth_axis, const double *births,
                            const double *deaths, int64_t count, phl_image_point *points) {
    int64_t recent[1 << RECENT_BITS], kept = 0; /* indices of points */
    int bits = PHL_MIN(65 - __builtin_clzll((uint64_t)count | 1), RECENT_BITS);
    memset(recent, 0, sizeof *recent << bits);
    points[0].birth = points[0].death = NAN;
    for (int64_t i = 0; i < count; i++) {
        double birth = births[i], death = deaths[i];
        if (!isfinite(death - birth)) {
            if (isunordered(birth, death)) {
                return -1;
            }
            if (isinf(death)) {
                continue;
            }
            birth = phl_placed_birth(birth_axis, birth);
        }
        uint64_t mixed = phl_double_key(birth) ^ phl_double_key(death) >> 24;
        int64_t *slot = &recent[(mixed ^ mixed >> 32) * 0x9E3779B97F4A7C15ULL >> (64 - bits)];
        bool known = (points[*slot].birth == birth) & (points[*slot].death == death);
        points[kept] = (phl_image_point){.birth = birth, .death = death};
        *slot = kept + (*slot - kept) * known;
        points[*slot].copies++;
        kept += !known;
    }
    return kept;
}

/* Also ranks the deaths. */
static bool sort_points(phl_image_point *points, int64_t count, phl_keyed *order,
                        phl_error *error) {
    for (int64_t i = 0; i < count; i++) {
        order[i] = (phl_keyed){phl_double_key(points[i].death), i};
    }
    if (!phl_sort_keyed(order, count, error)) {
        return false;
    }
    uint64_t last_key = 0; /* that of a NaN */
    for (int64_t i = 0, rank = 0; i < count; i++) {
        phl_image_point *point = &points[order[i].item];
        rank += order[i].key != last_key;
        last_key = order[i].key;
        point->death_rank = rank;
        order[i].key = phl_double_key(point->birth);
    }
    return phl_sort_keyed(order, count, error);
}

static int64_t merge_sorted(const phl_image_point *points, const phl_keyed *order, int64_t count,
                            phl_image_point *distinct) {
    int64_t kept = 0;
    for (int64_t i = 0; i < count; i++) {
        phl_image_point point = points[order[i].item];
        if (kept > 0 && distinct[kept - 1].death_rank == point.death_rank &&
            distinct[kept - 1].birth == point.birth) {
            distinct[kept - 1].copies += point.copies;
        } else {
            distinct[kept++] = point;
        }
    }
    return kept;
}

bool phl_gather_points(const phl_mesh_axis *birth_axis, const double *births, const double *deaths,
                       int64_t *count, phl_image_point **points, phl_error *error) {
    phl_image_point *unsorted = NULL;
    phl_keyed *order = NULL;
    *points = NULL;
    bool ok = PHL_NEW(unsorted, *count + 1, error);
    int64_t kept = ok ? merge_recent(birth_axis, births, deaths, *count, unsorted) : 0;
    ok = ok && (kept >= 0 || phl_fail_at_nan_pair(error)) && PHL_NEW(order, kept, error) &&
         sort_points(unsorted, kept, order, error) && PHL_NEW(*points, kept, error);
    *count = ok ? merge_sorted(unsorted, order, kept, *points) : 0;
    free(order);
    free(unsorted);
    return ok;
}
