# Times SAMtool, which must already be installed, on the stock of tests/procedures/age_structured/stocks.py.
# Arguments: replicates; a CSV file of catch, index and ages, with a row for each replicate and year; a file to write.
suppressPackageStartupMessages(library(SAMtool))
arguments <- commandArgs(trailingOnly = TRUE)
count <- as.integer(arguments[1])
rows <- as.matrix(read.csv(arguments[2], header = FALSE))
years <- nrow(rows) / count
given <- aperm(array(rows, c(years, count, ncol(rows))), c(2, 1, 3))

# Its ages start at 0, so its age a is our age a + 1.
length_at <- function(age) 1 - exp(-0.25 * age)
data <- new("Data")
data@Year <- seq_len(years)
data@LHYear <- years
data@MaxAge <- 14
data@Cat <- given[, , 1]
data@SpInd <- given[, , 2]
data@CAA <- given[, , -(1:2)]
data@CV_Cat <- matrix(0.05, count, years)
data@CV_SpInd <- matrix(sqrt(exp(0.3^2) - 1), count, years)
inputs <- list(
  Mort = 0.2, vbLinf = 1, vbK = 0.25, vbt0 = -1, wla = 3, wlb = 3, LenCV = 0.1, steep = 0.99, sigmaR = 0.6,
  L50 = length_at(5), L95 = length_at(5 + log(19) / 1.5), LFC = length_at(2), LFS = length_at(5)
)
for (name in names(inputs)) slot(data, name) <- rep(inputs[[name]], count)

one_fit <- function(model, x) {
  time <- system.time(fit <- get(model)(x, data, AddInd = "SSB", CAA_multiplier = 100), gcFirst = FALSE)
  data.frame(
    model, seconds = sum(time[c("user.self", "sys.self")]), spawning_biomass = if (fit@conv) fit@SSB[years] else NA,
    version = format(packageVersion("SAMtool"))
  )
}
for (x in 1:3) one_fit("SCA", x) # R compiles its functions on their first calls
fits <- Map(one_fit, rep(c("SCA", "SCA2"), each = count), seq_len(count))
write.csv(do.call(rbind, fits), arguments[3], row.names = FALSE)
