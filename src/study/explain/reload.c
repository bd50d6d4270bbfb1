#include "study/explain/reload.h"

#include "base/memory.h"
#include "explain/candidates.h"
#include "store/diagram_group.h"
#include "study/features/row_sum.h"
#include "study/loading/atoms.h"
#include "study/loading/load.h"
#include "study/shapes/slab_field.h"
#include "study/shapes/source.h"

/* A pair that is listed takes about half of this. */
enum { BYTES_A_LISTED_PAIR = 1024 };

bool phl_row_needs_windows(const phl_explain_context *context, int64_t row) {
    bool needs = false;
    for (int view = 0; view < context->views.count; view++) {
        const phl_diagram_config *config = phl_view_config(&context->views, view);
        needs |= phl_needs_windows(config, context->sample_of_row[row], config->memory);
    }
    return needs;
}

/* The cells of the views that share the diagram of `first`. `candidates` may be NULL. */
static bool sum_cells(const phl_explain_context *context, phl_sample_explanation *sample, int first,
                      const phl_pair_source *source, phl_candidates *candidates, phl_error *error) {
    phl_row_sum *sums = NULL;
    int count = 0;
    bool ok = PHL_NEW(sums, context->views.count, error);
    for (int view = first; ok && view < context->views.count; view++) {
        if (context->views.items[view].first == first) {
            sums[count++] =
                (phl_row_sum){.layout = &context->model.layout,
                              .view = view,
                              .divisor = phl_row_divisor(&context->model.table, sample->row, view),
                              .row = sample->cells,
                              .threads = 1,
                              .folder = context->study->settings->output};
        }
    }
    ok = ok && phl_sum_rows(sums, count, source, candidates != NULL ? phl_add_candidates : NULL,
                            candidates, error);
    free(sums);
    return ok;
}

static bool read_diagram(const phl_explain_context *context, phl_hdf5 *file, int view,
                         phl_selection selection, phl_reloaded *reloaded, phl_error *error) {
    phl_sample_explanation *sample = &reloaded->sample;
    int64_t room = context->study->memory / BYTES_A_LISTED_PAIR / context->views.count;
    phl_stored_diagram stored;
    phl_candidates candidates;
    bool ok = phl_candidates_start(sample, view, selection,
                                   reloaded->has_windows ? room : INT64_MAX, &candidates, error) &&
              phl_diagrams_open(file, &context->model.layout, view, sample->row, true, &stored) &&
              sum_cells(context, sample, view, &stored.source, &candidates, error);
    return phl_candidates_finish(&candidates, ok, error) &&
           phl_restore_voxels(reloaded->leading, &sample->diagrams[view], error);
}

static bool read_diagrams(const phl_explain_context *context, phl_selection selection,
                          phl_reloaded *reloaded, phl_error *error) {
    phl_hdf5 file;
    bool ok = phl_hdf5_open_expected(&file, context->features_path, context->model.features_digest);
    for (int view = 0; ok && view < reloaded->view_count; view++) {
        ok = !phl_owns_diagrams(&context->views, view) ||
             read_diagram(context, &file, view, selection, reloaded, error);
    }
    return phl_hdf5_close(&file, ok, error);
}

/* Loads what a view's diagram was computed from, unless that is done. */
static bool load_view(const phl_explain_context *context, phl_loader *loader, int view,
                      phl_reloaded *reloaded, phl_error *error) {
    int first = context->views.items[view].first;
    phl_loaded_sample *loaded = &reloaded->views[first];
    if (loaded->sample != NULL) {
        return true;
    }
    phl_view_diagram *own = &reloaded->sample.diagrams[first];
    loader->config = phl_view_config(&context->views, first);
    int64_t sample = context->sample_of_row[reloaded->sample.row];
    bool ok = reloaded->has_windows
                  ? phl_sample_without_values(loader->config, sample, loaded, error)
                  : phl_load_sample(loader, sample, loaded, error);
    if (ok) {
        phl_lend_sample(loader->config, loaded, own);
    }
    return ok;
}

