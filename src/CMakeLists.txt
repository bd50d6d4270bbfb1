set(kernels base cubical simplicial image learn)
foreach(module IN LISTS kernels ITEMS descriptors model filtration input generate parallel runtime settings fit store explain study cli)
  add_subdirectory(${module})
endforeach()
if(PHLIN_PYTHON OR PHLIN_TESTS OR SKBUILD)
  add_subdirectory(python)
endif()

# libphlin offers the kernels alone, so it needs neither MPI nor any file format.
add_library(phlin SHARED)
foreach(module IN LISTS kernels)
  if(TARGET phlin_${module})
    target_sources(phlin PRIVATE $<TARGET_OBJECTS:phlin_${module}>)
    target_link_libraries(phlin PRIVATE phlin_${module})
  endif()
endforeach()
target_include_directories(phlin INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(phlin PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0
                                       LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
