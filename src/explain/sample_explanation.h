/* One sample, explained: its pairs' contributions, the pairs that matter, and their shapes. */
#pragma once

#include "explain/contributions.h"
#include "explain/explanation.h"
#include "explain/shapes.h"

/* A pair of a diagram that several views may share. Its contribution is the sum over them. */
typedef struct phl_highlight {
    int view, block; /* where it contributes most, in the direction of that sum */
    int degree;
    int64_t index; /* among the pairs of its degree */
    double birth, death, contribution;
    const double *birth_position, *death_position;
    const double *anchor; /* the one of those that marks the structure best */
} phl_highlight;

/* What a highlight is to one view. */
typedef struct phl_pair_part {
    int block; /* -1 where the view has no image of it */
    int region;
    double contribution;
} phl_pair_part;

typedef struct phl_selection {
    bool by_region;  /* every pair in a region, in place of the largest contributions */
    bool by_finding; /* the firm findings' pairs take most of the places of the largest */
    int64_t count;   /* of the largest contributions, and of shapes */
} phl_selection;

enum { PHL_DRAWN_PER_REGION = 80 };

/* What a picture shows of a grid: a slice, a shape's surroundings, or all of it. */
typedef enum phl_picture_kind { PHL_PLANE, PHL_SURROUNDINGS, PHL_OVERVIEW } phl_picture_kind;
enum { PHL_PICTURE_KINDS = PHL_OVERVIEW + 1 };

/* Whoever loads the sample sets the first part, and the functions below the rest. */
typedef struct phl_sample_explanation {
    const phl_explanation *explanation;
    const phl_model *model; /* the explanation's */
    int64_t row;
    phl_view_diagram *diagrams; /* for each view; zeroed for one that shares an earlier one's */
    double *cells;              /* its row of images, where it gets a report */

    /* What pictures show; borrowed. A distance matrix has neither a grid nor a cloud. */
    const char *note; /* how its file was understood */
    const phl_grid *grid;
    const uint8_t *mask;
    const int64_t *origin; /* of the grid in its scan */
    const phl_cloud *cloud;
    /* Where the grid has no values, the parts of it that pictures show; the sample's own. */
    phl_field_window *windows;
    int64_t window_count;

    /* All points of the file, of any species; borrowed too. */
    int64_t atom_count;
    const double *atoms;
    const int32_t *species; /* NULL where the file names none */
    char *const *species_names;
    bool atomic_numbers;     /* whether numbers among those names are elements */
    double unit_in_angstrom; /* 1 where the file states none */
    const double (*cell)[3]; /* NULL where there is none */

    int64_t output;                   /* among more than two classes, that of the predicted one */
    phl_contributions *contributions; /* for each view */

    /* By falling size of contribution. The first `chosen_count` are the selection, and pair i has
     * the label i + 1. Some more from each region follow. Only the first `drawn_count` are drawn.
     * A path across the sample is always among the leading ones, and comes last if it is small. */
    phl_highlight *highlights;
    int64_t count, capacity, chosen_count, drawn_count;
    int64_t unlisted_count; /* the smallest of a selection by region, which memory cannot hold */

    /* The first `leading_count` have their shapes in one of these, if any can have one. Points are
     * counted as in the file. */
    int64_t leading_count;
    phl_voxel_shape *voxel_shapes;
    phl_simplex_shape *simplex_shapes;
    phl_composition *compositions;
} phl_sample_explanation;

/* Makes room for the diagrams. `component` is the output, unless that is the predicted class. The
 * caller frees `sample`, even after a failure. */
bool phl_sample_explanation_create(const phl_explanation *explanation, int64_t row,
                                   int64_t component, phl_sample_explanation *sample,
                                   phl_error *error);
void phl_sample_explanation_free(phl_sample_explanation *sample);

/* The three steps of an explanation, in order. */
bool phl_sample_contributions(phl_sample_explanation *sample, phl_error *error);
bool phl_select_pairs(phl_sample_explanation *sample, phl_selection selection, phl_error *error);
bool phl_trace_shapes(phl_sample_explanation *sample, double noise, phl_error *error);

/* The last step for one view's diagram alone. */
bool phl_trace_view(phl_sample_explanation *sample, int view, double noise, phl_error *error);

/* Appends a sentence's clauses on what memory did not allow, if there is any such thing. */
void phl_describe_shortfall(const phl_sample_explanation *sample, phl_buffer *text);

static inline bool phl_shows_windows(const phl_sample_explanation *sample) {
    return sample->grid != NULL && sample->grid->values == NULL;
}

/* For a leading pair, or else for 0. NULL for a grid that has its values. */
static inline phl_field_window *phl_picture_window(const phl_sample_explanation *sample,
                                                   phl_picture_kind kind, int64_t pair) {
    return sample->windows != NULL ? &sample->windows[pair * PHL_PICTURE_KINDS + kind] : NULL;
}

static inline phl_view_diagram *phl_diagram_of_view(const phl_sample_explanation *sample,
                                                    int view) {
    return &sample->diagrams[sample->explanation->scales[view].first_view];
}

static inline const phl_pair *phl_highlighted_pair(const phl_sample_explanation *sample,
                                                   const phl_highlight *pair) {
    return &phl_diagram_of_view(sample, pair->view)
                ->diagram.degree[pair->degree]
                .items[pair->index];
}

/* Each counts once, however many views share it. */
int64_t phl_sample_pair_count(const phl_sample_explanation *sample);

phl_pair_part phl_part_in_view(const phl_sample_explanation *sample, const phl_highlight *pair,
                               int view);

/* The first three coordinates of a point of the file, padded with zeros. */
void phl_atom_position(const phl_sample_explanation *sample, int64_t atom, double position[3]);
