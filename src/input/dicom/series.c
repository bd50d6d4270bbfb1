#include "input/dicom/series.h"

#include <math.h>

#include "base/sort.h"
#include "input/dicom/geometry.h"

/* A stack is a run of frames with one series, size and orientation. */

enum { MOST_SERIES_SHOWN = 6, MOST_ORIENTATIONS = 1024 };

static const double SAME_DEPTH = 1e-6; /* millimetres */

/* Missing numbers come last. */
static int compare_numbers(double a, double b) {
    return isnan(a) || isnan(b) ? !isnan(b) - !isnan(a) : PHL_COMPARE(a, b);
}

static int compare_series(const phl_dicom_image *a, const phl_dicom_image *b) {
    int order = strcmp(a->series, b->series);
    order = order != 0 ? order : a->is_localizer - b->is_localizer;
    order = order != 0 ? order : a->rows - b->rows;
    return order != 0 ? order : a->columns - b->columns;
}

/* Names decide only between copies of one image. */
static int compare_instances(const phl_dicom_frame *a, const phl_dicom_frame *b) {
    int order = compare_numbers(a->image->instance_number, b->image->instance_number);
    order = order != 0 ? order : strcmp(a->image->instance, b->image->instance);
    order = order != 0 ? order : PHL_COMPARE(a->number, b->number);
    return order != 0 ? order : PHL_COMPARE(a->image->file, b->image->file);
}

static int by_series(const void *first, const void *second) {
    const phl_dicom_frame *a = first;
    const phl_dicom_frame *b = second;
    int order = compare_series(a->image, b->image);
    return order != 0 ? order : compare_instances(a, b);
}

static int by_stack(const void *first, const void *second) {
    const phl_dicom_frame *a = first;
    const phl_dicom_frame *b = second;
    int order = PHL_COMPARE(a->stack, b->stack);
    order = order != 0 ? order : compare_numbers(a->depth, b->depth);
    return order != 0 ? order : compare_instances(a, b);
}

static int64_t stack_length(const phl_dicom_frame *frames, int64_t count) {
    int64_t length = 1;
    while (length < count && frames[length].stack == frames->stack) {
        length++;
    }
    return length;
}

/* Labels each stack with the index of its first frame. */
static void find_stacks(phl_dicom_frame *frames, int64_t count) {
    int64_t firsts[MOST_ORIENTATIONS];
    int known = 0;
    qsort(frames, (size_t)count, sizeof *frames, by_series);
    for (int64_t i = 0; i < count; i++) {
        known = i > 0 && compare_series(frames[i - 1].image, frames[i].image) == 0 ? known : 0;
        int match = 0;
        while (match < known && !phl_dicom_are_parallel(&frames[firsts[match]], &frames[i])) {
            match++;
        }
        frames[i].stack = match < known ? firsts[match] : i;
        frames[i].depth = phl_dicom_depth(&frames[i], &frames[frames[i].stack]);
        if (match == known && known < MOST_ORIENTATIONS) {
            firsts[known++] = i;
        }
    }
    qsort(frames, (size_t)count, sizeof *frames, by_stack);
}

static bool coincide(const phl_dicom_frame *a, const phl_dicom_frame *b) {
    return fabs(a->depth - b->depth) < SAME_DEPTH;
}

static bool is_copy(const phl_dicom_frame *a, const phl_dicom_frame *b) {
    return a->image->instance[0] != '\0' && strcmp(a->image->instance, b->image->instance) == 0 &&
           a->number == b->number && compare_numbers(a->depth, b->depth) == 0 &&
           compare_numbers(a->image->instance_number, b->image->instance_number) == 0;
}

static void drop_copies(phl_volume *volume, phl_dicom_frames *frames) {
    int64_t kept = 1;
    for (int64_t i = 1; i < frames->count; i++) {
        const phl_dicom_frame *last = &frames->items[kept - 1];
        if (last->stack != frames->items[i].stack || !is_copy(last, &frames->items[i])) {
            frames->items[kept++] = frames->items[i];
        } else if (kept == i) {
            PHL_VOLUME_WARN(volume,
                            "%s is the same image as %s, which is thus there twice and is read "
                            "once; remove the copies",
                            phl_dicom_frame_name(volume, &frames->items[i]).text,
                            phl_dicom_frame_name(volume, last).text);
        }
    }
    frames->count = kept;
}

