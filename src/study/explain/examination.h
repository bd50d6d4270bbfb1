/* One of a model's samples, loaded again with its diagram. */
#pragma once

#include "explain/exhibit.h"
#include "study/explain/dossier.h"
#include "study/samples/specimen.h"

/* `material` points into the rest, so it must not be copied. */
typedef struct phl_examination {
    phl_specimen specimen;
    phl_diagram diagram;
    phl_pair_table pairs;
    phl_material material;
} phl_examination;

/* The caller frees `examination`, even after a failure. */
bool phl_examine(const phl_dossier *dossier, phl_loader *loader, int64_t row,
                 phl_examination *examination, phl_error *error);
void phl_examination_free(phl_examination *examination);
