# Times MSEtool and DLMtool, which must already be installed. Prints "name value" lines.
# Arguments: replicates, DB-SRA draws, and a CSV file of canary rockfish catches.
suppressPackageStartupMessages(library(DLMtool))
arguments <- commandArgs(trailingOnly = TRUE)
cpu_seconds <- function(work) sum(system.time(work)[c("user.self", "sys.self")])

om <- MSEtool::testOM
om@nsim <- as.integer(arguments[1])
om@maxage <- 14
om@nyears <- 20
om@proyears <- 50
om@interval <- 1
om@reps <- 1
om@M <- c(0.2, 0.3)
om@D <- c(0.3, 0.5)
# Compositions cannot be switched off, so they are made as small as they can be.
om@CAA_nsamp <- om@CAA_ESS <- om@CAL_nsamp <- om@CAL_ESS <- c(10, 10)
conditioning <- cpu_seconds(history <- Simulate(om, silent = TRUE))
rules <- c("AvC", "Itarget1", "Islope1")
projection <- cpu_seconds(Project(history, MPs = rules, silent = TRUE, checkMPs = FALSE))
whole <- sum(proc.time()[c("user.self", "sys.self")])

catches <- read.csv(arguments[3])
data <- new("Data")
data@Year <- catches$year
data@LHYear <- max(catches$year)
data@Cat <- matrix(catches$catch, 1)
data@CV_Cat <- matrix(0.001, 1, nrow(catches))
inputs <- list(
  Mort = 0.08, CV_Mort = 0.4, FMSY_M = 0.8, CV_FMSY_M = 0.2, BMSY_B0 = 0.4, CV_BMSY_B0 = 0.11,
  Dep = 0.4, CV_Dep = 0.25, vbLinf = 50, vbK = 0.15, vbt0 = 0, L50 = 35, MaxAge = 60
)
for (name in names(inputs)) slot(data, name) <- inputs[[name]]
dbsra <- cpu_seconds(advice <- DBSRA(1, data, reps = as.integer(arguments[2])))
stopifnot(is.finite(median(advice@TAC, na.rm = TRUE)))

cat("\nMSEtool", format(packageVersion("MSEtool")), "\nDLMtool", format(packageVersion("DLMtool")), "\n")
cat("conditioning", conditioning, "\nprojection", projection, "\nwhole", whole, "\ndbsra", dbsra, "\n")
