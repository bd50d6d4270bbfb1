# The hard images, with the degrees and the image chosen by cross-validation.
samples: samples.csv
target: label
output: results

filtration: distance
phase: 255

model: logistic
penalty: ridge
lambda_count: 30

grid:
  degrees: [[0], [0, 1]]
  sigma: [1, 2]
  C: [0.05, 0.5]
