/* `phlin diagram` and `phlin shapes` for a sample that goes brick by brick. */
#pragma once

#include "cli/diagram_request.h"
#include "study/config/views.h"
#include "study/large/large_diagram.h"

phl_large_task phl_large_task_of_file(const phl_comm *comm, const phl_views *views, int64_t sample);

/* For a dry run. */
void phl_print_large_costs(const phl_large_task *task, phl_large_costs costs);

/* Collective. Rank 0 writes the diagram or the shapes, and then the plot. */
bool phl_write_large_diagram(const phl_comm *comm, const phl_views *views, phl_large_task task,
                             const phl_diagram_request *request, phl_error *error);
