/* What phlin.run must know of a study file, such as its result folder. */
#pragma once

#include <Python.h>

/* Adds read_study(path), which gives the checked keys of a file as JSON, with absolute paths, or
 * raises ValueError. */
int phl_add_read_study(PyObject *module);
