#include "explain/figure/patch.h"

#include "base/memory.h"
#include "explain/figure/svg.h"

bool phl_patch_create(phl_patch *patch, const int64_t first[2], const int64_t end[2],
                      phl_error *error) {
    *patch = (phl_patch){.first = {first[0], first[1]}, .end = {end[0], end[1]}};
    return PHL_NEW_ZEROED(patch->cells, (end[0] - first[0] + 2) * (end[1] - first[1] + 2), error);
}

/* A line that runs back from a corner. */
static void append_line(phl_buffer *svg, const int64_t corner[2], int along, int64_t length) {
    phl_svg_command(svg, 'M', (double)corner[0], (double)corner[1]);
    phl_buffer_append(svg, along == 0 ? "h" : "v", 1);
    phl_svg_number(svg, (double)-length);
}

void phl_patch_area(phl_buffer *svg, const phl_patch *patch) {
    for (int64_t row = patch->first[1]; row < patch->end[1]; row++) {
        int64_t length = 0;
        for (int64_t column = patch->first[0]; column <= patch->end[0]; column++) {
            if (*phl_patch_cell(patch, column, row)) {
                length++;
            } else if (length > 0) {
                append_line(svg, (int64_t[]){column, row}, 0, length);
                phl_buffer_append_text(svg, "v1h");
                phl_svg_number(svg, (double)length);
                phl_buffer_append_text(svg, "z");
                length = 0;
            }
        }
    }
}

static void append_sides(phl_buffer *svg, const phl_patch *patch, int along) {
    int across = 1 - along;
    int64_t strides[2] = {1, patch->end[0] - patch->first[0] + 2};
    int64_t corner[2];
    for (corner[across] = patch->first[across]; corner[across] <= patch->end[across];
         corner[across]++) {
        corner[along] = patch->first[along];
        const uint8_t *cells = phl_patch_cell(patch, corner[0], corner[1]);
        int64_t length = 0;
        for (int64_t i = 0; i <= patch->end[along] - patch->first[along]; i++) {
            if (cells[i * strides[along]] != cells[i * strides[along] - strides[across]]) {
                length++;
            } else if (length > 0) {
                corner[along] = patch->first[along] + i;
                append_line(svg, corner, along, length);
                length = 0;
            }
        }
    }
}

void phl_patch_border(phl_buffer *svg, const phl_patch *patch) {
    append_sides(svg, patch, 0);
    append_sides(svg, patch, 1);
}
