# Fits FOLDER/0, FOLDER/1, ... (the number of rows, then rows with y first), and adds ".out" files that hold the seconds,
# the intercept, the coefficients, and 1 for each column that is kept.
# Usage: Rscript selectors.R METHOD FOLDER COUNT FAMILY SETTING
args <- commandArgs(TRUE)
setting <- args[5]
methods <- list(
  # It predicts at the best penalty, and keeps what is left at the largest within a standard error of that.
  glmnet = function(X, y) {
    alpha <- switch(setting, "elastic net" = 0.2, 1)
    fit <- glmnet::cv.glmnet(X, y, family = args[4], alpha = alpha, relax = setting == "relaxed")
    c(as.vector(coef(fit, s = "lambda.min")), as.vector(coef(fit, s = "lambda.1se"))[-1] != 0)
  },
  susieR = function(X, y) {
    effects <- min(if (setting == "many effects") 100 else 25, ncol(X))
    fit <- susieR::susie(X, y, L = effects, residual_variance = var(y) / if (setting == "default") 1 else 100)
    c(coef(fit), fit$pip > 0.5)
  },
  varbvs = function(X, y) {
    odds <- if (setting == "wide odds") list(logodds = seq(-log10(ncol(X)), 1, length.out = 20))
    fit <- do.call(varbvs::varbvs, c(list(X, NULL, y, args[4], verbose = FALSE), odds))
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
