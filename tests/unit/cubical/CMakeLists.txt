phlin_test(cubical SOURCES oracle.c trials.c USES phlin_cubical)
phlin_test(cubical_shapes SOURCES oracle.c trials.c USES phlin_cubical)
phlin_test(segment USES phlin_cubical)
phlin_test(merge USES phlin_cubical)
