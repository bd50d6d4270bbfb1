#include "base/cpu.h"

#include <stdlib.h>
#include <string.h>

static phl_simd widest_supported(void) {
#ifdef __x86_64__
    __builtin_cpu_init();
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

static _Atomic phl_simd chosen;

phl_simd phl_cpu_simd(void) {
    return chosen;
}

void phl_cap_simd(phl_simd cap) {
    phl_simd widest = widest_supported();
    chosen = cap < widest ? cap : widest;
}

/* On loading, because getenv is not safe while another thread of the caller sets a variable. */
__attribute__((constructor)) static void read_cap(void) {
    static const char *const names[] = {"baseline", "avx2"};
    const char *name = getenv("PHLIN_SIMD");
    phl_simd cap = PHL_SIMD_BASELINE;
    while (cap < PHL_SIMD_AVX512 && (name == NULL || strcmp(name, names[cap]) != 0)) {
        cap++;
    }
    phl_cap_simd(cap);
}
