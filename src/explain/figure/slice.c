#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "explain/figure/labels.h"
#include "explain/figure/patch.h"
#include "explain/figure/picture.h"
#include "explain/outline.h"
#include "explain/voxel_set.h"

enum { WINDOW_SIDE = 160, MOST_PIXELS = 512, MARKER_DEPTH = 2 };

/* Part of one plane of a grid, with every `step`th voxel as a pixel. */
typedef struct slice {
    const phl_sample_explanation *sample;
    int axes[3]; /* of the grid: to the right, downwards, and across the plane */
    int64_t focus, depth, first_voxel;
    int64_t first[2], pixels[2], step;
    const phl_grid *values; /* the sample's grid, or else a window with a voxel for each pixel */
    const uint8_t *mask;
    phl_plot plot;
} slice;

static const phl_cubical_options *options_of(const phl_sample_explanation *sample, int64_t pair) {
    return phl_diagram_of_view(sample, sample->highlights[pair].view)->cubical;
}

/* A path is shown whole, in a plane that reaches both of its faces. */
static slice slice_of(const phl_sample_explanation *sample, int64_t focus) {
    const int64_t *size = sample->grid->size;
    int64_t centre[PHL_MAX_AXES] = {0, 0, size[2] / 2, 0};
    bool of_path = focus != PHL_WHOLE_PLANE && phl_is_path(sample, focus);
    if (focus != PHL_WHOLE_PLANE) {
        const phl_highlight *highlight = &sample->highlights[focus];
        const phl_pair *pair = phl_highlighted_pair(sample, highlight);
        int64_t voxel =
            highlight->anchor == highlight->birth_position ? pair->birth_cell : pair->death_cell;
        phl_grid_coordinates(sample->grid, PHL_MAX(voxel, 0), centre);
    }
    int across = of_path && options_of(sample, focus)->through_axis == 2 ? 1 : 2;
    slice canvas = {.sample = sample,
                    .axes = {0, 3 - across, across},
                    .focus = focus,
                    .depth = centre[across],
                    .first_voxel =
                        (across == 1 ? centre[1] : (centre[3] * size[2] + centre[2]) * size[1]) *
                        size[0],
                    .step = 1};
    bool whole = focus == PHL_WHOLE_PLANE || of_path;
    if (whole) {
        canvas.step = (PHL_MAX(size[0], size[canvas.axes[1]]) - 1) / MOST_PIXELS + 1;
    }
    for (int side = 0; side < 2; side++) {
        int axis = canvas.axes[side];
        int64_t length = whole ? size[axis] : PHL_MIN(size[axis], WINDOW_SIDE);
        canvas.first[side] = PHL_MAX(PHL_MIN(centre[axis] - length / 2, size[axis] - length), 0);
        canvas.pixels[side] = (length - 1) / canvas.step + 1;
    }
    const phl_field_window *window = phl_picture_window(sample, PHL_PLANE, PHL_MAX(focus, 0));
    canvas.values = window != NULL ? &window->field.grid : sample->grid;
    canvas.mask = window != NULL ? window->field.mask : sample->mask;
    return canvas;
}

void phl_plan_slice(const phl_sample_explanation *sample, int64_t focus,
                    phl_layers spans[PHL_WINDOW_AXES]) {
    slice canvas = slice_of(sample, focus);
    for (int side = 0; side < 2; side++) {
        spans[canvas.axes[side]] = (phl_layers){
            .first = canvas.first[side], .count = canvas.pixels[side], .step = canvas.step};
    }
    spans[canvas.axes[2]] = (phl_layers){.first = canvas.depth, .count = 1, .step = 1};
}

static int64_t voxel_at(const slice *canvas, int64_t column, int64_t row) {
    if (canvas->values != canvas->sample->grid) {
        return row * canvas->pixels[0] + column;
    }
    const int64_t *size = canvas->sample->grid->size;
    int64_t stride = canvas->axes[1] == 1 ? size[0] : size[0] * size[1];
    return canvas->first_voxel + (canvas->first[1] + row * canvas->step) * stride +
           canvas->first[0] + column * canvas->step;
}

static phl_plot_axis grey_range(const slice *canvas) {
    const uint8_t *mask = canvas->mask;
    phl_plot_axis range = PHL_EMPTY_AXIS(NULL);
    for (int64_t pixel = 0; pixel < canvas->pixels[0] * canvas->pixels[1]; pixel++) {
        int64_t voxel = voxel_at(canvas, pixel % canvas->pixels[0], pixel / canvas->pixels[0]);
        if (mask == NULL || mask[voxel] != 0) {
            phl_axis_cover(&range, phl_grid_value(canvas->values, voxel));
        }
    }
    return range;
}

