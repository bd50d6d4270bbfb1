#include "study/diagrams/summaries.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/sort.h"
#include "input/text/number.h"
#include "study/diagrams/diagram_record.h"
#include "study/loading/columns.h"
#include "study/loading/descriptors.h"

/* Joins the ranks' parts. `starts` has the size of each of this rank's after a leading 0, and
 * becomes where each sample's part begins. */
static bool gather_parts(const phl_diagram_set *set, phl_buffer *parts, int64_t *starts,
                         phl_error *error) {
    bool ok = phl_comm_allgather(set->study->comm, parts, error) &&
              PHL_ALLREDUCE_DISJOINT(set->study->comm, starts, set->count + 1, error);
    for (int64_t i = 0; ok && i < set->count; i++) {
        starts[i + 1] += starts[i];
    }
    return ok;
}

static double point_count(const phl_buffer *properties) {
    const char *text = phl_find_property(properties, "point_count");
    double count;
    return text != NULL && phl_parse_number_text(text, &count) ? count : NAN;
}

static void sign(const phl_diagram_summary *summary, int degree_count, const phl_buffer *properties,
                 phl_diagram_signature *signature) {
    phl_digest digest =
        phl_digest_add((phl_digest){0}, summary->counts, degree_count * sizeof *summary->counts);
    digest = phl_digest_add(digest, summary->extents, degree_count * sizeof *summary->extents);
    signature->hash =
        phl_digest_add_text(digest, phl_find_property(properties, "foreground_fraction")).low;
    signature->is_blank = true;
    for (int degree = 0; degree < degree_count; degree++) {
        signature->is_blank &= isnan(summary->extents[degree].longest_life) != 0;
    }
    for (int degree = 0; degree < PHL_LENGTH(signature->longest_lives); degree++) {
        signature->longest_lives[degree] =
            degree < degree_count ? summary->extents[degree].longest_life : NAN;
    }
}

/* The leading view also gives the signatures and the properties, with their sizes. */
static bool summarise_share(phl_diagram_set *set, int view, int64_t *property_starts,
                            phl_error *error) {
    const phl_view_diagrams *diagrams = &set->of_view[view];
    int width = diagrams->degree_count;
    phl_sample_range own = phl_own_samples(set);
    phl_buffer properties = {0};
    bool ok = true;
    for (int64_t i = own.first; ok && i < own.end; i++) {
        phl_diagram_summary summary = {0};
        properties.size = 0;
        ok = (set->errors[i] != NULL || phl_recall_summary(set->study->journal, diagrams->keys[i],
                                                           &summary, &properties, error)) &&
             phl_buffer_check(&properties, error);
        memcpy(diagrams->pair_counts + i * width, summary.counts, width * sizeof *summary.counts);
        memcpy(diagrams->own_extents + (i - own.first) * width, summary.extents,
               width * sizeof *summary.extents);
        diagrams->point_counts[i] = point_count(&properties);
        if (diagrams == phl_leading_diagrams(set)) {
            sign(&summary, width, &properties, &set->signatures[i]);
            phl_buffer_append(&set->all_properties, phl_buffer_text(&properties), properties.size);
            property_starts[i + 1] = properties.size;
        }
    }
    phl_buffer_free(&properties);
    return ok;
}

static bool gather_descriptors(phl_diagram_set *set, int view, phl_error *error) {
    const phl_diagram_config *config = phl_view_config(&set->views, view);
    phl_view_diagrams *diagrams = &set->of_view[view];
    phl_sample_range own = phl_own_samples(set);
    phl_buffer record = {0};
    bool ok = PHL_NEW_ZEROED(diagrams->descriptor_starts, set->count + 1, error);
    for (int64_t i = own.first; ok && i < own.end; i++) {
        record.size = 0;
        ok = set->errors[i] != NULL ||
             phl_recall_descriptors(set->study->journal, phl_sample_key(config, i), &record, error);
        phl_descriptors descriptors = phl_read_descriptors(record.bytes, record.size);
        int64_t start = diagrams->descriptors.size;
        phl_pack_descriptors(&descriptors, &diagrams->descriptors);
        diagrams->descriptor_starts[i + 1] = diagrams->descriptors.size - start;
    }
    phl_buffer_free(&record);
    return ok && gather_parts(set, &diagrams->descriptors, diagrams->descriptor_starts, error);
}

