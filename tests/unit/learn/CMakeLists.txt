set(failing_allocations "LINKER:--wrap=phl_allocate,--wrap=phl_allocate_zeroed,--wrap=phl_grow")

phlin_test(learn SOURCES example.c failing_memory.c USES phlin_learn)
phlin_test(cholesky USES phlin_learn)

# tests/system/test_solvers_distributed.py launches this one.
add_executable(test_distributed test_distributed.c example.c failing_memory.c)
target_include_directories(test_distributed PRIVATE ${PROJECT_SOURCE_DIR}/tests/unit)
target_link_libraries(test_distributed PRIVATE phlin_distributed PkgConfig::CMOCKA)

foreach(program test_learn test_distributed)
  target_link_options(${program} PRIVATE ${failing_allocations})
endforeach()
