#include "input/points/held_atoms.h"

#include <math.h>

bool phl_describe_held_atoms(const phl_held_atoms *atoms, phl_frame_builder *builder,
                             phl_error *error) {
    phl_frame *frame = &builder->frame;
    int64_t count = frame->count;
    const char *symbol = atoms->symbols;
    /* The builder names the point that was added last. */
    for (frame->count = 0; frame->count < count;) {
        const char *end = strchr(symbol, ' ');
        frame->count++;
        if (end == NULL) {
            return PHL_REFUSE(error, "it has more positions than species");
        }
        if (!phl_set_species(builder, (phl_span){symbol, end - symbol}, error)) {
            return false;
        }
        symbol = end + 1;
    }
    memcpy(frame->cell, atoms->cell, sizeof frame->cell);
    for (int i = 0; i < 9; i++) {
        if (!isfinite(frame->cell[i / 3][i % 3])) {
            return PHL_REFUSE(error, "the cell is not finite");
        }
        frame->has_cell |= frame->cell[i / 3][i % 3] != 0;
    }
    for (int axis = 0; axis < 3; axis++) {
        frame->open[axis] = !atoms->periodic[axis];
        frame->periodic[axis] = frame->has_cell && atoms->periodic[axis];
    }
    phl_set_unit(frame, "Å");
    return true;
}
