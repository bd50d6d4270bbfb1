/* The instruction set is chosen at run time, because login and compute nodes differ. */
#pragma once

#include <stdint.h>

typedef enum phl_simd { PHL_SIMD_BASELINE, PHL_SIMD_AVX2, PHL_SIMD_AVX512 } phl_simd;

#ifdef __x86_64__
#define PHL_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,fma")))
#define PHL_TARGET_AVX512 __attribute__((target("avx512f,avx512bw,avx512vl,avx512dq,bmi,bmi2,fma")))
#else
#define PHL_TARGET_AVX2
#define PHL_TARGET_AVX512
#endif

/* For a kernel's body, so that it is compiled anew inside each PHL_TARGET_* wrapper. */
#define PHL_INLINE static inline __attribute__((always_inline))

/* Compiles the PHL_INLINE function `body` once for each instruction set, into the table
 * body_versions[phl_simd]. Both lists come with their parentheses. */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define PHL_SIMD_VERSIONS(body, parameters, arguments)                                             \
    static void body##_baseline parameters {                                                       \
        body arguments;                                                                            \
    }                                                                                              \
    PHL_TARGET_AVX2 static void body##_avx2 parameters {                                           \
        body arguments;                                                                            \
    }                                                                                              \
    PHL_TARGET_AVX512 static void body##_avx512 parameters {                                       \
        body arguments;                                                                            \
    }                                                                                              \
    static void(*const body##_versions[]) parameters = {body##_baseline, body##_avx2, body##_avx512}
/* NOLINTEND(bugprone-macro-parentheses) */

/* Skips up to 63 bytes, so that no vector straddles two cache lines. */
static inline void *phl_align_to_line(void *block) {
    return (char *)block + -(uintptr_t)block % 64;
}

/* Division by way of the divisor's inverse: faster than the processor's, and exact below 2^50. */
static inline int64_t phl_divide(int64_t number, double inverse) {
    return (int64_t)(((double)number + 0.5) * inverse);
}

/* The widest set that this CPU has, capped by PHLIN_SIMD=baseline|avx2|avx512. */
phl_simd phl_cpu_simd(void);

/* Replaces that cap, so that a test can take each path. */
void phl_cap_simd(phl_simd cap);
