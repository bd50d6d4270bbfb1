#include "explain/figure/components.h"

#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "explain/figure/plot.h"
#include "explain/pair_terms.h"

enum { MOST_SERIES = 8, LEVELS = 6, LEGEND_ROOM = 150, NAME_LENGTH = 18, MANY_SAMPLES = 1000 };

enum { MOST_PLOTTED = 5000 };

int64_t phl_plotted_count(const phl_model *model) {
    return PHL_MIN(model->table.count, MOST_PLOTTED);
}

int64_t phl_plotted_row(const phl_model *model, int64_t index) {
    return phl_spread_row(model->table.count, index, phl_plotted_count(model));
}

/* The samples are coloured by the first of these that they have. */
typedef enum colouring { BY_CLASS, BY_LEVEL, BY_RUN, BY_SIDE } colouring;

typedef struct palette {
    const phl_explanation *explanation;
    colouring kind;
    int count;
    phl_plot_axis range; /* of a numeric target */
} palette;

static palette palette_of(const phl_explanation *explanation) {
    const phl_sample_table *table = &explanation->model->table;
    const phl_decomposition *result = &explanation->model->decomposition;
    phl_plot_axis range = PHL_EMPTY_AXIS(NULL);
    if (result->class_count > 0) {
        return (palette){explanation, BY_CLASS, PHL_MIN(result->class_count, MOST_SERIES), range};
    }
    int64_t runs = 0;
    for (int64_t row = 0; row < table->count; row++) {
        phl_axis_cover(&range, result->target != NULL ? result->target[row] : 0);
        runs = PHL_MAX(runs, explanation->frames != NULL ? explanation->frames[row].run + 1 : 0);
    }
    if (range.low < range.high) {
        return (palette){explanation, BY_LEVEL, LEVELS, range};
    }
    if (runs > 1) {
        return (palette){explanation, BY_RUN, (int)PHL_MIN(runs, MOST_SERIES), range};
    }
    return (palette){explanation, BY_SIDE, phl_count_side(table, PHL_TRAIN) < table->count ? 2 : 1,
                     range};
}

static int series_of(const palette *colours, int64_t row) {
    const phl_model *model = colours->explanation->model;
    const double *target = model->decomposition.target;
    const phl_plot_axis *range = &colours->range;
    double series = colours->kind == BY_CLASS ? target[row]
                    : colours->kind == BY_LEVEL
                        ? LEVELS * ((target[row] - range->low) / (range->high - range->low))
                    : colours->kind == BY_RUN ? (double)colours->explanation->frames[row].run
                                              : model->table.split[row];
    return (int)fmin(series, colours->count - 1);
}

static const char *colour_of(const palette *colours, int series) {
    static const char *const levels[LEVELS] = {"#3b1f6b", "#34558b", "#23838e",
                                               "#2fab7f", "#86c440", "#e8b510"};
    return colours->kind == BY_LEVEL ? levels[series] : phl_series_colour(series);
}

static phl_string level_name(phl_plot_axis range, int level) {
    double width = (range.high - range.low) / LEVELS;
    int digits = 2 + (int)fmin(log10(fmax(fabs(range.low), fabs(range.high)) / width), 8);
    return phl_string_of("%s to %s", phl_rounded(range.low + level * width, digits).text,
                         phl_rounded(range.low + (level + 1) * width, digits).text);
}

static phl_string series_name(const palette *colours, int series) {
    const phl_model *model = colours->explanation->model;
    if (colours->kind == BY_LEVEL) {
        return level_name(colours->range, series);
    }
    if (colours->kind == BY_SIDE) {
        return phl_string_of("%s", series == 0 ? "decomposed" : "left out");
    }
    if (series == MOST_SERIES - 1 &&
        (colours->kind == BY_RUN || model->decomposition.class_count > MOST_SERIES)) {
        return phl_string_of("the rest");
    }
    if (colours->kind == BY_CLASS) {
        return phl_shortened(model->decomposition.class_names[series], NAME_LENGTH);
    }
    int64_t row = 0;
    while (series_of(colours, row) != series) {
        row++;
    }
    return phl_shortened(model->table.id[row], NAME_LENGTH);
}

