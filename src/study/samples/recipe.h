/* How the samples of a catalogue become diagrams: the settings, with what they leave open decided
 * from the data. */
#pragma once

#include "phlin/segment.h"
#include "study/samples/catalogue.h"

/* A whole scan's values, so that all its blocks are segmented alike. */
typedef struct phl_scan_values {
    bool known;
    phl_value_range range;
    double otsu;
} phl_scan_values;

typedef struct phl_recipe {
    const phl_catalogue *catalogue;
    const phl_settings *settings;
    int filtration; /* never PHL_AUTO */
    int dimension;
    phl_degrees degrees;    /* those that get an image */
    phl_scan_values *scans; /* one a source */
    phl_digest digest;      /* of the settings that diagrams depend on */
    int64_t memory;         /* bytes that a rank may use */
} phl_recipe;

/* Collective. The caller frees `recipe`, even after a failure. */
bool phl_recipe_create(const phl_team *team, const phl_catalogue *catalogue,
                       const phl_settings *settings, phl_journal *journal, phl_recipe *recipe,
                       phl_error *error);

/* Names a sample's diagram by its content and the settings. */
phl_digest phl_sample_key(const phl_recipe *recipe, int64_t sample);

void phl_recipe_free(phl_recipe *recipe);
