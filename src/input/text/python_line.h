/* The line of Python with which an error offers to convert an input. */
#pragma once

#include "base/error.h"

/* Ends the message with `line`, in which 'FILE' becomes `path` as a Python string. It stays where
 * the path is too long for the message. Returns false. */
bool phl_offer_python(const char *line, const char *path, phl_error *error);
