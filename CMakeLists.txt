cmake_minimum_required(VERSION 3.21)
project(phlin VERSION 0.2.0 LANGUAGES C
        DESCRIPTION "Persistent homology and linear models for batches of scans and point clouds")

option(PHLIN_TESTS "Build the tests" OFF)
option(PHLIN_PYTHON "Build the Python package, as the tests and a wheel do anyway" OFF)
option(PHLIN_WERROR "Treat compiler warnings as errors" OFF)
set(PHLIN_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(GNUInstallDirs)
include(config/cmake/Compiler.cmake)
include(config/cmake/Dependencies.cmake)
include(config/cmake/Optional.cmake)
include(config/cmake/Module.cmake)

add_subdirectory(src)
include(config/cmake/Install.cmake)

if(PHLIN_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
