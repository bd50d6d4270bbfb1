/* The share of a study that one task of a job array computes; without `shard`, all of it. */
#pragma once

#include "study/catalogue/catalogue.h"

/* Which shards need a source or a region, as bits. */
enum { PHL_NEEDED_HERE = 1, PHL_NEEDED_ELSEWHERE = 2, PHL_NEEDED_BY_ALL = 3 };
typedef uint8_t phl_need;

/* So many sources, from the top of the sheet, may choose the filtration, so every shard opens them.
 */
enum { PHL_LEADING_SOURCES = 5 };

static inline bool phl_has_other_shards(const phl_settings *settings) {
    return settings->shard.count > 0 && settings->shard.values[1] > 1;
}

/* Whether each source belongs to one shard, which is then known before any file is opened.
 * Otherwise the shards take runs of samples. */
bool phl_deals_sources(const phl_settings *settings, const phl_catalogue *catalogue);

/* Where the sources are dealt. */
phl_need phl_need_of_source(const phl_settings *settings, int64_t source);

phl_need phl_need_of_sample(const phl_settings *settings, const phl_catalogue *catalogue,
                            int64_t sample);

static inline bool phl_shard_has_sample(const phl_settings *settings,
                                        const phl_catalogue *catalogue, int64_t sample) {
    return phl_need_of_sample(settings, catalogue, sample) == PHL_NEEDED_HERE;
}
