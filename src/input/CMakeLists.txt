add_subdirectory(text)
add_subdirectory(volume)
add_subdirectory(points)
