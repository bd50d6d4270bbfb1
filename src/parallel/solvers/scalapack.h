/* The few routines of BLACS and ScaLAPACK in use; neither ships a C header. */
#pragma once

#include <mpi.h>
#include <stddef.h>

int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *context, const char *order, int rows, int columns);
void Cblacs_gridinfo(int context, int *rows, int *columns, int *own_row, int *own_column);
void Cblacs_gridexit(int context);

int numroc_(const int *order, const int *block, const int *own, const int *first, const int *count);
void Cpdgemr2d(int rows, int columns, const double *from, int from_row, int from_column,
               const int *from_descriptor, double *to, int to_row, int to_column,
               const int *to_descriptor, int context);

/* Fortran passes the lengths of strings last. */
void pdsyevd_(const char *job, const char *triangle, const int *order, double *matrix,
              const int *row, const int *column, const int *descriptor, double *values,
              double *vectors, const int *vectors_row, const int *vectors_column,
              const int *vectors_descriptor, double *work, const int *work_size, int *indices,
              const int *index_size, int *info, size_t job_length, size_t triangle_length);
void pdpotrf_(const char *triangle, const int *order, double *matrix, const int *row,
              const int *column, const int *descriptor, int *info, size_t triangle_length);
void pdpotrs_(const char *triangle, const int *order, const int *count, const double *factor,
              const int *row, const int *column, const int *descriptor, double *vectors,
              const int *vectors_row, const int *vectors_column, const int *vectors_descriptor,
              int *info, size_t triangle_length);
