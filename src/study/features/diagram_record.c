#include "study/features/diagram_record.h"

#include <string.h>

#include "study/samples/columns.h"

enum { USUAL_PROPERTY_BYTES = 512, BYTES_PER_PAIR = PHL_NUMBERS_PER_PAIR * sizeof(double) };

bool phl_record_diagram(phl_journal *journal, phl_digest key, const phl_specimen *specimen,
                        const phl_pair_table *pairs, phl_error *error) {
    phl_diagram_summary summary = {0};
    phl_buffer record = {0};
    phl_buffer_append(&record, &summary, sizeof summary);
    phl_specimen_properties(specimen, &record);
    summary.property_bytes = record.size - (int64_t)sizeof summary;
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        summary.counts[degree] = pairs->degree[degree].count;
        summary.extents[degree] = phl_extent_of(&pairs->degree[degree]);
    }
    phl_buffer_append(&record, pairs->numbers, pairs->total * BYTES_PER_PAIR);
    bool ok = phl_buffer_check(&record, error);
    if (ok) {
        memcpy(record.bytes, &summary, sizeof summary);
        ok = phl_journal_append(journal, key, record.bytes, record.size, error);
    }
    phl_buffer_free(&record);
    return ok;
}

static bool damaged(phl_error *error) {
    return PHL_FAIL(error, PHL_SYSTEM_FAILURE, "the journal changed during the run; run again");
}

static bool read_record(phl_journal *journal, phl_digest key, int64_t limit, phl_buffer *record,
                        phl_diagram_summary *summary, phl_error *error) {
    if (!phl_journal_read(journal, key, limit, record, error)) {
        return false;
    }
    if (record->size < (int64_t)sizeof *summary) {
        return damaged(error);
    }
    memcpy(summary, record->bytes, sizeof *summary);
    return summary->property_bytes >= 0 || damaged(error);
}

bool phl_recall_summary(phl_journal *journal, phl_digest key, phl_buffer *scratch,
                        phl_diagram_summary *summary, phl_buffer *properties, phl_error *error) {
    int64_t start = sizeof *summary;
    bool ok = read_record(journal, key, start + USUAL_PROPERTY_BYTES, scratch, summary, error) &&
              (summary->property_bytes <= USUAL_PROPERTY_BYTES ||
               read_record(journal, key, 0, scratch, summary, error)) &&
              (summary->property_bytes <= scratch->size - start || damaged(error));
    if (ok) {
        phl_buffer_append(properties, scratch->bytes + start, summary->property_bytes);
    }
    return ok;
}

bool phl_recall_pairs(phl_journal *journal, phl_digest key, phl_pair_table *pairs,
                      phl_error *error) {
    phl_buffer record = {0};
    phl_diagram_summary summary;
    bool ok = read_record(journal, key, 0, &record, &summary, error) &&
              phl_pair_table_create(pairs, summary.counts, error);
    if (ok) {
        int64_t start = (int64_t)sizeof summary + summary.property_bytes;
        ok = record.size - start == pairs->total * BYTES_PER_PAIR || damaged(error);
        if (ok) {
            memcpy(pairs->numbers, record.bytes + start, record.size - start);
        }
    }
    phl_buffer_free(&record);
    return ok;
}
