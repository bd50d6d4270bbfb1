#include "study/shapes/command.h"

#include <inttypes.h>
#include <omp.h>

#include "base/memory.h"
#include "base/path.h"
#include "base/sort.h"
#include "explain/composition.h"
#include "explain/export/sample_files.h"
#include "explain/figure/svg.h"
#include "runtime/log.h"
#include "study/diagrams/diagram_csv.h"
#include "study/loading/load.h"
#include "study/shapes/choice.h"
#include "study/shapes/slab_field.h"
#include "study/shapes/source.h"

/* A chosen pair takes about a quarter of this, besides its voxels. */
enum { BYTES_A_CHOSEN_PAIR = 2048 };

typedef enum output_format { AS_CSV, AS_VTK, AS_XYZ, AS_TIFF, AS_HDF5 } output_format;

static output_format format_of(const char *path) {
    static const struct {
        const char *extension;
        output_format format;
    } formats[] = {{".vtk", AS_VTK},   {".xyz", AS_XYZ}, {".extxyz", AS_XYZ}, {".tif", AS_TIFF},
                   {".tiff", AS_TIFF}, {".h5", AS_HDF5}, {".hdf5", AS_HDF5}};
    for (int i = 0; path != NULL && i < PHL_LENGTH(formats); i++) {
        if (phl_path_has_extension(path, formats[i].extension)) {
            return formats[i].format;
        }
    }
    return AS_CSV;
}

bool phl_check_shape_request(const phl_diagram_config *config, const char *path, phl_error *error) {
    const phl_filtration *filtration = config->filtration;
    output_format format = format_of(config->settings->output);
    if (filtration->grid_shapes == NULL && filtration->points_shapes == NULL) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "%s: the filtration %s has no shapes; they need an image, or coordinates "
                        "under cech. 'phlin diagram' lists the points of each birth and death",
                        path, filtration->word);
    }
    if (config->dimension > 3) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "%s: it has %d dimensions, and shapes are traced in at most three; 'phlin "
                        "diagram' lists where each pair is born and dies",
                        path, config->dimension);
    }
    if (format == AS_TIFF && !phl_takes_grid(filtration)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "output: a TIFF file labels voxels, but %s holds points; use .xyz or .vtk",
                        path);
    }
    return format != AS_HDF5 || PHL_FAIL(error, PHL_BAD_SETTINGS,
                                         "output: shapes are written as .csv, .vtk, .xyz or .tif");
}

typedef struct traced_pairs {
    const phl_loaded_sample *loaded;
    phl_view_diagram source; /* borrowed, with its diagram */
    phl_pair_index *pairs;
    phl_shapes shapes;
} traced_pairs;

static bool write_table(const traced_pairs *traced, const char *path, phl_error *error) {
    phl_output_file file;
    bool ok = phl_output_open(&file, path, error);
    if (ok) {
        fprintf(file.stream, "%s,size,members,formula%s\n", phl_pair_header(traced->loaded),
                phl_has_windows(&traced->source) ? ",extent" : "");
    }
    for (int64_t i = 0; ok && i < traced->shapes.count; i++) {
        phl_write_pair(file.stream, traced->loaded, &traced->source.diagram, &traced->source.pairs,
                       traced->pairs[i].degree, traced->pairs[i].index);
        phl_write_composition(file.stream, &traced->shapes.compositions[i]);
        if (phl_has_windows(&traced->source)) {
            phl_write_extent(file.stream, &traced->shapes.compositions[i]);
        }
        fputc('\n', file.stream);
    }
    return phl_output_close(&file, ok, error);
}

static bool export_shapes(const traced_pairs *traced, const char *path, phl_error *error) {
    output_format format = format_of(path);
    if (format == AS_TIFF && traced->shapes.count > PHL_MOST_LABELS) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "%s: a TIFF file holds %d labels, but %" PRId64 " pairs are chosen", path,
                        PHL_MOST_LABELS, traced->shapes.count);
    }
    phl_shape_list list = {.field_names = {"label", "degree", "size"},
                           .count = traced->shapes.count};
    bool ok = PHL_NEW(list.items, list.count, error);
    for (int64_t i = 0; ok && i < list.count; i++) {
        phl_listed_shape *shape = &list.items[i];
        *shape = phl_list_shape(&traced->source, traced->pairs[i], &traced->shapes, i);
        shape->colour = (uint32_t)strtoul(phl_series_colour((int)(i % INT32_MAX)) + 1, NULL, 16);
        shape->fields[0] = (double)i + 1;
        shape->fields[1] = traced->pairs[i].degree;
        shape->fields[2] = (double)shape->composition.size;
    }
    if (ok) {
        phl_mark_cut_shapes(&list);
    }
    const phl_loaded_sample *loaded = traced->loaded;
    ok = ok &&
         (format == AS_VTK   ? phl_write_shape_vtk(&list, true, NULL, path, error)
          : format == AS_XYZ ? phl_write_shape_xyz(&list, phl_cell_of(loaded), NULL, path, error)
                             : phl_write_label_tiff(&loaded->grid, &list, "", NULL, path, error));
    free(list.items);
    return ok;
}

typedef struct shape_class {
    int degree;
    int64_t size;
    const char *formula;
} shape_class;

static int compare_classes(const void *first, const void *second) {
    const shape_class *a = first, *b = second;
    return a->degree != b->degree ? PHL_COMPARE(a->degree, b->degree)
           : a->size != b->size   ? PHL_COMPARE(a->size, b->size)
                                  : strcmp(a->formula, b->formula);
}

