cmake_minimum_required(VERSION 3.21)
project(rings LANGUAGES C)

find_package(phlin 0.1 REQUIRED)
add_executable(rings rings.c)
target_link_libraries(rings PRIVATE phlin::phlin)
