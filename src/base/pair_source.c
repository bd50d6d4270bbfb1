#include "base/pair_source.h"

#include <string.h>

#include "base/memory.h"

phl_pair_source phl_source_of_table(const phl_pair_table *whole) {
    phl_pair_source source = {.whole = whole};
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        source.counts[degree] = whole->degree[degree].count;
    }
    return source;
}

static int64_t pairs_below(const phl_pair_source *source, int degree) {
    int64_t count = 0;
    for (int lower = 0; lower < degree; lower++) {
        count += source->counts[lower];
    }
    return count;
}

int64_t phl_pair_total(const phl_pair_source *source) {
    return pairs_below(source, PHL_MAX_DEGREES);
}

int64_t phl_chunk_count(const phl_pair_source *source) {
    return (phl_pair_total(source) - 1) / PHL_PAIRS_IN_CHUNK + 1;
}

static int32_t *skip_indices(int32_t *indices, int64_t count) {
    return indices != NULL ? indices + count : NULL;
}

static void borrow(const phl_pair_table *whole, const int64_t *counts, phl_pair_chunk *chunk) {
    chunk->pairs =
        (phl_pair_table){.species_count = whole->species_count, .species = whole->species};
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        const phl_pair_columns *all = &whole->degree[degree];
        int64_t first = chunk->first[degree];
        chunk->pairs.total += counts[degree];
        chunk->pairs.degree[degree] = (phl_pair_columns){
            .count = counts[degree],
            .birth = all->birth + first,
            .death = all->death + first,
            .birth_position = all->birth_position + 3 * first,
            .death_position = all->death_position + 3 * first,
            .birth_points = skip_indices(all->birth_points, first * (degree + 1)),
            .death_points = skip_indices(all->death_points, first * (degree + 2)),
            .edge_species = skip_indices(all->edge_species, 2 * first)};
    }
}

bool phl_read_chunk(const phl_pair_source *source, int64_t index, phl_pair_chunk *chunk,
                    phl_error *error) {
    *chunk = (phl_pair_chunk){.index = index, .is_borrowed = source->whole != NULL};
    if (source->whole != NULL && source->whole->total <= PHL_PAIRS_IN_CHUNK) {
        chunk->pairs = *source->whole;
        return true;
    }
    int64_t counts[PHL_MAX_DEGREES];
    int64_t start = index * PHL_PAIRS_IN_CHUNK; /* from the degree's first pair */
    for (int degree = 0; degree < PHL_MAX_DEGREES; start -= source->counts[degree++]) {
        int64_t end = PHL_MAX(PHL_MIN(start + PHL_PAIRS_IN_CHUNK, source->counts[degree]), 0);
        chunk->first[degree] = PHL_MIN(PHL_MAX(start, 0), end);
        counts[degree] = end - chunk->first[degree];
    }
    if (source->whole != NULL) {
        borrow(source->whole, counts, chunk);
        return true;
    }
    return phl_pair_table_create(&chunk->pairs, counts, error) &&
           source->read(source, chunk, error);
}

void phl_pair_chunk_free(phl_pair_chunk *chunk) {
    if (!chunk->is_borrowed) {
        phl_pair_table_free(&chunk->pairs);
    }
    *chunk = (phl_pair_chunk){0};
}

void phl_copy_pair_range(const phl_pair_columns *from, int64_t first, int64_t count,
                         const phl_pair_columns *to, int64_t place) {
    size_t bytes = count * sizeof(double);
    memcpy(to->birth + place, from->birth + first, bytes);
    memcpy(to->death + place, from->death + first, bytes);
    memcpy(to->birth_position + 3 * place, from->birth_position + 3 * first, 3 * bytes);
    memcpy(to->death_position + 3 * place, from->death_position + 3 * first, 3 * bytes);
}

void phl_copy_pairs(const phl_pair_table *from, const int64_t places[PHL_MAX_DEGREES],
                    const phl_pair_table *to) {
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        const phl_pair_columns *columns = &from->degree[degree];
        phl_copy_pair_range(columns, 0, columns->count, &to->degree[degree], places[degree]);
    }
}
