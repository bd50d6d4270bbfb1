phlin_module(descriptors
  SOURCES elements.c filter.c gaussian.c grey_passes.c histogram.c minkowski.c moments.c
  USES phlin_cubical)
# Lets loops that compare doubles vectorise. It changes no value, only the exception flags.
target_compile_options(phlin_descriptors PRIVATE -fno-trapping-math)
