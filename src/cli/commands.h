/* The commands. All are collective. */
#pragma once

#include "base/comm.h"
#include "cli/command_table.h"
#include "cli/diagram_request.h"
#include "settings/settings.h"

/* `flags` holds the settings given on the command line. A study's `operand` is its study file,
 * its sheet or NULL. */
bool phl_study_command(const phl_comm *comm, phl_command_kind kind, json_t *flags,
                       const char *operand, phl_error *error);
bool phl_diagram_command(const phl_comm *comm, phl_command_kind kind, json_t *flags,
                         const char *path, phl_error *error);
bool phl_predict_command(const phl_comm *comm, json_t *flags, const char *folder, int input_count,
                         char *const *inputs, phl_error *error);

/* The work of phl_diagram_command. Threads may call it at once, each with its own phl_comm_self. */
bool phl_answer_request(const phl_comm *comm, const phl_settings *settings,
                        const phl_diagram_request *request, phl_error *error);

/* Takes the words after "generate", and prints its own help. */
bool phl_generate_command(const phl_comm *comm, int count, char *const *words, phl_error *error);
