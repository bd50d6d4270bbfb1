#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "base/path.h"
#include "base/sort.h"
#include "explain/export/tables.h"
#include "explain/export/vtk.h"
#include "explain/figure/diagrams.h"
#include "explain/figure/pair_field.h"
#include "explain/figure/scores.h"
#include "explain/report/builder.h"
#include "explain/report/component_section.h"
#include "explain/report/report.h"
#include "explain/term_statistics.h"
#include "explain/wording.h"

/* The slider gets fewer steps where the meshes are fine or the classes many. */
enum { MOST_STEPS = 12, STEP_CELL_BUDGET = 300000, MOST_MAP_FIGURES = 4 };

static int64_t step_count(const phl_explanation *explanation) {
    const phl_model *model = explanation->model;
    int64_t cells = 0;
    for (int64_t output = 0; output < model->output_count; output++) {
        for (int block = 0; block < model->layout.block_count; block++) {
            cells += phl_is_shown(explanation, output, block) *
                     phl_image_cell_count(&model->layout.blocks[block].image);
        }
    }
    if (cells == 0 || model->curve.fitted_count < 2) {
        return 1;
    }
    int64_t useful = model->curve.fitted_count - phl_lambda_step(model, 0, 2);
    return PHL_MIN(useful, PHL_MAX(PHL_MIN(MOST_STEPS, STEP_CELL_BUDGET / cells), 2));
}

/* Position 0 of the slider is the model itself. */
static int64_t step_at(const phl_model *model, int64_t position, int64_t count) {
    return phl_lambda_step(model, count - 1 - position, count);
}

static json_t *describe_steps(phl_report_builder *builder, const phl_model *model, int64_t count) {
    int64_t cells = phl_weight_count(model);
    json_t *steps = json_array();
    for (int64_t position = 0; position < count && count > 1; position++) {
        int64_t step = step_at(model, position, count);
        json_int_t nonzero = 0;
        for (int64_t cell = 0; cell < cells; cell++) {
            nonzero += model->curve.coefficients[step * cells + cell] != 0;
        }
        phl_push(builder, steps,
                 json_pack("{s:f, s:o, s:I}", "lambda", model->curve.lambdas[step], "score",
                           phl_page_number(model->curve.scores[step]), "nonzero", nonzero));
    }
    return steps;
}

static phl_string figure_name(const phl_model *model, const char *kind, int64_t output, int block) {
    phl_string name = phl_string_of("%s_%s", kind, phl_block_stem(model, block).text);
    if (phl_is_decomposition(model)) {
        return phl_string_of("%s_%s", name.text, phl_component_name(output));
    }
    if (model->output_count == 1) {
        return name;
    }
    return phl_string_of("%s_class_%s", name.text,
                         phl_file_stem(output, model->table.class_names[output]).text);
}

/* Null for a block that the report leaves to the files. */
static json_t *present_diagram(phl_report_builder *builder, const phl_explanation *explanation,
                               int64_t output, int block, int64_t steps) {
    const phl_model *model = explanation->model;
    phl_buffer *figure = &builder->figure;
    phl_draw_learned(figure, explanation, output, block);
    if (!phl_is_shown(explanation, output, block)) {
        phl_save_figure(builder, figure_name(model, "learned", output, block).text);
        return json_null();
    }
    json_t *diagram = json_object();
    json_t *frames = json_array();
    phl_push(builder, frames,
             phl_take_figure(builder, figure_name(model, "learned", output, block).text));
    for (int64_t position = 1; position < steps; position++) {
        phl_draw_lambda_step(figure, explanation, step_at(model, position, steps), output, block);
        phl_push(builder, frames, phl_take_figure(builder, NULL));
    }
    phl_put(builder, diagram, "frames", frames);
    if (phl_has_pair_field(explanation, block)) {
        phl_draw_pair_field(figure, explanation, output, block);
        phl_put(builder, diagram, "field",
                phl_take_figure(builder, figure_name(model, "contribution", output, block).text));
    }
    phl_draw_regions(figure, explanation, output, block);
    phl_save_figure(builder, figure_name(model, "regions", output, block).text);
    if (steps > 1) {
        phl_draw_lambda_path(figure, explanation, output, block);
        phl_save_figure(builder, figure_name(model, "path", output, block).text);
    }
    if (model->stability != NULL) {
        phl_draw_stability(figure, explanation, output, block);
        phl_put(builder, diagram, "stability",
                phl_take_figure(builder, figure_name(model, "stability", output, block).text));
    }
    return diagram;
}

/* Each term alone, or each group of them. */
static json_t *describe_terms(phl_report_builder *builder, const phl_explanation *explanation,
                              int64_t output, bool grouped) {
    const phl_model *model = explanation->model;
    json_t *terms = json_array();
    for (int first = 0, end = 0; first < phl_term_count(model); first = end) {
        end = grouped ? phl_end_of_group(model, first) : first + 1;
        phl_term_statistics sum = phl_describe_terms(explanation, output, first, end);
        phl_push(builder, terms,
                 json_pack("{s:i, s:i, s:o, s:o, s:o}", "first", first, "end", end, "mean",
                           phl_page_number(sum.mean), "effect", phl_page_number(sum.effect),
                           "share", phl_page_number(sum.share)));
    }
    return terms;
}

