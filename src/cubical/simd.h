#pragma once

#include "base/cpu.h"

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
