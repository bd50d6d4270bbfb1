#include "explain/figure/svg.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "explain/figure/png.h"
#include "explain/text.h"

void phl_svg_begin(phl_buffer *svg, double width, double height) {
    phl_buffer_printf(svg,
                      "<svg xmlns='http://www.w3.org/2000/svg' "
                      "xmlns:xlink='http://www.w3.org/1999/xlink' width='%.0f' height='%.0f' "
                      "viewBox='0 0 %.0f %.0f' font-family='Helvetica, Arial, sans-serif' "
                      "font-size='13' fill='" PHL_INK "'>\n"
                      "<rect width='100%%' height='100%%' fill='#fff'/>\n",
                      width, height, width, height);
}

void phl_svg_end(phl_buffer *svg) {
    phl_buffer_append_text(svg, "</svg>\n");
}

static void append_escaped(phl_buffer *svg, const char *text) {
    static const char special[] = "<>&";
    static const char *const entities[] = {"&lt;", "&gt;", "&amp;"};
    while (*text != '\0') {
        const char *found = strchr(special, *text);
        if (found != NULL) {
            phl_buffer_append_text(svg, entities[found - special]);
            text++;
        } else {
            text = phl_append_character(svg, text);
        }
    }
}

void phl_svg_text(phl_buffer *svg, double x, double y, phl_text_style style, const char *text) {
    static const char *const attributes[] = {[PHL_TEXT_START] = "",
                                             [PHL_TEXT_MIDDLE] = " text-anchor='middle'",
                                             [PHL_TEXT_END] = " text-anchor='end'",
                                             [PHL_TEXT_UPRIGHT] = " text-anchor='middle'",
                                             [PHL_TEXT_TITLE] = " font-weight='bold'"};
    phl_buffer_printf(svg, "<text x='%.1f' y='%.1f'%s", x, y, attributes[style]);
    if (style == PHL_TEXT_UPRIGHT) {
        phl_buffer_printf(svg, " transform='rotate(-90 %.1f %.1f)'", x, y);
    }
    phl_buffer_append_text(svg, ">");
    append_escaped(svg, text);
    phl_buffer_append_text(svg, "</text>\n");
}

void phl_svg_tag(phl_buffer *svg, double x, double y, const char *colour, const char *text) {
    phl_buffer_printf(svg,
                      "<text class='tag' x='%.1f' y='%.1f' text-anchor='middle' font-weight='bold' "
                      "fill='%s' stroke='#fff' stroke-width='3' stroke-linejoin='round' "
                      "paint-order='stroke'>",
                      x, y, colour);
    append_escaped(svg, text);
    phl_buffer_append_text(svg, "</text>\n");
}

void phl_svg_pair_group(phl_buffer *svg, int64_t pair, double contribution, bool leading) {
    const char *colour = phl_sign_colour(contribution);
    phl_buffer_printf(svg,
                      "<g class='pair' data-pair='%" PRId64 "' fill='%s' stroke='%s' "
                      "stroke-linecap='round' stroke-linejoin='round'%s>",
                      pair, colour, colour, leading ? "" : " opacity='.6'");
}

enum { NUMBER_ROOM = 16 };

static int64_t in_tenths(double value) {
    return fabs(value) < 1e9 ? (int64_t)(value * 10 + copysign(0.5, value)) : 0;
}

/* Writes backwards from `start`, and returns the new start. */
static char *prepend_tenths(char *start, int64_t signed_tenths) {
    int64_t tenths = llabs(signed_tenths);
    if (tenths % 10 != 0) {
        *--start = (char)('0' + tenths % 10);
        *--start = '.';
    }
    int64_t whole = tenths / 10;
    do {
        *--start = (char)('0' + whole % 10);
        whole /= 10;
    } while (whole > 0);
    if (signed_tenths < 0) {
        *--start = '-';
    }
    return start;
}

void phl_svg_number(phl_buffer *svg, double value) {
    char digits[NUMBER_ROOM];
    const char *start = prepend_tenths(digits + sizeof digits, in_tenths(value));
    phl_buffer_append(svg, start, (size_t)(digits + sizeof digits - start));
}

static void append_command(phl_buffer *svg, char command, int64_t x, int64_t y) {
    char text[2 * NUMBER_ROOM];
    char *start = prepend_tenths(text + sizeof text, y);
    *--start = ' ';
    start = prepend_tenths(start, x);
    *--start = command;
    phl_buffer_append(svg, start, (size_t)(text + sizeof text - start));
}

void phl_svg_command(phl_buffer *svg, char command, double x, double y) {
    append_command(svg, command, in_tenths(x), in_tenths(y));
}

void phl_svg_polyline(phl_buffer *svg, int count, const float (*points)[2]) {
    int64_t last[2] = {0};
    for (int i = 0; i < count; i++) {
        const int64_t point[2] = {in_tenths(points[i][0]), in_tenths(points[i][1])};
        append_command(svg, i == 0 ? 'M' : 'l', point[0] - last[0], point[1] - last[1]);
        memcpy(last, point, sizeof last);
    }
}

void phl_append_base64(phl_buffer *text, const uint8_t *bytes, size_t size) {
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t first = 0; first < size; first += 3) {
        size_t count = PHL_MIN(size - first, 3);
        uint32_t bits = 0;
        for (size_t i = 0; i < count; i++) {
            bits |= (uint32_t)bytes[first + i] << (16 - 8 * i);
        }
        char group[4] = {'=', '=', '=', '='};
        for (size_t i = 0; i <= count; i++) {
            group[i] = alphabet[bits >> (18 - 6 * i) & 63];
        }
        phl_buffer_append(text, group, sizeof group);
    }
}

static void append_png(phl_buffer *svg, int columns, int rows, const uint8_t *pixels,
                       int colour_count, const uint8_t (*palette)[3], const char *attributes) {
    phl_buffer png = {0};
    phl_encode_png(&png, columns, rows, pixels, colour_count, palette);
    phl_buffer_printf(svg, "<image width='%d' height='%d' %sxlink:href='data:image/png;base64,",
                      columns, rows, attributes);
    phl_append_base64(svg, (const uint8_t *)png.bytes, (size_t)png.size);
    phl_buffer_append_text(svg, "'/>\n");
    svg->failed |= png.failed;
    phl_buffer_free(&png);
}

void phl_svg_image(phl_buffer *svg, int columns, int rows, const uint8_t *pixels) {
    append_png(svg, columns, rows, pixels, 0, NULL,
               "image-rendering='optimizeSpeed' style='image-rendering:pixelated' ");
}

void phl_svg_palette_image(phl_buffer *svg, int columns, int rows, const uint8_t *pixels,
                           int colour_count, const uint8_t (*palette)[3]) {
    append_png(svg, columns, rows, pixels, colour_count, palette, "");
}

uint32_t phl_colour_number(const char *colour) {
    return (uint32_t)strtoul(colour + 1, NULL, 16);
}

const char *phl_series_colour(int index) {
    static const char *const colours[] = {"#0072b2", "#e69f00", "#009e73", "#cc79a7",
                                          "#56b4e9", "#d55e00", "#7a6f1f", "#555555"};
    return colours[index % PHL_LENGTH(colours)];
}
