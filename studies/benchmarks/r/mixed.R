# Fits a formula by lme4 to a CSV file, and prints the seconds, the last fixed effect with its standard error, and then the
# sds and correlations. A column called size holds the trials of a binomial response.
# Usage: Rscript mixed.R DATA FORMULA
args <- commandArgs(TRUE)
suppressMessages(library(lme4))
data <- read.csv(args[1])
formula <- as.formula(gsub("C(", "factor(", args[2], fixed = TRUE))
fit_to <- function() {
  if (is.null(data$size)) lmer(formula, data) else glmer(update(formula, . / size ~ .), data, binomial, weights = size)
}

invisible(lmer(Reaction ~ (1 | Subject), sleepstudy))  # which loads its methods
seconds <- system.time(fit <- fit_to())[["elapsed"]]
spreads <- as.data.frame(VarCorr(fit))
spreads <- spreads[order(spreads$grp == "Residual", match(spreads$grp, all.vars(formula))), ]
cat(seconds, tail(coef(summary(fit)), 1)[1:2], spreads$sdcor)
