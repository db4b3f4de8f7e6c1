# Smooths each data set (id, x, y) in DATA, and writes each row's fit, its standard error and the seconds to OUT.
# Usage: Rscript smoothers.R SMOOTHER DATA OUT
args <- commandArgs(TRUE)
by_gam <- function(formula) function(set) mgcv::gam(formula, data = set, method = "REML")
smooth <- list(
  adaptive = by_gam(y ~ s(x, k = 40, bs = "ad")),
  thin_plate = by_gam(y ~ s(x, k = 40)),
  smooth_spline = function(set) smooth.spline(set$x, set$y)
)[[args[1]]]

data <- read.csv(args[2])
sets <- split(data, data$id)
invisible(smooth(sets[[1]]))  # loads the package
rows <- lapply(sets, function(set) {
  began <- Sys.time()
  fit <- smooth(set)
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  curve <- if (inherits(fit, "gam")) predict(fit, se.fit = TRUE) else list(fit = predict(fit, set$x)$y, se.fit = NA)
  data.frame(id = set$id, fit = curve$fit, se = curve$se.fit, seconds = seconds)
})
write.csv(do.call(rbind, rows), args[3], row.names = FALSE)
