/* compare_slabs FOLDER, whose cases.json lists objects with a `file`, its `settings`, and the
 * `thickness` of its slabs. Every rank loads each file whole and in slabs, and finds a fault where
 * the two differ in a bit. Rank 0 prints a line of JSON for each, and saves the slabs' values as
 * doubles where a case names a `dump`. */
#include <omp.h>
#include <stdio.h>

#include "base/bits.h"
#include "base/memory.h"
#include "cubical/filtration/ranking.h"
#include "cubical/values.h"
#include "parallel/mpi_comm.h"
#include "settings/settings.h"
#include "study/catalogue/build.h"
#include "study/loading/load.h"
#include "study/loading/slab_loader.h"

typedef struct trial {
    const phl_comm *comm;
    const char *folder, *dump;
    int64_t thickness;
    phl_loader loader;
    phl_loaded_sample whole;
    phl_field field;
    phl_slab_loader *slabs;
    phl_slice_range *ranges;
    int64_t count;
    int restores; /* 0 surveys afresh, 1 from a summary, and 2 from the sweeps too */
    phl_buffer summary, sweeps;
} trial;

#define EXPECT(condition)                                                                          \
    ((condition) || PHL_FAIL(error, PHL_SYSTEM_FAILURE, "differs: %s", #condition))
#define SAME_BITS(member) EXPECT(phl_double_bits(a->member) == phl_double_bits(b->member))

static bool same_text(const char *a, const char *b, phl_error *error) {
    return strcmp(a, b) == 0 || PHL_FAIL(error, PHL_SYSTEM_FAILURE, "differs: '%s', '%s'", a, b);
}

static bool compare_profiles(const phl_profile *a, const phl_profile *b, phl_error *error) {
    bool ok = EXPECT(a->levels.count == b->levels.count);
    for (int i = 0; ok && i < PHL_MOST_LEVELS; i++) {
        ok = EXPECT(a->levels.values[i] == b->levels.values[i]);
    }
    return ok && SAME_BITS(size) && SAME_BITS(foreground_fraction) &&
           EXPECT(a->mask_levels == b->mask_levels) && EXPECT(a->known == b->known) &&
           EXPECT(a->segmented == b->segmented) && EXPECT(a->one_phase == b->one_phase) &&
           EXPECT(a->blended == b->blended) && EXPECT(a->mask_blended == b->mask_blended) &&
           EXPECT(a->mask_drops == b->mask_drops);
}

static bool compare_samples(const phl_loaded_sample *a, const phl_loaded_sample *b,
                            phl_error *error) {
    return same_text(a->note, b->note, error) && same_text(a->warning, b->warning, error) &&
           SAME_BITS(target_mean) && EXPECT(a->grid.type == b->grid.type) &&
           EXPECT(a->descriptors.size == b->descriptors.size) &&
           EXPECT(memcmp(phl_buffer_text(&a->descriptors), phl_buffer_text(&b->descriptors),
                         a->descriptors.size) == 0) &&
           compare_profiles(&a->profile, &b->profile, error);
}

/* Between the whole's lowest and highest finite height, the request must list just its heights. */
static bool compare_heights(const trial *run, phl_error *error) {
    phl_brick_request request = {0};
    phl_slab_fill_request(run->slabs, &request);
    if (!EXPECT(request.unit == run->field.unit) || request.grid.dimension != 3) {
        return request.unit == run->field.unit;
    }
    phl_padded_grid padded = phl_padded_grid_plan(&run->whole.grid, &(phl_cubical_options){0});
    padded.threads = 1;
    int levels;
    bool ok = PHL_NEW(padded.states, padded.count, error) &&
              phl_find_levels(&padded, &run->field, &levels, error) &&
              EXPECT((levels == 0) == (request.heights == NULL));
    int64_t at = 0;
    while (ok && levels > 2 && at < request.height_count &&
           request.heights[at] < padded.level_heights[1]) {
        at++;
    }
    for (int level = 1; ok && level < levels - 1; level++, at++) {
        ok =
            EXPECT(at < request.height_count && request.heights[at] == padded.level_heights[level]);
    }
    const phl_cubical_options *options = &run->whole.cubical;
    if (options->mask != NULL || options->through ||
        options->construction != PHL_VOXELS_AS_VERTICES) {
        int64_t finite = 0;
        for (int64_t i = 0; i < request.height_count; i++) {
            finite += isfinite(request.heights[i]) != 0;
        }
        ok = ok && EXPECT(finite == PHL_MAX(levels - 2, 0));
    }
    phl_padded_grid_free(&padded);
    return ok;
}

static bool compare_slab(const trial *run, phl_slice_range range, FILE *dump, phl_error *error) {
    const phl_field *whole = &run->field;
    phl_field part;
    if (!phl_read_slab(run->slabs, range, &part, error) ||
        !EXPECT(part.grid.type == whole->grid.type) ||
        !EXPECT(phl_grid_slices(&part.grid) == range.count)) {
        return false;
    }
    int64_t offset = range.first * phl_slice_voxels(&whole->grid);
    for (int64_t i = 0; i < phl_grid_voxel_count(&part.grid); i++) {
        int64_t voxel = (offset + i) % phl_grid_voxel_count(&whole->grid);
        double value = phl_field_value(&part, phl_field_height(&part, i));
        double height = phl_field_height(&part, i), wanted = phl_field_height(whole, voxel);
        if (phl_double_bits(height) != phl_double_bits(wanted)) {
            return PHL_FAIL(error, PHL_SYSTEM_FAILURE, "differs: voxel %lld is %.17g, not %.17g",
                            (long long)voxel, height, wanted);
        }
        if (dump != NULL) {
            fwrite(&value, sizeof value, 1, dump);
        }
    }
    return true;
}

/* The planned slabs from the top down, and then slices that fit no plan. */
static bool compare_slabs(const trial *run, phl_error *error) {
    bool ok = true;
    for (int64_t i = run->count - 1; ok && i >= 0; i--) {
        ok = compare_slab(run, run->ranges[i], NULL, error);
    }
    int64_t slices = phl_grid_slices(&run->whole.grid);
    FILE *dump = run->dump != NULL && run->comm->rank == 0 ? fopen(run->dump, "wb") : NULL;
    for (int64_t first = 0, step = slices / 3 + 1; ok && first < slices; first += step) {
        ok =
            compare_slab(run, (phl_slice_range){first, PHL_MIN(step, slices - first)}, dump, error);
    }
    if (dump != NULL) {
        fclose(dump);
    }
    return ok;
}

/* Slabs overlap as those of bricks do. */
static bool plan_slabs(trial *run, phl_error *error) {
    const phl_loaded_sample *sample = phl_slab_sample(run->slabs);
    int64_t slices = phl_grid_slices(&sample->grid);
    bool periodic = sample->cubical.periodic[sample->grid.dimension - 1];
    run->count = (slices + run->thickness - 1) / run->thickness;
    if (run->ranges == NULL && !PHL_NEW(run->ranges, run->count, error)) {
        return false;
    }
    for (int64_t i = 0; i < run->count; i++) {
        int64_t first = i * run->thickness - 1, end = first + run->thickness + 3;
        first = periodic ? first : PHL_MAX(first, 0);
        end = PHL_MIN(end, periodic ? first + slices : slices);
        run->ranges[i] = (phl_slice_range){(first + slices) % slices, end - first};
    }
    return phl_slab_loader_plan(run->slabs, run->ranges, run->count, error);
}

static bool survey(void *context, phl_error *error) {
    trial *run = context;
    if (!phl_slab_loader_open(&run->loader, 0, &run->slabs, error) || !plan_slabs(run, error)) {
        return false;
    }
    int64_t size;
    void *sweeps = phl_slab_sweeps(run->slabs, &size);
    if (run->restores == 2 && size > 0) {
        memcpy(sweeps, run->sweeps.bytes, size);
    }
    const phl_buffer *saved = &run->summary;
    bool ok = run->restores == 0 ||
              (EXPECT(!phl_slab_restore(run->slabs, saved->bytes, saved->size - 1, false)) &&
               EXPECT(phl_slab_restore(run->slabs, saved->bytes, saved->size, run->restores == 2)));
    ok = ok && phl_slab_survey(run->slabs, run->comm, run->folder, error);
    if (ok && run->restores == 0) {
        phl_slab_save_summary(run->slabs, &run->summary);
        phl_buffer_append(&run->sweeps, size > 0 ? sweeps : "", size);
    }
    return ok;
}

static bool compare(void *context, phl_error *error) {
    const trial *run = context;
    return compare_samples(&run->whole, phl_slab_sample(run->slabs), error) &&
           (run->whole.profile.one_phase ||
            (compare_heights(run, error) && compare_slabs(run, error)));
}

static bool load_whole(trial *run, phl_error *error) {
    return phl_load_sample(&run->loader, 0, &run->whole, error) &&
           (phl_field_create(&run->field, &run->whole.grid, &run->whole.cubical, error) ||
            PHL_FAIL_IN(error, "%s", run->whole.path));
}

/* Where loading fails, both ways must fail alike, and `refusal` gets the error. */
static bool run_trial(trial *run, phl_error *refusal, phl_error *error) {
    bool loads = load_whole(run, refusal);
    bool ok = true;
    for (; ok && run->restores <= (loads ? 2 : 0); run->restores++) {
        ok = phl_comm_run(run->comm, survey, run, error);
        ok = loads
                 ? ok && phl_comm_run(run->comm, compare, run, error)
                 : EXPECT(!ok) && same_text(
                                      refusal->message, (phl_error[]) { *error } -> message, error);
        phl_slab_loader_close(run->slabs);
    }
    return ok;
}

static void run_case(const phl_comm *comm, const char *folder, json_t *given) {
    const char *path = json_string_value(json_object_get(given, "file"));
    phl_comm alone = phl_comm_self();
    phl_error error = {0}, refusal = {0};
    phl_settings settings = {0};
    phl_catalogue catalogue = {0};
    phl_diagram_config config = {0};
    trial run = {
        comm, folder, json_string_value(json_object_get(given, "dump")),
        json_integer_value(json_object_get(given, "thickness")),
        .loader = {.config = &config, .threads = omp_get_max_threads(), .describes = true}};
    bool ok = phl_settings_create(json_object_get(given, "settings"), &settings, &error) &&
              phl_catalogue_of_files(&alone, &settings, 1, &path, &catalogue, &error) &&
              phl_diagram_config_create(&alone, &catalogue, &settings, NULL, &config, &error) &&
              run_trial(&run, &refusal, &error);
    if (comm->rank == 0) {
        json_t *line =
            json_pack("{ss ss ss sb}", "fault", ok ? "" : error.message, "refusal", refusal.message,
                      "warning", run.whole.warning, "one_phase", run.whole.profile.one_phase);
        json_dumpf(line, stdout, 0);
        json_decref(line);
        putchar('\n');
    }
    free(run.ranges);
    phl_buffer_free(&run.summary);
    phl_buffer_free(&run.sweeps);
    phl_field_release(&run.field);
    phl_loaded_sample_free(&run.whole);
    phl_loader_close(&run.loader);
    phl_diagram_config_free(&config);
    phl_catalogue_free(&catalogue);
    phl_settings_free(&settings);
}

int main(int count, char **words) {
    if (count != 2) {
        return 2;
    }
    phl_comm comm = phl_mpi_start();
    char path[4096];
    snprintf(path, sizeof path, "%s/cases.json", words[1]);
    json_t *cases = json_load_file(path, 0, NULL);
    for (size_t i = 0; i < json_array_size(cases); i++) {
        run_case(&comm, words[1], json_array_get(cases, i));
    }
    json_decref(cases);
    phl_mpi_finish();
    return 0;
}
