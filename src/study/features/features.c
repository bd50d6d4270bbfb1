#include "study/features/features.h"

#include "base/clock.h"
#include "base/diagram.h"
#include "base/path.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "study/checks/review.h"
#include "study/diagrams/summaries.h"
#include "study/features/rows.h"
#include "study/features/sizes.h"
#include "study/features/targets.h"
#include "study/features/writer.h"

static const double missed_share_worth_a_warning = 0.1;

static const char mismatched_name[] = "features.mismatched.h5";

static bool has_digest(const phl_comm *comm, const char *path, const phl_feature_header *wanted,
                       bool with_diagrams) {
    bool current = false;
    if (comm->rank == 0) {
        phl_hdf5 file;
        phl_stored_rows *rows = NULL;
        current = phl_hdf5_open_expected(&file, path, wanted->digest) &&
                  phl_stored_rows_open(&file, PHL_OWN_ROWS, &rows) &&
                  (!with_diagrams ||
                   phl_hdf5_has(
                       &file, phl_view_group(phl_view_name(&wanted->layout, 0), "diagrams").text));
        phl_stored_rows_close(rows);
        phl_hdf5_close(&file, true, &(phl_error){0});
    }
    return current;
}

bool phl_verify_features(const phl_study *study, const char *path, bool *met_damage,
                         phl_error *error) {
    phl_hdf5 file;
    phl_stored_rows *rows = NULL;
    bool ok = phl_hdf5_open_expected(&file, path, study->features_digest) &&
              phl_stored_rows_open(&file, PHL_OWN_ROWS, &rows);
    ok = phl_hdf5_close(&file, ok, error) &&
         phl_stored_rows_finish(study->comm, rows, &(phl_rows_found){0}, error);
    if (ok) {
        phl_study_note_features(study, phl_matrix_of_rows(rows));
    }
    *met_damage = phl_stored_rows_met_damage(rows);
    phl_stored_rows_close(rows);
    return ok;
}

bool phl_set_features_aside(const phl_study *study, const char *path, const char *cause,
                            phl_error *error) {
    if (study->comm->rank != 0) {
        return true;
    }
    char *kept = phl_path_join(study->settings->output, mismatched_name, error);
    bool ok = kept != NULL && phl_check_not_replaced(path, study->features_digest, error) &&
              (rename(path, kept) == 0 || phl_write_failed(kept, error));
    if (ok) {
        phl_warn(
            "%s. The file was edited or damaged, so it is written again. The old one is now %s; "
            "give it to --features to fit it as it is, or delete it",
            cause, kept);
    }
    free(kept);
    return ok;
}

static void describe_image(const phl_diagram_config *config, const phl_feature_contents *contents,
                           int view, int degree, phl_coverage coverage) {
    const phl_feature_layout *layout = &contents->header.layout;
    const phl_image_options *image = &contents->images[view].degree[degree];
    char name[96];
    snprintf(name, sizeof name, "%s%sdegree %d", config->view != NULL ? config->view : "",
             config->view != NULL ? ", " : "", degree);
    int by_species = 0;
    for (int i = 0; i < layout->block_count; i++) {
        const phl_feature_block *block = &layout->blocks[i];
        by_species +=
            block->view == view && block->degree == degree && block->species[0] != PHL_ALL_SPECIES;
    }
    char parts[48] = "";
    if (by_species > 0) {
        snprintf(parts, sizeof parts, ", in %d image%s by species", by_species,
                 by_species > 1 ? "s" : "");
    }
    phl_note("%s: %lld pairs; sigma %.4g, C %.4g, p %.4g, births %.4g to %.4g, deaths "
             "%.4g to %.4g, %lld x %lld cells%s",
             name, (long long)coverage.pairs, image->sigma, image->C, image->p, image->birth.low,
             image->birth.high, image->death.low, image->death.high, (long long)image->birth.bins,
             (long long)image->death.bins, parts);
    if ((double)coverage.missed > missed_share_worth_a_warning * (double)coverage.pairs) {
        phl_warn("%s: the mesh misses %.1f%% of the pairs; check birth_range and death_range%s",
                 name, 100.0 * (double)coverage.missed / (double)coverage.pairs,
                 phl_takes_grid(config->filtration)
                     ? ""
                     : ", and whether they are meant for squared radii");
    }
}

