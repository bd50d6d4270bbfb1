samples: samples.csv
target: strength
covariates: [porosity]
phase: 1
bins: 3
folds: 3
lambda_count: 5
stability: 2
grid:
  sigma: [1, 2]
