phlin_test(library SOURCES ../cubical/oracle.c ../cubical/trials.c USES phlin phlin_base)
target_compile_definitions(test_library PRIVATE EXPECTED_VERSION="${PROJECT_VERSION}")
