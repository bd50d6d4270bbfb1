#include "base/cpu.h"

#include <stdlib.h>
#include <string.h>

static phl_simd widest_supported(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
        __builtin_cpu_supports("fma")) {
        return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
                       __builtin_cpu_supports("avx512dq")
                   ? PHL_SIMD_AVX512
                   : PHL_SIMD_AVX2;
    }
#endif
    return PHL_SIMD_BASELINE;
}

phl_simd phl_cpu_simd(void) {
    static const char *const names[] = {"baseline", "avx2", "avx512"};
    phl_simd widest = widest_supported();
    const char *cap = getenv("PHLIN_SIMD");
    for (phl_simd simd = PHL_SIMD_BASELINE; cap != NULL && simd < widest; simd++) {
        if (strcmp(cap, names[simd]) == 0) {
            return simd;
        }
    }
    return widest;
}