static bool note_counts(const traced_pairs *traced, phl_error *error) {
    int64_t count = traced->shapes.count;
    shape_class *classes;
    if (!PHL_NEW(classes, count, error)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        const phl_composition *own = &traced->shapes.compositions[i];
        const char *remark = own->extent != PHL_WHOLE_SHAPE ? phl_extent_name(own->extent) : "";
        classes[i] = (shape_class){traced->pairs[i].degree, own->size,
                                   own->formula != NULL ? own->formula : remark};
    }
    qsort(classes, (size_t)count, sizeof *classes, compare_classes);
    phl_note("%" PRId64 " %s traced in the rectangle", count, count == 1 ? "pair" : "pairs");
    phl_note("degree     size    count   share%s",
             traced->source.species != NULL ? "  formula" : "");
    for (int64_t first = 0, end = 0; first < count; first = end) {
        const shape_class *own = &classes[first];
        while (end < count && compare_classes(own, &classes[end]) == 0) {
            end++;
        }
        phl_note("%6d %8" PRId64 " %8" PRId64 " %6.1f%%%s%s", own->degree, own->size, end - first,
                 100 * (double)(end - first) / (double)count, *own->formula != '\0' ? "  " : "",
                 own->formula);
    }
    free(classes);
    return true;
}

/* The longest-lived of the others would be taken for the way through. */
static void warn_if_blocked(const phl_view_diagram *source, const char *path) {
    const phl_pairs *pairs = &source->diagram.degree[0];
    bool crossed = source->grid == NULL || !source->cubical->through || pairs->count == 0;
    for (int64_t i = 0; !crossed && i < pairs->count; i++) {
        crossed = phl_is_path_across(0, &pairs->items[i]);
    }
    if (!crossed) {
        phl_warn("%s: no path inside the mask joins the two faces of through", path);
    }
}

/* `source` has the diagram, and any windows. */
static bool write_shapes(const phl_diagram_config *config, const phl_loaded_sample *loaded,
                         phl_view_diagram source, phl_error *error) {
    const phl_settings *settings = config->settings;
    traced_pairs traced = {.loaded = loaded, .source = source};
    phl_lend_sample(config, loaded, &traced.source);
    warn_if_blocked(&traced.source, loaded->path);
    bool exports = format_of(settings->output) != AS_CSV;
    int64_t count = 0;
    bool ok = phl_choose_pairs(settings, &source.diagram, &traced.pairs, &count, error) &&
              (count == 0 ||
               phl_trace_pairs(&traced.source, settings->stable, count, traced.pairs,
                               &traced.shapes, error) ||
               PHL_FAIL_IN(error, "%s", loaded->path)) &&
              (!exports || export_shapes(&traced, settings->output, error)) &&
              write_table(&traced, exports ? NULL : settings->output, error);
    if (ok && count == 0) {
        phl_warn("%s: none of its %" PRId64 " pairs is among those asked for", loaded->path,
                 source.pairs.total + source.left_out);
    }
    phl_string missing = phl_missing_shapes(traced.shapes.compositions, count);
    if (ok && *missing.text != '\0') {
        phl_warn("%s: %s; the column extent marks them", loaded->path, missing.text);
    }
    ok = ok && (count == 0 || !phl_names_rectangle(settings) || note_counts(&traced, error));
    phl_shapes_free(&traced.shapes);
    free(traced.pairs);
    return ok;
}

bool phl_write_shapes(const phl_diagram_config *config, const phl_loaded_sample *loaded,
                      const phl_diagram *diagram, const phl_pair_table *pairs, phl_error *error) {
    return write_shapes(config, loaded, (phl_view_diagram){.diagram = *diagram, .pairs = *pairs},
                        error);
}

bool phl_write_large_shapes(const phl_diagram_config *config, int64_t sample,
                            const phl_pair_source *pairs, const char *scratch_folder,
                            phl_error *error) {
    int64_t memory = config->memory_alone;
    bool has_windows = phl_needs_windows(config, sample, memory);
    phl_loader loader = {.config = config, .threads = omp_get_max_threads()};
    phl_loaded_sample whole = {0};
    phl_sample_field field = {0};
    phl_view_diagram source = {.field = &field.field};
    bool ok =
        phl_shortlist_pairs(config->settings, pairs,
                            has_windows ? memory / BYTES_A_CHOSEN_PAIR : INT64_MAX, &source.pairs,
                            error) &&
        (has_windows ? phl_sample_field_open(config, sample, memory, scratch_folder, &field, error)
                     : phl_load_sample(&loader, sample, &whole, error));
    if (ok) {
        const phl_loaded_sample *loaded = has_windows ? phl_slab_sample(field.loader) : &whole;
        source.left_out = phl_pair_total(pairs) - source.pairs.total;
        source.window_memory =
            PHL_MAX(field.spare - source.pairs.total * BYTES_A_CHOSEN_PAIR / 4, field.spare / 2);
        ok = phl_restore_voxels(loaded, &source, error) &&
             write_shapes(config, loaded, source, error);
    }
    phl_diagram_free(&source.diagram);
    phl_pair_table_free(&source.pairs);
    phl_sample_field_close(&field);
    phl_loaded_sample_free(&whole);
    phl_loader_close(&loader);
    return ok;
}
