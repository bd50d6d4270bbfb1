#include "study/large/pieces.h"

#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "runtime/stop.h"

bool phl_piece_start(const phl_checkpoint_kind *kind, int64_t first, phl_piece *piece,
                     phl_checkpoint *file, phl_run_writer *writer, phl_error *error) {
    *piece = (phl_piece){.first = first, .end = first, .name = phl_new_unique_name()};
    writer->file = file;
    return phl_checkpoint_create(kind, piece->name, file, error);
}

bool phl_piece_finish(phl_piece *piece, phl_run_writer *writer, phl_remainder remainder,
                      phl_error *error) {
    phl_checkpoint *file = writer->file;
    bool ok = phl_run_writer_flush(writer, error);
    double started = phl_seconds();
    memcpy(piece->counts, writer->counts, sizeof piece->counts);
    piece->runs_place = file->size;
    ok = ok && phl_checkpoint_append(file, writer->runs.bytes, writer->runs.size, error);
    piece->remainder_place = file->size;
    piece->remainder_size = remainder.size;
    ok = ok && phl_checkpoint_append(file, remainder.bytes, remainder.size, error);
    piece->bytes = file->size;
    ok = ok && phl_checkpoint_publish(file, piece, sizeof *piece, error);
    writer->seconds += phl_seconds() - started;
    if (ok) {
        phl_stop_note_progress();
    }
    return ok;
}

bool phl_piece_read_remainder(const phl_checkpoint_kind *kind, const phl_piece *piece,
                              phl_remainder *remainder, phl_error *error) {
    phl_checkpoint file = {0};
    *remainder =
        (phl_remainder){phl_allocate(piece->remainder_size, 1, error), piece->remainder_size};
    bool ok = remainder->bytes != NULL && phl_checkpoint_open(kind, piece->name, &file, error) &&
              phl_checkpoint_read_into(&file, piece->remainder_place, remainder->bytes,
                                       remainder->size, error);
    phl_checkpoint_close(&file);
    return ok;
}

static int compare_pieces(const void *first, const void *second) {
    const phl_piece *a = first;
    const phl_piece *b = second;
    return a->first != b->first ? (a->first < b->first ? -1 : 1)
           : a->end != b->end   ? (a->end > b->end ? -1 : 1)
                                : strcmp(a->name.text, b->name.text);
}

static bool has_parts(const phl_piece *piece) {
    return piece->parts[0].text[0] != '\0';
}

/* NULL if it is missing. A part comes later in the order than the piece that it went into. */
static phl_piece *find_part(const phl_pieces *pieces, phl_piece *piece, int side) {
    for (phl_piece *part = piece + 1; part < pieces->items + pieces->count; part++) {
        if (strcmp(part->name.text, piece->parts[side].text) == 0) {
            return part;
        }
    }
    return NULL;
}

static bool add_pieces(const phl_comm *comm, phl_buffer *made, phl_pieces *pieces,
                       phl_error *error) {
    bool ok = phl_comm_allgather(comm, made, error);
    int64_t count = made->size / (int64_t)sizeof(phl_piece);
    ok = ok && PHL_RESERVE(pieces->items, pieces->capacity, pieces->count + count, error);
    if (ok) {
        memcpy(pieces->items + pieces->count, phl_buffer_text(made), made->size);
        pieces->count += count;
        qsort(pieces->items, pieces->count, sizeof *pieces->items, compare_pieces);
    }
    phl_buffer_free(made);
    return ok;
}

static void mark_parts(const phl_pieces *pieces, phl_piece *piece) {
    for (int side = 0; has_parts(piece) && side < 2; side++) {
        find_part(pieces, piece, side)->is_part = true;
    }
}

bool phl_gather_pieces(const phl_comm *comm, phl_buffer *made, phl_pieces *pieces,
                       phl_error *error) {
    bool ok = add_pieces(comm, made, pieces, error);
    for (int64_t i = 0; ok && i < pieces->count; i++) {
        mark_parts(pieces, &pieces->items[i]);
    }
    return ok;
}

/* Appends the piece if its file is sound, and otherwise removes the file. */
static bool verify_piece(const phl_checkpoint_kind *kind, phl_unique_name name, phl_buffer *sound,
                         phl_error *error) {
    phl_checkpoint file = {0};
    phl_record last = {0};
    phl_error fault = {0};
    bool is_sound = phl_checkpoint_open(kind, name, &file, &fault) &&
                    phl_checkpoint_verify(&file, &last, &fault) && last.size == sizeof(phl_piece);
    phl_checkpoint_close(&file);
    if (is_sound) {
        phl_buffer_append(sound, last.bytes, last.size);
    } else if (fault.status == PHL_NO_MEMORY) {
        *error = fault;
    } else {
        phl_checkpoint_remove(kind, name);
    }
    free(last.bytes);
    return fault.status != PHL_NO_MEMORY;
}

static bool is_whole(const phl_pieces *pieces, phl_piece *piece) {
    bool whole = true;
    for (int side = 0; whole && has_parts(piece) && side < 2; side++) {
        phl_piece *part = find_part(pieces, piece, side);
        whole = part != NULL && is_whole(pieces, part);
    }
    return whole;
}

static void keep_cover(const phl_checkpoint_kind *kind, bool removes, phl_pieces *pieces) {
    int64_t kept = 0;
    int64_t covered = 0;
    for (phl_piece *piece = pieces->items; piece < pieces->items + pieces->count; piece++) {
        if (piece->is_part || (piece->first >= covered && is_whole(pieces, piece))) {
            covered = PHL_MAX(covered, piece->end);
            mark_parts(pieces, piece);
            pieces->items[kept++] = *piece;
        } else if (removes) {
            phl_checkpoint_remove(kind, piece->name);
        }
    }
    pieces->count = kept;
}

bool phl_recover_pieces(const phl_comm *comm, const phl_checkpoint_kind *kind, phl_pieces *pieces,
                        int64_t *damaged, phl_error *error) {
    phl_buffer names = {0};
    phl_buffer sound = {0};
    bool ok = (comm->rank != 0 || phl_list_checkpoints(kind, &names, error)) &&
              phl_comm_allgather(comm, &names, error);
    int64_t count = names.size / (int64_t)sizeof(phl_unique_name);
    for (int64_t i = comm->rank; ok && i < count; i += comm->size) {
        ok = verify_piece(kind, ((const phl_unique_name *)names.bytes)[i], &sound, error);
    }
    ok = ok && add_pieces(comm, &sound, pieces, error);
    *damaged = count - pieces->count;
    if (ok) {
        keep_cover(kind, comm->rank == 0, pieces);
    }
    phl_buffer_free(&sound);
    phl_buffer_free(&names);
    return ok;
}
