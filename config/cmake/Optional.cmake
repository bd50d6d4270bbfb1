# The libraries that phlin builds without. See src/base/libraries.h for their side in C.

# Defines the target Optional::WORD, which is empty without the library, and PHL_HAVE_WORD in CMake
# and in C. Any further arguments are the library's file names.
function(optional_library word title purpose header)
  set(PHLIN_WITH_${word} AUTO CACHE STRING "Use ${title}, for ${purpose}: ON, OFF or AUTO")
  add_library(Optional::${word} INTERFACE IMPORTED)
  set(found 0)
  if(PHLIN_WITH_${word})
    find_plain_library(${word} "${header}" ${ARGN})
  endif()
  if(TARGET ${word}::${word})
    set(found 1)
    target_link_libraries(Optional::${word} INTERFACE ${word}::${word})
  elseif(PHLIN_WITH_${word} STREQUAL AUTO)
    message(NOTICE "${title} was not found, so phlin is built without ${purpose}")
  elseif(PHLIN_WITH_${word})
    message(SEND_ERROR "${title} was not found, but PHLIN_WITH_${word} asks for it")
  endif()
  set(PHL_HAVE_${word} ${found} PARENT_SCOPE)
  set(switches "${switches}#define PHL_HAVE_${word} ${found}\n" PARENT_SCOPE)
  set(rows "${rows} ROW(${word}, \"${title}\", \"${purpose}\")" PARENT_SCOPE)
endfunction()

optional_library(TIFF libtiff "TIFF files" tiffio.h tiff)
optional_library(EXPAT Expat "OME-TIFF files and Excel workbooks" expat.h expat)
optional_library(PNG libpng "PNG files" png.h png png16)
optional_library(DEFLATE libdeflate "faster reading of PNG files" libdeflate.h deflate)
optional_library(JPEG libjpeg "JPEG files" jpeglib.h jpeg)
optional_library(LZF liblzf "HDF5 arrays with LZF compression" lzf.h lzf)
optional_library(BLOSC libblosc "Zarr arrays with Blosc compression" blosc.h blosc)
optional_library(ZSTD libzstd "Zarr arrays with Zstandard compression" zstd.h zstd)
optional_library(LZ4 liblz4 "Zarr arrays with LZ4 compression" lz4.h lz4)
optional_library(ZIP libzip "Excel workbooks" zip.h zip)
# ScaLAPACK's CMake package is broken on Debian, and elsewhere its pkg-config file often is.
optional_library(SCALAPACK ScaLAPACK "ridge fits with the columns split over ranks" ""
                 scalapack-openmpi scalapack)

file(CONFIGURE OUTPUT generated/optional_libraries.h
     CONTENT "#pragma once\n${switches}#define PHL_OPTIONAL_LIBRARIES(ROW)${rows}\n")
include_directories(${PROJECT_BINARY_DIR}/generated)

# Adds files to a module only in a build that has the library.
function(optional_sources module word)
  if(PHL_HAVE_${word})
    target_sources(phlin_${module} PRIVATE ${ARGN})
    target_link_libraries(phlin_${module} PUBLIC Optional::${word})
  endif()
endfunction()
