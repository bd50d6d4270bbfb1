phlin_module(base
  SOURCES buffer.c comm.c cpu.c csv_text.c diagram.c error.c grid.c libraries.c memory.c
          number_format.c output_file.c pair_source.c pair_table.c partial.c path.c random.c
          shared_file.c sort.c spelling.c unique_name.c version.c
  USES OpenMP::OpenMP_C m)
set_source_files_properties(version.c PROPERTIES
                            COMPILE_DEFINITIONS PHLIN_VERSION="${PROJECT_VERSION}")
