phlin_module(features
  SOURCES contents.c diagram_record.c diagram_set.c dry_run.c features.c rows.c split.c targets.c
          writer.c
  USES phlin_image phlin_partition phlin_study)
