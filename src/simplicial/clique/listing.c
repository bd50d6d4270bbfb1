#include "simplicial/clique/listing.h"

#include <string.h>

#include "simplicial/request.h"

phl_listing phl_listing_start(phl_diagram *diagram, const phl_simplicial_options *options,
                              int default_count) {
    phl_degrees degrees =
        options->degrees != PHL_ALL_DEGREES ? options->degrees : phl_degrees_below(default_count);
    int top_degree = 31 - __builtin_clz(degrees);
    diagram->simplices.width = top_degree + 2;
    return (phl_listing){.diagram = diagram, .degrees = degrees, .top_degree = top_degree};
}

static bool add_row(phl_listing *listing, const phl_listed_simplex *simplex, int64_t *row,
                    phl_error *error) {
    phl_simplices *table = &listing->diagram->simplices;
    if (!PHL_RESERVE(table->points, listing->point_room, (table->count + 1) * table->width,
                     error) ||
        !PHL_RESERVE(table->centres, listing->centre_room, (table->count + 1) * 3, error)) {
        return false;
    }
    *row = table->count++;
    int32_t *points = table->points + *row * table->width;
    memset(points, -1, (size_t)table->width * sizeof *points);
    memcpy(points, simplex->points, (size_t)simplex->width * sizeof *points);
    phl_sort_points(points, simplex->width);
    memcpy(table->centres + 3 * *row, simplex->centre, sizeof simplex->centre);
    return true;
}

bool phl_listing_add(phl_listing *listing, const phl_listed_simplex *birth,
                     const phl_listed_simplex *death, phl_error *error) {
    int degree = birth->width - 1;
    phl_pair pair = {birth->value, death == NULL ? INFINITY : death->value, PHL_NO_CELL,
                     PHL_NO_CELL};
    return !phl_has_degree(listing->degrees, degree) || pair.birth == pair.death ||
           (add_row(listing, birth, &pair.birth_cell, error) &&
            (death == NULL || add_row(listing, death, &pair.death_cell, error)) &&
            phl_pairs_append(&listing->diagram->degree[degree], pair, error));
}
