#include <string.h>

#include "base/libraries.h"
#include "base/memory.h"
#include "explain/export/sample_files.h"
#include "explain/figure/svg.h"

static bool list_shapes(const phl_sample_explanation *sample, phl_shape_list *list,
                        phl_error *error) {
    const phl_feature_layout *layout = &sample->model->layout;
    const phl_shapes shapes = {sample->leading_count, sample->voxel_shapes, sample->simplex_shapes,
                               sample->compositions};
    *list = (phl_shape_list){.field_names = {"contribution", "label", "degree", "size",
                                             phl_has_plain_blocks(layout) ? NULL : "block",
                                             layout->named_view_count > 0 ? "view" : NULL},
                             .count = shapes.count};
    bool ok = PHL_NEW(list->items, list->count, error);
    for (int64_t i = 0; ok && i < list->count; i++) {
        const phl_highlight *pair = &sample->highlights[i];
        phl_listed_shape *shape = &list->items[i];
        *shape = phl_list_shape(phl_diagram_of_view(sample, pair->view),
                                (phl_pair_index){pair->degree, pair->index}, &shapes, i);
        shape->colour = phl_colour_number(phl_sign_colour(pair->contribution));
        const double fields[] = {pair->contribution, (double)i + 1,
                                 pair->degree,       (double)shape->composition.size,
                                 pair->block,        pair->view};
        memcpy(shape->fields, fields, sizeof fields);
    }
    if (ok) {
        phl_mark_cut_shapes(list);
    }
    return ok;
}

static bool write_labels(const phl_sample_explanation *sample, const phl_shape_list *list,
                         const char *folder, phl_error *error) {
    phl_buffer description = {0};
    for (int64_t i = 0; !phl_has_plain_blocks(&sample->model->layout) && i < list->count; i++) {
        phl_buffer_printf(&description, "label %d: %s\n", (int)i + 1,
                          phl_block_stem(sample->model, sample->highlights[i].block).text);
    }
    bool ok = phl_buffer_check(&description, error) &&
              phl_write_label_tiff(sample->grid, list, phl_buffer_text(&description), folder,
                                   "labels.tif", error);
    phl_buffer_free(&description);
    return ok;
}

bool phl_write_leading_shapes(const phl_sample_explanation *sample, const char *folder,
                              phl_error *error) {
    if (sample->compositions == NULL) {
        return true;
    }
    phl_shape_list list;
    bool ok = list_shapes(sample, &list, error) &&
              phl_write_shape_vtk(&list, false, folder, "shapes.vtk", error) &&
              phl_write_shape_vtk(&list, true, folder, "mesh.vtk", error) &&
              (sample->grid != NULL
                   ? !PHL_HAVE_TIFF || write_labels(sample, &list, folder, error)
                   : phl_write_shape_xyz(&list, sample->cell, folder, "shapes.xyz", error));
    free(list.items);
    return ok;
}
