#include "study/diagrams/diagram_record.h"

#include <string.h>

#include "base/memory.h"
#include "store/packed_numbers.h"
#include "study/loading/columns.h"

/* Earlier versions wrote a diagram of several chunks, and at first any diagram, as plain doubles.
 */
static phl_digest key_of_plain_pairs(phl_digest key) {
    return phl_digest_add_text(key, "pairs");
}

/* The last chunk has a key of its own, so the keys alone tell whether all are there. The
 * chunks of one diagram may come from several runs, so another order of the pairs needs other keys
 * for those of several chunks. */
static phl_digest key_of_chunk(phl_digest key, int64_t index, bool is_last) {
    phl_digest packed = phl_digest_add_text(key, "packed pairs");
    return index == 0 && is_last
               ? packed
               : phl_digest_add(packed, (int64_t[]){index, is_last}, 2 * sizeof(int64_t));
}

static bool has_all_chunks(const phl_journal *journal, phl_digest key) {
    for (int64_t index = 0; !phl_journal_has(journal, key_of_chunk(key, index, true)); index++) {
        if (!phl_journal_has(journal, key_of_chunk(key, index, false))) {
            return false;
        }
    }
    return true;
}

bool phl_has_diagram(const phl_journal *journal, phl_digest key) {
    return phl_journal_size(journal, key) >= (int64_t)sizeof(phl_diagram_summary) &&
           (has_all_chunks(journal, key) || phl_journal_has(journal, key_of_plain_pairs(key)));
}

static const int64_t from_the_start[PHL_MAX_DEGREES];

static bool write_chunk(phl_journal *journal, phl_digest key, const phl_pair_table *pairs,
                        phl_error *error) {
    int64_t count = pairs->total * PHL_NUMBERS_PER_PAIR;
    uint8_t *packed = NULL;
    /* The columns of a part of a table lie apart. */
    phl_pair_table joined = {0};
    bool ok = pairs->numbers != NULL ||
              phl_pair_table_create(&joined, phl_source_of_table(pairs).counts, error);
    if (joined.numbers != NULL) {
        phl_copy_pairs(pairs, from_the_start, &joined);
        pairs = &joined;
    }
    ok = ok && PHL_NEW(packed, phl_packed_bound(count), error) &&
         phl_journal_append(journal, key, packed, phl_pack_numbers(pairs->numbers, count, packed),
                            error);
    free(packed);
    phl_pair_table_free(&joined);
    return ok;
}

/* Leaves out the chunks that a stopped run has written. */
static bool write_pairs(phl_journal *journal, phl_digest key, const phl_pair_source *pairs,
                        phl_diagram_summary *summary, phl_error *error) {
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        summary->counts[degree] = pairs->counts[degree];
        summary->extents[degree] = phl_extent_of(&(phl_pair_columns){0});
    }
    bool ok = true;
    for (int64_t index = 0, count = phl_chunk_count(pairs); ok && index < count; index++) {
        phl_digest own_key = key_of_chunk(key, index, index == count - 1);
        phl_pair_chunk chunk;
        ok = phl_read_chunk(pairs, index, &chunk, error) &&
             (phl_journal_has(journal, own_key) ||
              write_chunk(journal, own_key, &chunk.pairs, error));
        for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
            summary->extents[degree] =
                phl_widen_extent(summary->extents[degree], &chunk.pairs.degree[degree]);
        }
        phl_pair_chunk_free(&chunk);
    }
    return ok;
}

/* Replaces the buffer's bytes by the record's, and fails if that has fewer than `least`. Two NULs
 * follow them, so texts at their end always stop. */
static bool read_record(phl_journal *journal, phl_digest key, int64_t least, phl_buffer *record,
                        phl_error *error) {
    int64_t size = PHL_MAX(phl_journal_size(journal, key), least);
    bool ok = PHL_RESERVE(record->bytes, record->capacity, size + 2, error) &&
              phl_journal_read(journal, key, record->bytes, size, error);
    record->size = ok ? size : 0;
    if (ok) {
        memset(record->bytes + size, 0, 2);
    }
    return ok;
}

