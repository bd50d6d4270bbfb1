/* A k-way merge of the pieces' runs. Pairs are ordered by their place in the grid, so few runs
 * overlap, and a run holds memory only from its first pair to its last. */
#include <string.h>

#include "base/memory.h"
#include "study/large/compute.h"
#include "study/large/large_diagram.h"
#include "study/large/pair_blocks.h"

enum { OPEN_FILES = 8 };

typedef struct run_reader {
    phl_pair_run run; /* what is not yet in the block */
    int64_t piece;
    phl_ordered_pair *block;
    const phl_ordered_pair *next, *end;
} run_reader;

/* A copy of the next pair's key, so that comparisons stay within the heap. */
typedef struct heap_entry {
    int64_t major, minor;
    run_reader *reader;
} heap_entry;

struct phl_pair_cursor {
    const phl_large_diagram *diagram;
    int degree;
    int64_t reader_count, reader_capacity, started;
    run_reader *readers; /* by their first pairs */
    int64_t heap_count;
    heap_entry *heap;
    phl_checkpoint files[OPEN_FILES];
    int64_t file_pieces[OPEN_FILES];
    int oldest_file;
    phl_record record;
    phl_pair *pairs;
    phl_pair_table table;
};

static bool read_record(phl_pair_cursor *cursor, int64_t piece, int64_t *place, phl_error *error) {
    int slot = 0;
    while (slot < OPEN_FILES &&
           (cursor->files[slot].path == NULL || cursor->file_pieces[slot] != piece)) {
        slot++;
    }
    if (slot == OPEN_FILES) {
        const phl_large_diagram *diagram = cursor->diagram;
        slot = cursor->oldest_file;
        cursor->oldest_file = (slot + 1) % OPEN_FILES;
        cursor->file_pieces[slot] = piece;
        phl_checkpoint_close(&cursor->files[slot]);
        if (!phl_checkpoint_open(&diagram->kind, diagram->pieces.items[piece].name,
                                 &cursor->files[slot], error)) {
            return false;
        }
    }
    return phl_checkpoint_read(&cursor->files[slot], place, &cursor->record, error);
}

static bool list_runs(phl_pair_cursor *cursor, int64_t piece, phl_error *error) {
    int64_t place = cursor->diagram->pieces.items[piece].runs_place;
    if (!read_record(cursor, piece, &place, error)) {
        return false;
    }
    const phl_pair_run *runs = cursor->record.bytes;
    int64_t count = cursor->record.size / (int64_t)sizeof *runs;
    bool ok =
        PHL_RESERVE(cursor->readers, cursor->reader_capacity, cursor->reader_count + count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        if (runs[i].degree == cursor->degree) {
            cursor->readers[cursor->reader_count++] = (run_reader){.run = runs[i], .piece = piece};
        }
    }
    return ok;
}

static int compare_readers(const void *first, const void *second) {
    const phl_ordered_pair *a = &((const run_reader *)first)->run.first;
    const phl_ordered_pair *b = &((const run_reader *)second)->run.first;
    return phl_pair_precedes(b, a) - phl_pair_precedes(a, b);
}

bool phl_pair_cursor_open(const phl_large_diagram *diagram, int degree, phl_pair_cursor **cursor,
                          phl_error *error) {
    if (!PHL_NEW_ZEROED(*cursor, 1, error)) {
        return false;
    }
    phl_pair_cursor *own = *cursor;
    own->diagram = diagram;
    own->degree = degree;
    int64_t counts[PHL_MAX_DEGREES] = {0};
    counts[degree] = PHL_MIN(phl_large_pair_count(diagram, degree), PHL_CURSOR_PAIRS);
    bool ok = true;
    for (int64_t piece = 0; ok && counts[degree] > 0 && piece < diagram->pieces.count; piece++) {
        ok = diagram->pieces.items[piece].counts[degree] == 0 || list_runs(own, piece, error);
    }
    if (ok && own->reader_count > 0) {
        qsort(own->readers, own->reader_count, sizeof *own->readers, compare_readers);
    }
    return ok && PHL_NEW(own->heap, own->reader_count, error) &&
           PHL_NEW(own->pairs, counts[degree], error) &&
           phl_pair_table_create(&own->table, counts, error);
}

