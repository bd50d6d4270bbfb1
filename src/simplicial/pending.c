#include "simplicial/request.h"

bool phl_rips_diagram(const phl_cloud *cloud, const phl_simplicial_options *options,
                      phl_diagram *diagram, phl_error *error) {
    return phl_rips_diagram_of_distances(NULL, cloud->count, options, diagram, error);
}

bool phl_rips_diagram_of_distances(const double *distances, int64_t count,
                                   const phl_simplicial_options *options, phl_diagram *diagram,
                                   phl_error *error) {
    (void)distances, (void)count, (void)options;
    *diagram = (phl_diagram){0};
    return PHL_FAIL(error, PHL_BAD_SETTINGS, "Rips is not available yet");
}

bool phl_cech_shapes(const phl_cloud *cloud, const phl_simplicial_options *options,
                     const phl_diagram *diagram, int64_t count, const int *degrees,
                     const phl_pair *pairs, phl_simplex_shape *shapes, phl_error *error) {
    (void)cloud, (void)options, (void)diagram, (void)count, (void)degrees, (void)pairs,
        (void)shapes;
    return PHL_FAIL(error, PHL_BAD_SETTINGS, "shapes are not available yet");
}

void phl_simplex_shape_free(phl_simplex_shape *shape) {
    free(shape->points);
    free(shape->corners);
    *shape = (phl_simplex_shape){0};
}
