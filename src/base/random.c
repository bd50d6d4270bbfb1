#include "base/random.h"

#include <math.h>

uint64_t phl_random_bits(phl_random *random) {
    uint64_t bits = random->state += 0x9e3779b97f4a7c15U;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
    return bits ^ bits >> 31;
}

phl_random phl_random_stream(uint64_t seed, uint64_t item) {
    phl_random random = {seed};
    random.state = phl_random_bits(&random) ^ item;
    random.state = phl_random_bits(&random);
    return random;
}

int64_t phl_random_below(phl_random *random, int64_t bound) {
    return (int64_t)(phl_random_bits(random) % (uint64_t)bound);
}

double phl_random_uniform(phl_random *random) {
    return (double)(phl_random_bits(random) >> 11) * 0x1p-53;
}

double phl_random_normal(phl_random *random) {
    double radius = sqrt(-2 * log(1 - phl_random_uniform(random)));
    return radius * cos(2 * M_PI * phl_random_uniform(random));
}
