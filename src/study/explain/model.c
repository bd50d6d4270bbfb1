/* The passes over features.h5 that measure, describe and test the regions. */
#include "study/explain/model.h"

#include <omp.h>

#include "base/first_failure.h"
#include "base/memory.h"
#include "explain/findings.h"
#include "explain/region_sizes.h"
#include "explain/region_statistics.h"
#include "explain/shape_census.h"
#include "explain/term_statistics.h"
#include "runtime/stop.h"
#include "store/diagram_group.h"
#include "study/explain/reload.h"

enum { CELLS_AT_ONCE = 1 << 17, MOST_RELOADED_PAIRS = 20000 };

static bool sum_own_rows(phl_explain_context *context, phl_hdf5 *file,
                         phl_region_statistics *statistics, phl_error *error) {
    const phl_comm *comm = context->study->comm;
    const phl_model *model = &context->model;
    int64_t cells = model->layout.cell_count;
    int64_t first =
        statistics->chunk_rows * phl_share_start(statistics->chunk_count, comm->rank, comm->size);
    int64_t end = statistics->chunk_rows *
                  phl_share_start(statistics->chunk_count, comm->rank + 1, comm->size);
    end = PHL_MIN(end, model->table.count);
    int64_t rows_at_once = CELLS_AT_ONCE / cells + 1;
    double *rows = NULL;
    phl_stored_rows *stored;
    bool ok = phl_stored_rows_open(file, PHL_OWN_OR_EDITED_ROWS, &stored) &&
              PHL_NEW(rows, rows_at_once * cells, error);
    for (; ok && first < end; first += rows_at_once) {
        phl_window window = {first, PHL_MIN(rows_at_once, end - first), 0, cells};
        phl_feature_matrix matrix = phl_matrix_of_rows(stored);
        ok = phl_may_continue(0, error) && phl_read_features(&matrix, window, rows, error);
        for (int64_t i = 0; ok && i < window.row_count; i++) {
            phl_region_statistics_add_row(&context->explanation, first + i, rows + i * cells,
                                          statistics);
        }
    }
    phl_rows_found found = {0};
    ok = ok && phl_stored_rows_finish(comm, stored, &found, error);
    context->used_mismatched_rows = found.mismatch_count > 0;
    phl_stored_rows_close(stored);
    free(rows);
    return ok;
}

static bool find_regions(phl_explain_context *context, phl_error *error) {
    const phl_model *model = &context->model;
    phl_explanation *explanation = &context->explanation;
    bool ok = phl_regions_find(model, context->study->settings->region_threshold,
                               &explanation->regions, error);
    for (int block = 0; ok && block < model->layout.block_count; block++) {
        const phl_diagram_scale *scale = phl_block_scale(explanation, block);
        double birth = scale->filtration->order == PHL_SUPERLEVEL ? INFINITY : -INFINITY;
        ok = !scale->has_path || model->layout.blocks[block].degree > 0 ||
             phl_regions_add_path(model, block, birth, &explanation->regions, error);
    }
    return ok;
}

static bool measure_effects(phl_explain_context *context, phl_error *error) {
    const phl_comm *comm = context->study->comm;
    phl_explanation *explanation = &context->explanation;
    phl_region_statistics statistics = {0};
    phl_hdf5 file;
    bool ok =
        phl_hdf5_open_expected(&file, context->features_path, context->model.features_digest) &&
        phl_region_statistics_create(explanation, &statistics, error) &&
        sum_own_rows(context, &file, &statistics, error);
    ok = phl_hdf5_close(&file, ok, error) &&
         PHL_ALLREDUCE_DISJOINT(comm, explanation->block_terms, statistics.term_count, error) &&
         PHL_ALLREDUCE_DISJOINT(comm, statistics.moments, statistics.moment_count, error);
    if (ok) {
        phl_region_statistics_finish(explanation, &statistics);
    }
    phl_region_statistics_free(&statistics);
    return ok;
}

/* For all views that share the diagram of `first`. */
static bool collect_diagram(phl_explanation *explanation, phl_hdf5 *file, int64_t row,
                            int64_t output, int first, phl_region_pairs *collected,
                            phl_error *error) {
    const phl_feature_layout *layout = &explanation->model->layout;
    phl_stored_diagram stored;
    bool ok = phl_diagrams_open(file, layout, first, row, false, &stored);
    collected->sample_pairs = phl_pair_total(&stored.source);
    for (int64_t i = 0; ok && i < phl_chunk_count(&stored.source); i++) {
        phl_pair_chunk chunk = {0};
        ok = phl_may_continue(0, error) && phl_read_chunk(&stored.source, i, &chunk, error);
        for (int view = first; ok && view < phl_view_count(layout); view++) {
            ok = explanation->scales[view].first_view != first ||
                 phl_collect_region_pairs(explanation, row, output, view, &chunk.pairs, collected,
                                          error);
        }
        phl_pair_chunk_free(&chunk);
    }
    return ok;
}