static void describe_images(const phl_views *views, const phl_feature_contents *contents,
                            const phl_coverage *coverage) {
    for (int view = 0; view < views->count; view++, coverage += PHL_MAX_DEGREES) {
        const phl_diagram_config *config = phl_view_config(views, view);
        int64_t pairs = 0;
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            if (phl_has_degree(config->degrees, degree)) {
                describe_image(config, contents, view, degree, coverage[degree]);
                pairs += coverage[degree].pairs;
            }
        }
        if (pairs == 0 && config->view != NULL) {
            phl_warn("views: no sample has a pair in %s, so it adds nothing; check its keys",
                     config->view);
        }
    }
}

static void note_missing_points(const phl_diagram_set *set) {
    bool missing = false;
    for (int view = 0; view < set->views.count; view++) {
        missing = missing || !phl_diagrams_of(set, view)->has_points;
    }
    if (missing && !phl_takes_grid(phl_leading_config(&set->views)->filtration)) {
        phl_note("some diagrams were stored without the points of their pairs, so features.h5 "
                 "lists none; to get them, delete the folder journal and run again");
    }
}

static bool make_file(const phl_diagram_set *set, const char *path, bool with_diagrams,
                      phl_error *error) {
    const phl_comm *comm = set->study->comm;
    phl_feature_contents contents;
    phl_coverage *coverage = NULL;
    bool ok = phl_feature_contents_create(set, with_diagrams, &contents, error) &&
              PHL_NEW_ZEROED(coverage, set->views.count * PHL_MAX_DEGREES, error);
    bool reused = ok && has_digest(comm, path, &contents.header, with_diagrams);
    ok = ok && PHL_ANY_RANK(comm, &reused, error) &&
         (reused || phl_write_feature_file(set, &contents, path, with_diagrams, coverage, error));
    /* Files without diagrams are a grid search's scratch, and are many. */
    if (ok && with_diagrams) {
        set->study->features_digest = contents.header.digest;
        set->study->reuses_features = reused;
        phl_clear_brick_checkpoints(set->study);
        if (!reused) {
            describe_images(&set->views, &contents, coverage);
            note_missing_points(set);
            phl_stop_note_progress();
            phl_study_note_features(
                set->study,
                (phl_feature_matrix){.name = path,
                                     .row_count = contents.header.table.count,
                                     .column_count = contents.header.layout.cell_count});
        }
    }
    phl_feature_contents_free(&contents);
    free(coverage);
    return ok;
}

bool phl_tabulate_samples(phl_diagram_set *set, phl_sample_table *table, int64_t **sample_of_row,
                          phl_error *error) {
    bool ok = phl_summarise_diagrams(set, error) && phl_check_values(set, error);
    bool goes_on = false;
    for (int64_t i = 0; i < set->count; i++) {
        goes_on = goes_on || (set->views.settings->skip_bad && set->errors[i] == NULL);
    }
    return ok &&
           (goes_on ||
            phl_report_sample_errors(phl_leading_config(&set->views), set->errors, error)) &&
           phl_make_rows(set, true, table, sample_of_row, error);
}

bool phl_make_features(phl_diagram_set *set, const char *path, bool final, phl_error *error) {
    double started = phl_seconds();
    bool ok = phl_summarise_diagrams(set, error) && phl_check_values(set, error) &&
              phl_report_sample_errors(phl_leading_config(&set->views), set->errors, error);
    if (ok && final) {
        phl_compare_sheet_with_headers(set);
        phl_compare_sizes(set, set->study->size_range);
    }
    ok = ok && make_file(set, path, final, error);
    set->study->image_seconds += phl_seconds() - started;
    return ok;
}
