/* Random numbers keyed by item, so that they do not depend on which rank or thread draws them. */
#pragma once

#include <stdint.h>

/* SplitMix64. */
typedef struct phl_random {
    uint64_t state;
} phl_random;

phl_random phl_random_stream(uint64_t seed, uint64_t item);
uint64_t phl_random_bits(phl_random *random);
int64_t phl_random_below(phl_random *random, int64_t bound);
double phl_random_uniform(phl_random *random); /* in [0, 1) */
double phl_random_normal(phl_random *random);