static json_t *present_outputs(phl_report_builder *builder, const phl_explanation *explanation,
                               int64_t steps) {
    json_t *outputs = json_array();
    for (int64_t output = 0; builder->ok && output < explanation->model->output_count; output++) {
        json_t *diagrams = json_array();
        for (int block = 0; block < explanation->model->layout.block_count; block++) {
            phl_push(builder, diagrams,
                     present_diagram(builder, explanation, output, block, steps));
        }
        phl_push(builder, outputs,
                 json_pack("{s:o, s:o, s:o}", "diagrams", diagrams, "terms",
                           describe_terms(builder, explanation, output, false), "groups",
                           describe_terms(builder, explanation, output, true)));
    }
    return outputs;
}

static json_t *describe_region(const phl_explanation *explanation, const phl_region *region) {
    const phl_evidence *evidence = &region->evidence;
    phl_buffer text = {0};
    phl_buffer claim = {0};
    phl_describe_region(explanation, region, &text);
    phl_state_claim(explanation, region, &claim);
    json_t *described = json_pack(
        "{s:s, s:b, s:b, s:i, s:i, s:i, s:o, s:o, s:s, s:o, s:o, s:o, s:o, s:o}", "name",
        region->name, "isFinding", region->is_finding, "isPath", region->is_path, "output",
        (int)region->output, "block", region->block, "sign", region->sign, "effect",
        phl_page_number(region->effect), "pairs", phl_page_number(region->described), "status",
        phl_standing_name(evidence->standing), "reason",
        phl_page_text(phl_weakness(explanation, region).text), "gain",
        phl_page_number(evidence->gain), "stability", phl_page_number(evidence->stability),
        "description", text.failed ? NULL : phl_page_text(text.bytes), "claim",
        claim.failed ? NULL : phl_page_text(claim.bytes));
    phl_buffer_free(&text);
    phl_buffer_free(&claim);
    return described;
}

/* Null for those of the blocks that are not shown. */
static json_t *describe_regions(phl_report_builder *builder, const phl_explanation *explanation) {
    const phl_regions *regions = &explanation->regions;
    json_t *list = json_array();
    for (int64_t i = 0; i < regions->count; i++) {
        const phl_region *region = &regions->items[i];
        phl_push(builder, list,
                 phl_is_shown(explanation, region->output, region->block)
                     ? describe_region(explanation, region)
                     : json_null());
    }
    return list;
}

static json_t *describe_blocks(phl_report_builder *builder, const phl_explanation *explanation) {
    json_t *blocks = json_array();
    for (int i = 0; i < explanation->model->layout.block_count; i++) {
        const phl_feature_block *block = &explanation->model->layout.blocks[i];
        phl_push(builder, blocks,
                 json_pack("{s:i, s:i, s:o, s:s, s:f}", "view", block->view, "degree",
                           block->degree, "species",
                           phl_page_text(phl_species_text(&explanation->model->layout, i).text),
                           "noun", phl_block_noun(explanation, i), "sigma", block->image.sigma));
    }
    return blocks;
}

/* Those of a view's settings that say what its pairs stand for. */
static json_t *telling_settings(phl_report_builder *builder, const phl_diagram_scale *scale) {
    static const char *const of_filtration[] = {"phase",   "threshold", "invert",
                                                "through", "radii",     "species"};
    static const char *const of_any[] = {"filter", "filter_sigma", "by_species", "sigma_factor"};
    json_t *settings = json_object();
    for (int i = 0; i < PHL_LENGTH(of_filtration) + PHL_LENGTH(of_any); i++) {
        int other = i - PHL_LENGTH(of_filtration);
        const char *key = other < 0 ? of_filtration[i] : of_any[other];
        const json_t *value = json_object_get(scale->settings, key);
        if (value != NULL && !json_is_null(value) && !json_is_false(value) &&
            (other >= 0 || phl_uses_setting(scale->filtration, key))) {
            phl_put(builder, settings, key, json_deep_copy(value));
        }
    }
    return settings;
}

static json_t *describe_views(phl_report_builder *builder, const phl_explanation *explanation) {
    const phl_feature_layout *layout = &explanation->model->layout;
    json_t *views = json_array();
    for (int view = 0; view < phl_view_count(layout); view++) {
        const phl_diagram_scale *scale = &explanation->scales[view];
        const phl_filtration *filtration = scale->filtration;
        bool filtered = phl_uses_greys(filtration) && scale->filter->image != NULL;
        phl_push(
            builder, views,
            json_pack(
                "{s:o, s:o, s:s, s:o, s:b, s:o, s:o}", "phase", phl_page_text(scale->phase), "name",
                phl_page_text(phl_view_name(layout, view)), "filtration", filtration->word,
                "legend", phl_page_text(filtered ? scale->filter->legend : filtration->legend),
                "segmented", filtration->segments, "image", phl_page_text(scale->filter->image),
                "settings", telling_settings(builder, scale)));
    }
    return views;
}

