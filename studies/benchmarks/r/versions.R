# Prints the version of R, its BLAS, and the version of each named package that is installed.
cat("R", as.character(getRversion()), "\n")
blas <- extSoftVersion()[["BLAS"]]
cat("R's BLAS", if (nzchar(blas)) file.path(basename(dirname(blas)), basename(blas)) else "unknown", "\n")
for (name in commandArgs(TRUE)) {
  if (nzchar(system.file(package = name))) cat(name, as.character(packageVersion(name)), "\n")
}
