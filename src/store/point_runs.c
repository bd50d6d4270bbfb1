#include "store/point_runs.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/partial.h"
#include "runtime/machine.h"
#include "store/journal_record.h"

/* In points, of 32 bytes each. */
enum { MOST_HELD = 1 << 18, MERGED_AT_ONCE = 1 << 16, LEAST_READ = 128 };

static const char *folder_of(const phl_point_runs *runs) {
    return runs->folder != NULL ? runs->folder : phl_scratch_folder();
}

static bool open_file(phl_point_runs *runs, phl_error *error) {
    char *name = phl_format(error, "%s/points", folder_of(runs));
    char *path = name != NULL ? phl_partial_path(name, error) : NULL;
    runs->descriptor = path != NULL ? open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600) : -1;
    runs->has_file = runs->descriptor >= 0;
    bool ok = path != NULL && ((runs->has_file && (unlink(path) == 0 || errno == ENOENT)) ||
                               phl_write_failed(folder_of(runs), error));
    free(path);
    free(name);
    return ok;
}

static bool write_held(phl_point_runs *runs, phl_error *error) {
    if (!runs->has_file && !open_file(runs, error)) {
        return false;
    }
    int64_t size = runs->held_count * (int64_t)sizeof *runs->held;
    for (int64_t done = 0; done < size;) {
        errno = 0;
        ssize_t count = write(runs->descriptor, (const char *)runs->held + done, size - done);
        if (count <= 0 && errno != EINTR) {
            return phl_write_failed(folder_of(runs), error);
        }
        done += PHL_MAX(count, 0);
    }
    runs->written += runs->held_count;
    runs->held_count = 0;
    return true;
}

bool phl_add_point_run(phl_point_runs *runs, const phl_image_point *points, int64_t count,
                       phl_error *error) {
    if (count == 0) {
        return true;
    }
    bool ok = (runs->held_count + count <= MOST_HELD || write_held(runs, error)) &&
              PHL_RESERVE(runs->held, runs->held_capacity, runs->held_count + count, error) &&
              PHL_RESERVE(runs->ends, runs->run_capacity, runs->run_count + 1, error);
    if (ok) {
        memcpy(runs->held + runs->held_count, points, count * sizeof *points);
        runs->held_count += count;
        runs->ends[runs->run_count++] = runs->written + runs->held_count;
    }
    return ok;
}

/* The part of a run that is in memory, and the rest of it in the file. */
typedef struct reader {
    const phl_image_point *next, *end;
    phl_image_point *buffer;
    int64_t unread, run_end;
} reader;

/* It repeats its run's next point, so that sifting stays within the heap. */
typedef struct heap_entry {
    double birth, death;
    reader *run;
} heap_entry;

typedef struct merge {
    const phl_point_runs *runs;
    int64_t read_at_once;
    reader *readers;
    phl_image_point *buffers, *merged;
    heap_entry *heap;
    int64_t heap_size;
} merge;

static bool refill(const merge *state, reader *run, phl_error *error) {
    const int64_t size = sizeof *run->buffer;
    int64_t count = PHL_MIN(state->read_at_once, run->run_end - run->unread);
    run->next = run->buffer;
    run->end = run->buffer + count;
    run->unread += count;
    return phl_read_at(state->runs->descriptor, folder_of(state->runs), run->buffer, count * size,
                       (run->unread - count) * size, error);
}

static bool precedes(const heap_entry *entry, const heap_entry *other) {
    return (entry->birth < other->birth) |
           ((entry->birth == other->birth) & (entry->death < other->death));
}

static void sift_down(const merge *state, int64_t place, reader *run) {
    heap_entry *heap = state->heap;
    heap_entry entry = {run->next->birth, run->next->death, run};
    for (int64_t child; (child = 2 * place + 1) < state->heap_size; place = child) {
        child += child + 1 < state->heap_size && precedes(&heap[child + 1], &heap[child]);
        if (!precedes(&heap[child], &entry)) {
            break;
        }
        heap[place] = heap[child];
    }
    heap[place] = entry;
}

static bool start_merge(merge *state, phl_error *error) {
    const phl_point_runs *runs = state->runs;
    int64_t count = state->heap_size = runs->run_count;
    state->read_at_once = runs->has_file ? PHL_MAX(MOST_HELD / count, LEAST_READ) : 0;
    bool ok = PHL_NEW(state->readers, count, error) && PHL_NEW(state->heap, count, error) &&
              PHL_NEW(state->buffers, count * state->read_at_once, error) &&
              PHL_NEW(state->merged, MERGED_AT_ONCE, error);
    for (int64_t i = count - 1; ok && i >= 0; i--) {
        int64_t start = i > 0 ? runs->ends[i - 1] : 0;
        reader *run = &state->readers[i];
        *run = runs->has_file
                   ? (reader){.buffer = state->buffers + i * state->read_at_once,
                              .unread = start,
                              .run_end = runs->ends[i]}
                   : (reader){.next = runs->held + start, .end = runs->held + runs->ends[i]};
        ok = !runs->has_file || refill(state, run, error);
        if (ok) {
            sift_down(state, i, run);
        }
    }
    return ok;
}

static bool take_least(merge *state, phl_image_point *point, phl_error *error) {
    reader *run = state->heap->run;
    *point = *run->next++;
    if (run->next == run->end && run->unread < run->run_end && !refill(state, run, error)) {
        return false;
    }
    run = run->next < run->end ? run : state->heap[--state->heap_size].run;
    if (state->heap_size > 0) {
        sift_down(state, 0, run);
    }
    return true;
}

static bool merge_all(merge *state, phl_point_taker *take, void *context, phl_error *error) {
    phl_image_point *merged = state->merged;
    int64_t count = 0;
    int64_t taken = 0;
    while (state->heap_size > 0) {
        phl_image_point point;
        if (!take_least(state, &point, error)) {
            return false;
        }
        if (count > 0 && merged[count - 1].birth == point.birth &&
            merged[count - 1].death == point.death) {
            merged[count - 1].copies += point.copies;
            continue;
        }
        if (count == MERGED_AT_ONCE) {
            if (!take(context, merged, count, false, &taken, error)) {
                return false;
            }
            count -= taken;
            memmove(merged, merged + taken, count * sizeof *merged);
        }
        merged[count++] = point;
    }
    return take(context, merged, count, true, &taken, error);
}

bool phl_merge_point_runs(phl_point_runs *runs, phl_point_taker *take, void *context,
                          phl_error *error) {
    merge state = {.runs = runs};
    bool ok = (!runs->has_file || write_held(runs, error)) && start_merge(&state, error) &&
              merge_all(&state, take, context, error);
    free(state.readers);
    free(state.heap);
    free(state.buffers);
    free(state.merged);
    return ok;
}

void phl_point_runs_free(phl_point_runs *runs) {
    if (runs->has_file) {
        close(runs->descriptor);
    }
    free(runs->held);
    free(runs->ends);
    *runs = (phl_point_runs){.folder = runs->folder};
}
