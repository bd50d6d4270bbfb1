phlin_module(relations
  SOURCES equal_inputs.c grid_sketch.c positions.c relations.c series.c sketch.c
  USES phlin_diagrams phlin_fit)
