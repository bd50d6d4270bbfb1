include(CheckLibraryExists)
include(CheckSymbolExists)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS C)
find_package(MPI REQUIRED COMPONENTS C)

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
# HDF5_IS_PARALLEL is not set for HDF5 2, so its header is asked.
set(CMAKE_REQUIRED_INCLUDES ${HDF5_INCLUDE_DIRS})
check_symbol_exists(H5_HAVE_PARALLEL H5pubconf.h HDF5_HAS_MPI)
unset(CMAKE_REQUIRED_INCLUDES)
if(NOT HDF5_HAS_MPI)
  unset(HDF5_HAS_MPI CACHE)
  message(FATAL_ERROR "phlin needs an HDF5 built with MPI; set HDF5_ROOT to one")
endif()

find_package(TIFF REQUIRED)
find_package(PNG REQUIRED)
find_package(JPEG REQUIRED)
find_package(ZLIB REQUIRED)
find_package(EXPAT REQUIRED)

pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET openblas)
# OpenBLAS holds LAPACKE, except where a distribution has made a library of it.
check_library_exists("${OPENBLAS_LINK_LIBRARIES}" LAPACKE_dpotrf_work "" OPENBLAS_HAS_LAPACKE)
if(NOT OPENBLAS_HAS_LAPACKE)
  pkg_check_modules(LAPACKE REQUIRED IMPORTED_TARGET lapacke)
  target_link_libraries(PkgConfig::OPENBLAS INTERFACE PkgConfig::LAPACKE)
endif()
# ScaLAPACK's CMake package is broken on Debian, and elsewhere its pkg-config file often is.
find_library(SCALAPACK_LIBRARY NAMES scalapack-openmpi scalapack NAMES_PER_DIR REQUIRED)

pkg_check_modules(GMP REQUIRED IMPORTED_TARGET gmp)
pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(DEFLATE REQUIRED IMPORTED_TARGET libdeflate)

# The target NAME::NAME, for a library whose own build installs no description of it.
function(find_plain_library name library header)
  find_path(${name}_INCLUDE_DIR ${header} PATH_SUFFIXES lib${library} REQUIRED)
  find_library(${name}_LIBRARY ${library} REQUIRED)
  add_library(${name}::${name} INTERFACE IMPORTED)
  target_include_directories(${name}::${name} INTERFACE ${${name}_INCLUDE_DIR})
  target_link_libraries(${name}::${name} INTERFACE ${${name}_LIBRARY})
endfunction()
find_plain_library(LZF lzf lzf.h)
find_plain_library(UNISTRING unistring uninorm.h)

# The C library has iconv, but GNU libiconv's header hides that one wherever it is installed.
find_library(ICONV_LIBRARY iconv)
add_library(Iconv::Iconv INTERFACE IMPORTED)
if(ICONV_LIBRARY)
  target_link_libraries(Iconv::Iconv INTERFACE ${ICONV_LIBRARY})
endif()