static bool compute_diagrams(const phl_explain_context *context, phl_loader *loader,
                             phl_reloaded *reloaded, phl_error *error) {
    bool ok = true;
    for (int view = 0; ok && view < reloaded->view_count; view++) {
        const phl_loaded_sample *loaded = &reloaded->views[view];
        phl_view_diagram *own = &reloaded->sample.diagrams[view];
        ok = !phl_owns_diagrams(&context->views, view) ||
             (load_view(context, loader, view, reloaded, error) &&
              phl_sample_diagram(loaded, &own->diagram, error) &&
              phl_locate_pairs(loaded, &own->diagram, &own->pairs, error));
        phl_pair_source source = phl_source_of_table(&own->pairs);
        ok = ok && (reloaded->sample.cells == NULL || !phl_owns_diagrams(&context->views, view) ||
                    sum_cells(context, &reloaded->sample, view, &source, NULL, error));
    }
    return ok;
}

static void lend_input(phl_reloaded *reloaded) {
    phl_sample_explanation *sample = &reloaded->sample;
    const phl_loaded_sample *loaded = reloaded->leading;
    const phl_frame *frame = &loaded->frame;
    const phl_cloud *cloud = &loaded->cloud;
    sample->note = loaded->note;
    if (loaded->is_grid) {
        sample->grid = &loaded->grid;
        sample->mask = loaded->cubical.mask;
        sample->origin = loaded->sample->origin;
    } else if (cloud->coordinates != NULL) {
        sample->cloud = cloud;
        sample->atom_count = frame->count;
        sample->atoms = frame->coordinates;
        sample->species = frame->species_count > 0 ? frame->species : NULL;
        sample->species_names = frame->species_names;
        sample->cell = phl_cell_of(loaded);
        sample->atomic_numbers = frame->atomic_numbers;
        sample->unit_in_angstrom = phl_unit_in_angstrom(frame);
    }
}

static bool prepare_pictures(const phl_explain_context *context, phl_loader *loader,
                             phl_selection selection, phl_reloaded *reloaded, phl_error *error) {
    phl_sample_explanation *sample = &reloaded->sample;
    bool ok = phl_select_pairs(sample, selection, error);
    for (int64_t i = 0; ok && i < sample->leading_count; i++) {
        ok = load_view(context, loader, sample->highlights[i].view, reloaded, error);
    }
    if (ok && context->explanation.shows_stored && !reloaded->has_windows) {
        sample->grid = &reloaded->stored;
        ok = phl_copy_grid(&loader->kept.values, &reloaded->stored, error);
    }
    return ok;
}

bool phl_reload_sample(const phl_explain_context *context, phl_loader *loader, phl_pick pick,
                       const phl_selection *selection, phl_reloaded *reloaded, phl_error *error) {
    const phl_views *views = &context->views;
    *reloaded = (phl_reloaded){.view_count = views->count,
                               .has_windows = phl_row_needs_windows(context, pick.row)};
    loader->keeps_input = phl_takes_grid(context->explanation.scale.filtration)
                              ? context->explanation.shows_stored
                              : views->count > 1;
    if (!phl_sample_explanation_create(&context->explanation, pick.row, pick.component,
                                       &reloaded->sample, error) ||
        (selection != NULL &&
         !PHL_NEW(reloaded->sample.cells, context->model.layout.cell_count, error)) ||
        !PHL_NEW_ZEROED(reloaded->views, views->count, error) ||
        !load_view(context, loader, views->leading, reloaded, error)) {
        return false;
    }
    const phl_loaded_sample *leading = &reloaded->views[views->items[views->leading].first];
    reloaded->leading = leading;
    lend_input(reloaded);
    bool ok = (phl_reads_stored_pairs(reloaded)
                   ? selection == NULL || read_diagrams(context, *selection, reloaded, error)
                   : compute_diagrams(context, loader, reloaded, error)) &&
              phl_sample_contributions(&reloaded->sample, error) &&
              (selection == NULL || prepare_pictures(context, loader, *selection, reloaded, error));
    phl_kept_input_free(&loader->kept);
    if (leading->is_grid && loader->source != NULL && !loader->source->swept) {
        phl_loader_close(loader); /* the shapes' kernel needs the room */
    }
    return ok;
}

void phl_reloaded_free(phl_reloaded *reloaded) {
    phl_sample_explanation_free(&reloaded->sample);
    for (int view = 0; reloaded->views != NULL && view < reloaded->view_count; view++) {
        phl_loaded_sample_free(&reloaded->views[view]);
    }
    free(reloaded->views);
    phl_grid_free(&reloaded->stored);
    *reloaded = (phl_reloaded){0};
}
