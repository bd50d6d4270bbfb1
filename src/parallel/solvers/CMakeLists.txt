phlin_module(distributed SOURCES distributed.c eigen.c factor.c layout.c
             USES phlin_learn phlin_parallel ${SCALAPACK_LIBRARY})
