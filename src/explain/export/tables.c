#include "explain/export/tables.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/csv_text.h"
#include "base/memory.h"
#include "explain/composition.h"
#include "explain/export/folder.h"
#include "explain/term_statistics.h"
#include "explain/wording.h"

/* Each of these writes a comma and then one field. */

static void put_number(FILE *stream, double value) {
    fputc(',', stream);
    if (!isnan(value)) {
        fputs(phl_format_number(value).text, stream);
    }
}

static void put_text(FILE *stream, const char *text) {
    fputc(',', stream);
    phl_write_csv_text(stream, text != NULL ? text : "");
}

static void put_region(FILE *stream, const phl_regions *regions, int region) {
    put_text(stream, region != PHL_NO_REGION ? regions->items[region].name : NULL);
}

static bool open_table(phl_output_file *file, const char *folder, const char *name,
                       const char *header, phl_error *error) {
    if (!phl_staged_open(file, folder, name, error)) {
        return false;
    }
    fputs(header, file->stream);
    return true;
}

/* The names of the columns that tell the blocks apart, between `before` and `after`. */
static phl_string header_of(const phl_feature_layout *layout, const char *before,
                            const char *after) {
    return phl_string_of("%s%sdegree%s,%s\n", before, layout->named_view_count > 0 ? "view," : "",
                         phl_has_species_blocks(layout) ? ",species" : "", after);
}

/* Their fields, without a comma at either end. */
static void write_block(FILE *stream, const phl_feature_layout *layout, bool with_species,
                        const phl_feature_block *block) {
    if (layout->named_view_count > 0) {
        phl_write_csv_text(stream, phl_view_name(layout, block->view));
        fputc(',', stream);
    }
    fputc('0' + block->degree, stream);
    if (with_species) {
        put_text(stream, phl_block_species(layout, block).text);
    }
}

static void put_block(FILE *stream, const phl_feature_layout *layout, int block) {
    fputc(',', stream);
    write_block(stream, layout, phl_has_species_blocks(layout), &layout->blocks[block]);
}

/* Formatting each centre once saves most of the time that a table of cells takes. */
typedef struct centre_texts {
    const phl_feature_layout *layout;
    const phl_feature_block *block;
    bool with_species;
    phl_number_text *births, *deaths;
} centre_texts;

/* Release `births` with free(). */
static bool format_centres(const phl_feature_layout *layout, const phl_feature_block *block,
                           centre_texts *texts, phl_error *error) {
    const phl_image_options *image = &block->image;
    *texts = (centre_texts){
        .layout = layout, .block = block, .with_species = phl_has_species_blocks(layout)};
    if (!PHL_NEW(texts->births, image->birth.bins + image->death.bins, error)) {
        return false;
    }
    texts->deaths = texts->births + image->birth.bins;
    for (int64_t bin = 0; bin < image->birth.bins; bin++) {
        texts->births[bin] = phl_format_number(phl_mesh_centre(&image->birth, bin));
    }
    for (int64_t bin = 0; bin < image->death.bins; bin++) {
        texts->deaths[bin] = phl_format_number(phl_mesh_centre(&image->death, bin));
    }
    return true;
}

static void start_cell_row(FILE *stream, const centre_texts *texts, int64_t cell, double value) {
    int64_t columns = texts->block->image.birth.bins;
    write_block(stream, texts->layout, texts->with_species, texts->block);
    fprintf(stream, ",%s,%s,%.17g", texts->births[cell % columns].text,
            texts->deaths[cell / columns].text, value + 0.0);
}

