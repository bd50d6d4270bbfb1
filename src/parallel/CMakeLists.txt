phlin_module(parallel SOURCES launcher.c mpi_comm.c work.c
  USES phlin_base MPI::MPI_C OpenMP::OpenMP_C Threads::Threads)
add_subdirectory(solvers)
