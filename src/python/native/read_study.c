#include "python/native/read_study.h"

#include "settings/study_file.h"

static PyObject *read_study(PyObject *module, PyObject *argument) {
    (void)module;
    PyObject *path;
    if (!PyUnicode_FSConverter(argument, &path)) {
        return NULL;
    }
    phl_error error = {0};
    json_t *values = phl_json_made(json_object(), &error);
    bool ok = values != NULL && phl_study_file_read(PyBytes_AS_STRING(path), values, &error);
    char *text = ok ? phl_json_text(values, &error) : NULL;
    PyObject *result = text != NULL ? PyUnicode_DecodeFSDefault(text) : NULL;
    if (text == NULL) {
        PyErr_Format(PyExc_ValueError, "%s", error.message);
    }
    free(text);
    json_decref(values);
    Py_DECREF(path);
    return result;
}

int phl_add_read_study(PyObject *module) {
    static PyMethodDef methods[] = {{"read_study", read_study, METH_O, NULL}, {0}};
    return PyModule_AddFunctions(module, methods);
}
