/* The commands that are not stages of a study. All are collective. */
#pragma once

#include "parallel/team.h"
#include "settings/settings.h"

/* `flags` holds the settings given on the command line. */
bool phl_diagram_command(const phl_team *team, json_t *flags, const char *path, phl_error *error);
bool phl_predict_command(const phl_team *team, json_t *flags, const char *folder, int input_count,
                         char *const *inputs, phl_error *error);

/* Takes the words after "generate", and prints its own help. */
bool phl_generate_command(const phl_team *team, int count, char *const *words, phl_error *error);
