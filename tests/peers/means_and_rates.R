# Writes means_and_rates.tsv: Rscript tests/peers/means_and_rates.R, from the project's root.
# Each row is a random design, with a peer's unrounded size for it and its power at the size `n`.
suppressMessages({
  library(rpact)
  library(gsDesign)
})
set.seed(15)
pick <- function(x) x[sample.int(length(x), 1)]
between <- function(low, high) signif(runif(1, low, high), 3)

one <- function(peer) {
  d <- list(
    peer = peer, looks = 1, alpha = pick(c(0.005, 0.025, 0.05)), power = pick(c(0.7, 0.8, 0.9)),
    ratio = pick(c(0.5, 1, 2, 3)), sd_treatment = between(1, 3), sd_control = between(1, 3),
    null = pick(c(0, 0, -0.2)), effect = between(0.4, 2), control = NA, dispersion = NA,
    exposure = NA, n = 12 * pick(3:20), size = NA, reached = NA
  )
  if (peer %in% c("rpact_unequal", "rpact_counts")) d$looks <- pick(1:4)
  design <- getDesignGroupSequential(
    kMax = d$looks, alpha = d$alpha, beta = 1 - d$power,
    typeOfDesign = if (d$looks > 1) "asOF" else "OF"
  )
  last <- function(x) tail(as.numeric(x), 1)
  if (peer %in% c("rpact_t", "rpact_unequal")) {
    is_t <- peer == "rpact_t"
    if (is_t) d$sd_control <- d$sd_treatment else d$effect <- between(0.2, 0.7)
    given <- list(
      design, groups = 2, normalApproximation = !is_t, thetaH0 = d$null, alternative = d$effect,
      stDev = if (is_t) d$sd_treatment else c(d$sd_treatment, d$sd_control),
      allocationRatioPlanned = d$ratio
    )
    d$size <- last(do.call(getSampleSizeMeans, given)$numberOfSubjects)
    d$reached <- do.call(getPowerMeans, c(given, maxNumberOfSubjects = d$n))$overallReject
  } else if (peer == "nNormal") {
    given <- list(
      delta1 = d$effect, delta0 = d$null, sd = d$sd_control, sd2 = d$sd_treatment, ratio = d$ratio,
      alpha = d$alpha
    )
    d$size <- do.call(nNormal, c(given, beta = 1 - d$power))
    d$reached <- do.call(nNormal, c(given, n = d$n))
  } else if (peer %in% c("one.sample", "two.sample")) {
    d$ratio <- 1
    d$sd_control <- d$sd_treatment
    arms <- if (peer == "one.sample") 1 else 2
    given <- list(
      delta = d$effect - d$null, sd = d$sd_treatment, sig.level = d$alpha, type = peer,
      alternative = "one.sided", tol = 1e-10
    )
    d$size <- arms * do.call(power.t.test, c(given, power = d$power))$n
    d$reached <- do.call(power.t.test, c(given, n = d$n / arms))$power
  } else {
    d[c("sd_treatment", "sd_control")] <- NA
    d[c("null", "effect")] <- c(pick(c(1, 1, 1.15)), between(0.4, 0.8))
    d[c("control", "exposure")] <- c(between(0.3, 3), between(0.5, 2))
    d$dispersion <- pick(c(0, between(0.1, 2), between(0.1, 2)))
    given <- list(
      design, lambda2 = d$control, theta = d$effect, thetaH0 = d$null,
      overdispersion = d$dispersion, fixedExposureTime = d$exposure,
      allocationRatioPlanned = d$ratio
    )
    d$size <- do.call(getSampleSizeCounts, given)$maxNumberOfSubjects
    d$reached <- do.call(
      getPowerCounts, c(given, maxNumberOfSubjects = d$n, directionUpper = FALSE)
    )$overallReject
  }
  as.data.frame(d)
}

peers <- c("one.sample", "two.sample", "rpact_t", "rpact_unequal", "nNormal", "rpact_counts")
found <- do.call(rbind, lapply(rep(peers, each = 50), one))
write.table(found, "tests/peers/means_and_rates.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
