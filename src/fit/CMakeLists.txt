phlin_module(fit
  SOURCES advice.c baselines.c cell_selection.c cross_validation.c cv_score.c equal_rows.c folds.c lambda_path.c
          leaks.c optimism.c problem.c process_groups.c refits.c training.c verdict.c
          cell_moments.c decompose.c shared_reader.c training_matrix.c
          partition/assign.c partition/correlation.c partition/independence.c partition/overlap.c
          partition/split.c partition/units.c
  USES phlin_model phlin_runtime phlin_settings)
# Lets the compiler turn comparisons into vector selects. No result changes.
set_source_files_properties(cell_moments.c PROPERTIES COMPILE_OPTIONS -fno-trapping-math)
