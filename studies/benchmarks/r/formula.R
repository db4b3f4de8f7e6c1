# Fits a formula of mgcv's by REML to each "id" of a CSV file, and writes each row's link and its fit's seconds.
# Usage: Rscript formula.R DATA OUT FORMULA FAMILY
args <- commandArgs(TRUE)
suppressMessages(library(mgcv))
data <- read.csv(args[1], stringsAsFactors = TRUE)

fits <- lapply(split(data, data$id), function(rows) {
  began <- Sys.time()
  fit <- suppressWarnings(gam(as.formula(args[3]), get(args[4])(), rows, method = "REML", knots = list(day = c(0, 365))))
  data.frame(link = fit$linear.predictors, seconds = as.numeric(Sys.time() - began, units = "secs"))
})
write.csv(do.call(rbind, fits), args[2], row.names = FALSE)
