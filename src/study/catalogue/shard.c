#include "study/catalogue/shard.h"

/* With fewer files than this a shard, whole files would load the shards unevenly. */
enum { SOURCES_PER_SHARD = 8 };

static phl_need need_of_shard(const phl_settings *settings, int64_t shard) {
    return shard == (int64_t)settings->shard.values[0] ? PHL_NEEDED_HERE : PHL_NEEDED_ELSEWHERE;
}

bool phl_deals_sources(const phl_settings *settings, const phl_catalogue *catalogue) {
    return !phl_has_other_shards(settings) ||
           catalogue->source_count / SOURCES_PER_SHARD >= (int64_t)settings->shard.values[1];
}

phl_need phl_need_of_source(const phl_settings *settings, int64_t source) {
    return phl_has_other_shards(settings)
               ? need_of_shard(settings, source % (int64_t)settings->shard.values[1])
               : PHL_NEEDED_HERE;
}

phl_need phl_need_of_sample(const phl_settings *settings, const phl_catalogue *catalogue,
                            int64_t sample) {
    if (phl_deals_sources(settings, catalogue)) {
        return phl_need_of_source(settings, catalogue->samples[sample].source);
    }
    /* Neighbouring blocks and frames stay together, because they are read together. */
    double share = (double)sample * settings->shard.values[1] / (double)catalogue->sample_count;
    return need_of_shard(settings, (int64_t)share);
}
