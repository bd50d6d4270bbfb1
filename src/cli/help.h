/* Help on standard output. */
#pragma once

#include "cli/command_table.h"

void phl_print_overview(void);
void phl_print_command_help(const phl_command *command);
