phlin_module(distributed SOURCES distributed.c eigen.c
             USES phlin_learn phlin_parallel PkgConfig::SCALAPACK)
