foreach(part samples features fit explain)
  add_subdirectory(${part})
endforeach()
