# Each set carries its study file from config/paper, as the initialiser of a character array.
foreach(kind easy-images hard-images regression-images ginibre lattices)
  set(study ${PROJECT_SOURCE_DIR}/config/paper/${kind}.yaml)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${study})
  file(READ ${study} digits HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${digits}")
  file(CONFIGURE OUTPUT studies/${kind}.inc CONTENT "${bytes}0\n")
endforeach()

phlin_module(generate
  SOURCES clouds.c kinds.c sample.c set.c walk_image.c
  USES phlin_base phlin_parallel phlin_runtime Optional::PNG PkgConfig::BLAS)
target_include_directories(phlin_generate PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
