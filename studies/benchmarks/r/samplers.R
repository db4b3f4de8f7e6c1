# Runs one R sampler on DATA (y first), writes its draws of (phi, lam, beta) to OUT as float64 rows, and prints seconds.
# Usage: Rscript samplers.R SAMPLER DATA ROWS OUT TUNE DRAWS
args <- commandArgs(TRUE)
table <- matrix(readBin(args[2], "double", file.size(args[2]) / 8), nrow = as.integer(args[3]), byrow = TRUE)
y <- table[, 1]
X <- table[, -1]
tune <- as.integer(args[5])
total <- tune + as.integer(args[6])
set.seed(1)

# Their lambda^2 is twice our lambda, so Ga(0.1, 0.05) on it is the paper's prior.
samplers <- list(
  hans = function(count) {
    fit <- BayesianLasso::Modified_Hans_Gibbs(X, y, rep(0.01, ncol(X)), 0.1, 0.1, 0.1, 0.05, count, verbose = 0)
    list(fit$vsigma2, fit$vlambda2, fit$mBeta)
  },
  pc = function(count) {
    fit <- BayesianLasso::Modified_PC_Gibbs(X, y, 0.1, 0.1, 0.1, 0.05, count, verbose = 0)
    list(fit$vsigma2, fit$vlambda2, fit$mBeta)
  },
  monomvn = function(count) {
    fit <- monomvn::blasso(X, y, T = count, thin = 1, RJ = FALSE, rd = c(0.1, 0.05), ab = c(0.1, 0.1),
                           normalize = FALSE, verb = 0)
    list(fit$s2, fit$lambda2, fit$beta)
  }
)
sample <- samplers[[args[1]]]
invisible(sample(3))  # loads the package
began <- Sys.time()
draws <- sample(total)
seconds <- as.numeric(Sys.time() - began, units = "secs")
kept <- cbind(1 / draws[[1]], draws[[2]] / 2, draws[[3]])[(tune + 1):total, ]
writeBin(as.vector(t(kept)), args[4])
cat(seconds, "\n")
