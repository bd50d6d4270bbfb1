phlin_module(diagrams
  SOURCES batch.c bricked_batch.c bricked_plan.c diagram_csv.c diagram_record.c diagram_set.c plan.c
          summaries.c
  USES phlin_checks phlin_large phlin_study)
