phlin_module(catalogue
  SOURCES build.c catalogue.c cell_geometry.c cell_values.c expand.c frame_index.c
          inspect.c inspect_points.c
          sample_errors.c shard.c source_files.c sources.c
  USES phlin_cubical phlin_input phlin_runtime phlin_settings phlin_store)
