include(CheckFunctionExists)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS C)
find_package(MPI REQUIRED COMPONENTS C)
# The launcher of this very MPI, which need not be on the PATH when a job runs.
cmake_path(GET MPI_C_COMPILER PARENT_PATH mpi_programs)
find_program(PHLIN_MPIRUN mpirun PATHS ${mpi_programs} NO_DEFAULT_PATH)

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)

find_package(ZLIB REQUIRED)

set(PHLIN_BLAS openblas flexiblas mkl-dynamic-lp64-seq
    CACHE STRING "The pkg-config names of BLAS libraries, of which the first that exists is used")
pkg_search_module(BLAS REQUIRED IMPORTED_TARGET ${PHLIN_BLAS})
if(BLAS_MODULE_NAME MATCHES "^mkl")
  # MKL has the standard interfaces under names of its own.
  foreach(header cblas.h lapacke.h)
    file(CONFIGURE OUTPUT mkl/${header} CONTENT "#include <mkl_${header}>\n")
  endforeach()
  target_include_directories(PkgConfig::BLAS INTERFACE ${PROJECT_BINARY_DIR}/mkl)
  target_compile_definitions(PkgConfig::BLAS INTERFACE "MKL_Complex16=double _Complex")
endif()
# Each holds LAPACKE, except where a distribution has made a library of it.
set(CMAKE_REQUIRED_LIBRARIES PkgConfig::BLAS)
check_function_exists(LAPACKE_dpotrf_work BLAS_HAS_LAPACKE)
unset(CMAKE_REQUIRED_LIBRARIES)
if(NOT BLAS_HAS_LAPACKE)
  pkg_check_modules(LAPACKE REQUIRED IMPORTED_TARGET lapacke)
  target_link_libraries(PkgConfig::BLAS INTERFACE PkgConfig::LAPACKE)
endif()

# Makes the target WORD::WORD if it finds the header, which may be "", and a library of one of the
# further names. Some sites' modules set only the compiler's own search paths.
function(find_plain_library word header)
  if(header)
    find_path(${word}_INCLUDE_DIR ${header} HINTS ENV CPATH ENV C_INCLUDE_PATH
              PATH_SUFFIXES lib${ARGV2})
  endif()
  find_library(${word}_LIBRARY NAMES ${ARGN} NAMES_PER_DIR HINTS ENV LIBRARY_PATH)
  if(${word}_LIBRARY AND (${word}_INCLUDE_DIR OR NOT header))
    add_library(${word}::${word} INTERFACE IMPORTED)
    target_include_directories(${word}::${word} INTERFACE ${${word}_INCLUDE_DIR})
    target_link_libraries(${word}::${word} INTERFACE ${${word}_LIBRARY})
  endif()
endfunction()

# Sites often lack these, so one message names all that are missing.
pkg_check_modules(GMP IMPORTED_TARGET gmp)
pkg_check_modules(JANSSON IMPORTED_TARGET jansson)
pkg_check_modules(XXHASH IMPORTED_TARGET libxxhash)
pkg_check_modules(YAML IMPORTED_TARGET yaml-0.1)
find_plain_library(UNISTRING uninorm.h unistring)
set(targets PkgConfig::GMP PkgConfig::JANSSON UNISTRING::UNISTRING PkgConfig::XXHASH PkgConfig::YAML)
set(packages gmp jansson libunistring xxhash yaml)
set(missing "")
foreach(target package IN ZIP_LISTS targets packages)
  if(NOT TARGET ${target})
    string(APPEND missing " ${package}")
  endif()
endforeach()
if(missing)
  message(FATAL_ERROR "phlin needs these libraries:${missing}. To get them without root, run\n"
                      "  micromamba create --no-deps -c conda-forge -p FOLDER${missing}\n"
                      "and add FOLDER to CMAKE_PREFIX_PATH. See docs/install.md.")
endif()

# The C library has iconv, but GNU libiconv's header hides that one wherever it is installed.
find_library(ICONV_LIBRARY iconv)
add_library(Iconv::Iconv INTERFACE IMPORTED)
if(ICONV_LIBRARY)
  target_link_libraries(Iconv::Iconv INTERFACE ${ICONV_LIBRARY})
endif()
