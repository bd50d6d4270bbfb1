# Points on the unit disc that ignore one another (Poisson, label 0) against points that repel one
# another (Ginibre, label 1).
samples: samples.csv
target: label
output: results

filtration: cech
squared: true
degrees: [1]

sigma: 0.003
C: 80
p: 1
birth_range: [0, 0.15]
death_range: [0, 0.15]
bins: [150, 150]

model: logistic
penalty: ridge
