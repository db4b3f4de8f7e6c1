# Runs one R sampler of the horseshoe on DATA (y first), whose columns are scaled so that the global scale is a standard
# half-Cauchy. Writes its draws of (phi, global scale, beta) to OUT as float64 rows, and prints seconds.
# Usage: Rscript horseshoe.R SAMPLER DATA ROWS OUT TUNE DRAWS
args <- commandArgs(TRUE)
table <- matrix(readBin(args[2], "double", file.size(args[2]) / 8), nrow = as.integer(args[3]), byrow = TRUE)
y <- table[, 1]
X <- table[, -1]
set.seed(1)

# horseshoe() has no intercept. Rotating the constant out of the rows is the same as giving it a flat one.
rotated <- qr.qty(qr(rep(1, length(y))), table)[-1, ]

samplers <- list(
  horseshoe = function(tune, draws) {
    fit <- horseshoe::horseshoe(rotated[, 1], rotated[, -1], method.tau = "halfCauchy", method.sigma = "Jeffreys",
                                Sigma2 = var(y), burn = tune, nmc = draws, thin = 1)
    cbind(1 / fit$Sigma2Samples, fit$TauSamples, t(fit$BetaSamples))
  },
  # bayesreg() would rescale the columns, and so the prior, and then rank them. This is its sampler alone.
  bayesreg = function(tune, draws) {
    tall <- ncol(X) < 2 * nrow(X)
    fit <- bayesreg:::bayesreg.sample.chain(
      X, y, y, ncol(X), nrow(X), draws, tune, 1, tall, rep(1, ncol(X)),
      if (tall) crossprod(X) else NA, if (tall) crossprod(X, y) else NA, "gaussian", "hs", 5, tall, NULL, TRUE, FALSE)
    cbind(1 / as.vector(fit$sigma2), sqrt(as.vector(fit$tau2)), t(fit$beta))
  }
)
sample <- samplers[[args[1]]]
invisible(sample(0, 3))  # loads the package
began <- Sys.time()
invisible(capture.output(draws <- sample(as.integer(args[5]), as.integer(args[6]))))
seconds <- as.numeric(Sys.time() - began, units = "secs")
writeBin(as.vector(t(draws)), args[4])
cat(seconds, "\n")
