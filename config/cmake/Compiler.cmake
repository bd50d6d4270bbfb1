if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes
                    -Wvla -Wformat-security)
# Fused multiply-adds would make results depend on the CPU and void the predicates' error bounds.
add_compile_options(-ffp-contract=off -fno-math-errno)
# GCC 14.4 and 15.3 can bound a loop by the length of an array that it does not index, and so end it
# early. tests/unit/base/test_comm.c shows this at -O3.
if(CMAKE_C_COMPILER_ID STREQUAL GNU AND CMAKE_C_COMPILER_VERSION MATCHES "^1[45]\\.")
  add_compile_options(-fno-aggressive-loop-optimizations)
endif()

if(PHLIN_WERROR)
  add_compile_options(-Werror)
endif()
if(PHLIN_SANITIZE)
  add_compile_options(-fsanitize=${PHLIN_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${PHLIN_SANITIZE})
endif()
