/* A view's group `diagrams`, where sample i owns offsets[i]:offsets[i + 1] of each degree. `layout`
 * gives the view's name and numbers the species. */
#pragma once

#include "base/pair_source.h"
#include "base/shared_file.h"
#include "store/layout_file.h"

enum { PHL_MOST_PAIR_COLUMNS = 7 };

/* Where the first pair of a degree goes, in bytes. */
typedef struct phl_pair_addresses {
    int64_t column_count;
    int64_t of_column[PHL_MOST_PAIR_COLUMNS];
} phl_pair_addresses;

/* Writes the offsets, of which there are sample_count + 1, and reserves the columns. */
bool phl_diagrams_reserve(phl_hdf5 *file, const phl_feature_layout *layout, int view, int degree,
                          bool with_points, int64_t sample_count, const int64_t *offsets,
                          phl_pair_addresses *addresses);

/* Gives a view the group of an earlier one with the same diagrams. */
bool phl_diagrams_share(phl_hdf5 *file, const phl_feature_layout *layout, int view, int earlier);

/* Writes the pairs of consecutive samples, from the first one's offset. */
bool phl_diagrams_write(phl_shared_file *file, const phl_pair_addresses *addresses,
                        const phl_feature_layout *layout, int degree, int64_t offset,
                        const phl_pair_table *samples, int64_t sample_count, phl_error *error);

/* One sample's pairs, for phl_read_chunk in any order, by one thread at a time. */
typedef struct phl_stored_diagram {
    phl_pair_source source;
    phl_hdf5 *file;
    const phl_feature_layout *layout;
    int view;
    int64_t starts[PHL_MAX_DEGREES];
    bool with_points, with_places;
} phl_stored_diagram;

/* Reads only the counts, and leaves nothing to free. Without `with_places`, chunks have only
 * births, deaths and edges' species. */
bool phl_diagrams_open(phl_hdf5 *file, const phl_feature_layout *layout, int view, int64_t row,
                       bool with_places, phl_stored_diagram *diagram);

enum { PHL_MOST_IN_RUN = 128 };

/* Consecutive samples, with only what their images need: births, deaths and edges' species. */
typedef struct phl_diagram_run {
    int count;
    phl_pair_table samples[PHL_MOST_IN_RUN]; /* they borrow from `all` */
    phl_pair_table all;
} phl_diagram_run;

/* Reads `count` samples from `row` on, or fewer if they have many pairs. A sample of several chunks
 * is only ever the first of a run, so a caller can read those apart. The caller frees run->all,
 * even after a failure. */
bool phl_diagrams_read_run(phl_hdf5 *file, const phl_feature_layout *layout, int view, int64_t row,
                           int64_t count, phl_diagram_run *run);
