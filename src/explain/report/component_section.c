#include "explain/report/component_section.h"

#include <inttypes.h>

#include "base/memory.h"
#include "explain/figure/components.h"

/* Later components are plotted against the first alone. */
enum { ALL_PAIRS_AMONG = 4 };

static json_t *present_pairs(phl_report_builder *builder, const phl_explanation *explanation) {
    json_t *pairs = json_array();
    for (int64_t up = 1; up < explanation->model->output_count; up++) {
        for (int64_t across = 0; across < (up < ALL_PAIRS_AMONG ? up : 1); across++) {
            phl_string name = phl_string_of("scores_%" PRId64 "_%" PRId64, across + 1, up + 1);
            phl_draw_score_pair(&builder->figure, explanation, across, up);
            phl_push(builder, pairs,
                     json_pack("{s:i, s:i, s:o}", "across", (int)across, "up", (int)up, "figure",
                               phl_take_figure(builder, name.text)));
        }
    }
    return pairs;
}

static json_t *present_component(phl_report_builder *builder, const phl_explanation *explanation,
                                 int64_t component) {
    const phl_model *model = explanation->model;
    const phl_decomposition *result = &model->decomposition;
    json_t *scores = json_array();
    for (int64_t i = 0; i < phl_plotted_count(model); i++) {
        int64_t row = phl_plotted_row(model, i);
        phl_push(builder, scores,
                 phl_page_number(model->decisions[row * model->output_count + component]));
    }
    phl_draw_score_sequence(&builder->figure, explanation, component);
    return json_pack(
        "{s:o, s:o, s:o}", "share",
        phl_page_number(result->squares[component] / result->total_squares), "scores", scores,
        "sequence", phl_take_figure(builder, phl_string_of("scores_%" PRId64, component + 1).text));
}

json_t *phl_present_components(phl_report_builder *builder, const phl_explanation *explanation) {
    const phl_model *model = explanation->model;
    json_t *components = json_array();
    json_t *places = json_array();
    json_t *ids = json_array();
    for (int64_t i = 0; i < model->output_count; i++) {
        phl_push(builder, components, present_component(builder, explanation, i));
    }
    for (int64_t i = 0; i < phl_plotted_count(model); i++) {
        int64_t row = phl_plotted_row(model, i);
        phl_push(builder, ids, phl_page_text(model->table.id[row]));
        phl_push(builder, places, json_integer(phl_place_in_sequence(explanation, row)));
    }
    return json_pack("{s:I, s:b, s:b, s:o, s:o, s:o, s:o}", "sampleCount",
                     (json_int_t)model->table.count, "converged", model->decomposition.converged,
                     "hasTarget", model->decomposition.target != NULL, "components", components,
                     "pairs", present_pairs(builder, explanation), "ids", ids, "places", places);
}
