phlin_module(explain_stage
  SOURCES context.c distributed.c model.c reload.c stage.c windows.c
  USES phlin_features phlin_shapes phlin_study)
