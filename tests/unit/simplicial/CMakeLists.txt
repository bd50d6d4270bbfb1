phlin_test(simplicial USES phlin_simplicial)
phlin_test(simplicial_arithmetic USES phlin_simplicial)
phlin_test(simplicial_failures USES phlin_simplicial)
target_link_options(test_simplicial_failures PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc)
