# A starter study: which pores and throats of a CT scan go with cracks?
# Copy it next to your scans. Paths are relative to this file, and `phlin run --help` has every key.
# Check the inputs and the memory first:  phlin run ct-sweep.yaml --dry-run

# A sheet with a row for each scan, such as
#   path,cracks
#   sinter_1.tif,cracks_1.tif
#   sinter_2_slices/,cracks_2.tif
samples: scans.csv
output: results

# Each block is a sample, and a rank reads only its blocks. Choose a few pore widths at least.
tile: 64
# stride: 32              # overlapping blocks; none straddles training and test

# Learn each block's mean of the registered volume in this column.
target_volume: cracks
# target: strength        # or one measured value a scan

# Foreground is what lies above the threshold; inverted, it is the dark pores.
threshold: otsu
invert: true
# phase: 0                # or, for a segmented scan, the stored value of the pores
# mask: specimen          # a column of volumes that are 0 outside the specimen

metric: euclidean
# spacing: file           # distances in the scan's own units
# through: z              # for transport along z: adds the narrowest throat of the widest path

# With porosity in the model, the baseline shows what topology adds to it.
covariates: [foreground_fraction]

# The lasso picks a few kinds of structure; ridge gives a smooth learned diagram.
penalty: lasso

# σ, C and the mesh come from the training samples. To search them instead:
# grid:
#   sigma: [1, 2, 4]
#   p: [1, 2]

# skip_bad: true          # fit without the files that cannot be read
