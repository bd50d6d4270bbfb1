phlin_module(points
  SOURCES array_points.c content.c distance_matrix.c frame.c lammps.c off.c poscar.c
          table_points.c text_format.c trajectory.c xyz.c
  USES phlin_volume)
