/* The Gaussian is separable, so the pairs of one birth add one outer product: their summed profile
 * along the deaths times the factors along the births. Each profile takes its terms by rising
 * death, and each cell by rising birth. Threads therefore first share the births, to find the two
 * vectors of each, and then the image's rows, to add all their products. */
#include "image/canvas.h"

#include "base/memory.h"
#include "base/sort.h"
#include "image/gaussian.h"

enum { BIRTHS_IN_GROUP = 4, MOST_KEPT_DEATHS = 128, MOST_KEPT_FACTORS = 1 << 14 };

/* What a thread prepares between two barriers. */
enum { MOST_GROUPS = 256, MOST_GROUP_NUMBERS = 1 << 17 };

typedef struct workspace {
    const phl_image_point *next, *end; /* the points that it has yet to take */

    /* Each group has BIRTHS_IN_GROUP rows of birth factors, and then as many profiles. */
    int group_count;
    double *groups;
    phl_bin_span reached[MOST_GROUPS];

    /* Distances take few values, so the factors of a death are kept, in the slot of its rank. */
    double *death_factors; /* slot_count × height */
    uint64_t kept_keys[MOST_KEPT_DEATHS];
    phl_bin_span kept_spans[MOST_KEPT_DEATHS];
} workspace;

/* All rows are padded. */
struct phl_canvas {
    const phl_image_options *options;
    int64_t width, height; /* padded bins of births and of deaths */
    int64_t slot_count;    /* a power of two */
    int group_capacity, threads;
    double *block; /* holds every array of numbers */
    double *cells; /* height × width */

    /* The profile so far of a birth that has more points than a part. */
    double *unfinished;
    double unfinished_birth;

    workspace of_thread[];
};

static int64_t group_size(const phl_canvas *canvas) {
    return BIRTHS_IN_GROUP * (canvas->width + canvas->height);
}

bool phl_canvas_create(const phl_image_options *options, int threads, phl_canvas **canvas,
                       phl_error *error) {
    phl_canvas *made = *canvas =
        phl_allocate(1, sizeof *made + threads * sizeof *made->of_thread, error);
    if (made == NULL) {
        return false;
    }
    *made = (phl_canvas){.options = options,
                         .width = phl_padded_bins(options->birth.bins),
                         .height = phl_padded_bins(options->death.bins),
                         .slot_count = MOST_KEPT_DEATHS,
                         .threads = threads,
                         .unfinished_birth = NAN};
    while (made->slot_count > 1 && made->slot_count * made->height > MOST_KEPT_FACTORS) {
        made->slot_count /= 2;
    }
    int64_t fitting = PHL_MIN(MOST_GROUP_NUMBERS / group_size(made), MOST_GROUPS);
    made->group_capacity = threads > 1 && fitting > 1 ? (int)fitting : 1;
    int64_t cell_count = options->death.bins * made->width;
    int64_t factor_count = made->slot_count * made->height;
    int64_t own_count = factor_count + made->group_capacity * group_size(made);
    if (!PHL_NEW(made->block, PHL_BINS_PER_VECTOR + cell_count + made->height + threads * own_count,
                 error)) {
        return false;
    }
    made->cells = memset(phl_align_to_line(made->block), 0, (size_t)cell_count * sizeof(double));
    made->unfinished = made->cells + cell_count;
    for (int thread = 0; thread < threads; thread++) {
        workspace *own = &made->of_thread[thread];
        own->death_factors = made->unfinished + made->height + thread * own_count;
        own->groups = own->death_factors + factor_count;
        memset(own->kept_keys, 0, sizeof own->kept_keys); /* that of a NaN */
    }
    return true;
}

PHL_INLINE void add_to_profile(const phl_canvas *canvas, workspace *own,
                               const phl_image_point *point, double *restrict profile) {
    const phl_image_options *options = canvas->options;
    int64_t slot = point->death_rank & (canvas->slot_count - 1);
    double *factors = own->death_factors + slot * canvas->height;
    uint64_t key = phl_double_key(point->death);
    if (own->kept_keys[slot] != key) {
        own->kept_keys[slot] = key;
        own->kept_spans[slot] = phl_padded_span(
            phl_gaussian_factors(&options->death, options->sigma, point->death, factors));
    }
    double weight = (double)point->copies * phl_pair_weight(options, point->birth, point->death);
    phl_bin_span span = own->kept_spans[slot];
    for (int64_t first = span.first; first < span.end; first += PHL_BINS_PER_VECTOR) {
#pragma omp simd
        for (int64_t bin = first; bin < first + PHL_BINS_PER_VECTOR; bin++) {
            profile[bin] += weight * factors[bin];
        }
    }
}

/* Takes points until they end or the groups are full. */
PHL_INLINE void fill_groups(const phl_canvas *canvas, workspace *own) {
    const phl_image_options *options = canvas->options;
    const phl_image_point *next = own->next, *end = own->end;
    for (own->group_count = 0; own->group_count < canvas->group_capacity && next < end;) {
        double *factors = memset(own->groups + own->group_count * group_size(canvas), 0,
                                 (size_t)group_size(canvas) * sizeof(double));
        double *profiles = factors + BIRTHS_IN_GROUP * canvas->width;
        if (next->birth == canvas->unfinished_birth) {
            memcpy(profiles, canvas->unfinished, (size_t)canvas->height * sizeof(double));
        }
        phl_bin_span reached = {(int)canvas->width, 0};
        for (int i = 0; i < BIRTHS_IN_GROUP && next < end; i++) {
            double birth = next->birth;
            for (; next < end && next->birth == birth; next++) {
                add_to_profile(canvas, own, next, profiles + i * canvas->height);
            }
            phl_bin_span span = phl_gaussian_factors(&options->birth, options->sigma, birth,
                                                     factors + i * canvas->width);
            reached =
                (phl_bin_span){PHL_MIN(reached.first, span.first), PHL_MAX(reached.end, span.end)};
        }
        own->reached[own->group_count++] = phl_padded_span(reached);
    }
    own->next = next;
}

