#include "base/diagram.h"

void phl_diagram_free(phl_diagram *diagram) {
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        free(diagram->degree[degree].items);
    }
    free(diagram->simplices.points);
    free(diagram->simplices.centres);
    *diagram = (phl_diagram){0};
}
