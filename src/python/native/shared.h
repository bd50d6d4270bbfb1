/* What phlin._native lends to the package's other extension module, so that both know of the same
 * threads and forks. */
#pragma once

#include "python/native/call.h"

#define PHL_PYTHON_SHARED_NAME "phlin._native.shared"

/* The functions of call.h and block.h. */
typedef struct phl_python_shared {
    void (*enter)(phl_python_call *call, int threads);
    bool (*leave)(phl_python_call *call, bool ok);
    PyObject *(*block)(void **bytes, int64_t size);
} phl_python_shared;