/* Raises `most_pairs` to the size of the sample's largest diagram. */
static bool collect_sample(phl_explanation *explanation, phl_hdf5 *file, int64_t row,
                           int64_t output, phl_region_pairs *collected, int64_t *most_pairs,
                           phl_error *error) {
    bool ok = true;
    for (int first = 0; ok && first < phl_view_count(&explanation->model->layout); first++) {
        if (explanation->scales[first].first_view == first) {
            ok = collect_diagram(explanation, file, row, output, first, collected, error);
            *most_pairs = PHL_MAX(*most_pairs, collected->sample_pairs);
        }
    }
    return ok;
}

/* From the pairs of an even selection of samples. Every rank does the same. */
static bool describe_output(phl_explanation *explanation, phl_hdf5 *file, int64_t output,
                            phl_error *error) {
    int64_t rows = explanation->model->table.count;
    int64_t count = PHL_MIN(rows, PHL_MOST_COUNTED_SAMPLES);
    phl_region_pairs collected = {0};
    bool ok = phl_may_continue(0, error);
    for (int64_t pairs = 0; ok && collected.sample < count && pairs < PHL_MOST_COUNTED_PAIRS;
         collected.sample++) {
        int64_t most_pairs = 0;
        ok = collect_sample(explanation, file, phl_spread_row(rows, collected.sample, count),
                            output, &collected, &most_pairs, error);
        pairs += most_pairs;
    }
    explanation->regions.counted_samples = collected.sample;
    ok = ok && phl_settle_region_sizes(explanation, output, &collected, error);
    free(collected.items);
    return ok;
}

/* Threads take a sample each, for all views that share the diagrams of `first`. */
static bool add_samples(const phl_explanation *explanation, int first, int64_t place, int count,
                        const phl_pair_table *samples, phl_pair_terms *terms, phl_error *error) {
    phl_first_failure failure = {.error = error};
#pragma omp parallel for schedule(dynamic) if (count > 1)
    for (int i = 0; i < count; i++) {
        phl_error own;
        for (int view = first; view < phl_view_count(&explanation->model->layout); view++) {
            if (explanation->scales[view].first_view == first &&
                !phl_pair_terms_add(explanation, place + i, view, &samples[i], terms, &own)) {
                phl_note_failure(&failure, &own);
            }
        }
    }
    return !failure.happened;
}

static bool add_chunks(const phl_explanation *explanation, int first, int64_t place,
                       const phl_pair_source *source, phl_pair_terms *terms, phl_error *error) {
    bool ok = true;
    for (int64_t i = 0; ok && i < phl_chunk_count(source); i++) {
        phl_pair_chunk chunk = {0};
        ok = phl_may_continue(0, error) && phl_read_chunk(source, i, &chunk, error) &&
             add_samples(explanation, first, place, 1, &chunk.pairs, terms, error);
        phl_pair_chunk_free(&chunk);
    }
    return ok;
}

static bool add_own_samples(const phl_explain_context *context, phl_hdf5 *file, int view,
                            phl_pair_terms *terms, phl_error *error) {
    const phl_comm *comm = context->study->comm;
    int64_t place = phl_share_start(terms->row_count, comm->rank, comm->size);
    int64_t end = phl_share_start(terms->row_count, comm->rank + 1, comm->size);
    phl_diagram_run *run = NULL;
    bool ok = PHL_NEW(run, 1, error);
    for (; ok && place < end; place += run->count) {
        phl_stored_diagram stored;
        run->count = 1;
        ok = phl_diagrams_open(file, &context->model.layout, view, terms->rows[place], false,
                               &stored);
        if (!ok || phl_chunk_count(&stored.source) > 1) {
            ok = ok && add_chunks(&context->explanation, view, place, &stored.source, terms, error);
            continue;
        }
        int64_t count = 1;
        while (place + count < end && terms->rows[place + count] == terms->rows[place] + count) {
            count++;
        }
        ok =
            phl_diagrams_read_run(file, &context->model.layout, view, terms->rows[place], count,
                                  run) &&
            phl_may_continue(0, error) &&
            add_samples(&context->explanation, view, place, run->count, run->samples, terms, error);
        phl_pair_table_free(&run->all);
    }
    free(run);
    return ok;
}

