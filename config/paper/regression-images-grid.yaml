# The mixed regression, with the degrees, the image and the penalty chosen by cross-validation.
samples: samples.csv
target: steps
covariates: [white_pixels]
output: results

filtration: distance
phase: 255

lambda_count: 30

grid:
  degrees: [[0], [0, 1]]
  sigma: [1, 2]
  penalty: [ridge, lasso]