static bool read_block(phl_pair_cursor *cursor, run_reader *reader, phl_error *error) {
    int64_t count = PHL_MIN(reader->run.count, PHL_BLOCK_PAIRS);
    if ((reader->block == NULL && !PHL_NEW(reader->block, count, error)) ||
        !read_record(cursor, reader->piece, &reader->run.place, error)) {
        return false;
    }
    phl_unpack_pairs(cursor->record.bytes, count, reader->block);
    reader->run.count -= count;
    reader->next = reader->block;
    reader->end = reader->block + count;
    return true;
}

static inline heap_entry entry_of(run_reader *reader) {
    return (heap_entry){reader->next->major, reader->next->minor, reader};
}

static inline bool comes_first(const heap_entry *a, const heap_entry *b) {
    return a->major != b->major ? a->major < b->major : a->minor < b->minor;
}

static inline void replace_least(phl_pair_cursor *cursor, heap_entry entry) {
    heap_entry *heap = cursor->heap;
    int64_t hole = 0;
    for (int64_t child = 1; child < cursor->heap_count; child = 2 * hole + 1) {
        child += child + 1 < cursor->heap_count && comes_first(&heap[child + 1], &heap[child]);
        if (!comes_first(&heap[child], &entry)) {
            break;
        }
        heap[hole] = heap[child];
        hole = child;
    }
    heap[hole] = entry;
}

/* Starts the next run if its first pair is now the least, which so goes to the top of the heap. */
static inline bool start_due_run(phl_pair_cursor *cursor, phl_error *error) {
    run_reader *reader = cursor->readers + cursor->started;
    if (cursor->heap_count > 0 &&
        !phl_pair_precedes(&reader->run.first, cursor->heap[0].reader->next)) {
        return true;
    }
    if (!read_block(cursor, reader, error)) {
        return false;
    }
    cursor->started++;
    for (int64_t hole = cursor->heap_count++; hole > 0; hole = (hole - 1) / 2) {
        cursor->heap[hole] = cursor->heap[(hole - 1) / 2];
    }
    cursor->heap[0] = entry_of(reader);
    return true;
}

static inline bool pass_least(phl_pair_cursor *cursor, phl_error *error) {
    run_reader *reader = cursor->heap[0].reader;
    if (++reader->next == reader->end && reader->run.count == 0) {
        free(reader->block);
        reader->block = NULL;
        replace_least(cursor, cursor->heap[--cursor->heap_count]);
        return true;
    }
    if (reader->next == reader->end && !read_block(cursor, reader, error)) {
        return false;
    }
    replace_least(cursor, entry_of(reader));
    return true;
}

bool phl_pair_cursor_next(phl_pair_cursor *cursor, phl_pair_columns *pairs, phl_error *error) {
    const phl_brick_plan *plan = cursor->diagram->layout.plan;
    *pairs = cursor->table.degree[cursor->degree];
    int64_t count = 0;
    while (count < pairs->count) {
        if (cursor->started < cursor->reader_count && !start_due_run(cursor, error)) {
            return false;
        }
        if (cursor->heap_count == 0) {
            break;
        }
        cursor->pairs[count++] =
            phl_locate_pair(plan, cursor->degree, *cursor->heap[0].reader->next);
        if (!pass_least(cursor, error)) {
            return false;
        }
    }
    pairs->count = count;
    phl_diagram chunk = {0};
    chunk.degree[cursor->degree] = (phl_pairs){.count = count, .items = cursor->pairs};
    phl_locate_degree(phl_large_sample(cursor->diagram), &chunk, cursor->degree, pairs);
    return true;
}

void phl_pair_cursor_close(phl_pair_cursor *cursor) {
    if (cursor == NULL) {
        return;
    }
    for (int64_t i = 0; i < cursor->reader_count; i++) {
        free(cursor->readers[i].block);
    }
    for (int slot = 0; slot < OPEN_FILES; slot++) {
        phl_checkpoint_close(&cursor->files[slot]);
    }
    phl_pair_table_free(&cursor->table);
    free(cursor->pairs);
    free(cursor->record.bytes);
    free(cursor->heap);
    free(cursor->readers);
    free(cursor);
}
