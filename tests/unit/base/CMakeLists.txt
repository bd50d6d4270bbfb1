phlin_test(base USES phlin_base)