static bool read_chunk(const phl_pair_source *source, phl_pair_chunk *chunk, phl_error *error) {
    const phl_recalled_diagram *diagram = (const phl_recalled_diagram *)source;
    phl_digest key =
        key_of_chunk(diagram->key, chunk->index, chunk->index == phl_chunk_count(source) - 1);
    phl_buffer packed = {0};
    bool ok = read_record(diagram->journal, key, 0, &packed, error) &&
              (phl_unpack_numbers((const uint8_t *)packed.bytes, packed.size, chunk->pairs.numbers,
                                  chunk->pairs.total * PHL_NUMBERS_PER_PAIR) ||
               phl_journal_damaged(error));
    phl_buffer_free(&packed);
    return ok;
}

static bool join_chunks(const phl_pair_source *source, phl_pair_table *whole, phl_error *error) {
    int64_t count = phl_chunk_count(source);
    if (count == 1) {
        return read_chunk(source, &(phl_pair_chunk){.pairs = *whole}, error);
    }
    bool ok = true;
    for (int64_t index = 0; ok && index < count; index++) {
        phl_pair_chunk chunk;
        ok = phl_read_chunk(source, index, &chunk, error);
        if (ok) {
            phl_copy_pairs(&chunk.pairs, chunk.first, whole);
        }
        phl_pair_chunk_free(&chunk);
    }
    return ok;
}

static phl_digest key_of_points(phl_digest key) {
    return phl_digest_add_text(key, "points");
}

bool phl_has_points(const phl_journal *journal, phl_digest key) {
    return phl_journal_has(journal, key_of_points(key));
}

/* The species' names, each with its NUL, and then the table's indices. */
static bool write_points(phl_journal *journal, phl_digest key, const phl_pair_table *pairs,
                         phl_error *error) {
    phl_buffer record = {0};
    phl_buffer_append(&record, &pairs->species_count, sizeof pairs->species_count);
    for (int i = 0; i < pairs->species_count; i++) {
        phl_buffer_append(&record, pairs->species[i], strlen(pairs->species[i]) + 1);
    }
    phl_buffer_append(&record, pairs->indices, pairs->index_count * sizeof *pairs->indices);
    bool ok = phl_buffer_check(&record, error) &&
              phl_journal_append(journal, key_of_points(key), record.bytes, record.size, error);
    phl_buffer_free(&record);
    return ok;
}

static bool read_points(phl_journal *journal, phl_digest key, phl_pair_table *pairs,
                        phl_error *error) {
    int species_count = 0;
    int64_t used = sizeof species_count;
    phl_buffer record = {0};
    char **species = NULL;
    bool ok = read_record(journal, key_of_points(key), used, &record, error);
    if (ok) {
        memcpy(&species_count, record.bytes, sizeof species_count);
    }
    ok = ok &&
         ((species_count >= 0 && species_count <= record.size) || phl_journal_damaged(error)) &&
         PHL_NEW(species, species_count, error);
    for (int i = 0; ok && i < species_count; i++) {
        species[i] = record.bytes + used;
        used += (int64_t)strlen(species[i]) + 1;
        ok = used <= record.size || phl_journal_damaged(error);
    }
    ok = ok && phl_pair_table_add_points(pairs, species_count, species, error) &&
         (record.size - used == pairs->index_count * (int64_t)sizeof *pairs->indices ||
          phl_journal_damaged(error));
    if (ok) {
        memcpy(pairs->indices, record.bytes + used, record.size - used);
    }
    free(species);
    phl_buffer_free(&record);
    return ok;
}

bool phl_record_diagram(phl_journal *journal, phl_digest key, const phl_loaded_sample *loaded,
                        const phl_pair_source *pairs, phl_error *error) {
    phl_diagram_summary summary;
    if (!write_pairs(journal, key, pairs, &summary, error)) {
        return false;
    }
    phl_buffer record = {0};
    phl_buffer_append(&record, &summary, sizeof summary);
    phl_sample_properties(loaded, &record);
    bool has_points = pairs->whole != NULL && pairs->whole->indices != NULL;
    bool ok = phl_buffer_check(&record, error) &&
              (!has_points || write_points(journal, key, pairs->whole, error)) &&
              phl_journal_append(journal, key, record.bytes, record.size, error);
    phl_buffer_free(&record);
    return ok;
}