bool phl_write_learned_table(const phl_explanation *explanation, const char *folder,
                             phl_error *error) {
    const phl_model *model = explanation->model;
    const phl_feature_layout *layout = &model->layout;
    phl_output_file file;
    bool ok =
        open_table(&file, folder, "learned_diagram.csv",
                   header_of(layout, "", "birth,death,weight,class,region,stability").text, error);
    for (int64_t i = 0; ok && i < model->output_count * layout->block_count; i++) {
        int64_t output = i / layout->block_count;
        const phl_feature_block *block = &layout->blocks[i % layout->block_count];
        centre_texts centres;
        ok = format_centres(layout, block, &centres, error);
        for (int64_t cell = 0; ok && cell < phl_image_cell_count(&block->image); cell++) {
            int64_t entry = output * layout->cell_count + block->first_cell + cell;
            start_cell_row(file.stream, &centres, cell, model->coefficients[entry]);
            put_text(file.stream, phl_output_class(model, output));
            put_region(file.stream, &explanation->regions, explanation->regions.core[entry]);
            put_number(file.stream, model->stability != NULL ? model->stability[entry] : NAN);
            fputc('\n', file.stream);
        }
        free(centres.births);
    }
    return phl_output_close(&file, ok, error);
}

bool phl_write_weighted_table(const phl_model *model, const double *weighted, const char *folder,
                              phl_error *error) {
    double negligible = 0;
    for (int64_t cell = 0; cell < model->layout.cell_count; cell++) {
        negligible = PHL_MAX(negligible, 1e-9 * fabs(weighted[cell]));
    }
    phl_output_file file;
    bool ok = open_table(&file, folder, "weighted_diagram.csv",
                         header_of(&model->layout, "", "birth,death,value").text, error);
    for (int i = 0; ok && i < model->layout.block_count; i++) {
        const phl_feature_block *block = &model->layout.blocks[i];
        centre_texts centres;
        ok = format_centres(&model->layout, block, &centres, error);
        for (int64_t cell = 0; ok && cell < phl_image_cell_count(&block->image); cell++) {
            if (fabs(weighted[block->first_cell + cell]) > negligible) {
                start_cell_row(file.stream, &centres, cell, weighted[block->first_cell + cell]);
                fputc('\n', file.stream);
            }
        }
        free(centres.births);
    }
    return phl_output_close(&file, ok, error);
}

static void put_numbers(FILE *stream, const double *numbers, int count) {
    for (int i = 0; i < count; i++) {
        put_number(stream, numbers[i]);
    }
}

static bool write_region(FILE *stream, const phl_explanation *explanation, const phl_region *region,
                         phl_error *error) {
    const phl_evidence *evidence = &region->evidence;
    double pairs = (double)region->pair_count / (double)explanation->regions.counted_samples;
    const double numbers[] = {region->sign,        (double)region->cell_count,
                              region->peak_birth,  region->peak_death,
                              region->peak_weight, region->effect,
                              region->correlation, pairs};
    const double gains[] = {evidence->gain, evidence->gain_low, evidence->gain_alone,
                            evidence->stability};
    phl_buffer description = {0};
    phl_buffer claim = {0};
    phl_describe_region(explanation, region, &description);
    phl_state_claim(explanation, region, &claim);
    bool ok = phl_buffer_check(&description, error) && phl_buffer_check(&claim, error);
    fputs(region->name, stream);
    put_text(stream, phl_output_class(explanation->model, region->output));
    put_block(stream, &explanation->model->layout, region->block);
    put_numbers(stream, numbers, PHL_LENGTH(numbers));
    put_text(stream, phl_buffer_text(&description));
    put_text(stream, phl_buffer_text(&claim));
    put_text(stream, phl_standing_name(evidence->standing));
    put_text(stream, phl_weakness(explanation, region).text);
    put_numbers(stream, gains, PHL_LENGTH(gains));
    put_numbers(stream, region->births.values, 2);
    put_numbers(stream, region->deaths.values, 2);
    put_number(stream, region->described);
    fputc('\n', stream);
    phl_buffer_free(&description);
    phl_buffer_free(&claim);
    return ok;
}

