# The sanitizers replace malloc themselves.
if(NOT PHLIN_SANITIZE)
  add_library(fail_nth MODULE fail_nth.c)
  target_link_libraries(fail_nth PRIVATE ${CMAKE_DL_LIBS})
  add_library(shared_folder MODULE shared_folder.c)
  target_link_libraries(shared_folder PRIVATE ${CMAKE_DL_LIBS})
endif()
