# How many steps, from 20 to 29, did the 150 walkers of an image take?
# Add "covariates: [white_pixels]" for the mixed model.
samples: samples.csv
target: steps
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

model: linear
penalty: lasso