PHL_SIMD_VERSIONS(fill_groups, (const phl_canvas *canvas, workspace *own), (canvas, own));

PHL_INLINE void add_outer_products(const phl_canvas *canvas, const double *restrict factors,
                                   phl_bin_span span, phl_bin_span rows) {
    int64_t width = canvas->width, height = canvas->height;
    const double *profiles = factors + BIRTHS_IN_GROUP * width;
    for (int64_t row = rows.first; row < rows.end; row++) {
        double *restrict cells = canvas->cells + row * width;
        double scales[BIRTHS_IN_GROUP], total = 0;
        for (int i = 0; i < BIRTHS_IN_GROUP; i++) {
            scales[i] = profiles[i * height + row];
            total += scales[i];
        }
        for (int64_t first = span.first; total != 0 && first < span.end;
             first += PHL_BINS_PER_VECTOR) {
#pragma omp simd
            for (int64_t bin = first; bin < first + PHL_BINS_PER_VECTOR; bin++) {
                double sum = cells[bin];
#pragma GCC unroll 4
                for (int i = 0; i < BIRTHS_IN_GROUP; i++) {
                    sum += scales[i] * factors[i * width + bin];
                }
                cells[bin] = sum;
            }
        }
    }
}

PHL_INLINE void add_groups(const phl_canvas *canvas, phl_bin_span rows) {
    for (const workspace *own = canvas->of_thread; own < canvas->of_thread + canvas->threads;
         own++) {
        for (int group = 0; group < own->group_count; group++) {
            add_outer_products(canvas, own->groups + group * group_size(canvas),
                               own->reached[group], rows);
        }
    }
}

PHL_SIMD_VERSIONS(add_groups, (const phl_canvas *canvas, phl_bin_span rows), (canvas, rows));

/* Gives each thread the next whole births, no more than its groups hold. Returns the rest. */
static const phl_image_point *share_births(phl_canvas *canvas, const phl_image_point *next,
                                           const phl_image_point *end) {
    for (int thread = 0; thread < canvas->threads; thread++) {
        canvas->of_thread[thread].next = next;
        next += PHL_MIN(end - next, BIRTHS_IN_GROUP * canvas->group_capacity);
        while (next < end && next->birth == next[-1].birth) {
            next++;
        }
        canvas->of_thread[thread].end = next;
    }
    return next;
}

static void add_on_threads(phl_canvas *canvas, const phl_image_point *next,
                           const phl_image_point *end) {
    int threads = canvas->threads;
    int64_t rows = canvas->options->death.bins;
    while (next < end) {
        next = share_births(canvas, next, end);
#pragma omp parallel num_threads(threads)
        {
#pragma omp for schedule(static)
            for (int thread = 0; thread < threads; thread++) {
                fill_groups_versions[phl_cpu_simd()](canvas, &canvas->of_thread[thread]);
            }
#pragma omp for schedule(static) nowait
            for (int thread = 0; thread < threads; thread++) {
                add_groups_versions[phl_cpu_simd()](
                    canvas, (phl_bin_span){(int)(rows * thread / threads),
                                           (int)(rows * (thread + 1) / threads)});
            }
        }
    }
}

static void add_whole_births(phl_canvas *canvas, const phl_image_point *points, int64_t count) {
    if (canvas->threads > 1) {
        add_on_threads(canvas, points, points + count);
        return;
    }
    int simd = phl_cpu_simd();
    workspace *own = canvas->of_thread;
    for (own->next = points, own->end = points + count; own->next < own->end;) {
        fill_groups_versions[simd](canvas, own);
        add_groups_versions[simd](canvas, (phl_bin_span){0, (int)canvas->options->death.bins});
    }
}

static void add_unfinished_birth(phl_canvas *canvas, const phl_image_point *points, int64_t count) {
    workspace *own = canvas->of_thread;
    own->next = points;
    own->end = points + count;
    fill_groups_versions[phl_cpu_simd()](canvas, own);
    memcpy(canvas->unfinished, own->groups + BIRTHS_IN_GROUP * canvas->width,
           (size_t)canvas->height * sizeof(double));
    canvas->unfinished_birth = points->birth;
}

int64_t phl_canvas_add(phl_canvas *canvas, const phl_image_point *points, int64_t count,
                       bool are_last) {
    int64_t whole = count;
    while (!are_last && whole > 0 && points[whole - 1].birth == points[count - 1].birth) {
        whole--;
    }
    if (whole == 0 && count > 1) {
        /* The point that is left makes sure that the birth is finished later. */
        add_unfinished_birth(canvas, points, count - 1);
        return count - 1;
    }
    add_whole_births(canvas, points, whole);
    return whole;
}

void phl_canvas_read(const phl_canvas *canvas, double *image) {
    const phl_image_options *options = canvas->options;
    for (int64_t row = 0; row < options->death.bins; row++) {
        memcpy(image + row * options->birth.bins, canvas->cells + row * canvas->width,
               (size_t)options->birth.bins * sizeof *image);
    }
}

void phl_canvas_free(phl_canvas *canvas) {
    if (canvas != NULL) {
        free(canvas->block);
    }
    free(canvas);
}
