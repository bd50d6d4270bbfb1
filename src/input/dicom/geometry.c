#include "input/dicom/geometry.h"

#include <math.h>
#include <stdio.h>

#include "base/path.h"
#include "base/sort.h"
#include "base/vector3.h"

/* Positions and directions are written with few decimals. */
static const double COSINE_TOLERANCE = 1e-3;
static const double STEP_TOLERANCE = 0.02;

phl_frame_name phl_dicom_frame_name(const phl_volume *volume, const phl_dicom_frame *frame) {
    phl_frame_name name = {""};
    if (frame->number > 0 || !volume->file.is_folder) {
        phl_append_format(name.text, sizeof name.text, "frame %" PRId64, frame->number + 1);
    }
    if (volume->file.is_folder) {
        phl_add_text(name.text, sizeof name.text, " of ", "'%.*s'",
                     PHL_QUOTE(phl_span_of(phl_path_name(volume->files[frame->image->file].path))));
    }
    return name;
}

double phl_dicom_depth(const phl_dicom_frame *frame, const phl_dicom_frame *reference) {
    double normal[3];
    phl_cross(reference->orientation, reference->orientation + 3, normal);
    double length = sqrt(phl_dot3(normal, normal));
    return length > 0.5 && length < 2 ? phl_dot3(frame->position, normal) / length : NAN;
}

bool phl_dicom_are_parallel(const phl_dicom_frame *a, const phl_dicom_frame *b) {
    bool are_parallel = !isnan(a->orientation[0]) == !isnan(b->orientation[0]);
    for (int i = 0; i < PHL_LENGTH(a->orientation); i++) {
        are_parallel &= !(fabs(a->orientation[i] - b->orientation[i]) > COSINE_TOLERANCE);
    }
    return are_parallel;
}

/* Drops the rounding errors of a difference, so that cubic voxels have equal sides. */
static double rounded(double length) {
    double scale = pow(10, 8 - floor(log10(length)));
    return round(length * scale) / scale;
}

static bool measure_distance(phl_volume *volume, const phl_dicom_frame *slices, int64_t count,
                             double *distance, phl_error *error) {
    double *steps;
    if (!PHL_NEW(steps, count - 1, error)) {
        return false;
    }
    for (int64_t i = 1; i < count; i++) {
        steps[i - 1] = slices[i].depth - slices[i - 1].depth;
    }
    qsort(steps, (size_t)count - 1, sizeof *steps, phl_compare_doubles);
    double median = steps[(count - 2) / 2];
    free(steps);
    for (int64_t i = 1; i < count; i++) {
        double step = slices[i].depth - slices[i - 1].depth;
        if (fabs(step - median) > STEP_TOLERANCE * median) {
            PHL_VOLUME_WARN(volume,
                            "the slices are unevenly spaced: %s and %s are %g mm apart, but all "
                            "are stacked at the median, %g mm; restore any slices that are "
                            "missing, or resample the scan",
                            phl_dicom_frame_name(volume, &slices[i - 1]).text,
                            phl_dicom_frame_name(volume, &slices[i]).text, step, median);
            *distance = rounded(median);
            return true;
        }
    }
    *distance = rounded((slices[count - 1].depth - slices[0].depth) / (double)(count - 1));
    return true;
}

/* A tilted gantry shifts each slice within its plane. Less than a quarter pixel goes unsaid. */
static void check_shear(phl_volume *volume, const phl_dicom_frame *slices, int64_t count,
                        double distance) {
    double widest = fmin(fmin(slices->pixel_spacing[0], slices->pixel_spacing[1]), distance) / 4;
    for (int64_t i = count - 1; i > 0; i--) {
        double move[3];
        for (int axis = 0; axis < 3; axis++) {
            move[axis] = slices[i].position[axis] - slices->position[axis];
        }
        double shift =
            hypot(phl_dot3(move, slices->orientation), phl_dot3(move, slices->orientation + 3));
        double rise = slices[i].depth - slices->depth;
        if (shift > widest + COSINE_TOLERANCE * rise) {
            PHL_VOLUME_WARN(volume,
                            "the slices are shifted within their planes, as by a gantry tilt of "
                            "%.3g degrees, so the volume is sheared; resample it on a "
                            "rectangular grid",
                            atan2(shift, rise) * 180 / M_PI);
            return;
        }
    }
}

static void check_pixel_spacing(phl_volume *volume, const phl_dicom_frame *slices, int64_t count) {
    for (int64_t i = 1; i < count; i++) {
        for (int axis = 0; axis < 2; axis++) {
            if (fabs(slices[i].pixel_spacing[axis] - slices->pixel_spacing[axis]) >
                COSINE_TOLERANCE * slices->pixel_spacing[axis]) {
                PHL_VOLUME_WARN(volume,
                                "%s differs from the first slice in its PixelSpacing; resample "
                                "the slices on one grid",
                                phl_dicom_frame_name(volume, &slices[i]).text);
                return;
            }
        }
    }
}

bool phl_dicom_set_spacing(phl_volume *volume, const phl_dicom_frames *slices, phl_error *error) {
    const phl_dicom_frame *first = slices->items;
    double distance = fabs(first->slice_spacing);
    if (slices->count > 1 && !isnan(first->depth)) {
        if (!measure_distance(volume, first, slices->count, &distance, error)) {
            return false;
        }
        check_shear(volume, first, slices->count, distance);
    } else if (slices->count > 1 && !(distance > 0) && first->thickness > 0) {
        distance = first->thickness;
        PHL_VOLUME_NOTE(volume, "the slices' thickness is taken for their distance");
    }
    check_pixel_spacing(volume, first, slices->count);
    double sizes[] = {first->pixel_spacing[1], first->pixel_spacing[0], distance};
    for (int axis = 0; axis < 3; axis++) {
        phl_volume_set_spacing(volume, axis, sizes[axis], phl_span_of("mm"));
    }
    return true;
}
