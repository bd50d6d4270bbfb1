phlin_module(distributed SOURCES distributed.c
             USES phlin_learn phlin_parallel)
optional_sources(distributed SCALAPACK layout.c)
