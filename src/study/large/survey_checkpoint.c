#include "study/large/survey_checkpoint.h"

#include <string.h>

#include "base/clock.h"
#include "runtime/stop.h"

/* The last record. The first holds the summary, and the second the sweeps. */
typedef struct contents {
    int64_t edge, sweeps_size;
} contents;

typedef struct earlier_survey {
    phl_unique_name name; /* empty without one */
    contents saved;
    int edge; /* of this run */
} earlier_survey;

/* Keeps one sound file, and removes all others. */
static bool find_survey(const phl_checkpoint_kind *kind, earlier_survey *found, phl_error *error) {
    phl_buffer names = {0};
    phl_record last = {0};
    bool ok = phl_list_checkpoints(kind, &names, error);
    for (int64_t i = 0; ok && i < names.size / (int64_t)sizeof(phl_unique_name); i++) {
        phl_unique_name name = ((const phl_unique_name *)names.bytes)[i];
        phl_checkpoint file = {0};
        error->status = PHL_OK;
        bool is_sound = found->saved.edge == 0 && phl_checkpoint_open(kind, name, &file, error) &&
                        phl_checkpoint_verify(&file, &last, error) && last.size == sizeof(contents);
        phl_checkpoint_close(&file);
        ok = error->status != PHL_NO_MEMORY;
        if (is_sound) {
            found->name = name;
            memcpy(&found->saved, last.bytes, sizeof found->saved);
        } else if (ok) {
            phl_checkpoint_remove(kind, name);
        }
    }
    free(last.bytes);
    phl_buffer_free(&names);
    return ok;
}

static bool restore(const phl_checkpoint_kind *kind, const earlier_survey *earlier,
                    phl_slab_loader *loader, phl_error *error) {
    bool with_sweeps = earlier->saved.edge == earlier->edge;
    phl_checkpoint file = {0};
    phl_record summary = {0};
    int64_t place = 0;
    int64_t size = 0;
    void *sweeps = with_sweeps ? phl_slab_sweeps(loader, &size) : NULL;
    with_sweeps = with_sweeps && size == earlier->saved.sweeps_size;
    bool ok = phl_checkpoint_open(kind, earlier->name, &file, error) &&
              phl_checkpoint_read(&file, &place, &summary, error) &&
              (!with_sweeps || phl_checkpoint_read_into(&file, place, sweeps, size, error));
    if (ok) {
        /* If it declines, as it does on all ranks alike, the survey starts afresh. */
        (void)phl_slab_restore(loader, summary.bytes, summary.size, with_sweeps);
    }
    free(summary.bytes);
    phl_checkpoint_close(&file);
    return ok;
}

static bool save(const phl_checkpoint_kind *kind, const phl_slab_layout *layout, phl_error *error) {
    phl_checkpoint file = {0};
    phl_buffer summary = {0};
    contents saved = {.edge = layout->costs.edge};
    const void *sweeps = phl_slab_sweeps(layout->loader, &saved.sweeps_size);
    phl_slab_save_summary(layout->loader, &summary);
    bool ok = phl_buffer_check(&summary, error) &&
              phl_checkpoint_create(kind, phl_new_unique_name(), &file, error) &&
              phl_checkpoint_append(&file, summary.bytes, summary.size, error) &&
              phl_checkpoint_append(&file, sweeps, saved.sweeps_size, error) &&
              phl_checkpoint_publish(&file, &saved, sizeof saved, error);
    phl_checkpoint_close(&file);
    phl_buffer_free(&summary);
    return ok;
}

bool phl_survey_once(const phl_comm *comm, const phl_large_task *task, const char *folder,
                     phl_digest key, phl_slab_layout *layout, bool *is_new, double *seconds,
                     phl_error *error) {
    phl_checkpoint_kind kind = {folder, ".survey", key};
    earlier_survey earlier;
    memset(&earlier, 0, sizeof earlier);
    bool ok =
        (comm->rank != 0 ||
         (find_survey(&kind, &earlier, error) &&
          phl_choose_edge(task, (int)earlier.saved.edge, comm->size, &earlier.edge, error))) &&
        phl_comm_broadcast(comm, &earlier, sizeof earlier, error) &&
        phl_slab_layout_create(task, earlier.edge, layout, error) &&
        (earlier.saved.edge == 0 || restore(&kind, &earlier, layout->loader, error)) &&
        phl_slab_survey(layout->loader, comm, folder, error) && phl_comm_barrier(comm, true, error);
    *is_new = earlier.saved.edge != earlier.edge;
    if (ok && *is_new && comm->rank == 0) {
        double started = phl_seconds();
        if (earlier.saved.edge != 0) {
            phl_checkpoint_remove(&kind, earlier.name);
        }
        ok = save(&kind, layout, error);
        *seconds += phl_seconds() - started;
    }
    if (ok && *is_new) {
        phl_stop_note_progress();
    }
    return ok;
}
