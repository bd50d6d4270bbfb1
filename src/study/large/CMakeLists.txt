phlin_module(large
  SOURCES budget.c checkpoint_file.c checkpoint_folder.c compute.c large_diagram.c
          large_source.c pair_blocks.c
          pair_cursor.c pair_runs.c pieces.c survey_checkpoint.c
  USES phlin_loading)
