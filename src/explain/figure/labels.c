#include "explain/figure/labels.h"

#include <inttypes.h>
#include <math.h>

#include "explain/wording.h"

enum { TAG_HEIGHT = 14, DIRECTIONS = 8, CIRCLES = 4 };

phl_string phl_sign_meaning(const phl_explanation *explanation, int64_t output, int sign) {
    static const char *const verbs[2][2] = {{"lowers", "raises"}, {"against", "for"}};
    if (explanation->model->decomposition.method == PHL_NMF) {
        return sign > 0 ? phl_string_of("part of %s", phl_output_label(explanation, output).text)
                        : (phl_string){""};
    }
    return phl_string_of("%s %s", verbs[explanation->model->table.class_count > 0][sign > 0],
                         phl_output_label(explanation, output).text);
}

bool phl_is_path(const phl_sample_explanation *sample, int64_t pair) {
    return sample->voxel_shapes != NULL && pair < sample->leading_count &&
           sample->voxel_shapes[pair].kind == PHL_PATH;
}

double phl_throat_radius(const phl_sample_explanation *sample, int64_t pair) {
    const phl_highlight *path = &sample->highlights[pair];
    return sample->explanation->scales[path->view].filtration->segments ? fmax(-path->death, 0) : 0;
}

static phl_string name_of_pair(const phl_sample_explanation *sample, int64_t pair) {
    if (!phl_is_path(sample, pair)) {
        return phl_string_of("%" PRId64, pair + 1);
    }
    const phl_highlight *path = &sample->highlights[pair];
    const phl_diagram_scale *scale = &sample->explanation->scales[path->view];
    if (!scale->filtration->segments) {
        return phl_string_of("%" PRId64 ": bottleneck at %s", pair + 1,
                             phl_rounded(path->death, 3).text);
    }
    /* A path that opens at a positive distance has to cross the background. */
    return phl_string_of(
        "%" PRId64 ": %s %s%s%s", pair + 1, path->death < 0 ? "throat radius" : "blocked, depth",
        phl_rounded(fabs(path->death), 3).text, *scale->length_unit ? " " : "", scale->length_unit);
}

phl_string phl_pair_label(const phl_sample_explanation *sample, int64_t pair) {
    bool is_cut = sample->compositions != NULL && pair < sample->leading_count &&
                  sample->compositions[pair].extent == PHL_CUT_SHORT;
    return phl_string_of("%s%s", name_of_pair(sample, pair).text, is_cut ? " (part)" : "");
}

double phl_text_width(const char *text) {
    double width = 0;
    for (; *text != '\0'; text++) {
        width += ((unsigned char)*text & 0xc0) == 0x80 ? 0 : 7.2;
    }
    return width;
}

static bool is_free(const phl_tags *tags, double x, double y, double half_width) {
    for (int i = 0; i < tags->count; i++) {
        const double *other = tags->places[i];
        if (fabs(x - other[0]) < half_width + other[2] && fabs(y - other[1]) < TAG_HEIGHT) {
            return false;
        }
    }
    return true;
}

static bool crosses_tube(const phl_tags *tags, double x, double y, double half_width) {
    const double clearance = 5;
    for (int64_t i = 0; i < tags->tube_count; i++) {
        const double *ends = tags->tubes[i];
        int steps = 1 + (int)(hypot(ends[2] - ends[0], ends[3] - ends[1]) / clearance);
        for (int step = 0; step <= steps; step++) {
            if (fabs(ends[0] + (ends[2] - ends[0]) * step / steps - x) < half_width + clearance &&
                fabs(ends[1] + (ends[3] - ends[1]) * step / steps - y) <
                    TAG_HEIGHT / 2.0 + clearance) {
                return true;
            }
        }
    }
    return false;
}

void phl_place_tag(phl_buffer *svg, phl_tags *tags, const double point[2], double distance,
                   const char *colour, const char *text) {
    /* Beside a point, a long label covers least. */
    static const int directions[DIRECTIONS] = {1, 3, 0, 4, 7, 5, 2, 6};
    double half_width = 0.55 * phl_text_width(text) + 3;
    for (int trial = 0; trial < 2 * DIRECTIONS * CIRCLES && tags->count < PHL_MOST_TAGS; trial++) {
        bool avoids_tubes = trial < DIRECTIONS * CIRCLES;
        int circle = trial / DIRECTIONS % CIRCLES;
        double angle = 2 * M_PI * directions[trial % DIRECTIONS] / DIRECTIONS;
        double away = distance + circle * TAG_HEIGHT;
        double wanted =
            point[0] + (away > 0 ? away + half_width - TAG_HEIGHT / 2.0 : 0) * cos(angle);
        double y = point[1] - away * sin(angle);
        double x = fmax(fmin(wanted, tags->right - half_width), tags->left + half_width);
        y = fmax(fmin(y, tags->bottom - TAG_HEIGHT / 2.0), tags->top + TAG_HEIGHT / 2.0);
        if ((fabs(x - wanted) > TAG_HEIGHT && circle < CIRCLES - 1) ||
            !is_free(tags, x, y, half_width) ||
            (avoids_tubes && crosses_tube(tags, x, y, half_width))) {
            continue;
        }
        if (away > TAG_HEIGHT) {
            phl_buffer_printf(svg, "<path class='leader' stroke='%s' d='", colour);
            phl_svg_command(svg, 'M', point[0], point[1]);
            phl_svg_command(svg, 'L', fmax(fmin(point[0], x + half_width), x - half_width),
                            fmax(fmin(point[1], y + 6), y - 6));
            phl_buffer_append_text(svg, "'/>");
        }
        phl_svg_tag(svg, x, y + 4.5, colour, text);
        double *place = tags->places[tags->count++];
        place[0] = x;
        place[1] = y;
        place[2] = half_width;
        return;
    }
}
