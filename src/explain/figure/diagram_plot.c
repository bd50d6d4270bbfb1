#include "explain/figure/diagram_plot.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/output_file.h"
#include "explain/figure/density.h"
#include "explain/text.h"

/* Pairs that share a spot are one dot or mark, so the file stays small for any diagram. */
enum { MOST_SCATTERED = 1000, SPOTS = PHL_PLOT_SIDE / 2, SIZE_COUNT = 4 };
enum { PANELS_ACROSS = 3, PANEL_WIDTH = PHL_PLOT_LEFT + PHL_PLOT_SIDE + 16, LINE = 18 };
enum { LEGEND_ROOM = 270 };

/* How far an outlier may lie, in spans of the other values. Dots need less room than bins. */
static const double scatter_reach = 10, density_reach = 1;

typedef enum pair_kind { ESSENTIAL, BORN_AT_INFINITY, OUTLIER, INSIDE, HIDDEN } pair_kind;
enum { MARKED_KINDS = INSIDE };

typedef struct tally {
    int64_t counts[HIDDEN + 1];
    double farthest, excess; /* of the outliers' values, and how far that lies off its axis */
    double first_value;      /* -∞, or +∞ for superlevel sets */
} tally;

typedef struct spot {
    int64_t count;
    double birth, death;
} spot;

typedef struct panel {
    const phl_diagram_figure *figure;
    int64_t count;
    phl_binned_axis axes[2];
    int64_t *density; /* rows of deaths × columns of births, or NULL for dots */
    spot *spots;      /* SPOTS × SPOTS for each kind up to INSIDE */
    int degree;
    bool has_infinity[2][2]; /* among the births and the deaths, a negative and a positive one */
    tally tally;
} panel;

static double excess(const phl_plot_axis *axis, double value) {
    return isinf(value) ? 0 : fmax(fmax(axis->low - value, value - axis->high), 0);
}

static pair_kind kind_of(const panel *own, const double values[2]) {
    bool outside = false;
    for (int side = 0; side < 2; side++) {
        if (excess(&own->axes[side].axis, values[side]) > 0) {
            if (own->figure->choices[side].range != NULL) {
                return HIDDEN;
            }
            outside = true;
        }
    }
    return isinf(values[1])   ? ESSENTIAL
           : isinf(values[0]) ? BORN_AT_INFINITY
           : outside          ? OUTLIER
                              : INSIDE;
}

static void count_kind(panel *own, pair_kind kind, const double values[2]) {
    own->tally.counts[kind]++;
    own->tally.first_value = kind == BORN_AT_INFINITY ? values[0] : own->tally.first_value;
    for (int side = 0; kind < INSIDE && side < 2; side++) {
        own->has_infinity[side][values[side] > 0] |= isinf(values[side]) != 0;
        if (kind == OUTLIER && excess(&own->axes[side].axis, values[side]) > own->tally.excess) {
            own->tally.excess = excess(&own->axes[side].axis, values[side]);
            own->tally.farthest = values[side];
        }
    }
}

static int64_t bin_of(double offset, double width, int64_t bins) {
    return (int64_t)fmin(fmax(floor(offset / width), 0), (double)bins - 1);
}

static spot *spots_of(const panel *own, pair_kind kind) {
    return own->spots + (int64_t)kind * SPOTS * SPOTS;
}

static void add_pairs(panel *own, const phl_pair_columns *pairs) {
    const phl_binned_axis *births = &own->axes[0], *deaths = &own->axes[1];
    const phl_plot_axis *x = &births->axis, *y = &deaths->axis;
    for (int64_t i = 0; i < pairs->count; i++) {
        const double values[2] = {pairs->birth[i], pairs->death[i]};
        pair_kind kind = kind_of(own, values);
        count_kind(own, kind, values);
        if (kind == INSIDE && own->density != NULL) {
            int64_t row = bin_of(values[1] - deaths->first_edge, deaths->width, deaths->bins);
            int64_t column = bin_of(values[0] - births->first_edge, births->width, births->bins);
            own->density[row * births->bins + column]++;
        } else if (kind != HIDDEN) {
            double birth = phl_clamped(x, values[0]), death = phl_clamped(y, values[1]);
            spot *place = spots_of(own, kind) +
                          bin_of(death - y->low, (y->high - y->low) / SPOTS, SPOTS) * SPOTS +
                          bin_of(birth - x->low, (x->high - x->low) / SPOTS, SPOTS);
            *place = (spot){place->count + 1, birth, death};
        }
    }
}

