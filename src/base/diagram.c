#include "base/diagram.h"

#include <math.h>

void phl_drop_short_pairs(phl_diagram *diagram, double min_lifetime) {
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        phl_pairs *pairs = &diagram->degree[degree];
        int64_t kept = 0;
        for (int64_t i = 0; i < pairs->count; i++) {
            pairs->items[kept] = pairs->items[i];
            kept += fabs(pairs->items[i].death - pairs->items[i].birth) >= min_lifetime;
        }
        pairs->count = kept;
    }
}

void phl_diagram_free(phl_diagram *diagram) {
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        free(diagram->degree[degree].items);
    }
    free(diagram->simplices.points);
    free(diagram->simplices.centres);
    *diagram = (phl_diagram){0};
}