/* Foreground is grey on white. Grey values keep clear of black, so that colours show on them. */
static void shade(const slice *canvas, uint8_t *pixels) {
    enum { FOREGROUND = 190, OUTSIDE = 96, DARKEST = 56, WHITE = 255, SHADE_STEP = 4 };
    const phl_grid *grid = canvas->values;
    const uint8_t *mask = canvas->mask;
    bool segmented = phl_shows_foreground(canvas->sample->explanation);
    phl_plot_axis range = segmented ? PHL_EMPTY_AXIS(NULL) : grey_range(canvas);
    for (int64_t row = 0; row < canvas->pixels[1]; row++) {
        for (int64_t column = 0; column < canvas->pixels[0]; column++) {
            int64_t voxel = voxel_at(canvas, column, row);
            if (mask != NULL && mask[voxel] == 0) {
                *pixels++ = segmented ? OUTSIDE : 0;
            } else if (segmented) {
                *pixels++ = ((const uint8_t *)grid->values)[voxel] ? FOREGROUND : WHITE;
            } else {
                double share = (phl_grid_value(grid, voxel) - range.low) / (range.high - range.low);
                int grey = DARKEST + (int)((WHITE - DARKEST) * fmin(fmax(share, 0), 1));
                *pixels++ = (uint8_t)(grey | (SHADE_STEP - 1)); /* fewer shades pack better */
            }
        }
    }
}

/* Opens a viewport over the plot, in which a unit is a voxel of the grid. It clips what follows. */
static void open_viewport(const slice *canvas) {
    const phl_plot *plot = &canvas->plot;
    phl_buffer_printf(
        plot->svg,
        "<svg x='%.1f' y='%.1f' width='%.1f' height='%.1f' preserveAspectRatio='none' "
        "viewBox='%" PRId64 " %" PRId64 " %" PRId64 " %" PRId64 "'>",
        plot->left, plot->top, plot->width, plot->height, canvas->first[0], canvas->first[1],
        canvas->pixels[0] * canvas->step, canvas->pixels[1] * canvas->step);
}

static bool draw_background(const slice *canvas, phl_error *error) {
    uint8_t *pixels;
    if (!PHL_NEW(pixels, canvas->pixels[0] * canvas->pixels[1], error)) {
        return false;
    }
    shade(canvas, pixels);
    open_viewport(canvas);
    phl_buffer_printf(canvas->plot.svg,
                      "<g transform='translate(%" PRId64 " %" PRId64 ") scale(%" PRId64 ")'>",
                      canvas->first[0], canvas->first[1], canvas->step);
    phl_svg_image(canvas->plot.svg, (int)canvas->pixels[0], (int)canvas->pixels[1], pixels);
    phl_buffer_append_text(canvas->plot.svg, "</g></svg>\n");
    free(pixels);
    return true;
}

/* Marks the pixels that hold any voxel of the shape. False where there is none. */
static bool cut_shape(const slice *canvas, const phl_voxel_shape *shape, phl_patch *section) {
    phl_voxel_locator locator = phl_voxel_locator_of(canvas->sample->grid, 1);
    double per_step = 1 / (double)canvas->step;
    bool any = false;
    for (int64_t i = 0; i < shape->count; i++) {
        int64_t voxel[3];
        phl_locate_voxel(&locator, shape->voxels[i], voxel);
        if (voxel[canvas->axes[2]] != canvas->depth) {
            continue;
        }
        int64_t column = phl_divide(voxel[0], per_step);
        int64_t row = phl_divide(voxel[canvas->axes[1]], per_step);
        if (column >= section->first[0] && column < section->end[0] && row >= section->first[1] &&
            row < section->end[1]) {
            *phl_patch_cell(section, column, row) = 1;
            any = true;
        }
    }
    return any;
}