static bool clear_spots(panel *own, phl_error *error) {
    free(own->spots);
    return PHL_NEW_ZEROED(own->spots, (INSIDE + 1) * SPOTS * SPOTS, error);
}

/* A dot grows with each power of ten of the pairs that it stands for. */
static void draw_dots(const phl_plot *plot, const panel *own, const char *colour) {
    const spot *spots = spots_of(own, INSIDE);
    for (int size = 0; size < SIZE_COUNT; size++) {
        phl_plot_dots_begin(plot, colour, 4.5 + 1.6 * size, 0.7);
        for (int i = 0; i < SPOTS * SPOTS; i++) {
            if (spots[i].count > 0 &&
                PHL_MIN((int)log10((double)spots[i].count), SIZE_COUNT - 1) == size) {
                phl_plot_dot(plot, spots[i].birth, spots[i].death);
            }
        }
        phl_plot_dots_end(plot);
    }
}

static void draw_mark(phl_buffer *svg, const char *name, pair_kind kind, double x, double y,
                      const char *colour) {
    static const char *const outlines[MARKED_KINDS] = {"m0-6l6 6-6 6-6-6z", "m-4.5-4.5h9v9h-9z",
                                                       "m0-5.5l5.5 10h-11z"};
    phl_buffer_printf(svg, "<path class='%s' d='M%.1f %.1f%s' fill='%s' stroke='#fff'/>\n", name, x,
                      y, outlines[kind], colour);
}

/* Names an infinity beside the end of the axis that stands for it. */
static void name_infinities(const phl_plot *plot, const panel *own) {
    for (int i = 0; i < 4; i++) {
        int side = i / 2;
        double value = i % 2 == 0 ? -INFINITY : INFINITY;
        if (own->has_infinity[side][i % 2]) {
            double end = value > 0;
            phl_svg_text(plot->svg, plot->left + (side == 0 ? end * plot->width : plot->width + 7),
                         plot->top + (side == 0 ? plot->height + 34 : (1 - end) * plot->height + 4),
                         side == 0 ? PHL_TEXT_MIDDLE : PHL_TEXT_START, phl_rounded(value, 1).text);
        }
    }
}

static void draw_marks(const phl_plot *plot, const panel *own, const char *colour) {
    static const char *const names[MARKED_KINDS] = {"essential", "born-at-infinity", "outlier"};
    for (int kind = 0; kind < MARKED_KINDS; kind++) {
        const spot *spots = spots_of(own, kind);
        for (int i = 0; i < SPOTS * SPOTS; i++) {
            if (spots[i].count > 0) {
                draw_mark(plot->svg, names[kind], kind, phl_plot_x(plot, spots[i].birth),
                          phl_plot_y(plot, spots[i].death), colour);
            }
        }
    }
}

/* A line for each kind of pair that is no dot and in no bin. */
static void draw_key(phl_buffer *svg, const tally *own, double x, double y, const char *colour) {
    const phl_string words[HIDDEN + 1] = {
        [ESSENTIAL] = {"essential"},
        [BORN_AT_INFINITY] = phl_string_of("born at %s", phl_rounded(own->first_value, 1).text),
        [OUTLIER] = phl_string_of("off the axes, as far as %s", phl_rounded(own->farthest, 3).text),
        [HIDDEN] = {"outside the ranges"}};
    for (int kind = 0; kind <= HIDDEN; kind++) {
        if (kind != INSIDE && own->counts[kind] > 0) {
            if (kind != HIDDEN) {
                draw_mark(svg, "key", kind, x, y - 4.5, colour);
            }
            phl_svg_text(svg, x + 12, y, PHL_TEXT_START,
                         phl_string_of("%" PRId64 " %s", own->counts[kind], words[kind].text).text);
            y += LINE;
        }
    }
}

