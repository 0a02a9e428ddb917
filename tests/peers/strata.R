# Makes strata_data.tsv, and in strata_results.tsv what survival, ratesci and lm() give on it.
# Run it in this folder. The stored results are from survival 3.8.12 and ratesci 1.1.0.9000.
library(survival)
set.seed(13)

made_up <- function(case, n, strata, grid) {
  stratum <- sample(strata, n, replace = TRUE)
  arm <- rbinom(n, 1, 0.6)
  data.frame(case, stratum, arm,
             time = round(ceiling(rexp(n, 0.1 * 0.6^arm * sqrt(stratum)) / grid) * grid, 3),
             event = rbinom(n, 1, 0.55 + 0.04 * stratum - 0.15 * arm),
             y = round(rnorm(n, stratum + 0.4 * arm), 2))
}

cases <- list(made_up("no ties", 60, 3, 0.001), made_up("heavy ties", 120, 4, 10),
              made_up("one arm", 60, 4, 1), made_up("no events", 60, 3, 1),
              made_up("small strata", 40, 7, 2))
cases[[3]]$arm[cases[[3]]$stratum == 2] <- 1
cases[[4]]$event[cases[[4]]$stratum == 1] <- 0

score_z <- function(d, contrast, null) {
  n <- table(d$stratum, d$arm)
  x <- xtabs(event ~ stratum + arm, d)
  both <- n[, 1] > 0 & n[, 2] > 0
  # A stratum without events adds exactly nothing to a ratio's test, but ratesci gives it 1e-8.
  if (contrast != "RD") both <- both & rowSums(x) > 0
  # For the odds ratio, INV leaves the factor n / (n - 1) out of the weights.
  ratesci::scoreci(x[both, 2], n[both, 2], x[both, 1], n[both, 1], contrast = contrast,
                   theta0 = null, stratified = TRUE, skew = FALSE, or_bias = FALSE, rr_tang = FALSE,
                   weighting = if (contrast == "OR") "INV" else "MH", precis = 10, warn = FALSE)
}

results <- lapply(cases, function(d) {
  test <- survdiff(Surv(time, event) ~ arm + strata(stratum), d)
  cox <- coxph(Surv(time, event) ~ arm + strata(stratum), d, ties = "efron", eps = 1e-12,
               toler.chol = 1e-13)
  difference <- score_z(d, "RD", 0.1)
  data.frame(case = d$case[1],
             log_rank = sum((test$obs - test$exp)[2, ]) / sqrt(test$var[2, 2]),
             hr = exp(coef(cox)), hr_lower = exp(confint(cox)[1]), hr_upper = exp(confint(cox)[2]),
             t = coef(summary(lm(y ~ arm + factor(stratum), d)))["arm", "t value"],
             difference = difference$pval[, "scorenull"],
             difference_lower = difference$estimates[, "lower"],
             difference_upper = difference$estimates[, "upper"],
             risk_ratio = score_z(d, "RR", 1.2)$pval[, "scorenull"],
             odds_ratio = score_z(d, "OR", 1.5)$pval[, "scorenull"])
})

save <- function(rows, file) write.table(do.call(rbind, rows), file, sep = "\t", quote = FALSE, row.names = FALSE)
save(cases, "strata_data.tsv")
save(results, "strata_results.tsv")
