# Times quantreg on the table of doubles in a file: the columns of the matrix, then y.
suppressMessages(library(quantreg))
arguments <- commandArgs(trailingOnly = TRUE)
rows <- as.integer(arguments[2])
table <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), nrow = rows)
x <- table[, -ncol(table)]
y <- table[, ncol(table)]
levels <- (1:299) / 300
seconds <- function(job) {
  tryCatch(system.time(suppressWarnings(job))[["elapsed"]], error = function(e) Inf)
}
set.seed(0)
cat(seconds(rq.fit.pfnb(x, y, levels)), seconds(rq.fit.ppro(x, y, levels)))
