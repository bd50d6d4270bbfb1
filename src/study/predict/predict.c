#include "study/predict/predict.h"

#include <inttypes.h>
#include <math.h>
#include <omp.h>

#include "base/csv_text.h"
#include "base/memory.h"
#include "base/number_format.h"
#include "base/output_file.h"
#include "base/sort.h"
#include "runtime/log.h"
#include "study/catalogue/build.h"
#include "study/checks/review.h"
#include "study/diagrams/batch.h"
#include "study/features/covariates.h"
#include "study/features/row_sum.h"
#include "study/features/sizes.h"
#include "study/loading/columns.h"
#include "study/results/components.h"
#include "study/results/input_traits.h"
#include "study/results/tables.h"

enum { MOST_MESH_WARNINGS = 10 };

/* What a thread gathers from the views of the sample in hand. */
typedef struct draft {
    double *row; /* the cells, then the covariates */
    phl_buffer properties;
    phl_buffer *descriptors; /* one a view, as the next */
    phl_row_sum *sums;
} draft;

/* The samples of one sheet, or of a run of files. */
typedef struct batch {
    const phl_model *model;
    phl_catalogue catalogue;
    phl_views views;
    draft *drafts;     /* one a thread */
    double *decisions; /* samples × outputs */
    double *sizes;
    phl_coverage *coverage;
    bool *has_unseen; /* whether each sample holds a species that the model never saw */
    char **errors;
    phl_bricked_costs bricks; /* of a dry run */
} batch;

/* Draws every view that has these diagrams. */
static bool draw_views(const batch *samples, const phl_finished_view *finished, const draft *own,
                       phl_error *error) {
    const phl_loaded_sample *loaded = finished->loaded;
    double points = loaded->is_grid ? NAN : (double)loaded->cloud.count;
    const phl_views *views = &samples->views;
    int count = 0;
    bool ok = true;
    for (int view = 0; ok && view < views->count; view++) {
        if (views->items[view].first == finished->view) {
            phl_row_sum *sum = &own->sums[count++];
            *sum = (phl_row_sum){.layout = &samples->model->layout,
                                 .view = view,
                                 .row = own->row,
                                 .threads = finished->threads};
            ok = phl_image_divisor(phl_view_config(views, view)->settings, phl_sample_size(loaded),
                                   points, &sum->divisor, error);
        }
    }
    ok = ok && phl_sum_rows(own->sums, count, finished->pairs, NULL, NULL, error);
    for (int i = 0; i < count; i++) {
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            samples->coverage[finished->sample].pairs += own->sums[i].coverage[degree].pairs;
            samples->coverage[finished->sample].missed += own->sums[i].coverage[degree].missed;
        }
    }
    return ok;
}

static bool has_unseen_species(const phl_feature_layout *layout, const phl_frame *frame) {
    bool found = false;
    for (int i = 0; layout->species_count > 0 && i < frame->species_count; i++) {
        found |= phl_find_sorted_text(layout->species, layout->species_count,
                                      frame->species_names[i]) < 0;
    }
    return found;
}

static bool decide(void *context, const phl_finished_view *finished, phl_error *error) {
    const batch *samples = context;
    const phl_model *model = samples->model;
    const phl_loaded_sample *loaded = finished->loaded;
    draft *own = &samples->drafts[finished->thread];
    phl_buffer *descriptors = &own->descriptors[finished->view];
    descriptors->size = 0;
    phl_buffer_append(descriptors, loaded->descriptors.bytes, loaded->descriptors.size);
    if (finished->view == samples->views.leading) {
        own->properties.size = 0;
        phl_sample_properties(loaded, &own->properties);
        samples->sizes[finished->sample] = phl_sample_size(loaded);
        samples->has_unseen[finished->sample] = has_unseen_species(&model->layout, &loaded->frame);
    }
    double *covariates = own->row + model->layout.cell_count;
    phl_new_sample sample = {&samples->views, loaded->sample, &own->properties, own->descriptors};
    bool ok =
        phl_buffer_check(descriptors, error) && phl_buffer_check(&own->properties, error) &&
        draw_views(samples, finished, own, error) &&
        (!finished->is_last || phl_read_covariates(&model->table, &sample, covariates, error));
    if (ok && finished->is_last) {
        phl_model_decide(model, own->row, covariates,
                         samples->decisions + finished->sample * model->output_count);
    }
    return ok;
}

