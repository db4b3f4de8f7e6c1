# Fits a formula to each "id" of a CSV file, and writes each row's link and its fit's seconds. One with a bar goes to lme4,
# and any other to mgcv, with REML. A column called day is a cycle of 365.
# Usage: Rscript formula.R DATA OUT FORMULA FAMILY
args <- commandArgs(TRUE)
barred <- grepl("|", args[3], fixed = TRUE)
suppressMessages(library(if (barred) "lme4" else "mgcv", character.only = TRUE))
data <- read.csv(args[1], stringsAsFactors = TRUE)
formula <- as.formula(args[3])

fit_to <- function(rows) {
  if (!barred) return(gam(formula, get(args[4])(), rows, method = "REML", knots = list(day = c(0, 365))))
  if (args[4] == "gaussian") lmer(formula, rows) else glmer(formula, rows, args[4])
}

fits <- lapply(split(data, data$id), function(rows) {
  began <- Sys.time()
  fit <- suppressMessages(suppressWarnings(fit_to(rows)))
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  data.frame(link = as.vector(predict(fit)), seconds)
})
write.csv(do.call(rbind, fits), args[2], row.names = FALSE)
