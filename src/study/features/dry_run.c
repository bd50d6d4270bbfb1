#include <math.h>
#include <omp.h>

#include "base/diagram.h"
#include "runtime/log.h"
#include "study/checks/homogeneity.h"
#include "study/checks/review.h"
#include "study/diagrams/batch.h"
#include "study/features/contents.h"
#include "study/features/features.h"
#include "study/features/targets.h"

/* The program, its libraries and its buffers. */
static const double resident_bytes = 40e6;

/* A pair's positions pack into 16-bit integers, and its two values at worst stay doubles. */
static const double bytes_a_journal_pair = 28;

static void print_largest(const phl_diagram_config *config, int64_t largest) {
    const phl_sample *sample = &config->catalogue->samples[largest];
    const phl_source_info *info = &config->catalogue->sources[sample->source].info;
    if (info->content == PHL_CONTENT_GRID) {
        printf("largest sample: %s voxels of %s\n",
               phl_format_size(info->dimension, sample->size).text,
               phl_type_name(info->layout.type));
    } else if (info->content == PHL_CONTENT_POINTS) {
        printf("largest sample: %lld points of dimension %d\n", (long long)info->point_count,
               info->dimension);
    }
}

static void print_features(const phl_views *views) {
    double cells = 0;
    bool known = true;
    for (int view = 0; view < views->count; view++) {
        const phl_diagram_config *config = phl_view_config(views, view);
        if (config->view != NULL) {
            printf("view: %s\n", config->view);
        }
        printf("filtration: %s\ndegrees:", config->filtration->word);
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            if (phl_has_degree(config->degrees, degree)) {
                phl_image_options image = phl_given_image(config->settings, degree);
                printf(" %d", degree);
                cells += (double)image.birth.bins * (double)image.death.bins;
                known = known && image.birth.bins > 0 && !config->settings->by_species;
            }
        }
        putchar('\n');
    }
    if (known) {
        printf(
            "features: %.0f cells a sample, %s in all\n", cells,
            phl_format_bytes(cells * (double)views->catalogue->sample_count * sizeof(double)).text);
    } else {
        printf("features: on a mesh chosen from the training samples\n");
    }
}

static void print_pairs(double pairs) {
    printf("disk for their pairs: about %s in the journal, and %s in features.h5\n",
           phl_format_bytes(bytes_a_journal_pair * pairs).text,
           phl_format_bytes(PHL_NUMBERS_PER_PAIR * sizeof(double) * pairs).text);
}

static void print_plan(const phl_study *study, const phl_views *views, const phl_plan *plan,
                       int64_t largest_sample, const phl_bricked_costs *bricks) {
    const phl_diagram_config *config = phl_costliest_view(views);
    const phl_catalogue *catalogue = config->catalogue;
    printf("samples: %lld, from %lld input%s\n", (long long)catalogue->sample_count,
           (long long)catalogue->source_count, catalogue->source_count == 1 ? "" : "s");
    print_largest(config, largest_sample);
    print_features(views);
    if (study->settings->grid != NULL) {
        printf("grid points: %lld\n", (long long)phl_grid_point_count(study->settings));
    }
    printf("ranks: %d\nthreads per rank: %d\nsamples at once per rank: %d\n", study->comm->size,
           omp_get_max_threads(), plan->samples_at_once);
    /* Threads add to the memory of a cloud only. */
    int64_t largest = plan->count == 0 || phl_takes_grid(config->filtration)
                          ? plan->largest
                          : phl_sample_memory(config, plan->samples[0], plan->threads_per_sample);
    double bytes = (double)largest * plan->samples_at_once + resident_bytes;
    printf("memory per rank: about %s for diagrams, of %s\n",
           phl_format_bytes(fmax(bytes, (double)bricks->largest.memory)).text,
           phl_format_bytes((double)config->memory).text);
    phl_print_bricked_costs(stdout, bricks);
    if (bricks->samples > 0) {
        print_pairs(bricks->pairs);
    }
}

static bool dry_run_of_matrix(const phl_study *study, phl_error *error) {
    phl_hdf5 file;
    phl_feature_header header = {0};
    const char *path = study->settings->features;
    bool ok = phl_hdf5_open(&file, path) && phl_feature_header_read(&file, PHL_GIVEN_ROWS, &header);
    if (ok && study->comm->rank == 0) {
        double bytes =
            (double)header.table.count * (double)header.layout.cell_count * sizeof(double);
        printf(
            "samples: %lld\nfeatures: %lld cells a sample, %s in all\nmemory per rank: up to %s\n",
            (long long)header.table.count, (long long)header.layout.cell_count,
            phl_format_bytes(bytes).text, phl_format_bytes((double)study->memory).text);
    }
    phl_feature_header_free(&header);
    return phl_hdf5_close(&file, ok, error);
}

bool phl_dry_run(phl_study *study, phl_error *error) {
    if (study->settings->features != NULL) {
        return dry_run_of_matrix(study, error);
    }
    if (study->settings->samples == NULL) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "%s: no study has run here",
                        study->settings->output);
    }
    const phl_comm *comm = study->comm;
    phl_diagram_set set;
    phl_plan plan = {0};
    phl_bricked_plan bricked = {0};
    phl_bricked_costs bricks;
    bool ok =
        phl_diagram_set_create(study, study->settings, &set, error) &&
        phl_check_sheet(&set, error) &&
        phl_plan_request(comm, &(phl_batch_request){.views = &set.views, .errors = set.errors},
                         &bricked, &plan, error) &&
        (comm->rank != 0 || phl_estimate_bricked(&set.views, &bricked, comm->size, &bricks, error));
    if (ok && comm->rank == 0) {
        int64_t largest = bricked.count > 0 ? bricked.samples[0]
                          : plan.count > 0  ? plan.samples[0]
                                            : 0;
        phl_check_homogeneous(&set.views);
        print_plan(study, &set.views, &plan, largest, &bricks);
    }
    ok = ok && phl_report_sample_errors(phl_leading_config(&set.views), set.errors, error);
    phl_bricked_plan_free(&bricked);
    phl_plan_free(&plan);
    phl_diagram_set_free(&set);
    return ok;
}
