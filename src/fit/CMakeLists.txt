phlin_module(fit
  SOURCES advice.c baselines.c cell_moments.c cell_selection.c checkpoint.c cross_validation.c cv_score.c
          decompose.c equal_rows.c fit_step.c fold_paths.c folds.c halves.c lambda_path.c leaks.c optimism.c
          problem.c process_groups.c refits.c shared_reader.c stripe.c summing_needs.c tall_classes.c
          training.c training_matrix.c verdict.c
          partition/assign.c partition/correlation.c partition/independence.c partition/overlap.c
          partition/split.c partition/units.c
          tall/part_sums.c tall/path_decisions.c tall/path_scores.c tall/paths.c tall/row_pass.c
          tall/row_summer.c
  USES phlin_model phlin_runtime phlin_settings)
# Lets the compiler turn comparisons into vector selects. No result changes.
set_source_files_properties(cell_moments.c tall/row_summer.c tall/path_decisions.c PROPERTIES COMPILE_OPTIONS -fno-trapping-math)
