# Reads one request a line, and answers with the seconds that it took and a figure to compare.
arguments <- commandArgs(TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))

gsdesign <- function(looks, alpha, effect) {
  fixed <- nNormal(delta1 = effect, sd = 1, alpha = alpha, beta = 0.1)
  gsDesign(k = looks, test.type = 4, alpha = alpha, beta = 0.1, n.fix = fixed,
           sfu = sfLDOF, sfl = sfHSD, sflpar = -2)$n.I[looks]
}

rpact <- function(looks, alpha, effect) {
  design <- getDesignGroupSequential(kMax = looks, alpha = alpha, beta = 0.1, typeOfDesign = "asOF",
                                     typeBetaSpending = "bsHSD", gammaB = -2)
  getSampleSizeMeans(design, alternative = effect, normalApproximation = TRUE)$maxNumberOfSubjects
}

survival <- function(runs, ratio) {
  getSimulationSurvival(getDesignGroupSequential(kMax = 3, typeOfDesign = "asOF"),
                        median2 = 12, hazardRatio = ratio, directionUpper = FALSE,
                        accrualTime = c(0, 18), maxNumberOfSubjects = 500,
                        plannedEvents = c(100, 200, 300), maxNumberOfIterations = runs)$overallReject
}

vaccine <- function(alpha, ratio) {
  design <- gsSurv(k = 5, test.type = 4, alpha = alpha, beta = 0.1, sfu = sfHSD, sfupar = -3,
                   sfl = sfHSD, sflpar = -3, lambdaC = 0.002, hr = ratio, hr0 = 0.7, T = 24, minfup = 12)
  exact <- toBinomialExact(design)
  c(exact$n.I, sum(exact$lower$prob[, 2]))
}

delayed <- function(ratio) {
  found <- gs_design_ahr(enroll_rate = define_enroll_rate(duration = 12, rate = 1),
                         fail_rate = define_fail_rate(duration = c(4, Inf), fail_rate = log(2) / 12, hr = c(1, ratio), dropout_rate = 0.001),
                         alpha = 0.025, beta = 0.1, info_frac = c(0.5, 0.75, 1), analysis_time = 36,
                         upper = gs_spending_bound, upar = list(sf = gsDesign::sfLDOF, total_spend = 0.025),
                         lower = gs_b, lpar = rep(-Inf, 3))
  found$analysis$event[3]
}

stratified <- function(seed) {
  rows <- get(paste0("rows", seed))
  model <- Surv(time, event) ~ arm + strata(stratum)
  survdiff(model, rows)
  exp(coef(coxph(model, rows)))
}

# Reading is a request of its own, so that only the analysis is timed.
read <- function(seed) {
  assign(paste0("rows", seed), read.csv(file.path(arguments[2], paste0(seed, ".csv"))), globalenv())
  0
}

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  request <- strsplit(line, " ")[[1]]
  start <- Sys.time()
  figure <- do.call(request[1], as.list(as.numeric(request[-1])))
  cat(as.numeric(Sys.time() - start, units = "secs"), format(figure, digits = 12), "\n")
  flush(stdout())
}
