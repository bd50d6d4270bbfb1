/* Runs phlin's code inside a Python process: without the GIL, and whatever the process's locale. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <locale.h>

#include "base/buffer.h"

typedef struct phl_python_call {
    PyThreadState *thread;
    locale_t locale;
    int threads;    /* OpenMP's count before the call */
    phl_buffer log; /* a line for each note and warning; the caller frees it */
    phl_error error;
} phl_python_call;

/* Does what the program's main does first. False with an exception set. */
bool phl_python_start(void);

/* No Python object may be touched between these two. 0 threads stand for the process's share. */
void phl_python_enter(phl_python_call *call, int threads);
/* Passes `ok` on, and raises the call's error if it is false. */
bool phl_python_leave(phl_python_call *call, bool ok);

/* Raises the error as an exception of phlin.errors, and returns NULL. */
PyObject *phl_python_raise(const phl_error *error);
