#include "study/relations/sketch.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "runtime/stop.h"
#include "study/loading/load.h"
#include "study/relations/grid_sketch.h"

enum { NAMED_POINTS = 24, FEWEST_IN_LARGE_SYSTEM = 30 };

/* Two waves over the distances from the centroid, short enough to tell thermal motion. */
static bool fingerprint_points(const phl_frame *frame, double fingerprint[2], phl_error *error) {
    double count = (double)frame->count;
    double *squares = NULL;
    if (!PHL_NEW_ZEROED(squares, frame->count, error)) {
        return false;
    }
    double spread = 0;
    for (int axis = 0; axis < frame->dimension; axis++) {
        const double *values = frame->coordinates + axis;
        double centre = 0;
        for (int64_t i = 0; i < frame->count; i++) {
            centre += values[i * frame->dimension] / count;
        }
        for (int64_t i = 0; i < frame->count; i++) {
            double square = pow(values[i * frame->dimension] - centre, 2);
            squares[i] += square;
            spread += square / count;
        }
    }
    fingerprint[0] = 4 * count;
    fingerprint[1] = log(spread);
    for (int64_t i = 0; i < frame->count; i++) {
        fingerprint[0] += cos(20 * sqrt(squares[i] / spread)) / count;
        fingerprint[1] += cos(33 * sqrt(squares[i] / spread)) / count;
    }
    free(squares);
    return true;
}

static bool sketch_points(const phl_frame *frame, phl_sketch *sketch, phl_error *error) {
    phl_digest form = {(uint64_t)frame->dimension, 0};
    for (int64_t i = 0; frame->species_count > 0 && i < PHL_MIN(frame->count, NAMED_POINTS); i++) {
        form = phl_digest_add_text(form, frame->species_names[frame->species[i]]);
    }
    sketch->form = form.low;
    sketch->points = frame->count;
    sketch->point_size = PHL_MAX(PHL_MIN(frame->dimension, 3), 1);
    /* A power of 2, so that a few points more or less leave it alone. */
    int64_t stride = 1;
    while (2 * stride * (PHL_SKETCH_VALUES / 3) <= frame->count) {
        stride *= 2;
    }
    for (int64_t i = 0; i < PHL_MIN(frame->count, PHL_SKETCH_VALUES / 3); i++) {
        const double *point = frame->coordinates + i * stride * frame->dimension;
        for (int axis = 0; axis < sketch->point_size; axis++) {
            sketch->values[sketch->count++] = (float)fmin(fmax(point[axis], -1e30), 1e30);
        }
    }
    return fingerprint_points(frame, sketch->fingerprint, error);
}

static bool sketch_sample(phl_loader *loader, int64_t sample, phl_sketch *sketch,
                          phl_error *error) {
    if (phl_takes_grid(loader->config->filtration)) {
        sketch->known = phl_sketch_grid(loader, sample, sketch, error);
        return sketch->known || error->status == PHL_BAD_INPUT;
    }
    phl_loaded_sample loaded;
    sketch->known = phl_load_sample(loader, sample, &loaded, error);
    bool ok = sketch->known ? sketch_points(&loaded.frame, sketch, error)
                            : error->status == PHL_BAD_INPUT;
    phl_loaded_sample_free(&loaded);
    return ok;
}

bool phl_sketch_rows(const phl_row_samples *rows, const int64_t *listed, int64_t count,
                     phl_sketch **sketches, phl_error *error) {
    const phl_comm *comm = rows->set->study->comm;
    phl_loader loader = {.config = phl_leading_config(&rows->set->views), .threads = 1};
    bool ok = PHL_NEW_ZEROED(*sketches, count, error);
    int64_t end = phl_share_start(count, comm->rank + 1, comm->size);
    for (int64_t i = phl_share_start(count, comm->rank, comm->size); ok && i < end; i++) {
        ok = phl_may_continue(0, error) &&
             sketch_sample(&loader, rows->sample_of_row[listed[i]], *sketches + i, error);
    }
    phl_loader_close(&loader);
    return ok && PHL_ALLREDUCE_DISJOINT(comm, *sketches, count, error);
}

bool phl_same_form(const phl_sketch *a, const phl_sketch *b) {
    int64_t fewer = PHL_MIN(a->points, b->points);
    int64_t leeway = fewer >= FEWEST_IN_LARGE_SYSTEM ? fewer / 10 : 0;
    return a->count > 0 && b->count > 0 && a->form == b->form &&
           PHL_MAX(a->points, b->points) <= fewer + leeway;
}

/* Compares each of a's points with b's that is `shift` values further on. */
static double shifted_distance(const phl_sketch *a, const phl_sketch *b, int shift) {
    double squares[PHL_SKETCH_VALUES] = {0};
    double sum = 0;
    int size = PHL_MAX(a->point_size, 1);
    int count = PHL_MIN(a->count, b->count);
    for (int i = 0; i < count; i++) {
        double step = (double)a->values[i] - b->values[(i + shift) % count];
        squares[i / size] += step * step;
        sum += step * step;
    }
    if (a->point_size == 0) {
        return sum / count;
    }
    qsort(squares, count / size, sizeof *squares, phl_compare_doubles);
    return squares[count / size * 3 / 4];
}

double phl_sketch_distance(const phl_sketch *a, const phl_sketch *b) {
    return phl_same_form(a, b) ? shifted_distance(a, b, 0) : INFINITY;
}

double phl_unrelated_distance(const phl_sketch *points) {
    return shifted_distance(points, points, points->point_size);
}
