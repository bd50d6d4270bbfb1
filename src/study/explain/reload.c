#include "study/explain/reload.h"
#include "study/shapes/source.h"

#include "base/diagram.h"
#include "base/memory.h"
#include "store/diagram_group.h"
#include "study/loading/atoms.h"
#include "study/loading/load.h"

static int64_t voxel_at(const phl_loaded_sample *loaded, const double position[3]) {
    int64_t voxel = 0;
    for (int axis = 2; axis >= 0; axis--) {
        double offset = position[axis] - (double)loaded->sample->origin[axis];
        if (!(offset >= 0 && offset < (double)loaded->grid.size[axis])) {
            return PHL_NO_CELL;
        }
        voxel = voxel * loaded->grid.size[axis] + (int64_t)offset;
    }
    return voxel;
}

/* The stored positions name a grid's voxels, which saves computing its diagrams a second time. */
static bool restore_diagrams(const phl_explain_context *context, phl_reloaded *reloaded,
                             phl_error *error) {
    const phl_loaded_sample *loaded = reloaded->leading;
    phl_hdf5 file;
    bool ok = phl_hdf5_open_expected(&file, context->features_path, context->model.features_digest);
    for (int view = 0; ok && view < reloaded->view_count; view++) {
        phl_view_diagram *own = &reloaded->sample.diagrams[view];
        ok = !phl_owns_diagrams(&context->views, view) ||
             phl_diagrams_read(&file, &context->model.layout, view, reloaded->sample.row,
                               &own->pairs);
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            const phl_pair_columns *columns = &own->pairs.degree[degree];
            for (int64_t i = 0; ok && i < columns->count; i++) {
                phl_pair pair = {.birth = columns->birth[i],
                                 .death = columns->death[i],
                                 .birth_cell = voxel_at(loaded, columns->birth_position + 3 * i),
                                 .death_cell = voxel_at(loaded, columns->death_position + 3 * i)};
                ok = phl_pairs_append(&own->diagram.degree[degree], pair, error);
            }
        }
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
    bool ok = phl_load_sample(loader, context->sample_of_row[reloaded->sample.row], loaded, error);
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
    if (ok && context->explanation.shows_stored) {
        sample->grid = &reloaded->stored;
        ok = phl_copy_grid(&loader->kept.values, &reloaded->stored, error);
    }
    return ok;
}

bool phl_reload_sample(const phl_explain_context *context, phl_loader *loader, phl_pick pick,
                       const phl_selection *selection, phl_reloaded *reloaded, phl_error *error) {
    const phl_views *views = &context->views;
    *reloaded = (phl_reloaded){.view_count = views->count};
    loader->keeps_input = phl_takes_grid(context->explanation.scale.filtration)
                              ? context->explanation.shows_stored
                              : views->count > 1;
    if (!phl_sample_explanation_create(&context->explanation, pick.row, &reloaded->sample, error) ||
        !PHL_NEW_ZEROED(reloaded->views, views->count, error) ||
        !load_view(context, loader, views->leading, reloaded, error)) {
        return false;
    }
    const phl_loaded_sample *leading = &reloaded->views[views->items[views->leading].first];
    reloaded->leading = leading;
    reloaded->sample.output = pick.component;
    lend_input(reloaded);
    bool ok = (leading->is_grid && leading->grid.dimension <= 3
                   ? restore_diagrams(context, reloaded, error)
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