static bool test_regions(phl_explain_context *context, phl_error *error) {
    const phl_comm *comm = context->study->comm;
    phl_explanation *explanation = &context->explanation;
    phl_pair_terms terms = {0};
    phl_hdf5 file;
    bool ok = phl_hdf5_open_expected(&file, context->features_path, context->model.features_digest);
    for (int64_t output = 0; ok && output < context->model.output_count; output++) {
        ok = describe_output(explanation, &file, output, error);
    }
    ok = ok && phl_pair_terms_create(explanation, &terms, error);
    for (int view = 0; ok && view < phl_view_count(&context->model.layout); view++) {
        ok = explanation->scales[view].first_view != view ||
             add_own_samples(context, &file, view, &terms, error);
    }
    ok = phl_hdf5_close(&file, ok, error) &&
         PHL_ALLREDUCE_DISJOINT(comm, terms.values, terms.value_count, error) &&
         phl_comm_allreduce(comm, terms.described, explanation->regions.count, PHL_SUM_INTEGERS,
                            error) &&
         phl_pair_terms_finish(explanation, &terms, error) &&
         phl_test_findings(explanation, &terms, error);
    phl_pair_terms_free(&terms);
    return ok;
}

/* With radii, the values of a cluster are no lengths, so its links say more than they do. */
static bool has_cloud_shapes(const phl_explanation *explanation, const phl_region *region) {
    const phl_diagram_scale *scale = phl_block_scale(explanation, region->block);
    const phl_feature_block *block = &explanation->model->layout.blocks[region->block];
    bool names_links = scale->weighted && block->species[0] == PHL_ALL_SPECIES;
    return region->is_finding && region->described > 0 &&
           scale->filtration->points_shapes != NULL && (block->degree > 0 || names_links);
}

/* Traces the findings' rings and cavities in as few samples as give enough of them. */
static bool name_shapes(phl_explain_context *context, phl_error *error) {
    phl_explanation *explanation = &context->explanation;
    const phl_regions *regions = &explanation->regions;
    phl_shape_census *censuses = NULL;
    int64_t count = 0;
    bool ok = PHL_NEW(censuses, PHL_MOST_FINDINGS * context->model.output_count, error);
    for (int64_t i = 0; ok && i < regions->count; i++) {
        if (has_cloud_shapes(explanation, &regions->items[i])) {
            censuses[count++] = (phl_shape_census){.region = (int)i};
        }
    }
    phl_loader loader = {.threads = omp_get_max_threads()};
    int64_t rows = context->model.table.count;
    int64_t samples = PHL_MIN(rows, PHL_MOST_COUNTED_SAMPLES);
    bool lacks = count > 0;
    for (int64_t i = 0, pairs = 0; ok && lacks && i < samples && pairs < MOST_RELOADED_PAIRS; i++) {
        /* A prime stride spreads the first few over the sheet. */
        phl_pick pick = {.row = phl_spread_row(rows, i * 31 % samples, samples)};
        phl_reloaded reloaded;
        ok = phl_reload_sample(context, &loader, pick, NULL, &reloaded, error) &&
             phl_take_census(&reloaded.sample, context->study->settings->stable, count, censuses,
                             error);
        pairs += ok ? phl_sample_pair_count(&reloaded.sample) : 0;
        phl_reloaded_free(&reloaded);
        lacks = false;
        for (int64_t j = 0; j < count; j++) {
            lacks = lacks || censuses[j].count < PHL_CENSUS_SIZE;
        }
    }
    for (int64_t i = 0; ok && i < count; i++) {
        ok = phl_name_shapes(explanation, &censuses[i], error);
    }
    phl_loader_close(&loader);
    free(censuses);
    return ok;
}

bool phl_explain_model(phl_explain_context *context, phl_error *error) {
    phl_explanation *explanation = &context->explanation;
    return context->model.layout.block_count == 0 ||
           (find_regions(context, error) && measure_effects(context, error) &&
            (explanation->regions.count == 0 || test_regions(context, error)) &&
            phl_regions_rank(&context->model, &explanation->regions, error) &&
            phl_choose_shown_blocks(explanation, error) &&
            (context->study->comm->rank > 0 || name_shapes(context, error)));
}
