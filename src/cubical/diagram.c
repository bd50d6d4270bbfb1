/* From a grid to its lattice, and from the lattice's pairs back to the grid's. */
#include "cubical/keys.h"
#include "cubical/persistence.h"

static bool is_wanted(phl_degrees degrees, int degree) {
    return degree >= 0 && (degrees == PHL_ALL_DEGREES || phl_has_degree(degrees, degree));
}

static phl_degrees lattice_degrees(const phl_lattice *lattice, phl_degrees degrees) {
    phl_degrees wanted = 0;
    for (int degree = 0; degree <= lattice->grid_dimension; degree++) {
        bool pairs = degree < lattice->grid_dimension &&
                     is_wanted(degrees, phl_grid_degree(lattice, degree, false));
        bool endless =
            lattice->any_periodic && is_wanted(degrees, phl_grid_degree(lattice, degree, true));
        wanted |= (phl_degrees)(pairs || endless) << degree;
    }
    return wanted;
}

static inline phl_pair grid_pair(const phl_lattice *lattice, const phl_field *field,
                                 phl_site_pair cells) {
    cells = phl_undo_dual(lattice, cells);
    int64_t birth = phl_saddle_site(cells.birth), death = phl_saddle_site(cells.death);
    double height = cells.death == PHL_NO_CELL ? INFINITY : phl_site_height(lattice, field, death);
    return (phl_pair){phl_field_value(field, phl_site_height(lattice, field, birth)),
                      phl_field_value(field, height), phl_lattice_voxel(lattice, birth),
                      height == INFINITY ? PHL_NO_CELL : phl_lattice_voxel(lattice, death)};
}

static bool translate(const phl_lattice *lattice, const phl_field *field, int degree,
                      const phl_site_pairs *found, phl_degrees degrees, phl_diagram *diagram,
                      phl_error *error) {
    for (int64_t i = 0; i < found->count; i++) {
        int target = phl_grid_degree(lattice, degree, found->items[i].death == PHL_NO_CELL);
        if (!is_wanted(degrees, target)) {
            continue;
        }
        phl_pair pair = grid_pair(lattice, field, found->items[i]);
        phl_pairs *pairs = &diagram->degree[target];
        if (pair.birth != pair.death) {
            if (!PHL_RESERVE(pairs->items, pairs->capacity,
                             pairs->count + (pairs->count < pairs->capacity ? 1 : found->count - i),
                             error)) {
                return false;
            }
            pairs->items[pairs->count++] = pair;
        }
    }
    return true;
}

bool phl_cubical_diagram(const phl_grid *grid, const phl_cubical_options *options,
                         phl_diagram *diagram, phl_error *error) {
    *diagram = (phl_diagram){0};
    phl_field field;
    phl_lattice lattice = {0};
    phl_site_diagram found = {0};
    bool ok = phl_field_create(&field, grid, options, error);
    if (ok && field.grid.values != NULL) {
        lattice = phl_lattice_plan(grid, options);
        found.wanted = lattice_degrees(&lattice, options->degrees);
    }
    if (found.wanted != 0) {
        ok = phl_keys_create(&lattice, &field, error) &&
             (lattice.dimension <= 3 ? phl_morse_persistence(&lattice, &found, error)
                                     : phl_general_persistence(&lattice, &found, error));
    }
    free(lattice.states);
    lattice.states = NULL;
    for (int degree = 0; degree <= PHL_MAX_AXES; degree++) {
        ok = ok && translate(&lattice, &field, degree, &found.degree[degree], options->degrees,
                             diagram, error);
        free(found.degree[degree].items);
    }
    phl_lattice_free(&lattice);
    phl_field_release(&field);
    if (!ok) {
        phl_diagram_free(diagram);
    }
    return ok;
}
