#include "python/native/functions.h"

#include "base/memory.h"
#include "cli/diagram_output.h"
#include "python/native/block.h"
#include "python/native/request.h"
#include "study/features/blocks.h"

typedef struct kept_diagram {
    phl_pair_table pairs;
    double *fourth_axis; /* of a grid that has one: each pair's two coordinates along it */
    phl_degrees shown, computed;
    const phl_filtration *filtration;
    bool is_squared;
    double step, size, point_count;
} kept_diagram;

static bool copy_numbers(const phl_pair_source *source, phl_pair_table *pairs, phl_error *error) {
    bool ok = phl_pair_table_create(pairs, source->counts, error);
    for (int64_t index = 0; ok && index < phl_chunk_count(source); index++) {
        phl_pair_chunk chunk;
        ok = phl_read_chunk(source, index, &chunk, error);
        if (ok) {
            phl_copy_pairs(&chunk.pairs, chunk.first, pairs);
        }
        phl_pair_chunk_free(&chunk);
    }
    return ok;
}

static bool locate_along_fourth_axis(const phl_computed_sample *sample, kept_diagram *kept,
                                     phl_error *error) {
    if (!PHL_NEW(kept->fourth_axis, 2 * kept->pairs.total, error)) {
        return false;
    }
    double *next = kept->fourth_axis;
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        const phl_pairs *pairs = &sample->diagram->degree[degree];
        for (int64_t i = 0; i < pairs->count; i++) {
            *next++ = phl_fourth_coordinate(sample->loaded, pairs->items[i].birth_cell);
            *next++ = phl_fourth_coordinate(sample->loaded, pairs->items[i].death_cell);
        }
    }
    return true;
}

static bool keep_diagram(void *context, const phl_computed_sample *sample, phl_error *error) {
    const phl_diagram_config *config = sample->config;
    const phl_loaded_sample *loaded = sample->loaded;
    kept_diagram *kept = context;
    *kept = (kept_diagram){.shown = config->degrees,
                           .computed = config->computed,
                           .filtration = config->filtration,
                           .is_squared = phl_has_squared_values(config),
                           .step = phl_step_of_values(config),
                           .size = phl_sample_size(loaded),
                           .point_count = loaded->is_grid ? NAN : (double)loaded->cloud.count};
    if (sample->table == NULL) {
        return copy_numbers(sample->pairs, &kept->pairs, error);
    }
    kept->pairs = *sample->table;
    *sample->table = (phl_pair_table){0};
    return !loaded->is_grid || loaded->grid.dimension < 4 ||
           locate_along_fourth_axis(sample, kept, error);
}

/* For each degree up to the last with pairs: their count, and where their numbers and their indices
 * start. */
static PyObject *describe_layout(const phl_pair_table *pairs) {
    int degrees = PHL_MAX_DEGREES;
    while (degrees > 0 && pairs->degree[degrees - 1].count == 0) {
        degrees--;
    }
    PyObject *layout = PyTuple_New(degrees);
    for (int degree = 0; layout != NULL && degree < degrees; degree++) {
        const phl_pair_columns *of = &pairs->degree[degree];
        PyObject *entry =
            Py_BuildValue("lnn", of->count, of->birth - pairs->numbers,
                          pairs->indices != NULL ? of->birth_points - pairs->indices : 0);
        if (entry == NULL || PyTuple_SetItem(layout, degree, entry) < 0) {
            Py_CLEAR(layout);
        }
    }
    return layout;
}

PyObject *phl_python_diagram(PyObject *module, PyObject *subject) {
    (void)module;
    kept_diagram kept = {0};
    PyObject *result = NULL;
    PyObject *log = phl_python_answer(
        subject, (phl_diagram_request){.receive = keep_diagram, .context = &kept});
    if (log != NULL) {
        phl_pair_table *pairs = &kept.pairs;
        phl_degrees present = kept.shown;
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            present |= (phl_degrees)(pairs->degree[degree].count > 0) << degree;
        }
        PyObject *layout = describe_layout(pairs);
        result = Py_BuildValue(
            "NNNNIIIsOdddN", PHL_PYTHON_BLOCK(pairs->numbers, pairs->total * PHL_NUMBERS_PER_PAIR),
            PHL_PYTHON_BLOCK(pairs->indices, pairs->index_count),
            PHL_PYTHON_BLOCK(kept.fourth_axis, 2 * pairs->total), layout, kept.shown, present,
            kept.computed, kept.filtration->word, kept.is_squared ? Py_True : Py_False, kept.step,
            kept.size, kept.point_count, log);
    }
    phl_pair_table_free(&kept.pairs);
    free(kept.fourth_axis);
    return result;
}