bool phl_recall_summary(phl_journal *journal, phl_digest key, phl_diagram_summary *summary,
                        phl_buffer *properties, phl_error *error) {
    phl_buffer record = {0};
    bool ok = read_record(journal, key, sizeof *summary, &record, error);
    if (ok) {
        memcpy(summary, record.bytes, sizeof *summary);
        phl_buffer_append(properties, record.bytes + sizeof *summary,
                          record.size - sizeof *summary);
    }
    phl_buffer_free(&record);
    return ok;
}

bool phl_recall_diagram(phl_journal *journal, phl_digest key, bool with_points,
                        phl_recalled_diagram *diagram, phl_error *error) {
    *diagram = (phl_recalled_diagram){.source.read = read_chunk, .journal = journal, .key = key};
    phl_pair_source *source = &diagram->source;
    phl_pair_table *whole = &diagram->whole;
    phl_diagram_summary summary;
    phl_buffer properties = {0};
    bool ok = phl_recall_summary(journal, key, &summary, &properties, error);
    phl_buffer_free(&properties);
    if (!ok) {
        return false;
    }
    memcpy(source->counts, summary.counts, sizeof summary.counts);
    bool is_plain = !has_all_chunks(journal, key);
    if (!is_plain && !with_points && phl_chunk_count(source) > 1) {
        return true;
    }
    ok = phl_pair_table_create(whole, summary.counts, error) &&
         (is_plain ? phl_journal_read(journal, key_of_plain_pairs(key), whole->numbers,
                                      whole->total * PHL_NUMBERS_PER_PAIR * (int64_t)sizeof(double),
                                      error)
                   : join_chunks(source, whole, error)) &&
         (!with_points || read_points(journal, key, whole, error));
    source->whole = whole;
    return ok;
}

/* Raise the number when loading finds out or says something new. Samples are then loaded again, but
 * keep their diagrams. */
static phl_digest key_of_profile(phl_digest sample_key) {
    return phl_digest_add(sample_key, (int64_t[]){2, sizeof(phl_profile)}, 2 * sizeof(int64_t));
}

bool phl_has_profile(const phl_journal *journal, phl_digest sample_key) {
    return phl_journal_size(journal, key_of_profile(sample_key)) > (int64_t)sizeof(phl_profile);
}

bool phl_record_profile(phl_journal *journal, phl_digest sample_key,
                        const phl_loaded_sample *loaded, phl_error *error) {
    char record[sizeof loaded->profile + sizeof loaded->note + sizeof loaded->warning];
    memcpy(record, &loaded->profile, sizeof loaded->profile);
    char *end = stpcpy(stpcpy(record + sizeof loaded->profile, loaded->note) + 1, loaded->warning);
    return phl_journal_append(journal, key_of_profile(sample_key), record, end - record, error);
}

bool phl_recall_profile(phl_journal *journal, phl_digest sample_key, int64_t sample,
                        phl_review *review, phl_error *error) {
    phl_buffer record = {0};
    bool ok = read_record(journal, key_of_profile(sample_key), sizeof(phl_profile), &record, error);
    if (ok) {
        const char *note = record.bytes + sizeof(phl_profile);
        phl_review_add(review, sample, (const phl_profile *)record.bytes, note,
                       note + strlen(note) + 1);
    }
    phl_buffer_free(&record);
    return ok;
}

/* Raise the number when a descriptor changes. */
static phl_digest key_of_descriptors(phl_digest sample_key) {
    return phl_digest_add_text(sample_key, "descriptors 1");
}

bool phl_has_descriptors(const phl_journal *journal, phl_digest sample_key) {
    return phl_journal_has(journal, key_of_descriptors(sample_key));
}

bool phl_record_descriptors(phl_journal *journal, phl_digest sample_key,
                            const phl_buffer *descriptors, phl_error *error) {
    return phl_journal_append(journal, key_of_descriptors(sample_key), phl_buffer_text(descriptors),
                              descriptors->size, error);
}

bool phl_recall_descriptors(phl_journal *journal, phl_digest sample_key, phl_buffer *descriptors,
                            phl_error *error) {
    return read_record(journal, key_of_descriptors(sample_key), 0, descriptors, error);
}
