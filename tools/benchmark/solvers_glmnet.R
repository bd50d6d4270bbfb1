# Usage: Rscript solvers_glmnet.R FOLDER FAMILY ALPHA
# Times cv.glmnet, with its own path, on the doubles in FOLDER. Writes the path there, and the
# intercepts and coefficients along it.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
in_folder <- function(name) file.path(arguments[1], name)
doubles <- function(name) readBin(in_folder(name), "double", file.size(in_folder(name)) / 8)

targets <- doubles("targets")
features <- matrix(doubles("features"), nrow = length(targets), byrow = TRUE)
folds <- doubles("folds") + 1
invisible(file.create(in_folder("started")))
seconds <- system.time(
  fit <- cv.glmnet(features, targets, family = arguments[2], alpha = as.numeric(arguments[3]),
                   foldid = folds, standardize = FALSE)
)[["elapsed"]]
writeBin(fit$glmnet.fit$lambda, in_folder("lambdas"))
writeBin(as.vector(as.matrix(coef(fit$glmnet.fit))), in_folder("fit"))
cat(seconds)