static int key_lines(const tally *own) {
    int lines = 0;
    for (int kind = 0; kind <= HIDDEN; kind++) {
        lines += kind != INSIDE && own->counts[kind] > 0;
    }
    return lines;
}

static void draw_frame(phl_plot plot, const char *unit) {
    phl_string birth = phl_with_unit("birth", unit), death = phl_with_unit("death", unit);
    plot.x.label = birth.text;
    plot.y.label = death.text;
    phl_plot_diagonal(&plot);
    phl_plot_frame(&plot);
}

static bool draw_scatter(phl_buffer *svg, const phl_pair_table *pairs,
                         const phl_diagram_figure *figure, phl_error *error) {
    panel own = {.figure = figure};
    if (!phl_choose_diagram_axes(pairs->degree, PHL_MAX_DEGREES, scatter_reach, figure->choices,
                                 own.axes, error)) {
        return false;
    }
    phl_plot plot =
        phl_plot_begin(svg, figure->title, own.axes[0].axis, own.axes[1].axis, LEGEND_ROOM);
    draw_frame(plot, figure->unit);
    bool ok = true;
    double left = plot.left + plot.width + 24, line = plot.top + 36;
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        const char *colour = phl_series_colour(degree);
        own.count = pairs->degree[degree].count;
        if (own.count > 0 && (ok = clear_spots(&own, error))) {
            add_pairs(&own, &pairs->degree[degree]);
            draw_dots(&plot, &own, colour);
            draw_marks(&plot, &own, colour);
            phl_buffer_printf(svg, "<circle cx='%.0f' cy='%.0f' r='4' fill='%s'/>", left, line - 4,
                              colour);
            phl_svg_text(svg, left + 12, line, PHL_TEXT_START,
                         phl_string_of("degree %d (%" PRId64 ")", degree, own.count).text);
            line += LINE;
        }
    }
    name_infinities(&plot, &own);
    draw_key(svg, &own.tally, left, line + LINE / 2.0, PHL_INK);
    free(own.spots);
    return ok;
}

static bool count_pairs(const phl_pair_source *source, panel *panels, int count, phl_error *error) {
    bool ok = true;
    for (int64_t index = 0; ok && index < phl_chunk_count(source); index++) {
        phl_pair_chunk chunk;
        ok = phl_read_chunk(source, index, &chunk, error);
        for (int i = 0; ok && i < count; i++) {
            add_pairs(&panels[i], &chunk.pairs.degree[panels[i].degree]);
        }
        phl_pair_chunk_free(&chunk);
    }
    return ok;
}

static void draw_panel(phl_buffer *svg, const panel *own, double left, double top, int64_t most) {
    phl_plot plot = {
        svg, left, top, PHL_PLOT_SIDE, PHL_PLOT_SIDE, own->axes[0].axis, own->axes[1].axis};
    phl_svg_text(svg, left + PHL_PLOT_SIDE / 2.0, top - 12, PHL_TEXT_MIDDLE,
                 phl_string_of("degree %d: %" PRId64 " %s", own->degree, own->count,
                               own->count == 1 ? "pair" : "pairs")
                     .text);
    phl_plot_density(&plot, own->axes, own->density, most);
    draw_frame(plot, own->figure->unit);
    draw_marks(&plot, own, PHL_POSITIVE);
    name_infinities(&plot, own);
    draw_key(svg, &own->tally, left + 6, top + PHL_PLOT_SIDE + PHL_PLOT_BELOW + 14, PHL_POSITIVE);
}

/* The class that fills a periodic cell is alone in its degree, and gets a line instead. */
static bool needs_panel(const phl_pair_table *pairs, int degree) {
    const phl_pair_columns *own = &pairs->degree[degree];
    return own->count > 1 ||
           (own->count == 1 && (pairs->total < PHL_MAX_DEGREES || isfinite(own->death[0])));
}