static void draw_legend(const phl_plot *plot, const palette *colours) {
    double x = plot->left + plot->width + 14;
    const char *heading = colours->kind == BY_RUN    ? "the run from"
                          : colours->kind == BY_SIDE ? "split"
                                                     : colours->explanation->target;
    phl_svg_text(plot->svg, x - 4, plot->top + 12, PHL_TEXT_START,
                 phl_shortened(heading, NAME_LENGTH).text);
    for (int line = 0; line < colours->count; line++) {
        int series = colours->kind == BY_LEVEL ? LEVELS - 1 - line : line;
        double y = plot->top + 28 + 18 * line;
        phl_buffer_printf(plot->svg, "<circle cx='%.1f' cy='%.1f' r='4' fill='%s'/>", x, y,
                          colour_of(colours, series));
        phl_svg_text(plot->svg, x + 10, y + 4.5, PHL_TEXT_START, series_name(colours, series).text);
    }
}

enum { SEQUENCE = -1 };

static double coordinate(const phl_explanation *explanation, int64_t row, int64_t component) {
    const phl_model *model = explanation->model;
    return component == SEQUENCE ? (double)phl_place_in_sequence(explanation, row)
                                 : model->decisions[row * model->output_count + component];
}

static phl_plot_axis axis_of(const phl_explanation *explanation, int64_t component,
                             phl_string *label) {
    const phl_decomposition *result = &explanation->model->decomposition;
    *label =
        component == SEQUENCE
            ? phl_string_of("%s", explanation->frames != NULL ? "frame" : "sample, in order")
            : phl_string_of(
                  "component %" PRId64 " (%s%%)", component + 1,
                  phl_rounded(100 * result->squares[component] / result->total_squares, 3).text);
    phl_plot_axis axis = PHL_EMPTY_AXIS(label->text);
    for (int64_t row = 0; row < explanation->model->table.count; row++) {
        phl_axis_cover(&axis, coordinate(explanation, row, component));
    }
    phl_axis_pad(&axis);
    return axis;
}

static void join_frames(const phl_plot *plot, const phl_explanation *explanation, int64_t up) {
    const phl_frame_place *frames = explanation->frames;
    phl_buffer_append_text(plot->svg,
                           "<path fill='none' stroke='" PHL_FAINT_INK "' stroke-width='.7' d='");
    for (int64_t i = 0; i < phl_plotted_count(explanation->model); i++) {
        int64_t row = phl_plotted_row(explanation->model, i);
        const phl_frame_place *before =
            &frames[phl_plotted_row(explanation->model, PHL_MAX(i - 1, 0))];
        bool follows = frames[row].run == before->run && frames[row].frame > before->frame;
        phl_svg_command(plot->svg, follows ? 'L' : 'M', phl_plot_x(plot, (double)frames[row].frame),
                        phl_plot_y(plot, coordinate(explanation, row, up)));
    }
    phl_buffer_append_text(plot->svg, "'/>\n");
}

static void draw_scores(phl_buffer *svg, const phl_explanation *explanation, const char *title,
                        int64_t across, int64_t up) {
    int64_t count = phl_plotted_count(explanation->model);
    palette colours = palette_of(explanation);
    phl_string labels[2];
    phl_plot plot = phl_plot_begin(svg, title, axis_of(explanation, across, &labels[0]),
                                   axis_of(explanation, up, &labels[1]), LEGEND_ROOM);
    if (across == SEQUENCE && explanation->frames != NULL) {
        join_frames(&plot, explanation, up);
    }
    for (int series = 0; series < colours.count; series++) {
        phl_plot_dots_begin(&plot, colour_of(&colours, series), count > MANY_SAMPLES ? 3 : 6, 0.8);
        for (int64_t i = 0; i < count; i++) {
            int64_t row = phl_plotted_row(explanation->model, i);
            if (series_of(&colours, row) == series) {
                phl_plot_dot(&plot, coordinate(explanation, row, across),
                             coordinate(explanation, row, up));
            }
        }
        phl_plot_dots_end(&plot);
    }
    phl_plot_frame(&plot);
    if (colours.count > 1) {
        draw_legend(&plot, &colours);
    }
    phl_svg_end(svg);
}

void phl_draw_score_pair(phl_buffer *svg, const phl_explanation *explanation, int64_t across,
                         int64_t up) {
    draw_scores(svg, explanation, "The samples' scores", across, up);
}

void phl_draw_score_sequence(phl_buffer *svg, const phl_explanation *explanation,
                             int64_t component) {
    draw_scores(svg, explanation,
                explanation->frames != NULL ? "Along the frames" : "Along the samples", SEQUENCE,
                component);
}
