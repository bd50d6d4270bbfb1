#include "python/native/request.h"

#include <pthread.h>

#include "cli/commands.h"
#include "cli/diagram_output.h"
#include "input/points/held_atoms.h"
#include "input/volume/held_array.h"
#include "python/native/settings.h"

/* Starts with a NULL `view.obj`. */
typedef struct python_array {
    Py_buffer view;
    phl_held_array array;
    phl_file file;
} python_array;

/* `format` is as the module struct has it. */
static bool read_format(const char *format, Py_ssize_t size, phl_pixel_format *pixels) {
    char order = *format != '\0' && strchr("@=<>!", *format) != NULL ? *format++ : '@';
    *pixels = (phl_pixel_format){.kind = strchr("efd", *format) != NULL      ? PHL_FLOATING
                                         : strchr("bhilqn", *format) != NULL ? PHL_SIGNED
                                                                             : PHL_UNSIGNED,
                                 .bits = 8 * (int)size,
                                 .channels = 1,
                                 .big_endian = strchr("@=", order) != NULL ? PHL_HOST_IS_BIG_ENDIAN
                                                                           : order != '<'};
    return strlen(format) == 1 && strchr("efdbhilqnBHILQN?", *format) != NULL;
}

static bool hold_array(PyObject *object, const char *name, python_array *held) {
    const Py_buffer *view = &held->view;
    phl_held_array *array = &held->array;
    if (PyObject_GetBuffer(object, &held->view, PyBUF_RECORDS_RO) < 0) {
        return false;
    }
    *array = (phl_held_array){.name = name, .start = view->buf, .dimension = view->ndim};
    if (!read_format(view->format, view->itemsize, &array->pixels) ||
        view->ndim > PHL_MOST_STORED_AXES) {
        phl_error error;
        phl_error_set(&error, PHL_BAD_INPUT,
                      "%s: phlin reads booleans, integers and floats of up to 64 bits, in at most "
                      "%d axes",
                      name, PHL_MOST_STORED_AXES);
        return phl_python_raise(&error) != NULL;
    }
    for (int axis = 0; axis < view->ndim; axis++) {
        array->shape[axis] = view->shape[axis];
        array->strides[axis] = view->strides[axis];
    }
    phl_file_of_array(array, &held->file);
    return true;
}

static bool read_atoms(PyObject *tuple, phl_held_atoms *atoms) {
    double *cell = &atoms->cell[0][0];
    int periodic[3];
    if (!PyArg_ParseTuple(tuple, "s(ddddddddd)(ppp)", &atoms->symbols, &cell[0], &cell[1], &cell[2],
                          &cell[3], &cell[4], &cell[5], &cell[6], &cell[7], &cell[8], &periodic[0],
                          &periodic[1], &periodic[2])) {
        return false;
    }
    for (int axis = 0; axis < 3; axis++) {
        atoms->periodic[axis] = periodic[axis];
    }
    return true;
}

/* HDF5 may not be safe for threads. Its readers take turns among themselves, but not with a writer.
 */
static bool answer_in_turn(const phl_settings *settings, const phl_diagram_request *request,
                           phl_error *error) {
    static pthread_rwlock_t turn = PTHREAD_RWLOCK_INITIALIZER;
    phl_comm alone = phl_comm_self();
    (phl_names_hdf5(settings->output) ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&turn);
    bool ok = phl_answer_request(&alone, settings, request, error);
    pthread_rwlock_unlock(&turn);
    return ok;
}

PyObject *phl_python_answer(PyObject *subject, phl_diagram_request request) {
    const phl_settings *settings;
    PyObject *values, *atoms, *mask;
    int threads;
    if (!PyArg_ParseTuple(subject, "O&yOOOi", phl_python_take_settings, &settings, &request.path,
                          &values, &atoms, &mask, &threads)) {
        return NULL;
    }
    python_array scan, specimen;
    phl_held_atoms held_atoms;
    scan.view.obj = specimen.view.obj = NULL;
    PyObject *log = NULL;
    if ((values == Py_None || hold_array(values, request.path, &scan)) &&
        (mask == Py_None || hold_array(mask, "the mask", &specimen)) &&
        (atoms == Py_None || read_atoms(atoms, &held_atoms))) {
        scan.array.atoms = atoms != Py_None ? &held_atoms : NULL;
        request.held[PHL_SCAN] = values != Py_None ? &scan.file : NULL;
        request.held[PHL_MASK] = mask != Py_None ? &specimen.file : NULL;
        phl_python_call call;
        phl_python_enter(&call, threads);
        if (phl_python_leave(&call, answer_in_turn(settings, &request, &call.error))) {
            log = PyUnicode_DecodeUTF8(phl_buffer_text(&call.log), call.log.size, "replace");
        }
        phl_buffer_free(&call.log);
    }
    PyBuffer_Release(&scan.view);
    PyBuffer_Release(&specimen.view);
    return log;
}
