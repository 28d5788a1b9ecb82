# Prints what MSEtool and DLMtool, which must already be installed, give for the stock of msetool.py.
suppressPackageStartupMessages(library(DLMtool))
om <- new("OM", MSEtool::Albacore, MSEtool::Generic_Fleet, MSEtool::Perfect_Info, MSEtool::Perfect_Imp)
one <- list(nsim = 3, nyears = 30, proyears = 25, maxage = 20, interval = 1, reps = 1, R0 = 1000, SRrel = 1,
            a = 1e-5, b = 3, isRel = "FALSE", maxF = 3, EffYears = c(0, 1), EffLower = c(0, 1), EffUpper = c(0, 1))
both_ends <- list(
  M = 0.3, Msd = 0, Linf = 80, Linfsd = 0, K = 0.25, Ksd = 0, t0 = -0.5, LenCV = 0.1, L50 = 45, L50_95 = 8,
  h = 0.8, Perr = 1e-9, AC = 0, D = 0.3, Fdisc = 0.3, Size_area_1 = 0.5, Frac_area_1 = 0.5, Prob_staying = 0.5,
  L5 = 25, LFS = 38, Vmaxlen = 1, LR5 = 0, LFR = 0, Rmaxlen = 1, DR = 0, Esd = 0, qinc = 1, qcv = 0, Spat_targ = 1
)
for (name in names(one)) slot(om, name) <- one[[name]]
for (name in names(both_ends)) slot(om, name) <- rep(both_ends[[name]], 2)
om@cpars$Find <- matrix(seq(0, 1, length.out = 30), 3, 30, byrow = TRUE)

history <- Simulate(om, silent = TRUE)
rules <- c("curE", "curE75", "ItargetE1", "matlenlim")
run <- Project(history, MPs = rules, silent = TRUE, checkMPs = FALSE)
unfished <- history@Ref$ReferencePoints$SSB0[1]
for (n in seq_along(rules)) {
  years <- c(1, 5, 25)
  cat(rules[n], signif(c(run@SSB[1, n, years], run@Catch[1, n, years]) / unfished, 4), "\n")
}
