#include "base/memory.h"
#include "base/path.h"
#include "explain/export/sample_files.h"
#include "explain/export/tables.h"
#include "explain/export/vtk.h"
#include "explain/figure/diagrams.h"
#include "explain/figure/labels.h"
#include "explain/figure/picture.h"
#include "explain/report/builder.h"
#include "explain/report/report.h"
#include "explain/report/scene_section.h"
#include "explain/scene/create.h"
#include "explain/scene/figure.h"

/* Slices of a noisy scan pack badly, so it gets fewer. */
enum { SLICE_BYTE_BUDGET = 200000 };

/* A larger grid is better opened from the user's own file than copied. */
enum { MOST_COPIED_VOXELS = 128 * 128 * 128 };

/* The chosen pairs, their shapes and the sample, in every format that suits it. */
static bool write_sample_files(const phl_sample_explanation *sample, const char *folder,
                               phl_error *error) {
    const phl_grid *grid = sample->grid;
    bool located = sample->chosen_count > 0 && (grid != NULL || sample->cloud != NULL);
    bool copied = grid != NULL && grid->values != NULL && grid->dimension <= 3 &&
                  phl_grid_voxel_count(grid) <= MOST_COPIED_VOXELS;
    return phl_write_pair_table(sample, folder, error) &&
           (!located || phl_vtk_write_positions(sample, folder, error)) &&
           phl_write_leading_shapes(sample, folder, error) &&
           (!copied || phl_vtk_write_grid(sample, folder, "sample.vtk", error)) &&
           (sample->cloud == NULL || phl_write_atoms(sample, folder, error));
}

/* The block and the region of each view that has an image of the pair, its own view first. */
static json_t *list_parts(phl_report_builder *builder, const phl_sample_explanation *sample,
                          const phl_highlight *pair) {
    int view_count = phl_view_count(&sample->model->layout);
    json_t *parts = json_array();
    for (int i = 0; i < view_count; i++) {
        phl_pair_part part = phl_part_in_view(sample, pair, (pair->view + i) % view_count);
        if (part.block >= 0) {
            phl_push(builder, parts, json_pack("[i, i]", part.block, part.region));
        }
    }
    return parts;
}

static json_t *list_pairs(phl_report_builder *builder, const phl_sample_explanation *sample) {
    json_t *pairs = json_array();
    for (int64_t i = 0; i < sample->drawn_count; i++) {
        const phl_highlight *pair = &sample->highlights[i];
        json_t *entry = json_pack("[o, o, o]", list_parts(builder, sample, pair),
                                  phl_page_number(pair->birth), phl_page_number(pair->death));
        for (int column = 0; i < sample->leading_count && column < 4; column++) {
            phl_push(builder, entry,
                     phl_page_number(column == 0 ? pair->contribution : pair->anchor[column - 1]));
        }
        if (i < sample->leading_count && sample->compositions != NULL) {
            phl_push(builder, entry, json_integer(sample->compositions[i].size));
            phl_push(builder, entry, phl_page_text(sample->compositions[i].formula));
            if (sample->compositions[i].extent != PHL_WHOLE_SHAPE) {
                phl_push(builder, entry,
                         json_string(phl_extent_name(sample->compositions[i].extent)));
            }
        }
        phl_push(builder, pairs, entry);
    }
    return pairs;
}

static json_t *list_terms(phl_report_builder *builder, const phl_sample_explanation *sample) {
    json_t *terms = json_array();
    for (int term = 0; term < phl_term_count(sample->model); term++) {
        double value = phl_term(sample->explanation, sample->row, sample->output, term);
        phl_push(builder, terms, phl_page_number(value));
    }
    return terms;
}

static json_t *present_weighted(phl_report_builder *builder, const phl_sample_explanation *sample) {
    const phl_model *model = sample->model;
    const phl_feature_layout *layout = &model->layout;
    json_t *figures = json_array();
    double *weighted = NULL;
    builder->ok = builder->ok && PHL_NEW(weighted, layout->cell_count, builder->error);
    for (int64_t cell = 0; builder->ok && cell < layout->cell_count; cell++) {
        weighted[cell] =
            sample->cells[cell] * model->coefficients[sample->output * layout->cell_count + cell];
    }
    builder->ok =
        builder->ok && phl_write_weighted_table(model, weighted, builder->folder, builder->error);
    for (int block = 0; builder->ok && block < layout->block_count; block++) {
        if (!phl_is_shown(sample->explanation, sample->output, block)) {
            phl_push(builder, figures, json_null());
            continue;
        }
        phl_string name = phl_string_of("weighted_%s", phl_block_stem(model, block).text);
        phl_draw_weighted(&builder->figure, sample->explanation, weighted, sample->output, block);
        phl_push(builder, figures, phl_take_figure(builder, name.text));
    }
    free(weighted);
    return figures;
}

