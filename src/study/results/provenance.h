/* What a model or a grid point depends on, so that finished work is reused and never stale. */
#pragma once

#include "fit/problem.h"
#include "study/study.h"

/* Collective. Of the program's version and the study's data: the sheet and its files, or the file
 * given as `features`. */
bool phl_data_digest(const phl_study *study, phl_digest *digest, phl_error *error);

/* What is known of the file in `features`, and of those that it points to, before they are read. */
typedef struct phl_given_files {
    phl_digest state;      /* of their paths, sizes, inodes and times */
    bool may_hide_changes; /* see phl_shows_every_change */
} phl_given_files;

/* Zeroed on all ranks but 0, and for a study of samples. */
bool phl_state_of_given_files(const phl_study *study, phl_given_files *given, phl_error *error);

/* Fails if their state is another by now. */
bool phl_check_given_files(const phl_study *study, const phl_given_files *given, phl_error *error);

/* Adds the settings of some scopes. */
bool phl_digest_add_settings(phl_digest *digest, const phl_settings *settings, unsigned scopes,
                             phl_error *error);

/* The settings that made the features, as resolved there, and those of this fit. The caller frees
 * the text; NULL comes with `error` set. */
char *phl_model_settings(const phl_problem *problem, const char *of_features, phl_error *error);