static bool draw_section(const slice *canvas, const phl_voxel_shape *shape, phl_error *error) {
    phl_buffer *svg = canvas->plot.svg;
    int64_t first[3];
    int64_t end[3];
    phl_shape_bounds(canvas->sample->grid, shape, canvas->step, first, end);
    first[1] = first[canvas->axes[1]];
    end[1] = end[canvas->axes[1]];
    for (int axis = 0; axis < 2; axis++) {
        /* One pixel beyond the canvas, so that its edge is not drawn as the shape's. */
        first[axis] = PHL_MAX(first[axis], canvas->first[axis] - 1);
        end[axis] = PHL_MAX(PHL_MIN(end[axis], canvas->first[axis] + canvas->pixels[axis] + 1),
                            first[axis]);
    }
    phl_patch section;
    bool ok = phl_patch_create(&section, first, end, error);
    if (ok && cut_shape(canvas, shape, &section)) {
        open_viewport(canvas);
        phl_buffer_printf(svg, "<g transform='scale(%" PRId64 ")'>", canvas->step);
        phl_buffer_append_text(svg, "<path stroke='none' fill-opacity='.32' d='");
        phl_patch_area(svg, &section);
        phl_buffer_append_text(svg, "'/><path fill='none' vector-effect='non-scaling-stroke' d='");
        phl_patch_border(svg, &section);
        phl_buffer_append_text(svg, "'/></g></svg>");
    }
    free(section.cells);
    return ok;
}

static bool is_near_plane(const slice *canvas, const double position[3]) {
    int across = canvas->axes[2];
    return fabs(position[across] - (double)(canvas->sample->origin[across] + canvas->depth)) <=
           MARKER_DEPTH;
}

/* The steps of a walk that are near the plane, or the others, in the viewport. */
static void append_steps(const slice *canvas, const phl_outline *walk, bool near,
                         const char *attributes) {
    const int64_t *origin = canvas->sample->origin;
    phl_buffer *svg = canvas->plot.svg;
    int down = canvas->axes[1];
    phl_buffer_printf(svg, "<path %s fill='none' vector-effect='non-scaling-stroke' d='",
                      attributes);
    const double *last = NULL;
    for (int64_t i = 0; i < walk->count; i++) {
        const double *ends = walk->corners + 6 * i;
        if (is_near_plane(canvas, ends) != near) {
            continue;
        }
        bool joined = last != NULL && last[0] == ends[0] && last[down] == ends[down];
        for (int end = joined; end < 2; end++) {
            last = ends + 3 * end;
            phl_svg_command(svg, end == 0 ? 'M' : 'L', last[0] - (double)origin[0] + 0.5,
                            last[down] - (double)origin[down] + 0.5);
        }
    }
    phl_buffer_append_text(svg, "'/>");
}

/* A loop or a path seldom lies in one plane, so it is projected, and is paler where it leaves this
 * one. A white casing sets it off from the image. */
static bool draw_walk(const slice *canvas, int64_t pair, phl_error *error) {
    double width = phl_is_path(canvas->sample, pair) ? 4.5 : 2.5;
    phl_outline walk;
    bool ok = phl_outline_create(canvas->sample, pair, &walk, error);
    open_viewport(canvas);
    append_steps(canvas, &walk, false,
                 phl_string_of("stroke-opacity='.5' stroke-width='%.1f'", 0.8 * width).text);
    append_steps(canvas, &walk, true,
                 phl_string_of("stroke='#fff' stroke-width='%.1f'", width + 2).text);
    append_steps(canvas, &walk, true,
                 phl_string_of("class='walk' stroke-width='%.1f'", width).text);
    phl_buffer_append_text(canvas->plot.svg, "</svg>");
    free(walk.corners);
    return ok;
}

/* The section of the largest ball that passes, unless the path would hide it. Returns its radius.
 */
static double draw_throat(const slice *canvas, int64_t pair, double x, double y) {
    const phl_sample_explanation *sample = canvas->sample;
    const phl_plot *plot = &canvas->plot;
    const double *spacing = options_of(sample, pair)->spacing;
    double radii[2];
    for (int axis = 0; axis < 2; axis++) {
        double edge = spacing[canvas->axes[axis]];
        double voxels = phl_throat_radius(sample, pair) / (edge > 0 ? edge : 1);
        double zoom = (axis == 0 ? plot->width : plot->height) /
                      (double)(canvas->pixels[axis] * canvas->step);
        radii[axis] = fmax(voxels * zoom, 6);
    }
    for (int casing = 1; casing >= 0; casing--) {
        phl_buffer_printf(plot->svg,
                          "<ellipse class='throat' cx='%.1f' cy='%.1f' rx='%.1f' ry='%.1f' "
                          "fill='none' stroke='%s' stroke-width='%s'/>",
                          x, y, radii[0], radii[1], casing ? PHL_INK : PHL_THROAT,
                          casing ? "4" : "2.5");
    }
    return fmax(radii[0], radii[1]);
}

