#pragma once

/* Prints the version, the launcher of this build's MPI, and each optional library, as lines of
 * "name: value". */
void phl_print_build_info(void);
