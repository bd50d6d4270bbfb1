#include "explain/scene/figure.h"

#include <math.h>

#include "base/memory.h"
#include "explain/figure/labels.h"
#include "explain/scene/painter.h"
#include "explain/scene/parts.h"

/* In pixels. report/scene.js has the same margin. */
enum { WIDTH = 512, HEIGHT = 480, TOP = 28, MARGIN = 22, LINE = 19, INDENT = 12 };

/* Returns the legend's height. Without `svg` it only measures. */
static double lay_out_legend(phl_buffer *svg, const phl_scene *scene) {
    double x = INDENT;
    double y = LINE;
    for (int i = 0; i < scene->legend_count; i++) {
        const phl_legend_entry *entry = &scene->legend[i];
        double width = 17 + phl_text_width(entry->name.text);
        if (x > INDENT && x + width > WIDTH) {
            x = INDENT;
            y += LINE;
        }
        if (svg != NULL) {
            /* The signs get bars, which tells them from red and blue atoms. */
            bool is_sign = i < scene->sign_count;
            double half = is_sign ? 2.5 : 6;
            phl_buffer_printf(svg,
                              "<rect x='%.0f' y='%.1f' width='12' height='%.0f' rx='%.1f' "
                              "fill='#%06x' stroke='%s'/>",
                              x, TOP + HEIGHT + y - 4.5 - half, 2 * half, half, entry->colour,
                              is_sign ? "none" : PHL_FAINT_INK);
            phl_svg_text(svg, x + 17, TOP + HEIGHT + y, PHL_TEXT_START, entry->name.text);
        }
        x += width + 14;
    }
    return y + 8;
}

static void begin_frame(phl_buffer *svg, const phl_scene *scene) {
    const phl_sample_explanation *sample = scene->sample;
    phl_svg_begin(svg, WIDTH, TOP + HEIGHT + lay_out_legend(NULL, scene));
    phl_svg_text(svg, INDENT, TOP - 8, PHL_TEXT_TITLE,
                 phl_shortened(sample->model->table.id[sample->row], 48).text);
    phl_buffer_append_text(svg, "<g class='legend'>");
    lay_out_legend(svg, scene);
    phl_buffer_append_text(svg, "</g>\n");
}

void phl_draw_scene_frame(phl_buffer *svg, const phl_scene *scene) {
    begin_frame(svg, scene);
    phl_buffer_printf(svg, "<rect class='viewport' y='%d' width='%d' height='%d' fill='none'/>",
                      TOP, WIDTH, HEIGHT);
    phl_svg_end(svg);
}

static void draw_axes(phl_buffer *svg, const phl_painter *painter) {
    const double x = 36;
    const double y = HEIGHT - 34;
    for (int axis = 0; axis < 3; axis++) {
        const double turned[2] = {painter->axes[0][axis], painter->axes[1][axis]};
        if (hypot(turned[0], turned[1]) < 0.3) {
            continue; /* it points at the eye */
        }
        phl_buffer_printf(svg, "<path stroke='" PHL_INK "' d='M%.0f %.0fl%.1f %.1f'/>", x, y,
                          22 * turned[0], -22 * turned[1]);
        double beyond = 22 + 8 / hypot(turned[0], turned[1]);
        phl_svg_text(svg, x + beyond * turned[0], y - beyond * turned[1] + 4, PHL_TEXT_MIDDLE,
                     (char[]){"xyz"[axis], '\0'});
    }
}

/* The projection is parallel, so one scale holds at every depth. */
static void draw_scale_bar(phl_buffer *svg, const phl_scene *scene, double zoom) {
    double longest = 90 / zoom;
    double power = pow(10, floor(log10(longest)));
    double length = power * (longest >= 5 * power ? 5 : longest >= 2 * power ? 2 : 1);
    phl_buffer_printf(svg, "<path stroke='" PHL_INK "' stroke-width='2' d='M%d %dh%.1f'/>",
                      WIDTH - INDENT, HEIGHT - 8, -length * zoom);
    phl_svg_text(svg, WIDTH - INDENT, HEIGHT - 14, PHL_TEXT_END,
                 phl_string_of("%s %s", phl_rounded(length, 1).text, scene->unit).text);
}

/* Fills `tubes`, unless it is NULL, with the sticks of the paths across. Returns their number. */
static int64_t project_paths(const phl_painter *painter, double (*tubes)[4]) {
    const phl_sample_explanation *sample = painter->scene->sample;
    int64_t count = 0;
    for (int64_t i = 0; i < sample->leading_count; i++) {
        const phl_body *shape = &painter->scene->pairs[i].shape;
        for (int64_t stick = 0; phl_is_path(sample, i) && stick < shape->stick_count; stick++) {
            for (int64_t end = 0; tubes != NULL && end < 2; end++) {
                double point[3];
                phl_project(painter, shape->balls[shape->sticks[stick][end]].centre, point);
                tubes[count][2 * end] = point[0];
                tubes[count][2 * end + 1] = point[1];
            }
            count++;
        }
    }
    return count;
}

static void draw_labels(phl_buffer *svg, const phl_painter *painter) {
    const phl_sample_explanation *sample = painter->scene->sample;
    phl_error ignored;
    double(*tubes)[4];
    if (!PHL_NEW(tubes, project_paths(painter, NULL), &ignored)) {
        svg->failed = true;
        return;
    }
    phl_tags tags = {.right = WIDTH,
                     .bottom = HEIGHT,
                     .tube_count = project_paths(painter, tubes),
                     .tubes = (const double(*)[4])tubes};
    for (int64_t i = 0; i < sample->leading_count; i++) {
        const phl_scene_pair *pair = &painter->scene->pairs[i];
        double contribution = sample->highlights[i].contribution;
        double point[3];
        phl_project(painter, pair->anchor, point);
        if (!isnan(point[0])) {
            phl_svg_pair_group(svg, i, contribution, true);
            phl_place_tag(svg, &tags, point, phl_is_path(sample, i) ? 40 : 12,
                          phl_sign_colour(contribution), pair->label.text);
            phl_buffer_append_text(svg, "</g>\n");
        }
    }
    free(tubes);
}

bool phl_draw_scene(phl_buffer *svg, const phl_scene *scene, phl_error *error) {
    phl_painter painter = {.scene = scene,
                           .middle = {WIDTH / 2.0, HEIGHT / 2.0},
                           .zoom = (HEIGHT / 2.0 - MARGIN) / scene->reach};
    phl_view_axes(scene->viewpoint, painter.axes);
    begin_frame(svg, scene);
    phl_buffer_printf(svg, "<svg y='%d' width='%d' height='%d'>", TOP, WIDTH, HEIGHT);
    bool ok = phl_painter_add(&painter, &scene->box, 0, error) &&
              phl_painter_add(&painter, &scene->material, 0, error);
    int64_t count = scene->sample->leading_count;
    for (int64_t i = 0; ok && i < count; i++) {
        ok = phl_painter_add(&painter, &scene->pairs[i].shape, count - i, error) &&
             phl_painter_add(&painter, &scene->pairs[i].throat, count - i, error);
    }
    ok = ok && phl_paint(&painter, svg, error);
    draw_labels(svg, &painter);
    draw_axes(svg, &painter);
    draw_scale_bar(svg, scene, painter.zoom);
    phl_buffer_append_text(svg, "</svg>");
    phl_svg_end(svg);
    free(painter.pieces);
    return ok;
}