/* `pairs` are those of phl_select_for_axes. */
static bool draw_panels(phl_buffer *svg, const phl_pair_source *source, const phl_pair_table *pairs,
                        const phl_diagram_figure *figure, phl_error *error) {
    panel panels[PHL_MAX_DEGREES] = {{0}};
    int count = 0, lines = 0;
    int64_t most = 10;
    phl_string remark = {""};
    bool ok = true;
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        if (pairs->degree[degree].count > 0 && !needs_panel(pairs, degree)) {
            remark = phl_string_of("%sDegree %d has one pair, which is essential and born at %s. ",
                                   remark.text, degree,
                                   phl_rounded(pairs->degree[degree].birth[0], 3).text);
        } else if (pairs->degree[degree].count > 0) {
            panel *own = &panels[count++];
            *own = (panel){.figure = figure, .degree = degree, .count = source->counts[degree]};
            ok = phl_choose_diagram_axes(&pairs->degree[degree], 1, density_reach, figure->choices,
                                         own->axes, error) &&
                 PHL_NEW_ZEROED(own->density, own->axes[0].bins * own->axes[1].bins, error) &&
                 clear_spots(own, error);
        }
    }
    ok = ok && count_pairs(source, panels, count, error);
    for (const panel *own = panels; ok && own < panels + count; own++) {
        lines = PHL_MAX(lines, key_lines(&own->tally));
        for (int64_t bin = 0; bin < own->axes[0].bins * own->axes[1].bins; bin++) {
            most = PHL_MAX(most, own->density[bin]);
        }
    }
    int across = count == PANELS_ACROSS + 1 ? 2 : PHL_MAX(PHL_MIN(count, PANELS_ACROSS), 1);
    int rows = (count + across - 1) / across;
    double top = PHL_PLOT_TOP + 24, right = across * (PANEL_WIDTH + 12);
    double height = PHL_PLOT_TOP + PHL_PLOT_SIDE + PHL_PLOT_BELOW + LINE * lines + 6;
    double bottom = top - PHL_PLOT_TOP + rows * height + (remark.text[0] != '\0' ? LINE : 0);
    phl_svg_begin(svg, right + PHL_DENSITY_BAR_ROOM + 8, bottom);
    phl_svg_text(svg, PHL_PLOT_LEFT, bottom - 8, PHL_TEXT_START, remark.text);
    phl_svg_text(svg, PHL_PLOT_LEFT, 20, PHL_TEXT_TITLE,
                 phl_shortened(figure->title, 50 * across).text);
    phl_draw_density_bar(svg, right + 8, top, most);
    for (int i = 0; i < count; i++) {
        int row = i / across;
        if (ok) {
            draw_panel(svg, &panels[i], PHL_PLOT_LEFT + i % across * (PANEL_WIDTH + 12),
                       top + row * height, most);
        }
        free(panels[i].density);
        free(panels[i].spots);
    }
    return ok;
}

bool phl_plot_diagram(const phl_pair_source *pairs, const phl_diagram_figure *figure,
                      const char *path, phl_error *error) {
    bool dense = phl_pair_total(pairs) > (figure->choices[0].bins > 0 ? 0 : MOST_SCATTERED);
    phl_buffer svg = {0};
    phl_output_file file = {0};
    phl_pair_table selection = {0};
    bool ok = phl_select_for_axes(pairs, &selection, error) &&
              (dense ? draw_panels(&svg, pairs, &selection, figure, error)
                     : draw_scatter(&svg, &selection, figure, error));
    phl_svg_end(&svg);
    ok = ok && phl_buffer_check(&svg, error) && phl_output_open(&file, path, error);
    if (ok) {
        fputs(phl_buffer_text(&svg), file.stream);
    }
    ok = phl_output_close(&file, ok, error);
    phl_buffer_free(&svg);
    phl_pair_table_free(&selection);
    return ok;
}