static bool create_drafts(batch *samples, phl_error *error) {
    const phl_model *model = samples->model;
    bool ok = PHL_NEW_ZEROED(samples->drafts, omp_get_max_threads(), error);
    for (int i = 0; ok && i < omp_get_max_threads(); i++) {
        ok = PHL_NEW(samples->drafts[i].row,
                     model->layout.cell_count + model->table.covariate_count, error) &&
             PHL_NEW_ZEROED(samples->drafts[i].descriptors, samples->views.count, error) &&
             PHL_NEW(samples->drafts[i].sums, samples->views.count, error);
    }
    return ok;
}

static void free_drafts(batch *samples) {
    for (int i = 0; samples->drafts != NULL && i < omp_get_max_threads(); i++) {
        draft *own = &samples->drafts[i];
        for (int view = 0; own->descriptors != NULL && view < samples->views.count; view++) {
            phl_buffer_free(&own->descriptors[view]);
        }
        free(own->descriptors);
        free(own->sums);
        free(own->row);
        phl_buffer_free(&own->properties);
    }
    free(samples->drafts);
}

/* Those that the files' headers show. */
static bool copy_known_errors(batch *samples, phl_error *error) {
    bool ok = true;
    for (int64_t i = 0; ok && i < samples->catalogue.sample_count; i++) {
        const char *message = phl_views_sample_error(&samples->views, i);
        samples->errors[i] = message == NULL ? NULL : phl_copy_string(message, error);
        ok = message == NULL || samples->errors[i] != NULL;
    }
    return ok;
}

/* Checkpoints outlive the run, so they must be named by their input's bytes. Several ranks have
 * hashed those already. */
static bool prepare_bricks(const phl_comm *comm, batch *samples, phl_error *error) {
    const phl_settings *settings = samples->views.settings;
    if (comm->size > 1 && !settings->dry_run) {
        return true;
    }
    bool *wanted = NULL;
    phl_bricked_plan plan = {0};
    bool ok = PHL_NEW(wanted, samples->catalogue.sample_count, error);
    for (int64_t i = 0; ok && i < samples->catalogue.sample_count; i++) {
        wanted[i] = samples->errors[i] == NULL;
    }
    ok = ok && phl_plan_bricked(comm, &samples->views, wanted, &plan, error) &&
         (plan.count == 0 ||
          (settings->dry_run
               ? comm->rank != 0 || phl_estimate_bricked(&samples->views, &plan, comm->size,
                                                         &samples->bricks, error)
               : phl_hash_sources(settings, &samples->catalogue, error)));
    phl_bricked_plan_free(&plan);
    free(wanted);
    return ok;
}

static bool decide_all(const phl_comm *comm, const phl_settings *settings, batch *samples,
                       phl_error *error) {
    int64_t count = samples->catalogue.sample_count;
    int64_t total = count * samples->model->output_count;
    bool ok = PHL_NEW_ZEROED(samples->decisions, total, error) &&
              PHL_NEW_ZEROED(samples->sizes, count, error) &&
              PHL_NEW_ZEROED(samples->coverage, count, error) &&
              PHL_NEW_ZEROED(samples->has_unseen, count, error) &&
              PHL_NEW_ZEROED(samples->errors, count, error);
    if (!ok ||
        !phl_views_create(comm, &samples->catalogue, settings, NULL, &samples->views, error)) {
        return false;
    }
    if (samples->views.count != phl_view_count(&samples->model->layout)) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "the model's views are not those of its settings");
    }
    ok = copy_known_errors(samples, error) && prepare_bricks(comm, samples, error);
    if (!ok || settings->dry_run) {
        return ok;
    }
    return create_drafts(samples, error) &&
           phl_compute_batch(comm, &samples->views, decide, samples, samples->errors, error) &&
           PHL_ALLREDUCE_DISJOINT(comm, samples->decisions, total, error) &&
           PHL_ALLREDUCE_DISJOINT(comm, samples->sizes, count, error) &&
           PHL_ALLREDUCE_DISJOINT(comm, samples->has_unseen, count, error) &&
           PHL_ALLREDUCE_DISJOINT(comm, samples->coverage, count, error);
}

