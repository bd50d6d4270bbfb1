phlin_module(cubical
  SOURCES classify.c diagram.c distance.c distance_lines.c distance_manhattan.c distance_rows.c
          envelope.c field.c footprint.c general.c gradient.c keys.c lattice.c levels.c loops.c
          merge.c morse.c otsu.c ranks.c reduction.c search.c segment.c shapes.c shortest_loop.c
          site_set.c splitters.c star.c values.c walk.c
  USES phlin_base Threads::Threads)
# Lets loops that compare doubles vectorise. It changes no value, only the exception flags.
target_compile_options(phlin_cubical PRIVATE -fno-trapping-math)
