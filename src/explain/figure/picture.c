#include "explain/figure/picture.h"

#include <inttypes.h>
#include <math.h>

phl_plot phl_picture_begin(phl_buffer *svg, const char *title, phl_axis x, phl_axis y) {
    const double thinnest = 60;
    double width = fabs(x.high - x.low);
    double height = fabs(y.high - y.low);
    double zoom = PHL_PICTURE_SIDE / fmax(width, height);
    phl_plot plot = {.svg = svg,
                     .left = PHL_PLOT_LEFT,
                     .top = PHL_PLOT_TOP,
                     .width = fmax(width * zoom, thinnest),
                     .height = fmax(height * zoom, thinnest),
                     .x = x,
                     .y = y};
    phl_svg_begin(svg, plot.left + PHL_PICTURE_SIDE + 20, plot.top + plot.height + PHL_PLOT_BELOW);
    phl_svg_text(svg, plot.left, plot.top - 12, PHL_TEXT_TITLE, title);
    return plot;
}

void phl_picture_pair_group(phl_buffer *svg, const phl_exhibit *exhibit, int64_t pair) {
    const char *colour = phl_sign_colour(exhibit->highlights[pair].contribution);
    phl_buffer_printf(svg,
                      "<g class='pair' data-pair='%" PRId64 "' fill='%s' stroke='%s' "
                      "stroke-linecap='round' stroke-linejoin='round'%s>",
                      pair, colour, colour, pair < exhibit->leading_count ? "" : " opacity='.6'");
}