static void warn_of_missed_pairs(const batch *samples) {
    int64_t count = 0;
    for (int64_t i = 0; i < samples->catalogue.sample_count; i++) {
        phl_coverage coverage = samples->coverage[i];
        if (coverage.missed > 0 && ++count <= MOST_MESH_WARNINGS) {
            phl_warn("%s: %" PRId64 " of %" PRId64 " pairs (%.3g%%) fall off the model's mesh",
                     samples->catalogue.samples[i].id, coverage.missed, coverage.pairs,
                     100 * (double)coverage.missed / (double)coverage.pairs);
        }
    }
    if (count > MOST_MESH_WARNINGS) {
        phl_warn("%" PRId64 " more samples have pairs off the mesh", count - MOST_MESH_WARNINGS);
    }
}

static void warn_of_unseen_species(const batch *samples) {
    int64_t count = 0;
    int64_t first = 0;
    for (int64_t i = 0; i < samples->catalogue.sample_count; i++) {
        first = count == 0 ? i : first;
        count += samples->has_unseen[i];
    }
    if (count > 0) {
        phl_warn("%" PRId64 " sample%s a species that the model was not fitted on, such as %s; "
                 "do not trust such predictions",
                 count, count == 1 ? " holds" : "s hold", samples->catalogue.samples[first].id);
    }
}

static int probability_count(const phl_model *model) {
    return model->objective.loss == PHL_CROSS_ENTROPY ? model->table.class_count : 0;
}

static bool write_header(FILE *stream, const phl_model *model, const phl_settings *settings,
                         phl_error *error) {
    fputs(phl_is_decomposition(model) ? "id" : "id,prediction,decision", stream);
    if (phl_is_decomposition(model)) {
        phl_write_component_names(stream, model);
    }
    for (int label = 0; label < probability_count(model); label++) {
        char *name = phl_format(error, "probability_%s", model->table.class_names[label]);
        if (name == NULL) {
            return false;
        }
        fputc(',', stream);
        phl_write_csv_text(stream, name);
        free(name);
    }
    fputs(settings->tile.count > 0 ? ",x0,y0,z0\n" : "\n", stream);
    return true;
}

static bool write_rows(FILE *stream, const batch *samples, phl_error *error) {
    const phl_model *model = samples->model;
    double *probabilities = NULL;
    if (!PHL_NEW(probabilities, probability_count(model), error)) {
        return false;
    }
    for (int64_t i = 0; i < samples->catalogue.sample_count; i++) {
        const phl_sample *sample = &samples->catalogue.samples[i];
        const double *decisions = samples->decisions + i * model->output_count;
        if (samples->errors[i] != NULL) {
            continue;
        }
        phl_write_csv_text(stream, sample->id);
        (phl_is_decomposition(model) ? phl_write_scores : phl_write_prediction)(stream, model,
                                                                                decisions);
        if (probability_count(model) > 0) {
            phl_class_probabilities(decisions, probability_count(model), probabilities);
        }
        for (int label = 0; label < probability_count(model); label++) {
            fprintf(stream, ",%s", phl_format_number(probabilities[label]).text);
        }
        for (int axis = 0; samples->views.settings->tile.count > 0 && axis < 3; axis++) {
            fprintf(stream, ",%" PRId64, sample->origin[axis]);
        }
        fputc('\n', stream);
    }
    free(probabilities);
    return true;
}

