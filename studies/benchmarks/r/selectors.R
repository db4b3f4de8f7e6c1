# Fits FOLDER/0, FOLDER/1, ... (the number of rows, then rows with y first), and adds ".out" files that hold the seconds,
# the intercept, the coefficients, and 1 for each column that is kept.
# Usage: Rscript selectors.R METHOD FOLDER COUNT FAMILY
args <- commandArgs(TRUE)
methods <- list(
  glmnet = function(X, y) {
    beta <- as.vector(coef(glmnet::cv.glmnet(X, y, family = args[4]), s = "lambda.min"))
    c(beta, beta[-1] != 0)
  },
  susieR = function(X, y) {
    fit <- susieR::susie(X, y, L = min(25, ncol(X)))
    c(coef(fit), fit$pip > 0.5)
  },
  varbvs = function(X, y) {
    fit <- varbvs::varbvs(X, NULL, y, args[4], verbose = FALSE)
    c(fit$beta.cov[1], fit$beta, fit$pip > 0.5)
  }
)
fit <- function(X, y) suppressMessages(suppressWarnings(methods[[args[1]]](X, y)))

set.seed(1)
invisible(fit(matrix(rnorm(400), 50), rep(c(0, 1), 25)))  # loads the package
for (path in file.path(args[2], seq_len(as.integer(args[3])) - 1)) {
  numbers <- readBin(path, "double", file.size(path) / 8)
  table <- matrix(numbers[-1], nrow = numbers[1], byrow = TRUE)
  X <- table[, -1]
  began <- Sys.time()
  found <- fit(X, table[, 1])
  writeBin(unname(c(as.numeric(Sys.time() - began, units = "secs"), found)), paste0(path, ".out"))
}
