# Fits a formula to each "id" of a CSV file, and writes each row's link and its fit's seconds. One with a bar goes to lme4,
# and any other to mgcv, with REML. A column called day is a cycle of 365. After a semicolon come the time and the series
# of gamm's AR(1) noise, with a bar between them, or else the terms of gaulss's sd.
# Usage: Rscript formula.R DATA OUT FORMULA FAMILY
args <- commandArgs(TRUE)
parts <- strsplit(args[3], ";")[[1]]
barred <- grepl("|", parts[1], fixed = TRUE)
suppressMessages(library(if (barred) "lme4" else "mgcv", character.only = TRUE))
data <- read.csv(args[1], stringsAsFactors = TRUE)
formula <- as.formula(parts[1])
noise <- if (length(parts) > 1) as.formula(paste("~", parts[2]))
family <- if (args[4] == "gamma") Gamma("log") else get(args[4])()

fit_to <- function(rows) {
  if (grepl("|", parts[2], fixed = TRUE)) {
    return(gamm(formula, data = rows, correlation = corAR1(form = noise), method = "REML")$gam)
  }
  if (!is.null(noise)) return(gam(list(formula, noise), gaulss(), rows, method = "REML"))
  if (!barred) return(gam(formula, family, rows, method = "REML", knots = list(day = c(0, 365))))
  if (args[4] == "gaussian") lmer(formula, rows) else glmer(formula, rows, args[4])
}

fits <- lapply(split(data, data$id), function(rows) {
  began <- Sys.time()
  fit <- suppressMessages(suppressWarnings(fit_to(rows)))
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  data.frame(link = as.matrix(predict(fit, rows))[, 1], seconds)
})
write.csv(do.call(rbind, fits), args[2], row.names = FALSE)
