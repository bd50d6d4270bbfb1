#include <omp.h>

#include "base/diagram.h"
#include "runtime/log.h"
#include "study/checks/homogeneity.h"
#include "study/checks/review.h"
#include "study/diagrams/plan.h"
#include "study/features/contents.h"
#include "study/features/features.h"
#include "study/features/targets.h"

/* The program, its libraries and its buffers. */
static const double resident_bytes = 40e6;

static void print_largest(const phl_diagram_config *config, const phl_plan *plan) {
    const phl_sample *sample = &config->catalogue->samples[plan->samples[0]];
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

static void print_plan(const phl_study *study, const phl_views *views, const phl_plan *plan) {
    const phl_diagram_config *config = phl_costliest_view(views);
    const phl_catalogue *catalogue = config->catalogue;
    printf("samples: %lld, from %lld input%s\n", (long long)catalogue->sample_count,
           (long long)catalogue->source_count, catalogue->source_count == 1 ? "" : "s");
    print_largest(config, plan);
    print_features(views);
    if (study->settings->grid != NULL) {
        printf("grid points: %lld\n", (long long)phl_grid_point_count(study->settings));
    }
    printf("ranks: %d\nthreads per rank: %d\nsamples at once per rank: %d\n", study->comm->size,
           omp_get_max_threads(), plan->samples_at_once);
    /* Threads add to the memory of a cloud only. */
    int64_t largest = phl_takes_grid(config->filtration)
                          ? plan->largest
                          : phl_sample_memory(config, plan->samples[0], plan->threads_per_sample);
    double bytes = (double)largest * plan->samples_at_once;
    printf("memory per rank: about %s for diagrams, of %s\n",
           phl_format_bytes(bytes + resident_bytes).text,
           phl_format_bytes((double)config->memory).text);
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
    bool ok = phl_diagram_set_create(study, study->settings, &set, error) &&
              phl_check_sheet(&set, error) &&
              phl_plan_batch(phl_costliest_view(&set.views), NULL, comm->size, &plan, error);
    if (ok && comm->rank == 0) {
        phl_check_homogeneous(&set.views);
        print_plan(study, &set.views, &plan);
    }
    ok = ok && phl_report_sample_errors(phl_leading_config(&set.views), set.errors, error);
    phl_plan_free(&plan);
    phl_diagram_set_free(&set);
    return ok;
}
