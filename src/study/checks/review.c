#include "study/checks/review.h"

#include <string.h>

#include "base/memory.h"
#include "runtime/log.h"
#include "study/checks/homogeneity.h"
#include "study/checks/scan_checks.h"

enum { MOST_ERRORS_SHOWN = 100 };

bool phl_review_create(const phl_diagram_config *config, phl_review *review, phl_error *error) {
    *review = (phl_review){.config = config};
    return PHL_NEW_ZEROED(review->sizes, config->catalogue->sample_count, error) &&
           PHL_NEW_ZEROED(review->known, config->catalogue->sample_count, error);
}

void phl_review_add(phl_review *review, int64_t sample, const phl_profile *profile,
                    const char *note, const char *warning) {
    review->sizes[sample] = profile->size;
    review->known[sample] = true;
    review->foreground[0] += profile->segmented;
    review->foreground[1] += profile->foreground_fraction;
    if (phl_takes_grid(review->config->filtration)) {
        phl_add_to_scans(review->config, sample, profile, &review->scans);
    }
    phl_log_summary_add(&review->summary, sample, note, false);
    phl_log_summary_add(&review->summary, sample, warning, true);
    if (profile->one_phase) {
        phl_log_summary_add(&review->summary, sample, "one phase only, so the diagram is empty",
                            false);
    }
}

void phl_note_filtration(const phl_diagram_config *config, phl_buffer *printed) {
    const phl_settings *settings = config->settings;
    const char *reason = settings->filtration != PHL_AUTO        ? ""
                         : settings->content == PHL_AS_DISTANCES ? ", for a distance matrix"
                         : !phl_takes_grid(config->filtration)   ? ", for points"
                         : !config->filtration->segments && phl_has_filter(settings)
                             ? ", for filtered values"
                         : !config->filtration->segments  ? ", for more than two values"
                         : phl_names_foreground(settings) ? ", for a chosen foreground"
                                                          : ", for two values";
    if (phl_is_unprinted(printed, (uint64_t)config->filtration->id)) {
        phl_note("filtration: %s%s", config->filtration->word, reason);
    }
}

static void note_foreground(const phl_review *review) {
    double segmented = review->foreground[0];
    if (segmented > 0) {
        phl_note("the foreground fills %.1f%% of the voxels%s",
                 100 * review->foreground[1] / segmented, segmented > 1 ? " on average" : "");
    }
}

bool phl_review_report(const phl_comm *comm, phl_review *review, phl_buffer *printed,
                       phl_error *error) {
    const phl_catalogue *catalogue = review->config->catalogue;
    if (!PHL_ALLREDUCE_DISJOINT(comm, review->sizes, catalogue->sample_count, error) ||
        !PHL_ALLREDUCE_DISJOINT(comm, review->known, catalogue->sample_count, error) ||
        !phl_comm_allreduce(comm, review->foreground, 2, PHL_SUM_DOUBLES, error) ||
        !phl_comm_allgather(comm, &review->scans, error)) {
        return false;
    }
    /* Without a readable sample, the filtration is only a default. */
    if (memchr(review->known, true, (size_t)catalogue->sample_count) != NULL) {
        phl_note_filtration(review->config, printed);
    }
    const char *of_cells = review->config->cells.note;
    if (*of_cells != '\0' &&
        phl_is_unprinted(printed, phl_digest_add_text((phl_digest){0}, of_cells).low)) {
        phl_note("%s: %s", catalogue->sheet_path, of_cells);
    }
    bool ok = true;
    if (comm->rank == 0 && phl_takes_grid(review->config->filtration)) {
        phl_compare_voxel_sizes(review->config, &review->summary);
        ok =
            phl_check_scans(review->config, &review->scans, review->known, &review->summary, error);
    }
    int64_t printed_before = printed->size;
    ok = ok && phl_log_summary_print(comm, catalogue, &review->summary, printed, error);
    if (ok && printed->size > printed_before) {
        note_foreground(review);
    }
    return ok;
}

void phl_review_free(phl_review *review) {
    free(review->sizes);
    free(review->known);
    phl_buffer_free(&review->scans);
    phl_log_summary_free(&review->summary);
}

bool phl_report_sample_errors(const phl_diagram_config *config, char *const *errors,
                              phl_error *error) {
    const phl_catalogue *catalogue = config->catalogue;
    bool skip = config->settings->skip_bad;
    int64_t bad = 0;
    int64_t shown = 0;
    const char *last = NULL;
    for (int64_t i = 0; i < catalogue->sample_count; i++) {
        bad += errors[i] != NULL;
        last = errors[i] != NULL ? errors[i] : last;
    }
    if (bad == 1 && (!skip || catalogue->sample_count == 1)) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "%s%s", last,
                        catalogue->sample_count > 1 ? " (skip_bad goes on without this sample)"
                                                    : "");
    }
    last = "";
    for (int64_t i = 0; i < catalogue->sample_count && shown < MOST_ERRORS_SHOWN; i++) {
        /* The blocks of one damaged scan all say the same. */
        if (errors[i] != NULL && strcmp(errors[i], last) != 0) {
            phl_warn("%s", errors[i]);
            last = errors[i];
            shown++;
        }
    }
    const char *more = shown == MOST_ERRORS_SHOWN ? ", the first of them named above" : "";
    if (bad > 0 && (!skip || bad == catalogue->sample_count)) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "%lld of %lld samples cannot be used%s%s",
                        (long long)bad, (long long)catalogue->sample_count, more,
                        bad < catalogue->sample_count ? " (skip_bad goes on without them)" : "");
    }
    if (bad > 0) {
        phl_warn("skipping %lld of %lld samples%s", (long long)bad,
                 (long long)catalogue->sample_count, more);
    }
    return true;
}
