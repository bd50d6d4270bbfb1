foreach(part samples partition features fit explain)
  add_subdirectory(${part})
endforeach()

phlin_module(study SOURCES study.c study_settings.c USES phlin_samples)
