/* The functions of the module, which phlin/_native.pyi describes. */
#pragma once

#include "python/native/call.h"

PyObject *phl_python_diagram(PyObject *module, PyObject *subject);
PyObject *phl_python_shapes(PyObject *module, PyObject *arguments);
PyObject *phl_python_choose_image(PyObject *module, PyObject *arguments);
PyObject *phl_python_fill_images(PyObject *module, PyObject *arguments);
