#include "study/samples/survey_points.h"

#include <string.h>

#include "study/samples/reading.h"

/* One bad frame must not cost the others; its own sample will report it. */
static bool read_first_good_frame(const char *path, const phl_trajectory_hints *hints,
                                  int64_t *frame_count, phl_frame *frame, phl_error *error) {
    phl_trajectory *trajectory;
    if (!phl_trajectory_open(path, hints, &trajectory, error)) {
        return false;
    }
    *frame_count = phl_trajectory_frame_count(trajectory);
    bool read = phl_trajectory_read(trajectory, 0, frame, error);
    for (int64_t i = 1; !read && error->status == PHL_BAD_INPUT && i < *frame_count; i++) {
        read = phl_trajectory_read(trajectory, i, frame, error);
    }
    phl_trajectory_close(trajectory);
    return read;
}

/* Coordinates can happen to fill only a triangle, but then their zeros are not those of twin
 * points. */
static bool zeros_mark_twins(const double *matrix, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        int64_t twin = 0;
        while (matrix[i * count + twin] != 0) {
            twin++;
        }
        if (memcmp(matrix + i * count, matrix + twin * count, count * sizeof *matrix) != 0) {
            return false;
        }
    }
    return true;
}

/* Three rows of three numbers are more likely points. */
static bool is_convincing_matrix(const phl_frame *frame) {
    return frame->count > 3 && zeros_mark_twins(frame->coordinates, frame->count);
}

bool phl_survey_points(const phl_settings *settings, const char *path, const phl_file *opened,
                       phl_source_facts *facts, phl_error *error) {
    bool is_trial = phl_may_be_distances(settings);
    phl_trajectory_hints hints = phl_trajectory_hints_for(settings);
    hints.opened = opened;
    hints.distances |= is_trial;
    phl_frame frame = {0};
    bool ok = read_first_good_frame(path, &hints, &facts->frame_count, &frame, error);
    if (is_trial && (ok ? !is_convincing_matrix(&frame) : error->status == PHL_BAD_INPUT)) {
        phl_frame_free(&frame);
        hints.distances = false;
        ok = read_first_good_frame(path, &hints, &facts->frame_count, &frame, error);
    }
    facts->point_count = frame.count;
    facts->holds_distances = hints.distances;
    /* A distance matrix has no dimension, and degrees 0 and 1 are the usual choice. */
    facts->dimension = hints.distances ? 2 : frame.dimension;
    phl_frame_free(&frame);
    return ok;
}
