/* The settings of a study as a struct, with a member for each key. Text and lists belong to the
 * phl_settings that holds them. */
#pragma once

#include <jansson.h>
#include <strings.h>

#include "filtration/filtration.h"

/* A count of 0 means not given, or `auto`; so does NaN for a single number, and NULL for text. */
typedef struct phl_numbers {
    int count;
    double *values;
} phl_numbers;

typedef struct phl_words {
    int count;
    const char **items;
} phl_words;

typedef struct phl_named_numbers {
    int count;
    const char **names;
    double *values;
} phl_named_numbers;

/* For settings that take values, one special word, or the column that has these for each row. */
typedef struct phl_numbers_or_word {
    phl_numbers numbers;
    bool word;
    const char *column;
} phl_numbers_or_word;

typedef struct phl_mapping_or_word {
    phl_named_numbers mapping;
    bool word;
    int choice; /* among the row's `choices`, from 1; or 0 */
} phl_mapping_or_word;

/* Bit k stands for axis k. */
enum { PHL_AXES_UNSET = -1, PHL_EVERY_AXIS = 1 << PHL_MAX_AXES };

/* Each choice is the index of its word in the table, or PHL_AUTO. */
enum { PHL_AUTO = -1 };
enum { PHL_AS_IMAGE, PHL_AS_POINTS, PHL_AS_DISTANCES };
enum { PHL_ENDIAN_LITTLE, PHL_ENDIAN_BIG };
enum { PHL_RADII_VDW = 1, PHL_RADII_COVALENT };
enum { PHL_SET_LINEAR, PHL_SET_LOGISTIC, PHL_SET_SVM, PHL_SET_PCA, PHL_SET_NMF };
enum { PHL_SET_LASSO, PHL_SET_RIDGE, PHL_SET_ELASTIC_NET };
enum { PHL_RULE_BEST, PHL_RULE_ONE_STANDARD_ERROR };
enum { PHL_SPLIT_ROWS, PHL_SPLIT_COLUMNS };
enum { PHL_NORMALISE_BY_SIZE, PHL_NORMALISE_BY_COUNT };
enum { PHL_SELECT_BY_CONTRIBUTION, PHL_SELECT_BY_REGION, PHL_SELECT_BY_FINDING };

typedef struct phl_image_settings {
    double sigma, sigma_factor, C, p;
    phl_numbers birth_range, death_range, bins;
} phl_image_settings;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): grouped by meaning; a run has few. */
typedef struct phl_settings {
    json_t *values; /* every key that was given, in canonical form; paths are absolute */

    const char *samples, *worksheet, *target, *target_volume, *group_by, *output;
    phl_words covariates;
    bool skip_bad;
    int preset; /* PHL_AUTO where none is asked for */

    int content;
    phl_numbers shape;
    const char *dtype, *dataset;
    int endian;
    int64_t offset, channel, series; /* -1 where not given */
    phl_numbers tile, stride;
    const char *mask;
    phl_numbers_or_word crop; /* a corner, then a size */

    int filtration; /* a row of phl_filtrations */
    phl_numbers degrees;
    int periodic;                /* axis bits, PHL_EVERY_AXIS or PHL_AXES_UNSET */
    phl_numbers_or_word spacing; /* the word is `file` */
    const char *spacing_unit;
    int filter; /* a phl_filter_kind, or PHL_AUTO for none */
    phl_numbers filter_sigma;
    phl_numbers_or_word phase;
    phl_numbers_or_word threshold; /* the word is `otsu` */
    bool invert;
    int metric, construction; /* a phl_metric; a phl_construction or PHL_AUTO */
    int through;              /* an axis, or PHL_AUTO for none */
    phl_numbers cell;
    phl_mapping_or_word radii; /* the word is `column` */
    phl_words species;
    bool squared;
    double max_radius;
    double min_lifetime;

    phl_image_settings image;                         /* for all degrees */
    phl_image_settings degree_image[PHL_MAX_DEGREES]; /* the same, with each degree's overrides */
    int normalise;                                    /* PHL_AUTO for none */
    bool by_species;
    json_t *views; /* NULL, or name → the keys that it overrides */

    const char *features;
    int model, penalty, lambda_rule, fit_layout;
    int score, target_transform; /* PHL_AUTO for the default score, and for no transform */
    bool scale_blocks;
    int64_t components, component; /* -1 where not given */
    double l1_ratio, test_fraction;
    phl_numbers lambda;
    phl_mapping_or_word class_weight; /* the word is `balanced` */
    int64_t lambda_count, folds, seed;
    int64_t stability;     /* -1 where not given */
    int64_t ranks_per_fit; /* 0 for automatic */
    json_t *grid;          /* NULL, or key → array of canonical values */

    const char *sample, *plot;
    int64_t frame; /* -1 where not given */
    int64_t explain_samples, explain_pairs;
    phl_words explain_ids;
    int select;
    double region_threshold;
    const char *phase_name, *unit;
    double stable;
    int64_t top; /* -1 where not given */
    phl_numbers near;

    double time_limit, memory; /* seconds; GB a rank */
    phl_numbers shard;         /* index and count */
    int64_t brick;             /* 0 for automatic */
    bool dry_run, quiet;
} phl_settings;

