#include "study/shapes/source.h"

#include "base/diagram.h"

void phl_lend_sample(const phl_diagram_config *config, const phl_loaded_sample *loaded,
                     phl_view_diagram *source) {
    source->filtration = config->filtration;
    if (loaded->is_grid) {
        source->grid = &loaded->grid;
        source->cubical = &loaded->cubical;
        source->origin = loaded->sample->origin;
        source->scan_size = phl_info_of(config, loaded->sample)->layout.size;
    } else if (loaded->cloud.coordinates != NULL) {
        source->cloud = &loaded->cloud;
        source->simplicial = &loaded->simplicial;
        source->input_index = loaded->input_index;
        source->species = loaded->frame.species_count > 0 ? loaded->frame.species : NULL;
        source->species_names = loaded->frame.species_names;
    }
}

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

bool phl_restore_voxels(const phl_loaded_sample *loaded, phl_view_diagram *source,
                        phl_error *error) {
    bool ok = true;
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        const phl_pair_columns *columns = &source->pairs.degree[degree];
        for (int64_t i = 0; ok && i < columns->count; i++) {
            phl_pair pair = {.birth = columns->birth[i],
                             .death = columns->death[i],
                             .birth_cell = voxel_at(loaded, columns->birth_position + 3 * i),
                             .death_cell = voxel_at(loaded, columns->death_position + 3 * i)};
            ok = phl_pairs_append(&source->diagram.degree[degree], pair, error);
        }
    }
    return ok;
}

const double (*phl_cell_of(const phl_loaded_sample *loaded))[3] {
    const phl_cloud *cloud = &loaded->cloud;
    bool periodic = cloud->periodic[0] || cloud->periodic[1] || cloud->periodic[2];
    return periodic ? cloud->cell : loaded->frame.has_cell ? loaded->frame.cell : NULL;
}
