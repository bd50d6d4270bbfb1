/* What every rank knows of every sample once the diagrams are complete. */
#pragma once

#include "study/diagrams/diagram_set.h"

/* Collective. Does nothing for a set that has its summaries. */
bool phl_summarise_diagrams(phl_diagram_set *set, phl_error *error);
