# Runs monomvn's reversible jump on DATA (y first), writes its draws of (phi, size, beta) to OUT, and prints seconds.
# Usage: Rscript jumps.R monomvn DATA ROWS OUT TUNE DRAWS
args <- commandArgs(TRUE)[-1]
table <- matrix(readBin(args[1], "double", file.size(args[1]) / 8), nrow = as.integer(args[2]), byrow = TRUE)
X <- table[, -1]
set.seed(1)

# Its default thinning spends sweeps that the ESS cannot count, and its default start is a slow full model.
sample <- function(count) {
  monomvn::blasso(X, table[, 1], T = count, thin = 1, RJ = TRUE, beta = rep(0, ncol(X)), mprior = c(1, ncol(X)), verb = 0)
}
invisible(sample(3))  # loads the package
began <- Sys.time()
tune <- as.integer(args[4])
fit <- sample(tune + as.integer(args[5]))
seconds <- as.numeric(Sys.time() - began, units = "secs")
writeBin(as.vector(t(cbind(1 / fit$s2, fit$m, fit$beta)[-seq_len(tune), ])), args[3])
cat(seconds, "\n")
