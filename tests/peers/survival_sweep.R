# Ask the peers for random survival designs: Rscript tests/peers/survival_sweep.R > tests/peers/survival_sweep.tsv
# Each line holds a kind, a design in seqdsl's language, then pairs of a name and the peer's values.
suppressMessages({ library(rpact); library(gsDesign); library(gsDesign2) })
set.seed(2026)
pick <- function(...) { choices <- list(...); choices[[sample(length(choices), 1)]] }
r <- function(x) sprintf("c(%s)", paste(x, collapse = ", "))
fractions <- function() c(sort(sample(seq(0.3, 0.8, by = 0.1), sample(1:2, 1))), 1)
question <- function(hr) sprintf("hypotheses(null = hr >= 1, alternative = hr == %s)", hr)

# Shares by time, dropout by arm, and enrollment at given rates. Its size or its length is unknown.
enrollment <- function() {
  t <- fractions(); ratio <- pick(1, 2); hr <- pick(0.6, 0.7); rates <- c(pick(5, 10), pick(20, 35))
  free <- c(pick(0.8, 0.7), pick(0.45, 0.3)); lost <- c(pick(0, 0.05, 0.1), pick(0.02, 0.05))
  design <- getDesignGroupSequential(informationRates = t, beta = 0.2, typeOfDesign = "asOF")
  known <- pick(list(followUpTime = 12), list(maxNumberOfSubjects = 600))
  size <- do.call(getSampleSizeSurvival, c(known, list(
    design = design, piecewiseSurvivalTime = c(0, 6), lambda2 = -diff(log(c(1, free))) / c(6, 12), hazardRatio = hr,
    allocationRatioPlanned = ratio, accrualTime = c(0, 5), accrualIntensity = rates,
    dropoutRate1 = lost[1], dropoutRate2 = lost[2], dropoutTime = 12)))
  list(sprintf(
    "survival(control_survival = by_time(%s, c(6, 18)), ratio = %g, dropout = list(treatment = by_time(%g, 12), control = by_time(%g, 12)), follow_up = %s) + enrollment(n = %s, rate = piecewise(%s, 5)) + %s + errors(alpha = 0.025, beta = 0.2) + group_sequential(looks = %s, efficacy = spend_obf(), whole = FALSE)",
    r(free), ratio, lost[1], lost[2], deparse(known$followUpTime), deparse(known$maxNumberOfSubjects), r(rates), question(hr), r(t)),
    events = size$eventsPerStage, time = size$analysisTime, n = size$numberOfSubjects)
}

# Lachin and Foulkes's formula, in strata.
strata <- function() {
  t <- fractions(); ratio <- pick(1, 2); hr <- pick(0.6, 0.75); first <- pick(0.3, 0.5, 0.8)
  medians <- c(pick(18, 30), pick(5, 9)); eta <- pick(0, 0.005); follow_up <- pick(6, 15)
  found <- gsSurv(k = length(t), timing = t, test.type = 1, sfu = sfLDOF, lambdaC = matrix(log(2) / medians, 1), hr = hr, eta = eta,
    gamma = matrix(c(first, 1 - first), 1), R = 16, T = 16 + follow_up, minfup = follow_up, ratio = ratio, tol = 1e-9, r = 60)
  list(sprintf(
    "survival(strata = %s, control_median = %s, ratio = %g, dropout_hazard = %g, follow_up = %g, method = 'lachin_foulkes') + enrollment(duration = 16) + %s + errors(alpha = 0.025, beta = 0.1) + group_sequential(looks = %s, efficacy = spend_obf(), whole = FALSE)",
    r(c(first, 1 - first)), r(medians), ratio, eta, follow_up, question(hr), r(t)),
    n = rowSums(found$eNC + found$eNE), events = rowSums(found$eDC + found$eDE), time = found$T)
}

changing <- function(first) {
  median <- pick(6, 12, 20); onset <- pick(3, 6); hr <- c(pick(1, 0.9, 1.2), pick(0.5, 0.65)); eta <- pick(0.001, 0.01)
  rates <- c(pick(10, 20), pick(40, 60)); ratio <- pick(1, 2); dates <- c(first, pick(22, 26), pick(32, 44))
  list(
    enroll = define_enroll_rate(duration = c(4, 10), rate = rates), ratio = ratio, dates = dates,
    fail = define_fail_rate(duration = c(onset, Inf), fail_rate = log(2) / median, hr = hr, dropout_rate = eta),
    text = function(weights) sprintf(
      "survival(control_median = %g, ratio = %g, dropout_hazard = %g, weights = %s) + enrollment(duration = 14, rate = piecewise(%s, 4)) + %s + errors(alpha = 0.025) + group_sequential(at_time = %s, efficacy = spend_obf())",
      median, ratio, eta, weights, r(rates), question(sprintf("piecewise(%s, %g)", r(hr), onset)), r(dates))
  )
}

# Events and the average hazard ratio, at calendar times.
average <- function() {
  trial <- changing(pick(10, 16))
  found <- gs_info_ahr(trial$enroll, trial$fail, trial$ratio, analysis_time = trial$dates)
  list(trial$text("NULL"), events = found$event, average_hr = found$ahr)
}

# The mean and the variance of the weighted score. Before enrollment ends, gsDesign2's mean is not that
# of simulated trials, so these looks come after it.
weighted <- function() {
  trial <- changing(pick(15, 18)); rho <- pick(0, 0, 0.5, 1); gamma <- pick(0.5, 1)
  found <- gs_info_wlr(trial$enroll, trial$fail, trial$ratio, analysis_time = trial$dates,
    weight = list(method = "fh", param = list(rho = rho, gamma = gamma)))
  list(trial$text(sprintf("fleming_harrington(%g, %g)", rho, gamma)),
    events = found$event, fraction = found$sigma2 * found$n / tail(found$sigma2 * found$n, 1), mean_z = -found$delta * sqrt(found$n / found$sigma2))
}

for (kind in c("enrollment", "strata", "average", "weighted")) for (i in 1:55) suppressWarnings({
  found <- tryCatch(do.call(kind, list()), error = function(e) { message(kind, ": ", conditionMessage(e)); NULL })
  if (is.null(found)) next
  cells <- mapply(function(name, x) paste(c(name, sprintf("%.9g", as.vector(x))), collapse = " "), names(found)[-1], found[-1])
  cat(kind, found[[1]], cells, sep = "\t"); cat("\n")
})
