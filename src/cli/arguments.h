/* The words after a command's name. */
#pragma once

#include "cli/command_table.h"
#include "settings/json.h"

typedef struct phl_arguments {
    json_t *flags; /* checked values, as in settings/values.h */
    int operand_count;
    char **operands;
} phl_arguments;

/* The caller frees `arguments`, even after a failure. */
bool phl_parse_arguments(const phl_command *command, int count, char *const *words,
                         phl_arguments *arguments, phl_error *error);
void phl_arguments_free(phl_arguments *arguments);

/* Whether `word` is the flag, alone or with "=value". Letter case and '_' for '-' do not count. */
bool phl_is_flag(const char *word, const char *flag);
