# Random-walk images that the eye can tell apart: 100 walkers of 30 steps (label 0) against
# 250 walkers of 10 steps (label 1).
samples: samples.csv
target: label
output: results

filtration: distance
metric: manhattan
phase: 255
degrees: [0]

sigma: 2
C: 0.5
p: 1
birth_range: [-40.5, 10.5]
death_range: [-30.5, 20.5]
bins: [51, 51]

model: logistic
penalty: ridge
