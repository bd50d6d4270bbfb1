foreach(part catalogue voxels config loading large checks diagrams relations features results preset search predict shapes explain)
  add_subdirectory(${part})
endforeach()

phlin_module(study SOURCES study.c study_settings.c USES phlin_catalogue)
phlin_module(pipeline SOURCES pipeline.c USES phlin_explain_stage phlin_preset phlin_search)
