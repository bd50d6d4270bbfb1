/* Checked settings, as a Python object that any number of calls and threads may use. */
#pragma once

#include "python/native/call.h"

#include "settings/settings.h"

/* Each takes the text of a JSON object, with the keys of `phlin diagram` or those of images. */
PyObject *phl_python_diagram_settings(PyObject *module, PyObject *text);
PyObject *phl_python_image_settings(PyObject *module, PyObject *text);

/* The checked keys of a study file as the text of JSON, with absolute paths. */
PyObject *phl_python_read_study(PyObject *module, PyObject *name);

/* A converter for "O&", which sets a `const phl_settings *`. */
int phl_python_take_settings(PyObject *object, void *settings);