bool phl_write_region_table(const phl_explanation *explanation, const char *folder,
                            phl_error *error) {
    const phl_regions *regions = &explanation->regions;
    phl_string header = header_of(
        &explanation->model->layout, "region,class,",
        "sign,cells,peak_birth,peak_death,peak_weight,effect,correlation,pairs_per_sample,"
        "description,claim,status,reason,gain,gain_low,gain_alone,stability,birth_low,birth_high,"
        "death_low,death_high,described_per_sample");
    phl_output_file file;
    bool ok = open_table(&file, folder, "regions.csv", header.text, error);
    for (int64_t i = 0; ok && i < regions->count; i++) {
        ok = write_region(file.stream, explanation, &regions->items[i], error);
    }
    return phl_output_close(&file, ok, error);
}

bool phl_write_block_table(const phl_explanation *explanation, const char *folder,
                           phl_error *error) {
    const phl_model *model = explanation->model;
    const phl_feature_layout *layout = &model->layout;
    phl_output_file file;
    bool ok = open_table(&file, folder, "blocks.csv",
                         header_of(layout, "block,", "term,class,sigma,effect,share").text, error);
    for (int64_t i = 0; ok && i < model->output_count * layout->block_count; i++) {
        int64_t output = i / layout->block_count;
        int block = (int)(i % layout->block_count);
        phl_term_statistics term = phl_describe_block(explanation, output, block);
        fprintf(file.stream, "%d", block);
        put_block(file.stream, layout, block);
        put_text(file.stream, phl_block_key(model, block).text);
        put_text(file.stream, phl_output_class(model, output));
        put_number(file.stream, layout->blocks[block].image.sigma);
        put_number(file.stream, term.effect);
        put_number(file.stream, term.share);
        fputc('\n', file.stream);
    }
    return phl_output_close(&file, ok, error);
}

/* A reader that goes by names would take one of two equal columns for the other. */
static bool repeats_a_column(const phl_model *model, int term) {
    if (!phl_is_covariate_term(model, term)) {
        return false;
    }
    phl_string storage, other_storage;
    const char *name = phl_term_name(model, term, &storage);
    bool repeats =
        strcmp(name, "id") == 0 || strcmp(name, "class") == 0 || strcmp(name, "decision") == 0;
    for (int other = 0; other < phl_term_count(model); other++) {
        repeats |= !phl_is_covariate_term(model, other) &&
                   strcmp(name, phl_term_name(model, other, &other_storage)) == 0;
    }
    return repeats;
}

bool phl_write_term_table(const phl_explanation *explanation, const char *folder,
                          phl_error *error) {
    const phl_model *model = explanation->model;
    const phl_sample_table *table = &model->table;
    phl_output_file file;
    bool ok = open_table(&file, folder, "terms.csv", "id,class,decision", error);
    for (int term = 0; ok && term < phl_term_count(model); term++) {
        phl_string storage;
        const char *name = phl_term_name(model, term, &storage);
        put_text(file.stream,
                 repeats_a_column(model, term) ? phl_string_of("%s (covariate)", name).text : name);
    }
    for (int64_t i = 0; ok && i < table->count * model->output_count; i++) {
        int64_t row = i / model->output_count;
        int64_t output = i % model->output_count;
        fputc('\n', file.stream);
        phl_write_csv_text(file.stream, table->id[row]);
        put_text(file.stream, phl_output_class(model, output));
        fprintf(file.stream, ",%.17g", model->decisions[i]);
        for (int term = 0; term < phl_term_count(model); term++) {
            fprintf(file.stream, ",%.17g", phl_term(explanation, row, output, term));
        }
    }
    if (ok) {
        fputc('\n', file.stream);
    }
    return phl_output_close(&file, ok, error);
}