static void free_batch(batch *samples) {
    phl_free_texts(samples->errors, samples->catalogue.sample_count);
    free(samples->sizes);
    free(samples->coverage);
    free(samples->decisions);
    free(samples->has_unseen);
    free_drafts(samples);
    phl_views_free(&samples->views);
    phl_catalogue_free(&samples->catalogue);
}

/* Files that follow one another form one catalogue, so that ranks and threads share them. */
static bool list_samples(const phl_comm *comm, const phl_settings *settings, int count,
                         char *const *inputs, int *taken, phl_catalogue *catalogue,
                         phl_error *error) {
    *taken = 0;
    while (comm->rank == 0 && *taken < count && !phl_is_sheet(settings, inputs[*taken])) {
        ++*taken;
    }
    if (!phl_comm_broadcast(comm, taken, sizeof *taken, error)) {
        return false;
    }
    if (*taken > 0) {
        return phl_catalogue_of_files(comm, settings, *taken, (const char *const *)inputs,
                                      catalogue, error);
    }
    *taken = 1;
    return phl_catalogue_build(comm, settings, inputs[0], NULL, catalogue, error);
}

static bool has_good_sample(const batch *samples) {
    bool found = false;
    for (int64_t i = 0; i < samples->catalogue.sample_count; i++) {
        found |= samples->errors[i] == NULL;
    }
    return found;
}

/* Bad samples do not stop the others, so their failure waits in `refusal`. */
static bool report_batch(FILE *stream, const batch *samples, bool is_first, phl_error *refusal,
                         phl_error *error) {
    const phl_settings *settings = samples->views.settings;
    const phl_diagram_config *config = phl_leading_config(&samples->views);
    phl_error latest;
    phl_warn_of_unlike_inputs(&samples->model->inputs, config, samples->sizes);
    warn_of_missed_pairs(samples);
    warn_of_unseen_species(samples);
    if (!phl_report_sample_errors(config, samples->errors, &latest)) {
        if (refusal->status != PHL_OK) {
            phl_warn("%s", refusal->message);
        }
        *refusal = latest;
    }
    if (settings->dry_run) {
        fprintf(stream, "samples: %" PRId64 "\n", samples->catalogue.sample_count);
        phl_print_bricked_costs(stream, &samples->bricks);
        return true;
    }
    return (!is_first || write_header(stream, samples->model, settings, error)) &&
           write_rows(stream, samples, error);
}

bool phl_predict(const phl_comm *comm, const phl_model *model, const phl_settings *settings,
                 int input_count, char *const *inputs, phl_error *error) {
    bool writes = comm->rank == 0;
    const char *path = settings->dry_run ? NULL : settings->output;
    phl_output_file out = {0};
    phl_error refusal = {.status = PHL_OK};
    bool has_rows = false;
    bool ok = !writes || phl_output_open(&out, path, error);
    for (int first = 0, taken = 0; ok && first < input_count; first += taken) {
        batch samples = {.model = model};
        ok = list_samples(comm, settings, input_count - first, inputs + first, &taken,
                          &samples.catalogue, error) &&
             (!writes || phl_check_not_in_catalogue(path, &samples.catalogue, error)) &&
             decide_all(comm, settings, &samples, error) &&
             (!writes || report_batch(out.stream, &samples, first == 0, &refusal, error));
        has_rows = has_rows || (ok && has_good_sample(&samples));
        free_batch(&samples);
    }
    /* skip_bad refuses only a batch without any good sample, and another batch may have some. */
    if (refusal.status != PHL_OK && settings->skip_bad && has_rows) {
        phl_warn("%s", refusal.message);
        refusal.status = PHL_OK;
    }
    if (writes) {
        ok = phl_output_close(&out, ok, error) &&
             (refusal.status == PHL_OK || PHL_FAIL(error, refusal.status, "%s", refusal.message));
    }
    return ok;
}
