/* The extension module phlin._native. */
#include "python/native/functions.h"

#include "phlin/version.h"
#include "python/native/block.h"
#include "python/native/settings.h"
#include "python/native/shared.h"

static PyMethodDef functions[] = {{"diagram_settings", phl_python_diagram_settings, METH_O, NULL},
                                  {"image_settings", phl_python_image_settings, METH_O, NULL},
                                  {"read_study", phl_python_read_study, METH_O, NULL},
                                  {"diagram", phl_python_diagram, METH_O, NULL},
                                  {"shapes", phl_python_shapes, METH_VARARGS, NULL},
                                  {"choose_image", phl_python_choose_image, METH_VARARGS, NULL},
                                  {"fill_images", phl_python_fill_images, METH_VARARGS, NULL},
                                  {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "phlin._native", .m_size = -1,
                                 .m_methods = functions};

static bool share_functions(PyObject *module) {
    static phl_python_shared shared = {phl_python_enter, phl_python_leave, phl_python_block};
    PyObject *capsule = PyCapsule_New(&shared, PHL_PYTHON_SHARED_NAME, NULL);
    bool ok = PyModule_AddObjectRef(module, "shared", capsule) == 0;
    Py_XDECREF(capsule);
    return ok;
}

PyMODINIT_FUNC PyInit__native(void);

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *module = PyType_Ready(&phl_python_block_type) == 0 && phl_python_start()
                           ? PyModule_Create(&definition)
                           : NULL;
    if (module != NULL && (PyModule_AddStringConstant(module, "version", phl_version()) < 0 ||
                           !share_functions(module))) {
        Py_CLEAR(module);
    }
    return module;
}
