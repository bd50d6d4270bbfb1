# One folder of src/ as the static library phlin_<name>.
function(phlin_module name)
  cmake_parse_arguments(PARSE_ARGV 1 module "" "" "SOURCES;USES")
  add_library(phlin_${name} STATIC ${module_SOURCES})
  target_include_directories(phlin_${name} PUBLIC ${PROJECT_SOURCE_DIR}/include
                                                  ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(phlin_${name} PUBLIC ${module_USES})
endfunction()
