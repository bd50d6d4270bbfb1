phlin_module(simplicial
  SOURCES cech.c pending.c request.c
          alpha/complex.c alpha/cover.c alpha/diagram.c alpha/fold.c alpha/pairing.c
          alpha/reduction.c
          geometry/dyadic.c geometry/exact.c geometry/lattice.c geometry/narrow.c
          geometry/predicates.c geometry/sites.c geometry/spheres.c geometry/triangulation.c
  USES phlin_base PkgConfig::GMP)
