# The Python package. A wheel takes the component `python`, and the tests import build/python.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
set(package ${PROJECT_BINARY_DIR}/python/phlin)

Python_add_library(phlin_python MODULE WITH_SOABI native/block.c native/call.c native/diagram.c
                   native/image.c native/module.c native/request.c native/settings.c native/shapes.c)
target_link_libraries(phlin_python PRIVATE -Wl,--as-needed phlin_diagram_command)
# Only this one needs BLAS, whose threads and start-up would cost every import.
Python_add_library(phlin_python_learn MODULE WITH_SOABI native/learn.c)
target_link_libraries(phlin_python_learn PRIVATE -Wl,--as-needed phlin_learn phlin_runtime)
set_target_properties(phlin_python PROPERTIES OUTPUT_NAME _native)
set_target_properties(phlin_python_learn PROPERTIES OUTPUT_NAME _learn)
set_target_properties(phlin_python phlin_python_learn PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}
                                                                 INSTALL_RPATH_USE_LINK_PATH ON)
add_dependencies(phlin_python phlin_python_learn phlin_program)

if(SKBUILD)
  install(TARGETS phlin_python phlin_python_learn DESTINATION phlin COMPONENT python)
  install(TARGETS phlin_program DESTINATION phlin/bin COMPONENT python)
  install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${SKBUILD_METADATA_DIR}/licenses
          COMPONENT python)
else()
  file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/phlin phlin/*.py)
  file(MAKE_DIRECTORY ${package}/bin)
  foreach(module IN LISTS modules)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/phlin/${module} ${package}/${module} SYMBOLIC)
  endforeach()
  file(CREATE_LINK ${PROJECT_BINARY_DIR}/phlin ${package}/bin/phlin SYMBOLIC)
endif()
