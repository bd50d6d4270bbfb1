/* The extension module phlin._native. */
#include <Python.h>

#include "phlin/version.h"
#include "python/native/read_study.h"

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "phlin._native", .m_size = -1};

PyMODINIT_FUNC PyInit__native(void);

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module != NULL && PyModule_AddStringConstant(module, "version", phl_version()) < 0) {
        Py_CLEAR(module);
    }
    if (module != NULL && phl_add_read_study(module) < 0) {
        Py_CLEAR(module);
    }
    return module;
}
