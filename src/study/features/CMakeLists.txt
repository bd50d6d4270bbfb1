phlin_module(features
  SOURCES blocks.c contents.c covariates.c descriptor_columns.c dry_run.c features.c
          row_sum.c rows.c sizes.c species_blocks.c targets.c writer.c
  USES phlin_relations)
