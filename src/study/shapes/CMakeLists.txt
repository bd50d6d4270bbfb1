phlin_module(shapes SOURCES choice.c command.c slab_field.c source.c USES phlin_diagrams phlin_explain)
