#include "study/loading/load.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "study/loading/steps.h"

static bool stretches(const phl_numbers_or_word *spacing) {
    bool found = spacing->column != NULL;
    for (int axis = 0; axis < spacing->numbers.count; axis++) {
        found |= spacing->numbers.values[axis] != 1;
    }
    return found;
}

/* A view takes over the study's settings, of which some are meant for other views. */
static bool is_inherited(const phl_diagram_config *config, const char *key) {
    return config->view != NULL && json_equal(json_object_get(config->settings->values, key),
                                              json_object_get(config->study_settings->values, key));
}

/* A study may mix settings for several filtrations, so one that does not apply is no error. */
static void note_unused_settings(const phl_diagram_config *config, phl_loaded_sample *loaded) {
    const phl_settings *settings = config->settings;
    bool grid = loaded->is_grid;
    bool is_matrix = !grid && loaded->cloud.coordinates == NULL;
    int dimension = grid ? loaded->grid.dimension : loaded->cloud.dimension;
    bool lists_axes = settings->periodic > 0 && settings->periodic != PHL_EVERY_AXIS;
    const struct {
        const char *key;
        bool given, needs_coordinates;
    } keys[] = {{"filter", phl_has_filter(settings), false},
                {"phase", phl_is_given(&settings->phase), false},
                {"threshold", phl_is_given(&settings->threshold), false},
                {"invert", settings->invert, false},
                /* Points are Euclidean anyway. */
                {"metric",
                 settings->metric != PHL_MANHATTAN && (grid || settings->metric != PHL_EUCLIDEAN),
                 false},
                {"spacing", stretches(&settings->spacing), false},
                {"construction", settings->construction != PHL_AUTO, false},
                {"through", settings->through != PHL_AUTO, false},
                {"tile", settings->tile.count > 0, false},
                {"mask", settings->mask != NULL, false},
                {"cell", settings->cell.count > 0, true},
                {"radii", phl_has_radii(settings), true},
                {"species", settings->species.count > 0, true},
                {"squared", settings->squared, false},
                {"max_radius", !isnan(settings->max_radius), false},
                {"periodic", settings->periodic > 0, true}};
    char unused[PHL_NOTE_SIZE] = "";
    for (int i = 0; i < PHL_LENGTH(keys); i++) {
        if (keys[i].given && !is_inherited(config, keys[i].key) &&
            (!phl_uses_setting(loaded->filtration, keys[i].key) ||
             (keys[i].needs_coordinates && is_matrix))) {
            phl_add_text(unused, sizeof unused, ", ", "%s", keys[i].key);
        }
    }
    if (*unused != '\0') {
        PHL_ADD_NOTE(loaded, "its %s diagram does not depend on %s", loaded->filtration->word,
                     unused);
    }
    if (settings->filter_sigma.count > 0 && !phl_has_filter(settings) &&
        !is_inherited(config, "filter_sigma")) {
        PHL_ADD_NOTE(loaded, "filter_sigma has no effect without filter");
    }
    for (int axis = dimension; lists_axes && dimension > 0 && axis < PHL_MAX_AXES; axis++) {
        if (phl_asks_periodic(settings, axis)) {
            PHL_ADD_NOTE(loaded, "it has no axis %c to be periodic", "xyzw"[axis]);
        }
    }
}

static double size_of_grid(const phl_loaded_sample *loaded, int64_t inside) {
    double size = (double)inside;
    for (int axis = 0; loaded->filtration->segments && axis < loaded->grid.dimension; axis++) {
        size *= loaded->cubical.spacing[axis];
    }
    return size;
}

static double size_of_cloud(const phl_cloud *cloud) {
    bool is_periodic = cloud->periodic[0] || cloud->periodic[1] || cloud->periodic[2];
    return is_periodic ? phl_cell_volume(cloud, &(int){0}) : (double)cloud->count;
}

bool phl_start_loading(const phl_diagram_config *config, int64_t sample, phl_loaded_sample *loaded,
                       phl_error *error) {
    const phl_sample *item = &config->catalogue->samples[sample];
    const phl_source *source = &config->catalogue->sources[item->source];
    *loaded = (phl_loaded_sample){.sample = item,
                                  .path = source->path,
                                  .filtration = config->filtration,
                                  .is_grid = phl_takes_grid(config->filtration),
                                  .own = phl_own_settings(config, item),
                                  .min_lifetime = phl_min_lifetime(config->settings),
                                  .target_mean = NAN};
    if (phl_sample_error(config, sample) != NULL) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "%s", phl_sample_error(config, sample));
    }
    if (loaded->is_grid != (source->info.content == PHL_CONTENT_GRID)) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "%s: it holds %s, but the filtration is one of %s",
                        source->path, loaded->is_grid ? "points" : "an image",
                        loaded->is_grid ? "images" : "points");
    }
    return true;
}

void phl_finish_loading(const phl_diagram_config *config, int64_t inside,
                        phl_loaded_sample *loaded) {
    note_unused_settings(config, loaded);
    loaded->profile.known = true;
    loaded->profile.size =
        loaded->is_grid ? size_of_grid(loaded, inside) : size_of_cloud(&loaded->cloud);
}

bool phl_load_sample(phl_loader *loader, int64_t sample, phl_loaded_sample *loaded,
                     phl_error *error) {
    const phl_diagram_config *config = loader->config;
    if (!phl_start_loading(config, sample, loaded, error)) {
        return false;
    }
    const phl_sample *item = loaded->sample;
    const phl_source *source = &config->catalogue->sources[item->source];
    if (loader->source != source) {
        phl_loader_close(loader);
        loader->source = source;
    } else if (loader->kept.sample != NULL && loader->kept.sample != item) {
        phl_kept_input_free(&loader->kept);
    }
    bool ok = loaded->is_grid ? phl_load_grid(loader, loaded, error)
                              : phl_load_cloud(loader, loaded, error);
    if (ok) {
        phl_finish_loading(config, loaded->is_grid ? phl_voxels_inside(loaded) : 0, loaded);
    }
    return ok;
}
