phlin_module(explain
  SOURCES diagram_plot.c text.c figure/heatmap.c figure/plot.c figure/svg.c
  USES phlin_base PNG::PNG)
