phlin_module(runtime SOURCES blas.c lock.c log.c machine.c stop.c
  USES phlin_base OpenMP::OpenMP_C ${CMAKE_DL_LIBS})