static int compare_variants(const phl_dicom_frame *a, const phl_dicom_frame *b) {
    int order = 0;
    for (int i = 0; order == 0 && i < PHL_DICOM_VARIANTS; i++) {
        order = PHL_COMPARE(a->variants[i], b->variants[i]);
    }
    return order;
}

static int by_variant(const void *a, const void *b) {
    int order = compare_variants(a, b);
    return order != 0 ? order : by_stack(a, b);
}

/* Echoes, times and the like make several stacks of one. Only an attribute that differs at one
 * position counts, and only if it leaves no slice alone. The acquisition is the last resort, for
 * some scanners count one for each slice. */
static void split_variants(phl_dicom_frame *frames, int64_t count) {
    bool splits[PHL_DICOM_VARIANTS] = {0};
    for (int64_t i = 1; i < count; i++) {
        bool is_explained = false;
        for (int key = 0; coincide(&frames[i - 1], &frames[i]) && key < PHL_DICOM_VARIANTS; key++) {
            bool differs = frames[i - 1].variants[key] != frames[i].variants[key];
            splits[key] |= differs && !(key == PHL_DICOM_ACQUISITION && is_explained);
            is_explained |= differs;
        }
    }
    for (int64_t i = 0; i < count; i++) {
        for (int key = 0; key < PHL_DICOM_VARIANTS; key++) {
            frames[i].variants[key] *= splits[key];
        }
    }
    qsort(frames, (size_t)count, sizeof *frames, by_variant);
    for (int64_t i = 0; i < count; i++) {
        if ((i == 0 || compare_variants(&frames[i - 1], &frames[i]) != 0) &&
            (i == count - 1 || compare_variants(&frames[i], &frames[i + 1]) != 0)) {
            qsort(frames, (size_t)count, sizeof *frames, by_stack);
            return;
        }
    }
    for (int64_t i = 1; i < count; i++) {
        frames[i].stack = frames[i - 1].stack + (compare_variants(&frames[i - 1], &frames[i]) != 0);
    }
}

typedef struct stack {
    phl_dicom_frame *frames;
    int64_t count;
} stack;

/* Volumes go before single pictures, and those before localizers. */
static int rank_of(const stack *one) {
    return one->frames->image->is_localizer ? 2 : one->count == 1;
}

static int by_rank(const void *first, const void *second) {
    const stack *a = first;
    const stack *b = second;
    int order = rank_of(a) - rank_of(b);
    order = order != 0
                ? order
                : compare_numbers(a->frames->image->series_number, b->frames->image->series_number);
    return order != 0 ? order : PHL_COMPARE(a->frames, b->frames);
}

static bool choose_stack(phl_volume *volume, const stack *stacks, int64_t count, int64_t *chosen,
                         phl_error *error) {
    *chosen = 0;
    if (count == 1 || phl_volume_choose(volume, PHL_READING_SERIES, count, chosen, error)) {
        return true;
    }
    for (int64_t i = 0; i < PHL_MIN(count, MOST_SERIES_SHOWN); i++) {
        const char *description = stacks[i].frames->image->description;
        phl_append_format(error->message, sizeof error->message,
                          "%s%" PRId64 " has %" PRId64 " from %s%s%.30s", i > 0 ? "; " : " (", i,
                          stacks[i].count, phl_dicom_frame_name(volume, stacks[i].frames).text,
                          *description != '\0' ? ", " : "", description);
    }
    phl_append_format(error->message, sizeof error->message, ")");
    return false;
}

