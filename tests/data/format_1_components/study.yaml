samples: samples.csv
model: pca
components: 2
degrees: [0, 1]
by_species: true
normalise: count
bins: 3
