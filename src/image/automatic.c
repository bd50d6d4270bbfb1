#include "image/automatic.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/sort.h"

enum { SIGMAS_ACROSS = 40, FEWEST_SIGMAS_ACROSS = 12, MOST_BINS = 100 };

/* One odd sample in a hundred may not stretch the mesh for all. */
static const double outlier_share = 0.01;

/* Room for the Gaussians of the outermost pairs, and for samples that reach a little further. */
static const double margin_in_sigmas = 2;

phl_pair_extent phl_extent_of(const phl_pair_columns *pairs) {
    return phl_widen_extent((phl_pair_extent){NAN, NAN, NAN, NAN, NAN}, pairs);
}

phl_pair_extent phl_widen_extent(phl_pair_extent extent, const phl_pair_columns *pairs) {
    for (int64_t i = 0; i < pairs->count; i++) {
        double birth = pairs->birth[i];
        double death = pairs->death[i];
        if (!isfinite(death)) {
            continue;
        }
        /* Written so that a comparison with NaN takes the new value. */
        extent.lowest_death = extent.lowest_death < death ? extent.lowest_death : death;
        extent.highest_death = extent.highest_death > death ? extent.highest_death : death;
        if (isfinite(birth)) {
            double life = fabs(death - birth);
            extent.lowest_birth = extent.lowest_birth < birth ? extent.lowest_birth : birth;
            extent.highest_birth = extent.highest_birth > birth ? extent.highest_birth : birth;
            extent.longest_life = extent.longest_life > life ? extent.longest_life : life;
        }
    }
    return extent;
}

enum {
    MEMBERS = sizeof(phl_pair_extent) / sizeof(double),
    DIGIT_BITS = 8,
    DIGITS = 1 << DIGIT_BITS
};

/* A radix selection, which fixes the key of an order statistic a byte at a time. */
typedef struct selection {
    uint64_t key;
    int64_t place; /* among the values whose keys start as that does */
} selection;

static void count_digits(const phl_pair_extent *extents, int64_t count, const selection *found,
                         int shift, int64_t counts[MEMBERS][DIGITS]) {
    for (int64_t i = 0; i < count; i++) {
        double values[MEMBERS];
        memcpy(values, &extents[i], sizeof values);
        for (int member = 0; member < MEMBERS; member++) {
            uint64_t digit = (phl_double_key(values[member]) ^ found[member].key) >> shift;
            if (digit < DIGITS && !isnan(values[member])) {
                counts[member][digit]++;
            }
        }
    }
}

/* Rounds away from the middle. -1 where there are no values. */
static int64_t place_of_quantile(const int64_t counts[DIGITS], double share) {
    int64_t known = 0;
    for (int digit = 0; digit < DIGITS; digit++) {
        known += counts[digit];
    }
    double place = share * (double)(known - 1);
    return known == 0 ? -1 : (int64_t)(share < 0.5 ? floor(place) : ceil(place));
}

/* Of each member, over the samples of all ranks that have it; NaN if none has. */
static bool find_quantiles(const phl_comm *comm, const phl_pair_extent *extents, int64_t count,
                           phl_pair_extent shares, phl_pair_extent *quantiles, phl_error *error) {
    selection found[MEMBERS] = {{0}};
    double values[MEMBERS];
    memcpy(values, &shares, sizeof values);
    for (int shift = 64 - DIGIT_BITS; shift >= 0; shift -= DIGIT_BITS) {
        int64_t counts[MEMBERS][DIGITS] = {{0}};
        count_digits(extents, count, found, shift, counts);
        if (!phl_comm_allreduce(comm, counts, MEMBERS * DIGITS, PHL_SUM_INTEGERS, error)) {
            return false;
        }
        for (int member = 0; member < MEMBERS; member++) {
            selection *own = &found[member];
            if (shift == 64 - DIGIT_BITS) {
                own->place = place_of_quantile(counts[member], values[member]);
            }
            uint64_t digit = 0;
            while (own->place >= counts[member][digit]) {
                own->place -= counts[member][digit++];
            }
            own->key |= digit << shift;
        }
    }
    for (int member = 0; member < MEMBERS; member++) {
        values[member] = found[member].place < 0 ? NAN : phl_key_double(found[member].key);
    }
    memcpy(quantiles, values, sizeof values);
    return true;
}

