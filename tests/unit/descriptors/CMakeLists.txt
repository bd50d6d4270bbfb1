phlin_test(descriptors USES phlin_descriptors failing_memory)

add_executable(dump_loaded dump_loaded.c)
target_link_libraries(dump_loaded PRIVATE phlin_loading)
set_target_properties(dump_loaded PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

add_executable(compare_slabs compare_slabs.c)
target_link_libraries(compare_slabs PRIVATE phlin_loading)
set_target_properties(compare_slabs PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
