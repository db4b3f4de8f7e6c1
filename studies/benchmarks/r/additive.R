# Fits FOLDER/0, FOLDER/1, ... (the numbers of training rows and of columns, then those rows and the test rows, with y
# first), and adds ".out" files that hold the seconds and the predicted link. A predictor with over 12 values is a smooth
# of at most K basis functions.
# Usage: Rscript additive.R VARIANT K FOLDER COUNT FAMILY
args <- commandArgs(TRUE)
variant <- args[1]
basis <- switch(variant, select = "cr", adaptive = "ad", "cs")
suppressMessages(library(mgcv))
family <- switch(args[5], student = scat, negative_binomial = nb, get(args[5]))

for (path in file.path(args[3], seq_len(as.integer(args[4])) - 1)) {
  numbers <- readBin(path, "double", file.size(path) / 8)
  table <- as.data.frame(matrix(numbers[-(1:2)], ncol = numbers[2], byrow = TRUE))
  train <- table[seq_len(numbers[1]), ]
  values <- sapply(train[-1], function(x) length(unique(x)))
  smooths <- sprintf("s(%s, bs = '%s', k = %d)", names(values), basis, pmin(as.integer(args[2]), values - 1))
  formula <- reformulate(ifelse(values > 12, smooths, names(values)), "V1")
  began <- Sys.time()
  fit <- suppressWarnings(if (variant == "bam") {
    bam(formula, family(), data = train, discrete = TRUE)
  } else {
    gam(formula, family(), data = train, method = "REML", select = variant == "select")
  })
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  writeBin(c(seconds, as.vector(predict(fit, table[-seq_len(numbers[1]), ]))), paste0(path, ".out"))
}
