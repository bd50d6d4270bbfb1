phlin_module(simplicial
  SOURCES cech.c request.c
          alpha/complex.c alpha/cover.c alpha/diagram.c alpha/fold.c alpha/pairing.c
          alpha/reduction.c alpha/simplex_table.c alpha/values.c
          clique/ball.c clique/close_pairs.c clique/cohomology.c clique/graph.c clique/listing.c
          clique/metric.c clique/nerve.c clique/rips.c clique/size.c
          geometry/dyadic.c geometry/exact.c geometry/lattice.c geometry/narrow.c
          geometry/predicates.c geometry/sites.c geometry/spheres.c geometry/triangulation.c
          shape/loop.c shape/shapes.c shape/tracer.c
  USES phlin_base PkgConfig::GMP)
