/* From Python's description of one input to the work of `phlin diagram`. */
#pragma once

#include "python/native/call.h"

#include "cli/diagram_request.h"

/* `subject` is phlin.inputs.Subject. Of `request` it takes all but the input, and calls `receive`
 * without the GIL. Returns the log as a string, or NULL with an exception set. */
PyObject *phl_python_answer(PyObject *subject, phl_diagram_request request);
