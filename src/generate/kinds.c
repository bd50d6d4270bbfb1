#include "generate/kinds.h"

#include <stddef.h>

static const char EASY_STUDY[] = {
#include "studies/easy-images.inc"
};
static const char HARD_STUDY[] = {
#include "studies/hard-images.inc"
};
static const char REGRESSION_STUDY[] = {
#include "studies/regression-images.inc"
};
static const char GINIBRE_STUDY[] = {
#include "studies/ginibre.inc"
};
static const char LATTICE_STUDY[] = {
#include "studies/lattices.inc"
};

const phl_set_kind phl_set_kinds[] = {
    {.name = "easy-images",
     .description = "random-walk images of two classes that the eye can tell apart",
     .study = EASY_STUDY,
     .test_fraction = 1.0 / 3,
     .source_count = 2,
     .sources = {{.name = "A", .walkers = 100, .fewest_steps = 30, .most_steps = 30},
                 {.name = "B", .walkers = 250, .fewest_steps = 10, .most_steps = 10}}},
    {.name = "hard-images",
     .description = "random-walk images of two classes that it cannot",
     .study = HARD_STUDY,
     .test_fraction = 1.0 / 3,
     .source_count = 2,
     .sources = {{.name = "C", .walkers = 160, .fewest_steps = 34, .most_steps = 34},
                 {.name = "D", .walkers = 270, .fewest_steps = 18, .most_steps = 18}}},
    {.name = "regression-images",
     .description = "random-walk images, with the length of the walks to learn",
     .study = REGRESSION_STUDY,
     .test_fraction = 1.0 / 6,
     .source_count = 1,
     .sources = {{.walkers = 150, .fewest_steps = 20, .most_steps = 29}}},
    {.name = "ginibre",
     .description = "Poisson against Ginibre points on the unit disc",
     .study = GINIBRE_STUDY,
     .test_fraction = 1.0 / 3,
     .source_count = 2,
     .sources = {{.name = "poisson", .process = phl_draw_poisson},
                 {.name = "ginibre", .process = phl_draw_ginibre}}},
    {.name = "lattices",
     .description = "a noisy square lattice against a noisy honeycomb",
     .study = LATTICE_STUDY,
     .test_fraction = 1.0 / 3,
     .source_count = 2,
     .sources = {{.name = "square", .process = phl_draw_square_lattice},
                 {.name = "honeycomb", .process = phl_draw_honeycomb}}},
    {.name = NULL}};
