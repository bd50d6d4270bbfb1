/* The instruction set is chosen at run time, because login and compute nodes differ. */
#pragma once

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

/* The widest set that this CPU has, capped by PHLIN_SIMD=baseline|avx2|avx512. */
phl_simd phl_cpu_simd(void);

const char *phl_simd_name(phl_simd simd);
