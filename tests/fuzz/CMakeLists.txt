# Every build compiles the targets, so that they keep up with the parsers. Only the build that
# tools/fuzz.sh makes links them with libFuzzer.
add_library(fuzz_input OBJECT fuzz_input.c)
target_link_libraries(fuzz_input PUBLIC phlin_base)

function(phlin_fuzz_target name)
  if(PHLIN_SANITIZE MATCHES fuzzer)
    add_executable(fuzz_${name} fuzz_${name}.c)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz_${name} OBJECT fuzz_${name}.c)
  endif()
  target_link_libraries(fuzz_${name} PRIVATE fuzz_input ${ARGN})
endfunction()

phlin_fuzz_target(sheet phlin_text)
phlin_fuzz_target(images phlin_input)
phlin_fuzz_target(arrays phlin_input)
phlin_fuzz_target(nifti phlin_input)
phlin_fuzz_target(zarr phlin_input)
phlin_fuzz_target(points phlin_input)
phlin_fuzz_target(study phlin_settings)
phlin_fuzz_target(journal phlin_store)
