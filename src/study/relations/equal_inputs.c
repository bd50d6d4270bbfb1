/* Equal inputs have equal diagrams, so only samples whose diagrams look alike are read again. */
#include "study/relations/equal_inputs.h"

#include <math.h>

#include "base/forest.h"
#include "base/sort.h"
#include "study/relations/sketch.h"

enum { MOST_COMPARED = 32, FEWEST_TELLING_PAIRS = 10 };

bool phl_find_equal_files(const phl_row_samples *rows, int64_t *first, phl_error *error) {
    phl_keyed *entries = NULL;
    bool ok = PHL_NEW(entries, rows->table->count, error);
    for (int64_t row = 0; ok && row < rows->table->count; row++) {
        entries[row] = (phl_keyed){phl_source_of(rows, row)->info.bytes_digest.low, row};
    }
    ok = ok && phl_link_equal_keys(entries, rows->table->count, first, error);
    free(entries);
    return ok;
}

bool phl_is_blank_image(const phl_row_samples *rows, int64_t row) {
    const phl_diagram_set *set = rows->set;
    return phl_takes_grid(phl_leading_config(&set->views)->filtration) &&
           set->signatures[rows->sample_of_row[row]].is_blank;
}

/* Two numbers that are equal, or nearly so, for equal inputs. */
typedef struct fingerprint {
    double values[2];
    int64_t row;
} fingerprint;

static int compare_fingerprints(const void *first, const void *second) {
    const fingerprint *a = first;
    const fingerprint *b = second;
    int order = phl_compare_doubles(a->values, b->values);
    order = order != 0 ? order : phl_compare_doubles(a->values + 1, b->values + 1);
    return order != 0 ? order : PHL_COMPARE(a->row, b->row);
}

static fingerprint fingerprint_summary(const phl_row_samples *rows, int64_t row) {
    const phl_diagram_set *set = rows->set;
    const phl_diagram_signature *signature = &set->signatures[rows->sample_of_row[row]];
    if (phl_takes_grid(phl_leading_config(&set->views)->filtration)) {
        return (fingerprint){{(double)(signature->hash >> 12), 0}, row};
    }
    fingerprint found = {.row = row};
    for (int degree = 0; degree < PHL_LENGTH(found.values); degree++) {
        double life = signature->longest_lives[degree];
        found.values[degree] = life > 0 && isfinite(life) ? log(life) : 0;
    }
    return found;
}

/* Joins the rows whose fingerprints agree within the rounding of written coordinates. */
static void join_alike(fingerprint *prints, int64_t count, int32_t *forest) {
    const double tolerance = 1e-4;
    qsort(prints, count, sizeof *prints, compare_fingerprints);
    for (int64_t i = 1; i < count; i++) {
        for (int64_t j = i - 1; j >= PHL_MAX(i - MOST_COMPARED, 0) &&
                                prints[i].values[0] - prints[j].values[0] <= tolerance;
             j--) {
            if (fabs(prints[i].values[1] - prints[j].values[1]) <= tolerance) {
                phl_join_by_least(forest, (int32_t)prints[i].row, (int32_t)prints[j].row);
            }
        }
    }
}

/* Of the rows that are first with their diagram, those whose summary is like another's. */
static bool list_candidates(const phl_row_samples *rows, const int64_t *first, fingerprint *prints,
                            int64_t *candidates, int64_t *count, phl_error *error) {
    int64_t total = rows->table->count;
    int64_t listed = 0;
    for (int64_t row = 0; row < total; row++) {
        if (first[row] == row && !phl_is_blank_image(rows, row)) {
            prints[listed++] = fingerprint_summary(rows, row);
        }
    }
    int32_t *forest = NULL;
    if (!phl_forest_create(&forest, total, error)) {
        return false;
    }
    join_alike(prints, listed, forest);
    memset(candidates, 0, total * sizeof *candidates);
    for (int32_t row = 0; row < total; row++) {
        candidates[phl_find_root(forest, row)] |= forest[row] != row;
    }
    for (int64_t row = 0; row < total; row++) {
        if (candidates[row] || forest[row] != row) {
            candidates[(*count)++] = row;
        }
    }
    free(forest);
    return true;
}

static bool link_equal_contents(const phl_row_samples *rows, int64_t *first, phl_error *error) {
    int64_t total = rows->table->count;
    int64_t count = 0;
    int64_t *candidates = NULL;
    int32_t *forest = NULL;
    fingerprint *prints = NULL;
    phl_sketch *sketches = NULL;
    bool ok = PHL_NEW(prints, total, error) && PHL_NEW(candidates, total, error) &&
              phl_forest_create(&forest, total, error) &&
              list_candidates(rows, first, prints, candidates, &count, error);
    ok = ok && phl_sketch_rows(rows, candidates, count, &sketches, error);
    int64_t known = 0;
    for (int64_t i = 0; ok && i < count; i++) {
        const double *values = sketches[i].fingerprint;
        prints[known] = (fingerprint){{values[0], values[1]}, candidates[i]};
        known += sketches[i].known && isfinite(values[0] + values[1]);
    }
    if (ok) {
        join_alike(prints, known, forest);
    }
    for (int64_t row = 0; ok && row < total; row++) {
        first[row] = phl_find_root(forest, (int32_t)first[row]);
    }
    free(sketches);
    free(prints);
    free(forest);
    free(candidates);
    return ok;
}

/* A sample is known by its diagram's key in the journal. Any two scans may have a block in common,
 * so a block is known by the summaries of all blocks of its scan, if they hold enough to tell. */
static bool link_equal_diagrams(const phl_row_samples *rows, int64_t *first, phl_error *error) {
    const phl_diagram_set *set = rows->set;
    const phl_view_diagrams *diagrams = phl_leading_diagrams(set);
    int64_t total = rows->table->count;
    phl_keyed *entries = NULL;
    phl_keyed *scans = NULL; /* the sum of the hashes, and the pairs */
    bool ok = PHL_NEW(entries, total, error) &&
              PHL_NEW_ZEROED(scans, set->views.catalogue->source_count, error);
    for (int64_t row = 0; ok && set->views.settings->tile.count > 0 && row < total; row++) {
        phl_keyed *scan = &scans[phl_sample_of(rows, row)->source];
        scan->key += set->signatures[rows->sample_of_row[row]].hash;
        for (int degree = 0; degree < diagrams->degree_count; degree++) {
            scan->item +=
                diagrams->pair_counts[rows->sample_of_row[row] * diagrams->degree_count + degree];
        }
    }
    int64_t listed = 0;
    for (int64_t row = 0; ok && row < total; row++) {
        uint64_t key = diagrams->keys[rows->sample_of_row[row]].low;
        const phl_keyed *scan = &scans[phl_sample_of(rows, row)->source];
        const int64_t *origin = phl_sample_of(rows, row)->origin;
        if (scan->item >= FEWEST_TELLING_PAIRS) {
            key = phl_digest_add((phl_digest){scan->key, 0}, origin, 3 * sizeof *origin).low;
        }
        first[row] = row;
        entries[listed] = (phl_keyed){key, row};
        listed += !phl_is_blank_image(rows, row);
    }
    ok = ok && phl_link_equal_keys(entries, listed, first, error);
    free(scans);
    free(entries);
    return ok;
}

bool phl_find_equal_inputs(const phl_row_samples *rows, int64_t *first, phl_error *error) {
    return link_equal_diagrams(rows, first, error) &&
           (rows->set->views.settings->tile.count > 0 || link_equal_contents(rows, first, error));
}
