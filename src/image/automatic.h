/* Image parameters from the data, where the study gives none. */
#pragma once

#include "base/comm.h"
#include "base/pair_table.h"
#include "phlin/image.h"

/* The extremes of one sample's finite pairs in one degree; NaN where it has none. */
typedef struct phl_pair_extent {
    double lowest_birth, highest_birth, lowest_death, highest_death, longest_life;
} phl_pair_extent;

phl_pair_extent phl_extent_of(const phl_pair_columns *pairs);
phl_pair_extent phl_widen_extent(phl_pair_extent extent, const phl_pair_columns *pairs);

/* Collective. Fills in what `image` leaves open, which is a NaN or 0 bins, from the training
 * samples' extents, of which each rank gives its own. The result depends neither on their order nor
 * on how they are shared. Values come in steps of about `step`, or 0. `sigma_factor` multiplies a σ
 * that is chosen here. */
bool phl_choose_image(const phl_comm *comm, const phl_pair_extent *extents, int64_t count,
                      double step, double sigma_factor, phl_image_options *image, phl_error *error);

/* Keeps the bins that pairs from `low` to `high` reach, and at least one. */
void phl_crop_axis(phl_mesh_axis *axis, double low, double high, double sigma);
