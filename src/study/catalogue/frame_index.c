#include <omp.h>
#include <string.h>

#include "base/memory.h"
#include "parallel/work.h"
#include "runtime/stop.h"
#include "study/catalogue/source_files.h"
#include "study/catalogue/steps.h"

/* Few threads open a file with fewer. */
enum { FEWEST_INDEXED_FRAMES = 16 };

/* Raise the number when frames are found otherwise. */
static const char index_version[] = "frame starts 2";

typedef struct long_trajectory {
    const phl_settings *settings;
    phl_journal *journal;
    phl_source *source;
    bool is_shared;
    phl_frame_start *starts;
} long_trajectory;

static int64_t index_size(const long_trajectory *item) {
    return item->source->info.frame_count * (int64_t)sizeof *item->starts;
}

/* Zeros for an array. */
static bool find_starts(void *context, void *record, phl_error *error) {
    const long_trajectory *item = context;
    phl_trajectory *trajectory = NULL;
    bool ok = phl_may_continue(0, error) &&
              phl_trajectory_reopen(item->settings, item->source, &trajectory, error);
    memset(record, 0, index_size(item));
    if (ok && phl_trajectory_starts(trajectory) != NULL &&
        phl_trajectory_frame_count(trajectory) == item->source->info.frame_count) {
        memcpy(record, phl_trajectory_starts(trajectory), index_size(item));
    }
    phl_trajectory_close(trajectory);
    return ok;
}

/* A file that cannot be read gets no index, and its samples will say why. */
static bool index_one(void *context, int thread, int64_t number, phl_error *error) {
    (void)thread;
    long_trajectory *item = (long_trajectory *)context + number;
    phl_digest key = phl_digest_add_text(item->source->info.digest, index_version);
    key = phl_digest_add(key, &item->source->info.frame_count, sizeof(int64_t));
    return phl_journal_recall_or_make(item->journal, key, item->is_shared, find_starts, item,
                                      item->starts, index_size(item), error) ||
           error->status == PHL_BAD_INPUT;
}

bool phl_index_frames(const phl_comm *comm, const phl_settings *settings, phl_journal *journal,
                      const phl_need *needs, phl_catalogue *catalogue, phl_error *error) {
    long_trajectory *items = NULL;
    int64_t count = 0;
    int64_t frames = 0;
    bool ok = PHL_NEW(items, catalogue->source_count, error);
    for (int64_t i = 0; ok && i < catalogue->source_count; i++) {
        phl_source *source = &catalogue->sources[i];
        if ((needs[i] & PHL_NEEDED_HERE) && source->info.frame_count >= FEWEST_INDEXED_FRAMES) {
            items[count++] =
                (long_trajectory){settings, journal, source, needs[i] == PHL_NEEDED_BY_ALL, NULL};
            frames += source->info.frame_count;
        }
    }
    ok = ok && PHL_NEW_ZEROED(catalogue->frame_starts, frames, error);
    for (int64_t i = 0, first = 0; ok && i < count; first += items[i++].source->info.frame_count) {
        items[i].starts = catalogue->frame_starts + first;
    }
    phl_work work = {.count = count,
                     .threads = (int)PHL_MIN(omp_get_max_threads(), count),
                     .context = items,
                     .process = index_one};
    ok = ok &&
         (count == 0 || (phl_share_work(comm, &work, error) &&
                         (journal == NULL || phl_journal_sync(journal, error)) &&
                         PHL_ALLREDUCE_DISJOINT(comm, catalogue->frame_starts, frames, error)));
    for (int64_t i = 0; ok && i < count; i++) {
        bool is_text = items[i].starts[1].position.offset > 0;
        items[i].source->frame_starts = is_text ? items[i].starts : NULL;
    }
    free(items);
    return ok;
}
