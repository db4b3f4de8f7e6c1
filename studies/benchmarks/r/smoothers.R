# Smooths each data set (id, x, y) in DATA, and writes each row's fit, its standard error and the seconds to OUT.
# Usage: Rscript smoothers.R DATA OUT [BASIS K]. With a basis it is mgcv's gam, and otherwise smooth.spline.
args <- commandArgs(TRUE)
smooth <- function(set) {
  if (length(args) == 2) return(smooth.spline(set$x, set$y))
  size <- min(as.integer(args[4]), length(unique(set$x)) - 1)
  mgcv::gam(y ~ s(x, k = size, bs = args[3]), data = set, method = "REML")
}

data <- read.csv(args[1])
sets <- split(data, data$id)
invisible(smooth(sets[[1]]))  # loads the package
rows <- lapply(sets, function(set) {
  began <- Sys.time()
  fit <- smooth(set)
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  curve <- if (inherits(fit, "gam")) predict(fit, se.fit = TRUE) else list(fit = predict(fit, set$x)$y, se.fit = NA)
  data.frame(id = set$id, fit = curve$fit, se = curve$se.fit, seconds = seconds)
})
write.csv(do.call(rbind, rows), args[2], row.names = FALSE)