static void present_scan(phl_report_builder *builder, const phl_model *model, phl_rows scan,
                         const char *folder, json_t *maps) {
    int64_t number = model->table.scan[scan.indices[0]];
    phl_string name = phl_string_of("map_scan_%" PRId64, number);
    builder->ok =
        builder->ok && phl_vtk_write_map(model, scan, folder,
                                         phl_string_of("%s.vtk", name.text).text, builder->error);
    if (json_array_size(maps) < MOST_MAP_FIGURES) {
        phl_draw_map(&builder->figure, model, scan);
        phl_push(builder, maps,
                 json_pack("{s:I, s:I, s:o, s:o}", "scan", (json_int_t)number, "blocks",
                           (json_int_t)scan.count, "firstId",
                           phl_page_text(model->table.id[scan.indices[0]]), "figure",
                           phl_take_figure(builder, name.text)));
    }
}

static json_t *present_maps(phl_report_builder *builder, const phl_model *model,
                            const char *folder) {
    const phl_sample_table *table = &model->table;
    int64_t count = table->scan != NULL ? table->count : 0;
    json_t *maps = json_array();
    phl_keyed *by_scan = NULL;
    int64_t *rows = NULL;
    builder->ok = builder->ok && PHL_NEW(by_scan, count, builder->error) &&
                  PHL_NEW(rows, count, builder->error);
    for (int64_t row = 0; builder->ok && row < count; row++) {
        by_scan[row] = (phl_keyed){(uint64_t)table->scan[row], row};
    }
    builder->ok = builder->ok && phl_sort_keyed(by_scan, count, builder->error);
    for (int64_t i = 0, length = 0; builder->ok && i < count; i++) {
        rows[length++] = by_scan[i].item;
        if (i + 1 == count || by_scan[i + 1].key != by_scan[i].key) {
            if (length > 1 && table->scan[rows[0]] >= 0) {
                present_scan(builder, model, (phl_rows){length, rows}, folder, maps);
            }
            length = 0;
        }
    }
    builder->ok = builder->ok && (json_array_size(maps) == 0 ||
                                  phl_write_map_table(model, folder, builder->error));
    free(by_scan);
    free(rows);
    return maps;
}

static void present_images(phl_report_builder *builder, const phl_explanation *explanation,
                           const char *folder, json_t *section) {
    int64_t steps = step_count(explanation);
    builder->ok = builder->ok && phl_write_learned_table(explanation, folder, builder->error) &&
                  phl_write_region_table(explanation, folder, builder->error) &&
                  phl_write_term_table(explanation, folder, builder->error) &&
                  (phl_has_plain_blocks(&explanation->model->layout) ||
                   phl_write_block_table(explanation, folder, builder->error));
    phl_put(builder, section, "views", describe_views(builder, explanation));
    phl_put(builder, section, "showsForeground", json_boolean(phl_shows_foreground(explanation)));
    phl_put(builder, section, "leadingView", json_integer(explanation->scale.first_view));
    phl_put(builder, section, "blocks", describe_blocks(builder, explanation));
    phl_put(builder, section, "steps", describe_steps(builder, explanation->model, steps));
    phl_put(builder, section, "halves", json_integer(explanation->model->refits.half_count));
    phl_put(builder, section, "regions", describe_regions(builder, explanation));
    phl_put(builder, section, "outputs", present_outputs(builder, explanation, steps));
}

bool phl_report_model(const phl_explanation *explanation, const char *staging, phl_buffer *data,
                      phl_error *error) {
    const phl_model *model = explanation->model;
    char *folder = phl_path_join(staging, "explain", error);
    char *figures = folder != NULL ? phl_path_join(folder, "figures", error) : NULL;
    phl_report_builder builder = {.folder = figures, .ok = figures != NULL, .error = error};
    json_t *section = json_object();
    if (model->curve.count > 0) {
        phl_draw_curve(&builder.figure, model);
        phl_put(&builder, section, "curve", phl_take_figure(&builder, "cross_validation"));
    }
    if (phl_is_decomposition(model)) {
        phl_put(&builder, section, "decomposition", phl_present_components(&builder, explanation));
    } else {
        phl_draw_predictions(&builder.figure, explanation);
        phl_put(&builder, section, "predictions", phl_take_figure(&builder, "predictions"));
    }
    if (model->table.class_count > 0) {
        phl_draw_precision_recall(&builder.figure, model);
        phl_put(&builder, section, "precisionRecall",
                phl_take_figure(&builder, "precision_recall"));
    }
    phl_put(&builder, section, "maps", present_maps(&builder, model, folder));
    if (model->layout.block_count > 0) {
        present_images(&builder, explanation, folder, section);
    }
    free(folder);
    free(figures);
    bool ok = phl_report_append(&builder, ",\"model\":", section, data);
    phl_buffer_append_text(data, ",\"samples\":[");
    return ok && phl_buffer_check(data, error);
}