static inline bool phl_is_given(const phl_numbers_or_word *value) {
    return value->word || value->numbers.count > 0 || value->column != NULL;
}

/* Whether the model is one of components, which needs no target. */
static inline bool phl_decomposes(const phl_settings *settings) {
    return settings->model >= PHL_SET_PCA;
}

/* NULL for `auto`. */
static inline const phl_filtration *phl_given_filtration(const phl_settings *settings) {
    return settings->filtration != PHL_AUTO ? phl_filtrations[settings->filtration] : NULL;
}

/* Whether the settings say which values are foreground. */
static inline bool phl_names_foreground(const phl_settings *settings) {
    return phl_is_given(&settings->phase) || phl_is_given(&settings->threshold);
}

static inline bool phl_has_filter(const phl_settings *settings) {
    return settings->filter != PHL_AUTO;
}

static inline double phl_min_lifetime(const phl_settings *settings) {
    return settings->min_lifetime > 0 ? settings->min_lifetime : 0;
}

/* Whether points start as balls, by a column, a table or a mapping. */
static inline bool phl_has_radii(const phl_settings *settings) {
    return settings->radii.word || settings->radii.choice != 0 || settings->radii.mapping.count > 0;
}

static inline bool phl_groups_by(const phl_settings *settings, const char *word) {
    return strcasecmp(settings->group_by != NULL ? settings->group_by : "auto", word) == 0;
}

/* Whether `periodic` is true or lists the axis. */
static inline bool phl_asks_periodic(const phl_settings *settings, int axis) {
    return settings->periodic != PHL_AXES_UNSET &&
           (settings->periodic & (PHL_EVERY_AXIS | 1 << axis)) != 0;
}

/* One number stands for every axis; an axis past several numbers gets `otherwise`. */
static inline double phl_along_axis(const phl_numbers *numbers, int axis, double otherwise) {
    return numbers->count == 1     ? numbers->values[0]
           : axis < numbers->count ? numbers->values[axis]
                                   : otherwise;
}

/* How the pairs to trace are chosen. With dense weights, the largest contributions are often those
 * of pairs that every sample has. */
static inline int phl_selection_rule(const phl_settings *settings) {
    bool is_dense = settings->preset != PHL_AUTO || phl_decomposes(settings);
    return is_dense && json_object_get(settings->values, "select") == NULL ? PHL_SELECT_BY_FINDING
                                                                           : settings->select;
}

/* What a key changes. */
typedef enum phl_setting_scope {
    PHL_SCOPE_SAMPLES = 1, /* which samples there are, their targets and their folds */
    PHL_SCOPE_DIAGRAM = 2,
    PHL_SCOPE_IMAGE = 4, /* the feature file, given the diagrams */
    PHL_SCOPE_FIT = 8,
    PHL_SCOPE_EXPLAIN = 16,
    PHL_SCOPE_RUN = 32 /* no result */
} phl_setting_scope;

enum { PHL_SCOPE_RESULTS = PHL_SCOPE_RUN - 1 };
