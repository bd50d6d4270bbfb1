/* What the targets for files of points share. */
#pragma once

#include <math.h>

#include "fuzz_input.h"
#include "input/open.h"

static inline void check_frame(const phl_frame *frame) {
    fuzz_require(frame->dimension >= 1, "points have a dimension");
    for (int64_t i = 0; i < frame->count * frame->dimension; i++) {
        fuzz_require(isfinite(frame->coordinates[i]), "coordinates are finite");
    }
    for (int64_t i = 0; i < frame->count; i++) {
        fuzz_require(frame->radii == NULL || frame->radii[i] >= 0, "radii are not negative");
        fuzz_require(frame->species_count == 0 || frame->species[i] < frame->species_count,
                     "every point has a known species");
    }
}

static inline void fuzz_trajectory(const char *path, const phl_trajectory_hints *hints) {
    phl_error error = {0};
    phl_content content;
    if (!phl_detect_content(path, hints, PHL_CONTENT_UNKNOWN, &content, &error)) {
        fuzz_check_error(&error, path);
    }
    phl_trajectory *trajectory;
    if (!phl_trajectory_open(path, hints, &trajectory, &error)) {
        fuzz_check_error(&error, path);
        return;
    }
    for (int64_t index = phl_trajectory_frame_count(trajectory) - 1; index >= 0; index--) {
        phl_frame frame;
        if (phl_trajectory_read(trajectory, index, &frame, &error)) {
            check_frame(&frame);
        } else {
            fuzz_check_error(&error, path);
        }
        phl_frame_free(&frame);
    }
    phl_trajectory_close(trajectory);
}