static bool add_species(phl_diagram_set *set, const char *name, int64_t *capacity,
                        phl_error *error) {
    if (phl_find_sorted_text(set->species, set->species_count, name) >= 0) {
        return true;
    }
    char *copy = phl_copy_string(name, error);
    if (copy == NULL || !PHL_RESERVE(set->species, *capacity, set->species_count + 1, error)) {
        free(copy);
        return false;
    }
    int place = set->species_count++;
    for (; place > 0 && strcmp(set->species[place - 1], name) > 0; place--) {
        set->species[place] = set->species[place - 1];
    }
    set->species[place] = copy;
    return true;
}

static bool list_species(phl_diagram_set *set, phl_error *error) {
    int64_t capacity = 0;
    bool ok = true;
    for (int64_t i = 0; ok && i < set->count; i++) {
        phl_descriptors own = phl_descriptors_of(phl_leading_diagrams(set), i);
        for (phl_species_count species = {0}; ok && phl_next_species(&own, &species);) {
            ok = add_species(set, species.name, &capacity, error);
        }
    }
    return ok;
}

static bool summarise_view(phl_diagram_set *set, int view, int64_t *property_starts,
                           phl_error *error) {
    const phl_comm *comm = set->study->comm;
    const phl_diagram_config *config = phl_view_config(&set->views, view);
    phl_view_diagrams *diagrams = &set->of_view[view];
    diagrams->degree_count = PHL_MIN(config->dimension + 1, PHL_MAX_DEGREES);
    while (set->views.items[view].needed >> diagrams->degree_count != 0) {
        diagrams->degree_count++;
    }
    phl_sample_range own = phl_own_samples(set);
    bool lacks_points = phl_takes_grid(config->filtration);
    for (int64_t i = own.first; !lacks_points && i < own.end; i++) {
        lacks_points =
            set->errors[i] == NULL && !phl_has_points(set->study->journal, diagrams->keys[i]);
    }
    int64_t entries = set->count * diagrams->degree_count;
    bool ok =
        PHL_ANY_RANK(comm, &lacks_points, error) &&
        PHL_NEW_ZEROED(diagrams->point_counts, set->count, error) &&
        PHL_NEW_ZEROED(diagrams->pair_counts, entries, error) &&
        PHL_NEW(diagrams->own_extents, (own.end - own.first) * diagrams->degree_count, error) &&
        summarise_share(set, view, property_starts, error) &&
        PHL_ALLREDUCE_DISJOINT(comm, diagrams->point_counts, set->count, error) &&
        PHL_ALLREDUCE_DISJOINT(comm, diagrams->pair_counts, entries, error) &&
        (!set->views.items[view].describes || gather_descriptors(set, view, error));
    diagrams->has_points = !lacks_points;
    return ok;
}

bool phl_summarise_diagrams(phl_diagram_set *set, phl_error *error) {
    if (set->properties != NULL) {
        return true;
    }
    int64_t *starts = NULL;
    bool ok = PHL_NEW_ZEROED(starts, set->count + 1, error) &&
              PHL_NEW_ZEROED(set->signatures, set->count, error);
    for (int view = 0; ok && view < set->views.count; view++) {
        ok = !phl_owns_diagrams(&set->views, view) || summarise_view(set, view, starts, error);
    }
    ok = ok && PHL_ALLREDUCE_DISJOINT(set->study->comm, set->signatures, set->count, error) &&
         gather_parts(set, &set->all_properties, starts, error) &&
         PHL_NEW(set->properties, set->count, error);
    for (int64_t i = 0; ok && i < set->count; i++) {
        set->properties[i] = (phl_buffer){.bytes = set->all_properties.bytes + starts[i],
                                          .size = starts[i + 1] - starts[i]};
    }
    free(starts);
    return ok && list_species(set, error);
}
