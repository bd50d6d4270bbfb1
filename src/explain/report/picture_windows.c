#include "explain/report/picture_windows.h"

#include "base/memory.h"
#include "explain/figure/labels.h"
#include "explain/figure/picture.h"
#include "explain/scene/parts.h"

/* A report has no room for more. */
enum { MOST_PLANES = 64 };

bool phl_plan_picture_windows(phl_sample_explanation *sample, int64_t most_voxels,
                              phl_error *error) {
    int64_t pairs = PHL_MAX(sample->leading_count, 1);
    if (!PHL_NEW_ZEROED(sample->windows, PHL_PICTURE_KINDS * pairs, error)) {
        return false;
    }
    sample->window_count = PHL_PICTURE_KINDS * pairs;
    bool is_volume = sample->grid->dimension == 3;
    for (int64_t i = 0; i < (is_volume ? pairs : 1); i++) {
        if (i < MOST_PLANES || phl_is_path(sample, i)) {
            phl_plan_slice(sample, is_volume && i < sample->leading_count ? i : PHL_WHOLE_PLANE,
                           phl_picture_window(sample, PHL_PLANE, i)->spans);
        }
    }
    if (is_volume) {
        phl_plan_volume(sample, most_voxels);
    }
    return true;
}
