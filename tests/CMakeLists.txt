pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
# cmocka 2 deprecates macros whose replacements cmocka 1 lacks.
target_compile_options(PkgConfig::CMOCKA INTERFACE -Wno-deprecated-declarations)

# A cmocka program built from test_<name>.c and any further SOURCES.
function(phlin_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "SOURCES;USES")
  add_executable(test_${name} test_${name}.c ${test_SOURCES})
  target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests/unit)
  target_link_libraries(test_${name} PRIVATE ${test_USES} PkgConfig::CMOCKA)
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300)
endfunction()

# Lets a test fail the library's allocations in turn.
add_library(failing_memory OBJECT unit/failing_memory.c)
target_link_libraries(failing_memory PUBLIC phlin_base)
target_link_options(failing_memory INTERFACE
                    "LINKER:--wrap=phl_allocate,--wrap=phl_allocate_zeroed,--wrap=phl_grow")

foreach(module base cubical simplicial image learn descriptors filtration text volume points generate fit store library)
  add_subdirectory(unit/${module})
endforeach()
add_subdirectory(fuzz)
add_subdirectory(faults)
