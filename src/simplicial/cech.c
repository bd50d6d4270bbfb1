#include "simplicial/alpha/diagram.h"
#include "simplicial/clique/nerve.h"
#include "simplicial/request.h"

int64_t phl_cech_memory(const phl_cloud *cloud, const phl_simplicial_options *options) {
    (void)options;
    return cloud->dimension <= 3 ? phl_alpha_memory(cloud)
                                 : cloud->count * (int64_t)(2 * sizeof(phl_pair) + 128);
}

bool phl_cech_diagram(const phl_cloud *cloud, const phl_simplicial_options *options,
                      phl_diagram *diagram, phl_error *error) {
    *diagram = (phl_diagram){0};
    bool ok = phl_check_options(options, error) && phl_check_cloud(cloud, error) &&
              (cloud->count == 0 ||
               (cloud->dimension <= 3 ? phl_alpha_diagram(cloud, options, diagram, error)
                                      : phl_nerve_diagram(cloud, options, diagram, error)));
    if (!ok) {
        phl_diagram_free(diagram);
    }
    return ok;
}
