# Prints the version of R, and of each named package that is installed.
cat("R", as.character(getRversion()), "\n")
for (name in commandArgs(TRUE)) {
  if (nzchar(system.file(package = name))) cat(name, as.character(packageVersion(name)), "\n")
}
