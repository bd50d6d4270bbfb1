# Poisson against Ginibre, with the degrees and the image chosen by cross-validation.
# Degree 0 holds the distances between neighbours, where the repulsion shows most.
samples: samples.csv
target: label
output: results

filtration: cech
squared: true

birth_range: [0, 0.15]
death_range: [0, 0.15]
bins: [50, 50]

model: logistic
penalty: ridge
lambda_count: 30

grid:
  degrees: [[1], [0, 1]]
  sigma: [0.0015, 0.003]
  C: [10, 80]
  p: [0.5, 1]
