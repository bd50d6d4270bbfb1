/* The diagrams of a study's samples, which live in its journal. Unless they say otherwise, arrays
 * have an entry a sample of the catalogue, and are the same on every rank. */
#pragma once

#include "study/config/views.h"
#include "study/diagrams/diagram_record.h"
#include "study/loading/descriptors.h"
#include "study/study.h"

/* Enough of a sample's summary to find the others that may be equal to it. */
typedef struct phl_diagram_signature {
    uint64_t hash;           /* of its pair counts, extents and foreground fraction */
    double longest_lives[2]; /* in degrees 0 and 1, or NaN */
    bool is_blank;           /* it has no finite pair */
} phl_diagram_signature;

/* Those of one view, and of the later ones that share them. */
typedef struct phl_view_diagrams {
    phl_digest *keys;

    /* From phl_complete_diagrams: each good sample's phl_sample_size. */
    double *sizes;

    /* From phl_summarise_diagrams. */
    double *point_counts; /* those that the view uses; NaN for an image */
    int degree_count;
    int64_t *pair_counts;         /* count × degree_count */
    phl_pair_extent *own_extents; /* degree_count for each of phl_own_samples alone */
    bool has_points;              /* the journal has the points of all its pairs */
    phl_buffer descriptors;       /* packed; empty unless the view describes */
    int64_t *descriptor_starts;   /* count + 1 places in them */
} phl_view_diagrams;

typedef struct phl_diagram_set {
    phl_study *study;
    phl_views views;
    int64_t count;
    char **errors;              /* NULL for a sample that is good in every view */
    phl_view_diagrams *of_view; /* zeroed for a view that does not own its diagrams */

    /* From phl_complete_diagrams. */
    phl_digest request; /* of all that decides what follows */
    bool *failed;       /* the samples that were bad by then */

    /* From phl_summarise_diagrams. */
    phl_diagram_signature *signatures; /* of the leading view */
    phl_buffer *properties;            /* of the leading view; they point into all_properties */
    phl_buffer all_properties;
    int species_count; /* of all good samples, sorted by name */
    char **species;
} phl_diagram_set;

static inline const phl_view_diagrams *phl_diagrams_of(const phl_diagram_set *set, int view) {
    return &set->of_view[set->views.items[view].first];
}

static inline const phl_view_diagrams *phl_leading_diagrams(const phl_diagram_set *set) {
    return phl_diagrams_of(set, set->views.leading);
}

static inline phl_descriptors phl_descriptors_of(const phl_view_diagrams *diagrams,
                                                 int64_t sample) {
    const int64_t *start = &diagrams->descriptor_starts[sample];
    return phl_unpack_descriptors(diagrams->descriptors.bytes + start[0], start[1] - start[0]);
}

typedef struct phl_sample_range {
    int64_t first, end;
} phl_sample_range;

/* Those whose records this rank looks up and summarises. */
static inline phl_sample_range phl_own_samples(const phl_diagram_set *set) {
    const phl_comm *comm = set->study->comm;
    return (phl_sample_range){phl_share_start(set->count, comm->rank, comm->size),
                              phl_share_start(set->count, comm->rank + 1, comm->size)};
}

/* All are collective. Free the set even after a failure. */
bool phl_diagram_set_create(phl_study *study, const phl_settings *settings, phl_diagram_set *set,
                            phl_error *error);

/* Computes those of this shard that the journal lacks, and prints the notes and warnings of all its
 * samples, unless this run has done so before. Frees and zeroes `earlier`, which may be zeroed
 * already. If that has the same diagrams, as most points of a grid do, `set` takes over all that is
 * known of them. */
bool phl_complete_diagrams(phl_diagram_set *set, phl_diagram_set *earlier, phl_error *error);

/* A good sample's pairs from a summarised set, and their points if those are wanted and it has them
 * all. The caller frees diagram->whole. Any thread may call it. */
bool phl_pairs_of_sample(const phl_diagram_set *set, int view, int64_t sample, bool with_points,
                         phl_recalled_diagram *diagram, phl_error *error);

/* Once a study has all its diagrams. Stopped runs leave checkpoints that no sample claims, if the
 * sample was then computed whole, or was already in the journal. */
void phl_clear_brick_checkpoints(const phl_study *study);

/* Leaves it zeroed. */
void phl_diagram_set_free(phl_diagram_set *set);
