phlin_module(fit
  SOURCES crew.c cross_validation.c folds.c grid_search.c grid_ranking.c lambda_path.c predict.c
          problem.c provenance.c results.c score.c stage.c summary.c tables.c training.c
  USES phlin_distributed phlin_explain phlin_features)