/* A picture of the slices' series or size could be one of them. */
static void remark_on_pictures(phl_volume *volume, const phl_dicom_image *slice,
                               const stack *pictures, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        const phl_dicom_image *image = pictures[i].frames->image;
        if (!image->is_localizer &&
            (strcmp(image->series, slice->series) == 0 ||
             (image->rows == slice->rows && image->columns == slice->columns))) {
            PHL_VOLUME_WARN(volume,
                            "%s is left out, for it differs from the slices in its series, size "
                            "or orientation; check that it is not one of them",
                            phl_dicom_frame_name(volume, pictures[i].frames).text);
            break;
        }
    }
    if (count > 0) {
        PHL_VOLUME_NOTE(volume, "%s is %s, and is left out%s",
                        phl_dicom_frame_name(volume, pictures->frames).text,
                        pictures->frames->image->is_localizer ? "a localizer" : "a single picture",
                        count > 1 || pictures->count > 1 ? " with other such images" : "");
    }
}

/* For slices without positions, or with one for all. */
static bool order_by_number(phl_volume *volume, phl_dicom_frame *slices, int64_t count,
                            phl_error *error) {
    for (int64_t i = 0; i < count; i++) {
        slices[i].depth = NAN;
    }
    qsort(slices, (size_t)count, sizeof *slices, by_stack);
    bool has_gap = false;
    for (int64_t i = 1; i < count; i++) {
        if (slices[i - 1].image == slices[i].image) {
            continue;
        }
        double step = slices[i].image->instance_number - slices[i - 1].image->instance_number;
        if (!(step > 0)) {
            return PHL_REFUSE(error,
                              "neither positions nor instance numbers give the order of %s and "
                              "%s; if they are separate samples, list them in a sheet",
                              phl_dicom_frame_name(volume, &slices[i - 1]).text,
                              phl_dicom_frame_name(volume, &slices[i]).text);
        }
        has_gap |= step > 1;
    }
    if (slices->image != slices[count - 1].image) {
        PHL_VOLUME_WARN(volume,
                        "the slices lack positions that tell them apart, so they are stacked by "
                        "their instance numbers%s; check that they form a volume",
                        has_gap ? ", which have gaps" : "");
    } else if (count > 1) {
        PHL_VOLUME_NOTE(volume, "the frames have no positions of their own, and keep their order");
    }
    return true;
}

static bool check_order(phl_volume *volume, phl_dicom_frame *slices, int64_t count,
                        phl_error *error) {
    if (isnan(slices[count - 1].depth) || coincide(slices, &slices[count - 1])) {
        return order_by_number(volume, slices, count, error);
    }
    for (int64_t i = 1; i < count; i++) {
        if (coincide(&slices[i - 1], &slices[i])) {
            return PHL_REFUSE(error,
                              "%s and %s are different images at the same position; keep one "
                              "slice for each position",
                              phl_dicom_frame_name(volume, &slices[i - 1]).text,
                              phl_dicom_frame_name(volume, &slices[i]).text);
        }
    }
    return true;
}

bool phl_dicom_choose_slices(phl_volume *volume, phl_dicom_frames *frames, phl_error *error) {
    stack *stacks;
    if (!PHL_NEW(stacks, frames->count, error)) {
        return false;
    }
    find_stacks(frames->items, frames->count);
    drop_copies(volume, frames);
    int64_t count = 0;
    for (int64_t i = 0; i < frames->count;) {
        int64_t end = i + stack_length(frames->items + i, frames->count - i);
        split_variants(frames->items + i, end - i);
        for (; i < end; i += stacks[count++].count) {
            stacks[count] = (stack){frames->items + i, stack_length(frames->items + i, end - i)};
        }
    }
    qsort(stacks, (size_t)count, sizeof *stacks, by_rank);
    int64_t candidates = 1;
    while (candidates < count && rank_of(&stacks[candidates]) == rank_of(stacks)) {
        candidates++;
    }
    int64_t chosen;
    bool ok = choose_stack(volume, stacks, candidates, &chosen, error);
    if (ok) {
        stack slices = stacks[chosen];
        remark_on_pictures(volume, slices.frames->image, stacks + candidates, count - candidates);
        memmove(frames->items, slices.frames, (size_t)slices.count * sizeof *frames->items);
        frames->count = slices.count;
    }
    free(stacks);
    return ok && check_order(volume, frames->items, frames->count, error);
}
