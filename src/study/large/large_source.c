#include "study/large/large_source.h"

#include "base/memory.h"
#include "runtime/stop.h"

static bool fill_columns(phl_large_source *state, const phl_pair_columns *columns,
                         phl_error *error) {
    const phl_pair_columns *from = &state->pairs;
    for (int64_t filled = 0; filled < columns->count;) {
        if (state->taken == from->count) {
            state->taken = 0;
            if (!phl_pair_cursor_next(state->cursor, &state->pairs, error) ||
                (from->count == 0 &&
                 !PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: its checkpoints lack some pairs",
                           phl_large_sample(state->diagram)->sample->id))) {
                return false;
            }
        }
        int64_t count = PHL_MIN(columns->count - filled, from->count - state->taken);
        phl_copy_pair_range(from, state->taken, count, columns, filled);
        state->taken += count;
        filled += count;
    }
    return true;
}

static bool read_chunk(const phl_pair_source *source, phl_pair_chunk *chunk, phl_error *error) {
    phl_large_source *state = (phl_large_source *)source;
    bool ok = chunk->index == 0 || phl_may_continue(0, error);
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        const phl_pair_columns *columns = &chunk->pairs.degree[degree];
        if (columns->count > 0 && chunk->first[degree] == 0) {
            phl_large_source_close(state);
            ok = phl_pair_cursor_open(state->diagram, degree, &state->cursor, error);
        }
        ok = ok && fill_columns(state, columns, error);
    }
    return ok;
}

phl_large_source phl_large_source_of(const phl_large_diagram *diagram) {
    phl_large_source pairs = {.source.read = read_chunk, .diagram = diagram};
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        pairs.source.counts[degree] = phl_large_pair_count(diagram, degree);
    }
    return pairs;
}

void phl_large_source_close(phl_large_source *source) {
    phl_pair_cursor_close(source->cursor);
    *source = (phl_large_source){.source = source->source, .diagram = source->diagram};
}
