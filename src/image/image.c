#include "phlin/image.h"

#include "base/memory.h"
#include "base/sort.h"
#include "image/gaussian.h"

enum { MOST_CELLS = 1 << 26, MOST_KEPT_DEATHS = 128, MOST_KEPT_FACTORS = 1 << 14 };

typedef struct point {
    double birth, death;
} point;

typedef struct sorted_point {
    point pair;
    int64_t death_rank; /* among the distinct deaths, from 1 */
} sorted_point;

typedef struct workspace {
    double *birth_factors;
    double *profile; /* along deaths, summed over the pairs of one birth */

    /* Distances take few values, so the factors of a death are kept, in the slot of its rank. */
    int64_t slot_count;    /* a power of two */
    double *death_factors; /* slot_count × bins */
    int64_t kept_ranks[MOST_KEPT_DEATHS];
    phl_bin_span kept_spans[MOST_KEPT_DEATHS];
} workspace;

double phl_mesh_centre(const phl_mesh_axis *axis, int64_t bin) {
    return axis->low + ((double)bin + 0.5) * ((axis->high - axis->low) / (double)axis->bins);
}

int64_t phl_image_cell_count(const phl_image_options *options) {
    return options->birth.bins * options->death.bins;
}

static bool is_usable(const phl_mesh_axis *axis) {
    return axis->bins > 0 && axis->bins <= MOST_CELLS && axis->low < axis->high &&
           isfinite(axis->high - axis->low);
}

bool phl_image_check(const phl_image_options *options, phl_error *error) {
    if (!is_usable(&options->birth) || !is_usable(&options->death) ||
        phl_image_cell_count(options) > MOST_CELLS) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "a mesh needs ascending ranges and from 1 to %d cells", MOST_CELLS);
    }
    return (isnormal(options->sigma) && options->sigma > 0 && options->C > 0 &&
            isfinite(options->C) && options->p >= 0) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "sigma and C must be positive, and p not negative");
}

static bool create_workspace(const phl_image_options *options, workspace *work, phl_error *error) {
    if (!phl_image_check(options, error)) {
        return false;
    }
    work->slot_count = MOST_KEPT_DEATHS;
    while (work->slot_count > 1 && work->slot_count * options->death.bins > MOST_KEPT_FACTORS) {
        work->slot_count /= 2;
    }
    if (!PHL_NEW(work->birth_factors,
                 options->birth.bins + (1 + work->slot_count) * options->death.bins, error)) {
        return false;
    }
    work->profile = work->birth_factors + options->birth.bins;
    work->death_factors = work->profile + options->death.bins;
    return true;
}

static point placed(const phl_image_options *options, double birth, double death) {
    return (point){isfinite(birth) ? birth
                   : birth < 0     ? options->birth.low
                                   : options->birth.high,
                   death};
}

static double weight_of(const phl_image_options *options, point pair) {
    double lifetime = fabs(pair.death - pair.birth);
    return atan(options->C * (options->p == 1 ? lifetime : pow(lifetime, options->p)));
}

PHL_INLINE void add_multiple(double *restrict sum, double factor, const double *restrict terms,
                             phl_bin_span span) {
#pragma omp simd
    for (int bin = span.first; bin < span.end; bin++) {
        sum[bin] += factor * terms[bin];
    }
}

PHL_INLINE void add_to_profile(const phl_image_options *options, sorted_point at, int64_t copies,
                               workspace *work) {
    int64_t slot = at.death_rank & (work->slot_count - 1);
    double *factors = work->death_factors + slot * options->death.bins;
    if (work->kept_ranks[slot] != at.death_rank) {
        work->kept_ranks[slot] = at.death_rank;
        work->kept_spans[slot] =
            phl_gaussian_factors(&options->death, options->sigma, at.pair.death, factors);
    }
    add_multiple(work->profile, (double)copies * weight_of(options, at.pair), factors,
                 work->kept_spans[slot]);
}

