/* Bytes from malloc, which NumPy reads in place. */
#pragma once

#include "python/native/call.h"

extern PyTypeObject phl_python_block_type;

/* Takes the bytes over, even where it fails, and sets `*bytes` to NULL. They may be NULL. */
PyObject *phl_python_block(void **bytes, int64_t size);

#define PHL_PYTHON_BLOCK(items, count)                                                             \
    phl_python_block((void **)&(items), (count) * (int64_t)sizeof *(items))
