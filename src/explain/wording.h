/* Pairs in the words of their geometry. */
#pragma once

#include "explain/regions.h"
#include "explain/text.h"

/* "components", "loops" or "cavities", for instance. */
const char *phl_degree_noun(const phl_scale *scale, int degree);

/* What an output's positive weights speak for or raise, short enough for a figure. */
phl_label phl_output_label(const phl_subject *subject, int64_t output);

/* "Degree 1: loops", and among more than two classes, the output's class. */
phl_label phl_diagram_title(const phl_subject *subject, int64_t output, int block);

/* Appends the structures whose pairs lie in a region, as a plural noun phrase. */
void phl_describe_region(const phl_subject *subject, const phl_region *region, phl_buffer *text);

/* A target or a prediction: the class's name, or the number, which then lives in `storage`. */
const char *phl_outcome_text(const phl_subject *subject, double outcome, phl_number_text *storage);
