#include "study/samples/likeness.h"

#include "runtime/log.h"

static bool mixes_8_and_16_bits(phl_type first, phl_type second) {
    return phl_type_size(first) + phl_type_size(second) == 3;
}

static bool warn_if_unlike(const phl_recipe *recipe, const phl_source *first,
                           const phl_source *other) {
    if (other->facts.dimension != first->facts.dimension) {
        phl_warn("%s has %d dimensions, but %s has %d", other->path, other->facts.dimension,
                 first->path, first->facts.dimension);
        return true;
    }
    bool uses_greys = phl_is_cubical(recipe) && (recipe->filtration != PHL_BY_DISTANCE ||
                                                 recipe->settings->threshold.numbers.count > 0);
    if (uses_greys && mixes_8_and_16_bits(first->facts.layout.type, other->facts.layout.type)) {
        phl_warn("%s holds %s, but %s holds %s; grey values are not rescaled", other->path,
                 phl_type_name(other->facts.layout.type), first->path,
                 phl_type_name(first->facts.layout.type));
        return true;
    }
    return false;
}

void phl_warn_of_unlike_samples(const phl_recipe *recipe) {
    phl_content content = phl_is_cubical(recipe) ? PHL_CONTENT_GRID : PHL_CONTENT_POINTS;
    const phl_source *first = NULL;
    for (int64_t i = 0; i < recipe->catalogue->source_count; i++) {
        const phl_source *source = &recipe->catalogue->sources[i];
        if (source->problem == NULL && source->facts.content == content) {
            first = first != NULL ? first : source;
            if (warn_if_unlike(recipe, first, source)) {
                return;
            }
        }
    }
}
