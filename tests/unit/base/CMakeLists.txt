phlin_test(base USES phlin_base)
set_tests_properties(base PROPERTIES ENVIRONMENT PHLIN_SIMD=baseline)
phlin_test(comm USES phlin_base Threads::Threads)
