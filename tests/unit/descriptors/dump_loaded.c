/* dump_loaded FILE SETTINGS [VIEW...], where the last two are JSON objects.
 * Loads a file's first sample, once for each view. Prints a line of JSON for each load, and then
 * the doubles of its descriptors, and of its grid or its radii. With views, the file is emptied
 * after the first load, so that a second read of it would fail. */
#include <omp.h>
#include <stdio.h>
#include <unistd.h>

#include "settings/settings.h"
#include "study/catalogue/build.h"
#include "study/loading/descriptors.h"
#include "study/loading/load.h"

enum { MOST_VIEWS = 8 };

static void print_sample(const phl_loaded_sample *loaded) {
    const phl_buffer *bytes = &loaded->descriptors;
    json_t *names = json_array();
    for (int i = 0; i < PHL_DESCRIPTOR_COUNT; i++) {
        json_array_append_new(names, json_string(phl_descriptor_table[i].name));
    }
    json_t *counts = json_object();
    phl_descriptors descriptors = phl_read_descriptors(bytes->bytes, bytes->size);
    for (phl_species_count species = {0}; phl_next_species(&descriptors, &species);) {
        json_object_set_new(counts, species.name, json_integer(species.count));
    }
    json_int_t count = loaded->is_grid               ? phl_grid_voxel_count(&loaded->grid)
                       : loaded->cloud.radii != NULL ? loaded->cloud.count
                                                     : 0;
    json_t *line = json_pack("{so so sI sI ss ss}", "names", names, "species", counts, "count",
                             count, "points", (json_int_t)loaded->cloud.count, "note", loaded->note,
                             "warning", loaded->warning);
    json_dumpf(line, stdout, 0);
    json_decref(line);
    putchar('\n');
    fwrite(descriptors.values, sizeof descriptors.values, 1, stdout);
    for (int64_t i = 0; i < count; i++) {
        double value = loaded->is_grid ? phl_grid_value(&loaded->grid, i) : loaded->cloud.radii[i];
        fwrite(&value, sizeof value, 1, stdout);
    }
}

static bool read_settings(const phl_settings *base, const char *text, phl_settings *settings,
                          phl_error *error) {
    json_t *values = json_loads(text, 0, NULL);
    bool ok = base != NULL ? phl_settings_derive(base, values, settings, error)
                           : phl_settings_create(values, settings, error);
    json_decref(values);
    return ok;
}

int main(int count, char **words) {
    if (count < 3 || count > 3 + MOST_VIEWS) {
        return 2;
    }
    const char *path = words[1];
    int views = count - 3;
    int loads = views > 0 ? views : 1;
    phl_error error = {0};
    phl_comm alone = phl_comm_self();
    phl_settings study = {0};
    phl_catalogue catalogue = {0};
    static phl_settings settings[MOST_VIEWS];
    static phl_diagram_config configs[MOST_VIEWS];
    bool ok = read_settings(NULL, words[2], &study, &error) &&
              phl_catalogue_of_files(&alone, &study, 1, &path, &catalogue, &error);
    for (int i = 0; ok && i < loads; i++) {
        ok = read_settings(&study, views > 0 ? words[3 + i] : "{}", &settings[i], &error) &&
             phl_diagram_config_create(&alone, &catalogue, &settings[i], NULL, &configs[i], &error);
        configs[i].study_settings = &study;
        configs[i].view = views > 0 ? "view" : NULL;
    }
    phl_loader loader = {
        .threads = omp_get_max_threads(), .describes = true, .keeps_input = views > 0};
    for (int i = 0; ok && i < loads; i++) {
        phl_loaded_sample loaded;
        loader.config = &configs[i];
        ok = phl_load_sample(&loader, 0, &loaded, &error) && (views == 0 || truncate(path, 0) == 0);
        if (ok) {
            print_sample(&loaded);
        }
        phl_loaded_sample_free(&loaded);
    }
    phl_loader_close(&loader);
    for (int i = 0; i < loads; i++) {
        phl_diagram_config_free(&configs[i]);
        phl_settings_free(&settings[i]);
    }
    phl_catalogue_free(&catalogue);
    phl_settings_free(&study);
    if (!ok) {
        fprintf(stderr, "%s\n", error.message);
    }
    return !ok;
}