/* The points are sorted, so equal pairs share one Gaussian and equal births one outer product. */
PHL_INLINE void add_points(const phl_image_options *options, const sorted_point *points,
                           int64_t count, workspace *work, double *image) {
    for (int64_t next = 0; next < count;) {
        double birth = points[next].pair.birth;
        memset(work->profile, 0, options->death.bins * sizeof *work->profile);
        while (next < count && points[next].pair.birth == birth) {
            int64_t first = next;
            while (next < count && points[next].pair.birth == birth &&
                   points[next].death_rank == points[first].death_rank) {
                next++;
            }
            add_to_profile(options, points[first], next - first, work);
        }
        phl_bin_span births =
            phl_gaussian_factors(&options->birth, options->sigma, birth, work->birth_factors);
        for (int64_t row = 0; row < options->death.bins; row++) {
            if (work->profile[row] != 0) {
                add_multiple(image + row * options->birth.bins, work->profile[row],
                             work->birth_factors, births);
            }
        }
    }
}

PHL_SIMD_VERSIONS(add_points,
                  (const phl_image_options *options, const sorted_point *points, int64_t count,
                   workspace *work, double *image),
                  (options, points, count, work, image));

/* Leaves out the endless pairs, and sets `count` to those that remain. */
static bool sort_points(const phl_image_options *options, int64_t *count, const double *births,
                        const double *deaths, sorted_point *points, phl_error *error) {
    phl_keyed *order = NULL;
    sorted_point *by_death = NULL;
    bool ok = PHL_NEW(order, *count, error) && PHL_NEW(by_death, *count, error);
    int64_t kept = 0;
    for (int64_t i = 0; ok && i < *count; i++) {
        if (isfinite(deaths[i])) {
            order[kept++] = (phl_keyed){phl_double_key(deaths[i]), i};
        }
    }
    ok = ok && phl_sort_keyed(order, kept, error);
    for (int64_t i = 0, rank = 0; ok && i < kept; i++) {
        point pair = placed(options, births[order[i].item], deaths[order[i].item]);
        rank += i == 0 || pair.death != by_death[i - 1].pair.death;
        by_death[i] = (sorted_point){pair, rank};
        order[i] = (phl_keyed){phl_double_key(pair.birth), i};
    }
    ok = ok && phl_sort_keyed(order, kept, error);
    for (int64_t i = 0; ok && i < kept; i++) {
        points[i] = by_death[order[i].item];
    }
    *count = kept;
    free(by_death);
    free(order);
    return ok;
}

bool phl_persistence_image(const phl_image_options *options, int64_t count, const double *births,
                           const double *deaths, double *image, phl_error *error) {
    workspace work = {0};
    sorted_point *points = NULL;
    bool ok = create_workspace(options, &work, error) && PHL_NEW(points, count, error) &&
              sort_points(options, &count, births, deaths, points, error);
    if (ok) {
        memset(image, 0, phl_image_cell_count(options) * sizeof *image);
        add_points_versions[phl_cpu_simd()](options, points, count, &work, image);
    }
    free(points);
    free(work.birth_factors);
    return ok;
}

static double contribution_of(const phl_image_options *options, const double *weights, point pair,
                              const workspace *work) {
    phl_bin_span births =
        phl_gaussian_factors(&options->birth, options->sigma, pair.birth, work->birth_factors);
    phl_bin_span deaths =
        phl_gaussian_factors(&options->death, options->sigma, pair.death, work->death_factors);
    double total = 0;
    for (int row = deaths.first; row < deaths.end; row++) {
        const double *row_weights = weights + row * options->birth.bins;
        double row_total = 0;
#pragma omp simd reduction(+ : row_total)
        for (int bin = births.first; bin < births.end; bin++) {
            row_total += row_weights[bin] * work->birth_factors[bin];
        }
        total += row_total * work->death_factors[row];
    }
    return weight_of(options, pair) * total;
}

bool phl_pair_contributions(const phl_image_options *options, const double *weights, int64_t count,
                            const double *births, const double *deaths, double *contributions,
                            phl_error *error) {
    workspace work = {0};
    if (!create_workspace(options, &work, error)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        contributions[i] =
            isfinite(deaths[i])
                ? contribution_of(options, weights, placed(options, births[i], deaths[i]), &work)
                : 0;
    }
    free(work.birth_factors);
    return true;
}
