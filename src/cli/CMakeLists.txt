add_executable(phlin_program
  arguments.c
  command_table.c
  diagram_command.c
  generate_command.c
  help.c
  main.c
  predict_command.c
  study_command.c)
target_link_libraries(phlin_program PRIVATE
  phlin_explain_stage
  phlin_fit
  phlin_generate
  phlin_study)
set_target_properties(phlin_program PROPERTIES OUTPUT_NAME phlin
                                               RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
