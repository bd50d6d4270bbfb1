#include "study/catalogue/catalogue.h"

#include <string.h>

#include "base/memory.h"
#include "base/path.h"
#include "base/sort.h"

int phl_catalogue_dimension(const phl_catalogue *catalogue) {
    int shared = 0;
    for (int64_t i = 0; i < catalogue->source_count; i++) {
        int dimension = catalogue->sources[i].info.dimension;
        if (shared > 0 && dimension > 0 && dimension != shared) {
            return 0;
        }
        shared = PHL_MAX(shared, dimension);
    }
    return shared;
}

bool phl_number_digests(const phl_digest *digests, int64_t count, int64_t *numbers,
                        int64_t *distinct, phl_error *error) {
    phl_keyed *order = NULL;
    if (!PHL_NEW(order, count, error)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        order[i] = (phl_keyed){digests[i].low, i};
    }
    bool ok = phl_sort_keyed(order, count, error);
    for (int64_t i = 0, first = 0; ok && i < count; i++) {
        first = phl_digest_equal(digests[order[i].item], digests[order[first].item]) ? first : i;
        numbers[order[i].item] = order[first].item;
    }
    free(order);
    *distinct = 0;
    for (int64_t i = 0; ok && i < count; i++) {
        numbers[i] = numbers[i] == i ? (*distinct)++ : numbers[numbers[i]];
    }
    return ok;
}

bool phl_check_not_in_catalogue(const char *output, const phl_catalogue *catalogue,
                                phl_error *error) {
    bool ok = phl_check_not_input(output, catalogue->sheet_path, error);
    for (int64_t i = 0; ok && output != NULL && i < catalogue->source_count; i++) {
        const phl_source *source = &catalogue->sources[i];
        const char *paths[] = {source->path, source->mask_path, source->target_path};
        for (int part = 0; ok && part < PHL_LENGTH(paths); part++) {
            /* The names come first, which saves asking the file system about every sample. */
            ok = paths[part] == NULL ||
                 strcmp(phl_path_name(paths[part]), phl_path_name(output)) != 0 ||
                 phl_check_not_input(output, paths[part], error);
        }
    }
    return ok;
}

void phl_source_free(phl_source *source) {
    free(source->path);
    free(source->mask_path);
    free(source->target_path);
    free(source->error);
}

void phl_catalogue_drop_samples(phl_catalogue *catalogue) {
    for (int64_t i = 0; i < catalogue->source_count; i++) {
        catalogue->sources[i].swept = false;
    }
    for (int64_t i = 0; i < catalogue->sample_count; i++) {
        free(catalogue->samples[i].id);
        free(catalogue->samples[i].error);
    }
    free(catalogue->regions);
    free(catalogue->samples);
    catalogue->regions = NULL;
    catalogue->samples = NULL;
    catalogue->region_count = catalogue->sample_count = 0;
}

void phl_catalogue_free(phl_catalogue *catalogue) {
    phl_catalogue_drop_samples(catalogue);
    for (int64_t i = 0; i < catalogue->source_count; i++) {
        phl_source_free(&catalogue->sources[i]);
    }
    free(catalogue->sources);
    free(catalogue->frame_starts);
    phl_sheet_free(catalogue->sheet);
    *catalogue = (phl_catalogue){0};
}

phl_digest phl_digest_add_region(phl_digest digest, const phl_scan_region *region) {
    return !region->cropped
               ? digest
               : phl_digest_add(phl_digest_add(digest, region->origin, sizeof region->origin),
                                region->size, sizeof region->size);
}
