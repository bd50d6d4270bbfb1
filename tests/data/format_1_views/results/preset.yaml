# The study that preset: auto chose. Edit a copy in this folder, and give it to phlin run.
# It reuses the diagrams here. The next run with the preset replaces this file.
samples: /tmp/study/scans/samples.csv
target: strength
views:
  dark: {invert: true}
  bright: {}
covariates: [minkowski]
metric: euclidean
through: y
p: 2
bins: 3
penalty: ridge
scale_blocks: true
lambda_count: 5
target_transform: sqrt
folds: 3
stability: 2
select: finding
output: .
