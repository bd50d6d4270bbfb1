/* Neighbouring positions in a list of rows or columns. */
#pragma once

#include "base/memory.h"

typedef struct phl_span {
    int64_t first, end;
} phl_span;

static inline int64_t phl_span_length(phl_span span) {
    return span.end - span.first;
}

/* At most `length` positions from `first`, and none from `end` on. */
static inline phl_span phl_span_from(int64_t first, int64_t length, int64_t end) {
    return (phl_span){PHL_MIN(first, end), PHL_MIN(first + length, end)};
}

/* One of `part_count` even parts of `count` positions. */
static inline phl_span phl_even_span(int64_t count, int64_t part, int64_t part_count) {
    return (phl_span){count * part / part_count, count * (part + 1) / part_count};
}
