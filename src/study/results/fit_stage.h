/* The fit stage: from a feature file to model.h5, its tables and its summary. */
#pragma once

#include "fit/optimism.h"
#include "fit/process_groups.h"
#include "model/model.h"
#include "store/feature_file.h"
#include "study/results/provenance.h"

/* What a fit of the study may use on the ranks of `comm`. */
phl_resources phl_study_resources(const phl_study *study, const phl_comm *comm,
                                  const phl_checkpoints *checkpoints);

/* The problem takes over the header's table. `path` and `settings` must outlive it. The caller
 * frees both, even after a failure. */
bool phl_problem_read(const phl_comm *comm, const char *path, const phl_settings *settings,
                      bool verbose, phl_feature_header *header, phl_problem *problem,
                      phl_error *error);

/* What is settled before the fit. Starts zeroed, and owns `grid`. */
typedef struct phl_fit_request {
    const phl_settings *settings; /* the study's, or those of the grid's winner */
    const char *features_path;
    phl_given_files given;
    phl_digest data; /* phl_data_digest after a search, and zeroed otherwise */
    phl_grid_results grid;
    phl_resampled_choices grid_choices; /* on rank 0, after a search */
    phl_digest model_digest;            /* set by the stage, on rank 0 */
    bool met_damage;                    /* set by the stage; see phl_stored_rows_met_damage */
    double started; /* the clock's seconds when the study's samples were listed */
    /* Called once another model has been replaced, to discard what was made from it. */
    bool (*discard_derived)(const char *folder, phl_error *error);
} phl_fit_request;

/* Collective. Does nothing but print where the model is up to date. Hashes every row of the matrix,
 * so it never succeeds on damaged rows of the study's own. */
bool phl_fit_stage(const phl_study *study, phl_fit_request *request, phl_error *error);
