#include "study/explain/examination.h"

#include <math.h>

#include "base/diagram.h"

static int64_t voxel_at(const phl_specimen *specimen, const double position[3]) {
    int64_t voxel = 0;
    for (int axis = 2; axis >= 0; axis--) {
        double offset = position[axis] - (double)specimen->sample->origin[axis];
        if (!(offset >= 0 && offset < (double)specimen->grid.size[axis])) {
            return PHL_NO_CELL;
        }
        voxel = voxel * specimen->grid.size[axis] + (int64_t)offset;
    }
    return voxel;
}

/* The stored positions name a grid's voxels, which saves computing its diagram a second time. */
static bool restore_diagram(const phl_dossier *dossier, int64_t row, phl_examination *sample,
                            phl_error *error) {
    phl_hdf5 file;
    bool ok = phl_hdf5_open(&file, dossier->features_path) &&
              phl_diagrams_read(&file, row, &sample->pairs);
    ok = phl_hdf5_close(&file, ok, error);
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        const phl_pair_columns *columns = &sample->pairs.degree[degree];
        for (int64_t i = 0; ok && i < columns->count; i++) {
            phl_pair pair = {
                .birth = columns->birth[i],
                .death = columns->death[i],
                .birth_cell = voxel_at(&sample->specimen, columns->birth_position + 3 * i),
                .death_cell = voxel_at(&sample->specimen, columns->death_position + 3 * i)};
            ok = phl_pairs_append(&sample->diagram.degree[degree], pair, error);
        }
    }
    return ok;
}

static phl_material material_of(const phl_examination *sample) {
    const phl_specimen *specimen = &sample->specimen;
    const phl_frame *frame = &specimen->frame;
    const phl_cloud *cloud = &specimen->cloud;
    phl_material material = {
        .note = specimen->note, .diagram = &sample->diagram, .pairs = &sample->pairs};
    if (specimen->is_grid) {
        material.grid = &specimen->grid;
        material.cubical = &specimen->cubical;
        material.origin = specimen->sample->origin;
    } else if (cloud->coordinates != NULL) {
        bool periodic = cloud->periodic[0] || cloud->periodic[1] || cloud->periodic[2];
        material.cloud = cloud;
        material.simplicial = &specimen->simplicial;
        material.input_index = specimen->input_index;
        material.atom_count = frame->count;
        material.atoms = frame->coordinates;
        material.species = frame->species_count > 0 ? frame->species : NULL;
        material.species_names = frame->species_names;
        material.cell = periodic ? cloud->cell : frame->has_cell ? frame->cell : NULL;
    }
    return material;
}

bool phl_examine(const phl_dossier *dossier, phl_loader *loader, int64_t row,
                 phl_examination *examination, phl_error *error) {
    *examination = (phl_examination){0};
    phl_specimen *specimen = &examination->specimen;
    if (!phl_specimen_load(loader, dossier->sample_of_row[row], specimen, error)) {
        return false;
    }
    examination->material = material_of(examination);
    if (specimen->is_grid && specimen->grid.dimension <= 3) {
        return restore_diagram(dossier, row, examination, error);
    }
    return phl_specimen_diagram(specimen, &examination->diagram, error) &&
           phl_specimen_locate(specimen, &examination->diagram, &examination->pairs, error);
}

void phl_examination_free(phl_examination *examination) {
    phl_pair_table_free(&examination->pairs);
    phl_diagram_free(&examination->diagram);
    phl_specimen_free(&examination->specimen);
}
