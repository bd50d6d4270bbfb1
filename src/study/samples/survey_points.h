#pragma once

#include "study/samples/catalogue.h"

/* Sets the facts that take reading a frame. `opened` is the file at `path`. */
bool phl_survey_points(const phl_settings *settings, const char *path, const phl_file *opened,
                       phl_source_facts *facts, phl_error *error);
