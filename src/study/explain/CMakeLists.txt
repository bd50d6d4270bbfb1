phlin_module(explain_stage
  SOURCES dossier.c examination.c facts.c findings.c sections.c stage.c
  USES phlin_explain phlin_fit phlin_samples)
