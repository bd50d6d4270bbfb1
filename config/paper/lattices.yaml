# A noisy square lattice (label 0) against a noisy honeycomb (label 1). Without noise a square gives
# the pair (0.25, 0.5), and a hexagon (0.25, 1).
samples: samples.csv
target: label
output: results

filtration: cech
squared: true
degrees: [1]

sigma: 0.05
C: 1
p: 1
birth_range: [0, 1.5]
death_range: [0, 1.5]
bins: [60, 60]

model: logistic
penalty: ridge
