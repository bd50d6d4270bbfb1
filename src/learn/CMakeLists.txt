phlin_module(learn
  SOURCES learner.c
          algebra/cholesky.c algebra/ranks.c algebra/threads.c
          decomposition/hals.c decomposition/nmf.c decomposition/split_matrix.c decomposition/svd.c
          problem/design.c problem/fits.c problem/gap.c problem/iterate.c problem/task.c
          problem/line_search.c problem/loss.c problem/tiles.c problem/training_set.c
          lasso/active_set.c lasso/column_cache.c lasso/hessian.c lasso/lasso.c
          lasso/proximal_newton.c lasso/slot_products.c lasso/working_set.c
          gram/component_rows.c gram/components.c gram/gram.c gram/component_matrix.c gram/shifted_pcg.c
          ridge/component_hessian.c ridge/newton_cg.c ridge/path_predictor.c ridge/ridge_batch.c
          ridge/ridge_classifier.c ridge/ridge_regression.c ridge/shared_fold.c
          sums/condensed_rows.c sums/gram_sums.c sums/leading_terms.c sums/row_batch.c
          tall/pass.c tall/quadratic_model.c tall/quasi_newton.c tall/row_store.c tall/tall_learner.c
          tall/store_columns.c tall/tall_path.c tall/tall_task.c tall/tile.c
  USES phlin_base PkgConfig::BLAS)
# Lets the comparisons vectorise. It changes no result.
set_source_files_properties(decomposition/hals.c problem/loss.c problem/tiles.c tall/tall_task.c
  PROPERTIES COMPILE_OPTIONS -fno-trapping-math)
# Like BLAS, these may fuse multiplications and additions.
set_source_files_properties(sums/row_batch.c tall/tile.c PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