/* False where the pair's anchor lies outside the picture. */
static bool locate_pair(const slice *canvas, int64_t pair, double point[2]) {
    const phl_plot *plot = &canvas->plot;
    const double *anchor = canvas->sample->highlights[pair].anchor;
    point[0] = phl_plot_x(plot, anchor[0]);
    point[1] = phl_plot_y(plot, anchor[canvas->axes[1]]);
    bool in_plane =
        canvas->sample->grid->dimension < 4 ? is_near_plane(canvas, anchor) : pair == canvas->focus;
    return in_plane && point[0] >= plot->left && point[0] <= plot->left + plot->width &&
           point[1] >= plot->top && point[1] <= plot->top + plot->height;
}

static bool draw_pair(phl_buffer *svg, const slice *canvas, int64_t pair, phl_error *error) {
    const phl_sample_explanation *sample = canvas->sample;
    bool leading = pair < sample->leading_count;
    int64_t before = svg->size;
    phl_svg_pair_group(svg, pair, sample->highlights[pair].contribution, leading);
    int64_t opened = svg->size;
    bool ok = true;
    if (leading && sample->voxel_shapes != NULL) {
        const phl_voxel_shape *shape = &sample->voxel_shapes[pair];
        bool whole = pair == canvas->focus || sample->grid->dimension < 3;
        ok = !phl_is_walk(shape) ? draw_section(canvas, shape, error)
                                 : !whole || draw_walk(canvas, pair, error);
    }
    double point[2];
    if (locate_pair(canvas, pair, point)) {
        phl_buffer_printf(svg, "<circle class='marker' cx='%.1f' cy='%.1f' %s stroke='#fff'/>",
                          point[0], point[1], leading ? "r='4'" : "r='2.2' stroke-width='.5'");
    }
    if (svg->size == opened) {
        svg->size = before; /* nothing of it lies in this plane */
    } else {
        phl_buffer_append_text(svg, "</g>\n");
    }
    return ok;
}

/* After all shapes, so that none covers them. */
static void draw_labels(const slice *canvas) {
    const phl_sample_explanation *sample = canvas->sample;
    phl_buffer *svg = canvas->plot.svg;
    phl_tags tags = phl_tags_within(&canvas->plot);
    for (int64_t pair = 0; pair < sample->leading_count; pair++) {
        double contribution = sample->highlights[pair].contribution;
        double point[2];
        if (locate_pair(canvas, pair, point)) {
            phl_svg_pair_group(svg, pair, contribution, true);
            double distance =
                phl_is_path(sample, pair) ? draw_throat(canvas, pair, point[0], point[1]) + 24 : 13;
            phl_place_tag(svg, &tags, point, distance, phl_sign_colour(contribution),
                          phl_pair_label(sample, pair).text);
            phl_buffer_append_text(svg, "</g>\n");
        }
    }
}

bool phl_draw_slice(phl_buffer *svg, const phl_sample_explanation *sample, int64_t focus,
                    phl_error *error) {
    static const char *const names[] = {"x", "y", "z"};
    int dimension = sample->grid->dimension;
    slice canvas = slice_of(sample, focus);
    phl_string labels[2];
    phl_plot_axis axes[2];
    for (int axis = 0; axis < 2; axis++) {
        double low = (double)(sample->origin[canvas.axes[axis]] + canvas.first[axis]) - 0.5;
        double high = low + (double)(canvas.pixels[axis] * canvas.step);
        labels[axis] = phl_with_unit(names[canvas.axes[axis]], dimension > 2 ? "voxels" : "pixels");
        axes[axis] = (phl_plot_axis){.low = axis == 0 ? low : high,
                                     .high = axis == 0 ? high : low,
                                     .label = axis < dimension ? labels[axis].text : NULL,
                                     .bare = axis >= dimension};
    }
    phl_string title = phl_shortened(sample->model->table.id[sample->row], 34);
    if (dimension > 2) {
        title = phl_string_of("%s, %s = %" PRId64, title.text, names[canvas.axes[2]],
                              sample->origin[canvas.axes[2]] + canvas.depth);
    }
    canvas.plot = phl_picture_begin(svg, title.text, axes[0], axes[1]);
    bool ok = draw_background(&canvas, error);
    phl_plot_frame(&canvas.plot);
    for (int64_t pair = sample->drawn_count - 1; ok && pair >= 0; pair--) {
        ok = draw_pair(svg, &canvas, pair, error);
    }
    draw_labels(&canvas);
    phl_svg_end(svg);
    return ok;
}
