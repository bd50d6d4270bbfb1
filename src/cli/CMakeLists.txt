phlin_module(diagram_command
  SOURCES command_table.c diagram_command.c diagram_output.c large_diagram_command.c
  USES phlin_large phlin_pipeline phlin_shapes)

add_executable(phlin_program
  arguments.c
  build_info.c
  generate_command.c
  main.c
  predict_command.c
  study_command.c)
# Half of the start-up goes to looking up symbols, library by library in link order. Half of those
# are OpenBLAS's own, so it comes first.
target_link_libraries(phlin_program PRIVATE
  -Wl,--push-state,--no-as-needed ${BLAS_LINK_LIBRARIES} -Wl,--pop-state
  phlin_diagram_command
  phlin_generate
  phlin_predict)
set_target_properties(phlin_program PROPERTIES OUTPUT_NAME phlin
                                               RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_source_files_properties(build_info.c PROPERTIES COMPILE_DEFINITIONS
  "PHLIN_MPIRUN=\"$<IF:$<BOOL:${PHLIN_MPIRUN}>,${PHLIN_MPIRUN},mpirun>\";PHLIN_BLAS=\"${BLAS_MODULE_NAME}\"")
