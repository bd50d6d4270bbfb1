#include "store/layout_file.h"

#include "base/memory.h"

enum { MOST_NAMES = 1 << 20 };

phl_group_name phl_view_group(const char *view, const char *group) {
    phl_group_name name;
    snprintf(name.text, sizeof name.text, "%s%s/%s", view != NULL ? "/views/" : "",
             view != NULL ? view : "", group);
    return name;
}

/* `member` of the block's degree, or for "" that degree's own group. */
static phl_group_name name_of(const phl_feature_layout *layout, const phl_feature_block *block,
                              const char *member) {
    char group[192];
    snprintf(group, sizeof group, "images/degree_%d%s%s", block->degree, *member ? "/" : "",
             member);
    return phl_view_group(phl_view_name(layout, block->view), group);
}

static bool transfer_block(phl_hdf5 *file, const phl_feature_layout *layout,
                           phl_feature_block *block) {
    phl_group_name name = name_of(layout, block, phl_block_species(layout, block).text);
    const char *group = name.text;
    phl_image_options *image = &block->image;
    double births[] = {image->birth.low, image->birth.high};
    double deaths[] = {image->death.low, image->death.high};
    int64_t bins[] = {image->birth.bins, image->death.bins};
    phl_hdf5_transfer(file, group, "first_cell", H5T_NATIVE_INT64, 1, false, &block->first_cell);
    phl_hdf5_transfer(file, group, "sigma", H5T_NATIVE_DOUBLE, 1, false, &image->sigma);
    phl_hdf5_transfer(file, group, "C", H5T_NATIVE_DOUBLE, 1, false, &image->C);
    phl_hdf5_transfer(file, group, "p", H5T_NATIVE_DOUBLE, 1, false, &image->p);
    phl_hdf5_transfer(file, group, "birth_range", H5T_NATIVE_DOUBLE, 2, false, births);
    phl_hdf5_transfer(file, group, "death_range", H5T_NATIVE_DOUBLE, 2, false, deaths);
    phl_hdf5_transfer(file, group, "bins", H5T_NATIVE_INT64, 2, false, bins);
    image->birth = (phl_mesh_axis){births[0], births[1], bins[0]};
    image->death = (phl_mesh_axis){deaths[0], deaths[1], bins[1]};
    phl_error cause;
    return !file->failed && (phl_image_check(image, &cause) ||
                             phl_hdf5_reject(file, "%s: %s", group, cause.message));
}

/* Lists the blocks that share the degree of block `first`, before any of them is written. */
static void write_species_pairs(phl_hdf5 *file, const phl_feature_layout *layout, int first) {
    const phl_feature_block *blocks = layout->blocks + first;
    phl_group_name name = name_of(layout, blocks, "species_pairs");
    int count = phl_end_of_degree(layout, first) - first;
    int(*pairs)[2] = NULL;
    file->failed = file->failed || !PHL_NEW(pairs, count, &file->error);
    for (int i = 0; pairs != NULL && i < count; i++) {
        memcpy(pairs[i], blocks[i].species, sizeof *pairs);
    }
    phl_hdf5_write(file, name.text, H5T_NATIVE_INT, PHL_MATRIX(count, 2), pairs);
    free(pairs);
}

bool phl_layout_write(phl_hdf5 *file, const phl_feature_layout *layout) {
    if (layout->named_view_count > 0) {
        phl_hdf5_write_texts(file, "/view_names", layout->named_view_count, layout->view_names);
    }
    if (layout->species_count > 0) {
        phl_hdf5_write_texts(file, "/species", layout->species_count, layout->species);
    }
    for (int i = 0; i < layout->block_count; i++) {
        phl_feature_block block = layout->blocks[i];
        if (block.species[0] != PHL_ALL_SPECIES &&
            !phl_hdf5_has(file, name_of(layout, &block, "").text)) {
            write_species_pairs(file, layout, i);
        }
        transfer_block(file, layout, &block);
    }
    return !file->failed;
}

static bool read_names(phl_hdf5 *file, const char *name, int *count, char ***names) {
    phl_shape shape;
    if (!phl_hdf5_has(file, name) || !phl_hdf5_shape(file, name, &shape)) {
        return !file->failed;
    }
    if (shape.rank != 1 || shape.size[0] > MOST_NAMES) {
        return phl_hdf5_reject(file, "%s must be a list of names", name);
    }
    *count = (int)shape.size[0];
    return phl_hdf5_read_texts(file, name, *count, names);
}

static bool read_block(phl_hdf5 *file, phl_feature_layout *layout, phl_feature_block block) {
    file->failed =
        !transfer_block(file, layout, &block) || !phl_layout_append(layout, block, &file->error);
    return !file->failed;
}

static bool names_species(const phl_feature_layout *layout, const int species[2]) {
    return species[0] == PHL_OTHER_SPECIES ||
           (species[0] >= 0 && species[0] <= species[1] && species[1] < layout->species_count);
}

static bool read_degree(phl_hdf5 *file, phl_feature_layout *layout, phl_feature_block block) {
    phl_group_name list = name_of(layout, &block, "species_pairs");
    phl_shape shape;
    if (!phl_hdf5_has(file, list.text)) {
        return read_block(file, layout, block);
    }
    bool ok = phl_hdf5_shape(file, list.text, &shape);
    for (int64_t i = 0; ok && i < shape.size[0]; i++) {
        ok = phl_hdf5_read_window(file, list.text, H5T_NATIVE_INT, (phl_window){i, 1, 0, 2},
                                  block.species) &&
             (names_species(layout, block.species) ||
              phl_hdf5_reject(file, "%s holds no index into /species", list.text)) &&
             read_block(file, layout, block);
    }
    return ok;
}

bool phl_layout_read(phl_hdf5 *file, phl_feature_layout *layout) {
    *layout = (phl_feature_layout){0};
    /* A matrix made elsewhere may use these names for something else. */
    bool has_views = phl_hdf5_has(file, "/views") && phl_hdf5_has(file, "/view_names");
    bool ok = (!has_views ||
               read_names(file, "/view_names", &layout->named_view_count, &layout->view_names)) &&
              (!(has_views || phl_hdf5_has(file, "/images")) ||
               read_names(file, "/species", &layout->species_count, &layout->species));
    for (int view = 0; ok && view < phl_view_count(layout); view++) {
        for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
            phl_feature_block block = {view, degree, .species = {PHL_ALL_SPECIES, PHL_ALL_SPECIES}};
            ok = !phl_hdf5_has(file, name_of(layout, &block, "").text) ||
                 read_degree(file, layout, block);
        }
    }
    return ok && !file->failed;
}