/* One through each leading pair, or null. */
static json_t *present_slices(phl_report_builder *builder, const phl_sample_explanation *sample) {
    json_t *slices = json_array();
    int64_t bytes = 0;
    for (int64_t i = 0; i < PHL_MAX(sample->leading_count, 1); i++) {
        const phl_field_window *plane = phl_picture_window(sample, PHL_PLANE, i);
        if ((bytes >= SLICE_BYTE_BUDGET && !phl_is_path(sample, i)) ||
            (plane != NULL && plane->field.grid.values == NULL)) {
            phl_push(builder, slices, json_null());
            continue;
        }
        int64_t focus = i < sample->leading_count ? i : PHL_WHOLE_PLANE;
        builder->ok =
            builder->ok && phl_draw_slice(&builder->figure, sample, focus, builder->error);
        bytes += builder->figure.size;
        phl_push(builder, slices, phl_take_figure(builder, i == 0 ? "slice" : NULL));
    }
    return slices;
}

static json_t *present_scene(phl_report_builder *builder, const phl_sample_explanation *sample) {
    phl_scene scene = {0};
    builder->ok = builder->ok && phl_scene_create(sample, &scene, builder->error) &&
                  phl_draw_scene(&builder->figure, &scene, builder->error);
    phl_save_figure(builder, "sample");
    json_t *data = builder->ok ? phl_describe_scene(builder, &scene) : NULL;
    phl_scene_free(&scene);
    return data;
}

static void present_pictures(phl_report_builder *builder, const phl_sample_explanation *sample,
                             json_t *section) {
    const phl_grid *grid = sample->grid;
    if (grid == NULL && sample->cloud == NULL) {
        return;
    }
    if ((grid != NULL ? grid->dimension : sample->cloud->dimension) < 3) {
        builder->ok =
            builder->ok &&
            (grid != NULL
                 ? phl_draw_slice(&builder->figure, sample, PHL_WHOLE_PLANE, builder->error)
                 : phl_draw_flat_cloud(&builder->figure, sample, builder->error));
        phl_put(builder, section, "picture", phl_take_figure(builder, "sample"));
        return;
    }
    phl_put(builder, section, "scene", present_scene(builder, sample));
    if (grid != NULL) {
        phl_put(builder, section, "slices", present_slices(builder, sample));
    }
}

static json_t *describe_sample(const phl_sample_explanation *sample, const char *reason,
                               const char *folder) {
    const phl_sample_table *table = &sample->model->table;
    int64_t row = sample->row;
    bool has_target = !phl_is_decomposition(sample->model);
    double score = sample->model->decisions[row * sample->model->output_count + sample->output];
    return json_pack(
        "{s:o, s:s, s:s, s:s, s:i, s:o, s:o, s:I, s:I}", "id", phl_page_text(table->id[row]),
        "reason", reason, "split", phl_side_name(table->split[row]), "folder", folder, "output",
        (int)sample->output, "target", phl_page_number(has_target ? table->target[row] : NAN),
        "prediction",
        phl_page_number(has_target ? phl_fitted_prediction(sample->model, row) : score),
        "pairCount", (json_int_t)phl_sample_pair_count(sample), "leadingCount",
        (json_int_t)sample->leading_count);
}

bool phl_report_sample(const phl_sample_explanation *sample, const char *reason, bool is_first,
                       const char *staging, phl_buffer *data, phl_error *error) {
    phl_string stem = phl_file_stem(sample->row, sample->model->table.id[sample->row]);
    phl_string relative = phl_string_of("explain/samples/%s", stem.text);
    if (phl_is_decomposition(sample->model)) {
        relative = phl_string_of("%s.%s", relative.text, phl_component_name(sample->output));
    }
    char *folder = phl_path_join(staging, relative.text, error);
    phl_report_builder builder = {.folder = folder, .error = error};
    builder.ok = folder != NULL && write_sample_files(sample, folder, error);
    json_t *section = describe_sample(sample, reason, relative.text);
    phl_put(&builder, section, "note", phl_page_text(sample->note));
    phl_buffer shortfall = {0};
    phl_describe_shortfall(sample, &shortfall);
    builder.ok = builder.ok && phl_buffer_check(&shortfall, error);
    if (shortfall.size > 0) {
        phl_put(&builder, section, "shortfall", phl_page_text(shortfall.bytes));
    }
    phl_buffer_free(&shortfall);
    phl_put(&builder, section, "terms", list_terms(&builder, sample));
    phl_put(&builder, section, "pairs", list_pairs(&builder, sample));
    phl_put(&builder, section, "weighted", present_weighted(&builder, sample));
    present_pictures(&builder, sample, section);
    free(folder);
    return phl_report_append(&builder, is_first ? "" : ",", section, data);
}
