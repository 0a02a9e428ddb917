# Writes reestimation.tsv: designs with a promising zone, simulated by rpact.
# Each line has a design with one scenario, the runs, the chance of rejecting, and the mean size.
# rpact's inverse normal test, with the planned weights, is the test of Cui, Hung and Wang.
suppressMessages(library(rpact))
set.seed(17)

# The size of the last stage. `theta` is the assumed mean of z for one unit of size.
last_stage <- function(theta, critical, planned, most, zone, power) {
  at_plan <- pnorm(theta * sqrt(planned) - critical)
  if (at_plan < zone[1] || at_plan >= zone[2]) return(planned)
  if (is.na(power)) return(most)
  min(most, max(planned, ((critical + qnorm(power)) / theta)^2))
}

line <- function(index, is_survival) {
  looks <- 2 + (index %% 3 == 0)
  at <- cumsum(2 * sample(40:110, looks))
  up_to <- at[looks] + 2 * sample(40:200, 1)
  zone <- round(c(runif(1, 0.15, 0.5), runif(1, 0.75, 0.95)), 2)
  power <- if (index %% 4 == 0) NA else sample(c(0.8, 0.9), 1)
  futility <- if (index %% 2 == 0) 0 else NA
  effect <- round(runif(1, 1, 3) * 2 / sqrt(at[looks]), 3)
  design <- getDesignInverseNormal(
    informationRates = at / at[looks], typeOfDesign = "asOF", alpha = 0.025,
    futilityBounds = rep(if (is.na(futility)) -6 else futility, looks - 1)
  )
  stages <- diff(c(0, at))
  most <- up_to - at[looks - 1]
  rule <- function(stage, observed, critical) {
    if (stage < looks) return(stages[stage])
    last_stage(observed / 2, critical, stages[looks], most, zone, power)
  }
  least <- c(NA, stages[-1])
  largest <- c(NA, head(stages[-1], -1), most)
  if (is_survival) {
    runs <- 20000
    hr <- round(exp(-effect), 3)
    found <- getSimulationSurvival(
      design, lambda2 = log(2) / 12, hazardRatio = hr, directionUpper = FALSE, plannedEvents = at,
      accrualTime = c(0, 24), maxNumberOfSubjects = 2 * up_to, conditionalPower = 0.8,
      minNumberOfEventsPerStage = least, maxNumberOfEventsPerStage = largest,
      maxNumberOfIterations = runs, seed = index,
      calcEventsFunction = function(..., stage, estimatedTheta, conditionalCriticalValue) {
        at[stage - 1] + ceiling(rule(stage, abs(log(estimatedTheta)), conditionalCriticalValue))
      }
    )
    question <- "survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
    scenario <- sprintf("hr = %g", hr)
    size <- found$expectedNumberOfEvents
  } else {
    runs <- 100000
    found <- getSimulationMeans(
      design, alternative = effect, stDev = 1, stDevH1 = 1, plannedSubjects = at,
      conditionalPower = 0.8, minNumberOfSubjectsPerStage = least,
      maxNumberOfSubjectsPerStage = largest, maxNumberOfIterations = runs, seed = index,
      calcSubjectsFunction = function(..., stage, thetaH1, conditionalCriticalValue) {
        rule(stage, thetaH1, conditionalCriticalValue)
      }
    )
    question <- "two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.3)"
    scenario <- sprintf("difference = %g", effect)
    size <- found$expectedNumberOfSubjects
  }
  text <- sprintf(
    paste(
      "%s + errors(alpha = 0.025) + group_sequential(at = c(%s), efficacy = spend_obf(), %swhole = %s)",
      "+ reestimate(up_to = %d, zone = c(%s)%s) + scenarios(%s)"
    ),
    question, toString(at), if (is.na(futility)) "" else "futility = z_bounds(0), ", is_survival,
    up_to, toString(zone), if (is.na(power)) "" else sprintf(", power = %g", power), scenario
  )
  cat(sprintf("%s\t%d\t%.5f\t%.3f\n", text, runs, found$overallReject, size))
}

sink("reestimation.tsv")
for (index in 1:12) line(index, is_survival = FALSE)
for (index in 13:16) line(index, is_survival = TRUE)
sink()
