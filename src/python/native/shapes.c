#include "python/native/functions.h"

#include "base/memory.h"
#include "python/native/block.h"
#include "python/native/request.h"
#include "study/shapes/source.h"

typedef struct tracing {
    Py_buffer numbers; /* of the diagram that the pairs were chosen from */
    Py_buffer chosen;  /* their places in it, as int64 */
    int degree;
    double noise;
    phl_shapes shapes;
} tracing;

/* The input is read again, and its owner may have changed it meanwhile. */
static bool check_same_diagram(const tracing *state, const phl_computed_sample *sample,
                               phl_error *error) {
    const phl_pair_table *pairs = sample->table;
    int64_t size = pairs->total * PHL_NUMBERS_PER_PAIR * (int64_t)sizeof(double);
    return (size == state->numbers.len &&
            (size == 0 || memcmp(pairs->numbers, state->numbers.buf, (size_t)size) == 0)) ||
           PHL_FAIL(error, PHL_BAD_INPUT,
                    "%s: it has changed since its diagram was computed; compute that again",
                    sample->loaded->path);
}

static bool trace(void *context, const phl_computed_sample *sample, phl_error *error) {
    tracing *state = context;
    const int64_t *places = state->chosen.buf;
    int64_t count = state->chosen.len / (int64_t)sizeof *places;
    phl_view_diagram source = {.diagram = *sample->diagram, .pairs = *sample->table};
    phl_lend_sample(sample->config, sample->loaded, &source);
    phl_pair_index *pairs = NULL;
    bool ok = check_same_diagram(state, sample, error) && PHL_NEW(pairs, count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        pairs[i] = (phl_pair_index){state->degree, places[i]};
        ok = (places[i] >= 0 && places[i] < source.diagram.degree[state->degree].count) ||
             PHL_FAIL(error, PHL_BAD_SETTINGS, "the diagram has no such pair");
    }
    ok = ok && (phl_trace_pairs(&source, state->noise, count, pairs, &state->shapes, error) ||
                PHL_FAIL_IN(error, "%s", sample->loaded->path));
    for (int64_t i = 0; ok && state->shapes.voxels != NULL && i < count; i++) {
        phl_voxel_shape *shape = &state->shapes.voxels[i];
        for (int64_t j = 0; j < shape->count; j++) {
            shape->voxels[j] = phl_voxel_in_file(&source, shape->voxels[j]);
        }
    }
    free(pairs);
    return ok;
}

static PyObject *describe_shape(phl_shapes *shapes, int64_t i, int degree) {
    phl_voxel_shape no_voxels = {.kind = (phl_shape_kind)PHL_MIN(degree, PHL_CAVITY)};
    phl_simplex_shape no_simplices = {0};
    phl_voxel_shape *voxels = shapes->voxels != NULL ? &shapes->voxels[i] : &no_voxels;
    phl_simplex_shape *simplices =
        shapes->simplices != NULL ? &shapes->simplices[i] : &no_simplices;
    phl_composition *whole = &shapes->compositions[i];
    int64_t corners = simplices->count * simplices->width;
    return Py_BuildValue("ilNNsNiNN", (int)voxels->kind, whole->size,
                         PHL_PYTHON_BLOCK(whole->members, whole->size),
                         PHL_PYTHON_BLOCK(whole->positions, 3 * whole->size),
                         whole->formula != NULL ? whole->formula : "",
                         PHL_PYTHON_BLOCK(voxels->voxels, voxels->count), simplices->width,
                         PHL_PYTHON_BLOCK(simplices->points, corners),
                         PHL_PYTHON_BLOCK(simplices->corners, 3 * corners));
}

PyObject *phl_python_shapes(PyObject *module, PyObject *arguments) {
    (void)module;
    tracing state = {0};
    PyObject *subject;
    unsigned char degree;
    if (!PyArg_ParseTuple(arguments, "O!y*by*d", &PyTuple_Type, &subject, &state.numbers, &degree,
                          &state.chosen, &state.noise)) {
        return NULL;
    }
    state.degree = degree % PHL_MAX_DEGREES;
    PyObject *log = phl_python_answer(
        subject, (phl_diagram_request){.traces = true, .receive = trace, .context = &state});
    PyObject *list = log != NULL ? PyList_New(state.shapes.count) : NULL;
    for (int64_t i = 0; list != NULL && i < state.shapes.count; i++) {
        PyObject *shape = describe_shape(&state.shapes, i, state.degree);
        if (shape == NULL || PyList_SetItem(list, i, shape) < 0) {
            Py_CLEAR(list);
        }
    }
    PyObject *result = list != NULL ? PyTuple_Pack(2, list, log) : NULL;
    Py_XDECREF(list);
    Py_XDECREF(log);
    phl_shapes_free(&state.shapes);
    PyBuffer_Release(&state.numbers);
    PyBuffer_Release(&state.chosen);
    return result;
}