/* The part of an axis that matters: the range that was given, or else that of the pairs. */
static phl_mesh_axis span_of(const phl_mesh_axis *given, double low, double high) {
    return isnan(given->low) ? (phl_mesh_axis){low, high, given->bins} : *given;
}

static double sigma_for(const phl_mesh_axis *birth, const phl_mesh_axis *death, double life,
                        double step) {
    double birth_cell =
        (birth->high - birth->low) / (double)(birth->bins > 0 ? birth->bins : SIGMAS_ACROSS);
    double death_cell =
        (death->high - death->low) / (double)(death->bins > 0 ? death->bins : SIGMAS_ACROSS);
    double cell = fmax(birth_cell, death_cell);
    if (birth->bins == 0) {
        /* A Gaussian narrower than two steps makes each value a feature of its own. */
        cell = fmax(cell, fmin(2 * step, cell * SIGMAS_ACROSS / FEWEST_SIGMAS_ACROSS));
    }
    /* Pairs that coincide up to rounding, as a crystal's do, set no scale. */
    return cell > 1e-6 * life ? cell : life / SIGMAS_ACROSS;
}

static void complete_axis(phl_mesh_axis *axis, const phl_mesh_axis *span, double sigma) {
    if (isnan(axis->low)) {
        axis->low = span->low - margin_in_sigmas * sigma;
        axis->high = span->high + margin_in_sigmas * sigma;
    }
    if (axis->bins == 0) {
        axis->bins = (int64_t)fmin(fmax(round((axis->high - axis->low) / sigma), 1), MOST_BINS);
    }
}

bool phl_choose_image(const phl_comm *comm, const phl_pair_extent *extents, int64_t count,
                      double step, double sigma_factor, phl_image_options *image,
                      phl_error *error) {
    phl_pair_extent shares = {outlier_share, 1 - outlier_share, outlier_share, 1 - outlier_share,
                              0.5};
    phl_pair_extent typical;
    if (!find_quantiles(comm, extents, count, shares, &typical, error)) {
        return false;
    }
    double lowest_birth = typical.lowest_birth;
    double highest_birth = typical.highest_birth;
    double lowest_death = typical.lowest_death;
    double highest_death = typical.highest_death;
    double life = typical.longest_life;

    /* With no pair at all any mesh gives zeros; with only those of `through`, births are free. */
    if (isnan(lowest_death)) {
        lowest_death = highest_death = 0;
    }
    if (isnan(life)) {
        life = highest_death > lowest_death ? highest_death - lowest_death : 1;
        lowest_birth = highest_birth = lowest_death - life;
    }
    phl_mesh_axis births = span_of(&image->birth, lowest_birth, highest_birth);
    phl_mesh_axis deaths = span_of(&image->death, lowest_death, highest_death);
    if (isnan(image->sigma)) {
        image->sigma = sigma_factor * sigma_for(&births, &deaths, life, step);
    }
    if (isnan(image->C)) {
        /* The weight then saturates only beyond a typical sample's longest lifetime. */
        image->C = 1 / pow(life, image->p);
    }
    complete_axis(&image->birth, &births, image->sigma);
    complete_axis(&image->death, &deaths, image->sigma);
    return phl_image_check(image, error);
}

void phl_crop_axis(phl_mesh_axis *axis, double low, double high, double sigma) {
    double bins = (double)axis->bins;
    double width = (axis->high - axis->low) / bins;
    double margin = margin_in_sigmas * sigma;
    double first = fmin(fmax(floor((low - margin - axis->low) / width), 0), bins - 1);
    double end = fmin(fmax(ceil((high + margin - axis->low) / width), first + 1), bins);
    *axis =
        (phl_mesh_axis){axis->low + first * width,
                        end < bins ? axis->low + end * width : axis->high, (int64_t)(end - first)};
}
