/* What a survey has found, as bytes for a checkpoint: a struct, the descriptors and the heights. */
#include "base/memory.h"
#include "study/loading/descriptors.h"
#include "study/loading/slab_loader.h"
#include "study/loading/slab_state.h"

typedef struct summary_head {
    int64_t head_size, size[PHL_MAX_AXES], describes; /* by which it is recognised */
    int64_t descriptor_size, height_count;            /* the count is -1 for too many */
    phl_scan_values values;
    phl_profile profile;
    double resolution, target_mean;
    char note[sizeof(phl_loaded_sample){0}.note], warning[sizeof(phl_loaded_sample){0}.warning];
} summary_head;

void phl_slab_save_summary(const phl_slab_loader *slabs, phl_buffer *summary) {
    const phl_loaded_sample *loaded = &slabs->loaded;
    summary_head head;
    memset(&head, 0, sizeof head);
    head.head_size = sizeof head;
    memcpy(head.size, loaded->grid.size, sizeof head.size);
    head.describes = slabs->loader.describes;
    head.descriptor_size = loaded->descriptors.size;
    head.height_count = slabs->heights != NULL ? slabs->height_count : -1;
    head.values = slabs->values;
    head.profile = loaded->profile;
    head.resolution = slabs->source.filter.resolution;
    head.target_mean = loaded->target_mean;
    memcpy(head.note, loaded->note, sizeof head.note);
    memcpy(head.warning, loaded->warning, sizeof head.warning);
    phl_buffer_append(summary, &head, sizeof head);
    phl_buffer_append(summary, phl_buffer_text(&loaded->descriptors), loaded->descriptors.size);
    if (slabs->heights != NULL) {
        phl_buffer_append(summary, slabs->heights, slabs->height_count * sizeof *slabs->heights);
    }
}

static bool is_summary_of(const phl_slab_loader *slabs, const summary_head *head, int64_t size) {
    return head->head_size == sizeof *head && head->describes == slabs->loader.describes &&
           memcmp(head->size, slabs->loaded.grid.size, sizeof head->size) == 0 &&
           (head->descriptor_size == 0 ||
            head->descriptor_size == PHL_DESCRIPTOR_COUNT * sizeof(double)) &&
           head->height_count >= -1 && head->height_count <= size &&
           size - (int64_t)sizeof *head - head->descriptor_size ==
               PHL_MAX(head->height_count, 0) * (int64_t)sizeof(double) &&
           head->note[sizeof head->note - 1] == '\0' &&
           head->warning[sizeof head->warning - 1] == '\0';
}

bool phl_slab_restore(phl_slab_loader *slabs, const void *summary, int64_t size, bool with_sweeps) {
    summary_head head;
    if (size < (int64_t)sizeof head) {
        return false;
    }
    memcpy(&head, summary, sizeof head);
    if (!is_summary_of(slabs, &head, size)) {
        return false;
    }
    const char *rest = (const char *)summary + sizeof head;
    phl_buffer descriptors = {0};
    double *heights = NULL;
    phl_buffer_append(&descriptors, rest, head.descriptor_size);
    if (descriptors.failed ||
        (head.height_count >= 0 && !PHL_NEW(heights, head.height_count, &(phl_error){0}))) {
        phl_buffer_free(&descriptors);
        return false;
    }
    if (heights != NULL) {
        slabs->heights =
            memcpy(heights, rest + head.descriptor_size, head.height_count * sizeof *heights);
        slabs->height_count = head.height_count;
    }
    phl_loaded_sample *loaded = &slabs->loaded;
    loaded->descriptors = descriptors;
    loaded->profile = head.profile;
    loaded->target_mean = head.target_mean;
    memcpy(loaded->note, head.note, sizeof head.note);
    memcpy(loaded->warning, head.warning, sizeof head.warning);
    slabs->values = head.values;
    slabs->source.filter.resolution = head.resolution;
    slabs->is_surveyed = true;
    slabs->is_swept = with_sweeps;
    return true;
}