bool phl_write_map_table(const phl_model *model, const char *folder, phl_error *error) {
    const phl_sample_table *table = &model->table;
    phl_output_file file;
    bool ok =
        open_table(&file, folder, "map.csv", "id,scan,x0,y0,z0,size_x,size_y,size_z,split", error);
    int64_t components = phl_is_decomposition(model) ? model->output_count : 0;
    for (int64_t i = 0; ok && i < components; i++) {
        put_text(file.stream, phl_component_name(i));
    }
    if (ok) {
        fputs(components > 0 ? "\n" : ",target,prediction,residual\n", file.stream);
    }
    for (int64_t row = 0; ok && row < table->count; row++) {
        phl_number_text number;
        phl_write_csv_text(file.stream, table->id[row]);
        put_number(file.stream, (double)table->scan[row]);
        for (int i = 0; i < 6; i++) {
            put_number(file.stream, (double)(i < 3 ? table->origin : table->size)[3 * row + i % 3]);
        }
        put_text(file.stream, phl_side_name(table->split[row]));
        for (int64_t i = 0; i < components; i++) {
            put_number(file.stream, model->decisions[row * components + i]);
        }
        if (components == 0) {
            put_text(file.stream, phl_target_text(model, table->target[row], &number));
            put_text(file.stream,
                     phl_target_text(model, phl_fitted_prediction(model, row), &number));
            put_number(file.stream, phl_residual(model, row));
        }
        fputc('\n', file.stream);
    }
    return phl_output_close(&file, ok, error);
}

/* Voxels, or simplices. */
static double shape_size(const phl_sample_explanation *sample, int64_t pair) {
    if (pair >= sample->leading_count ||
        !phl_can_trace(phl_diagram_of_view(sample, sample->highlights[pair].view))) {
        return NAN;
    }
    return (double)(sample->grid != NULL ? sample->voxel_shapes[pair].count
                                         : sample->simplex_shapes[pair].count);
}

/* It may lie in one region of each view that shares it. Their names are letters. */
static void put_regions_of_pair(FILE *stream, const phl_sample_explanation *sample,
                                const phl_highlight *pair) {
    const char *separator = "";
    fputc(',', stream);
    for (int view = 0; view < phl_view_count(&sample->model->layout); view++) {
        int region = phl_part_in_view(sample, pair, view).region;
        if (region != PHL_NO_REGION) {
            fprintf(stream, "%s%s", separator, sample->explanation->regions.items[region].name);
            separator = " ";
        }
    }
}

bool phl_write_pair_table(const phl_sample_explanation *sample, const char *folder,
                          phl_error *error) {
    const phl_feature_layout *layout = &sample->model->layout;
    bool with_views = layout->named_view_count > 0;
    phl_string columns = phl_string_of(
        "birth,death,birth_x,birth_y,birth_z,death_x,death_y,death_z,contribution,%sclass,region,"
        "shape_size,size,members,formula%s",
        with_views ? "view_contribution," : "", phl_shows_windows(sample) ? ",extent" : "");
    phl_output_file file;
    bool ok = open_table(&file, folder, "pairs.csv", header_of(layout, "label,", columns.text).text,
                         error);
    for (int64_t i = 0; ok && i < sample->chosen_count; i++) {
        const phl_highlight *pair = &sample->highlights[i];
        fprintf(file.stream, "%" PRId64, i + 1);
        put_block(file.stream, layout, pair->block);
        put_number(file.stream, pair->birth);
        put_number(file.stream, pair->death);
        for (int j = 0; j < 6; j++) {
            put_number(file.stream, (j < 3 ? pair->birth_position : pair->death_position)[j % 3]);
        }
        put_number(file.stream, pair->contribution);
        if (with_views) {
            put_number(file.stream, phl_part_in_view(sample, pair, pair->view).contribution);
        }
        put_text(file.stream, phl_output_class(sample->model, sample->output));
        put_regions_of_pair(file.stream, sample, pair);
        put_number(file.stream, shape_size(sample, i));
        bool traced = i < sample->leading_count && sample->compositions != NULL;
        phl_write_composition(file.stream, traced ? &sample->compositions[i] : NULL);
        if (phl_shows_windows(sample)) {
            phl_write_extent(file.stream, traced ? &sample->compositions[i] : NULL);
        }
        fputc('\n', file.stream);
    }
    return phl_output_close(&file, ok, error);
}
