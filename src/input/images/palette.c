#include "input/images/palette.h"

/* Optimisers store grey pictures under a palette in any order, so a palette of greys gives the
 * values. Colours, and ImageJ's inverted ramp, only display the indices. */
bool phl_settle_palette(phl_volume *volume, int count, phl_palette *palette, phl_error *error) {
    bool greys = true;
    bool inverted = count == PHL_LENGTH(palette->values);
    for (int i = 0; i < count; i++) {
        const uint8_t *colour = volume->display.palette[i];
        greys &= colour[1] == colour[0] && colour[2] == colour[0];
        inverted &= colour[0] == UINT8_MAX - i;
    }
    int64_t channel = 0;
    bool picks =
        volume->hints.channel.given && !volume->hints.mixes_colours && !(greys && inverted);
    if (picks &&
        !phl_volume_choose(volume, PHL_READING_CHANNEL,
                           greys && volume->hints.channel.index == 0 ? 1 : 3, &channel, error)) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        palette->values[i] = volume->display.palette[i][channel];
    }
    palette->all_greys = greys;
    palette->maps_indices = picks || (greys && !inverted);
    if (!palette->maps_indices) {
        volume->display.palette_size = count;
        PHL_VOLUME_NOTE(volume, "the palette is ignored; the stored indices are used");
        return true;
    }
    volume->pixels.bits = 8;
    if (greys) {
        PHL_VOLUME_NOTE(volume, "the palette holds only greys, which are used");
    }
    return true;
}
