# Several arms against one control: Rscript tests/peers/several_arms.R > tests/peers/several_arms.tsv
#
# "mvtnorm" rows have random given bounds. Every way in which the arms can end is a rectangle of
# the joint normal law, and the familywise error, the chance of any rejection, and the power are
# sums of such rectangles. "rpact" rows have the adjusted p-value of Dunnett's test at one look.
# "MAMS" rows have the bounds that mams() solves.
suppressMessages({library(mvtnorm); library(rpact); library(MAMS)})
set.seed(17)
joined <- function(x) paste(format(x, digits = 12, trim = TRUE), collapse = ",")
row <- function(...) cat(paste(sapply(list(...), joined), collapse = "\t"), "\n", sep = "")
row("peer", "arms", "ratio", "rule", "n", "efficacy", "futility", "others", "alpha", "reject", "power")

# The statistics are in the order of arm, then look. `n` is the control's size at each look.
joint <- function(arms, ratio, n, effects) {
  looks <- sqrt(outer(n, n, pmin) / outer(n, n, pmax))
  shared <- ratio / (1 + ratio)
  list(mean = kronecker(effects, sqrt(n * shared)),
       sigma = kronecker(shared + (1 - shared) * diag(arms), looks))
}

# A condition is a row of weights on the statistics, followed by its lower and upper limit.
chance <- function(law, conditions) {
  size <- length(law$mean)
  weights <- conditions[, 1:size, drop = FALSE]
  if (any(conditions[, size + 1] >= conditions[, size + 2])) return(0)
  c(pmvnorm(conditions[, size + 1], conditions[, size + 2], c(weights %*% law$mean),
            sigma = weights %*% law$sigma %*% t(weights),
            algorithm = GenzBretz(maxpts = 3e6, abseps = 1e-6)))
}

figures <- function(arms, ratio, n, upper, lower, effects, keep) {
  law <- joint(arms, ratio, n, effects)
  looks <- length(n)
  z <- function(arm, look) replace(numeric(arms * looks), (arm - 1) * looks + look, 1)
  reaches <- function(arm, look)
    do.call(rbind, lapply(seq_len(look - 1), function(j) c(z(arm, j), lower[j], upper[j])))
  ends <- function(arm, look)
    rbind(reaches(arm, look), c(z(arm, look), -Inf, c(lower, upper[looks])[look]))
  crosses <- function(arm, look) rbind(reaches(arm, look), c(z(arm, look), upper[look], Inf))
  behind <- function(arm, leader, look) c(z(leader, look) - z(arm, look), 0, Inf)
  over <- function(count, last, conditions) sum(apply(
    expand.grid(rep(list(1:last), count)), 1, function(at) chance(law, conditions(at))))
  if (keep) {
    wins <- sapply(1:arms, function(arm) sum(sapply(1:looks, function(look) chance(law, rbind(
      crosses(arm, look), do.call(rbind, lapply((1:arms)[-arm], behind, arm, 1)))))))
    return(c(sum(wins), wins[1]))
  }
  none <- over(arms, looks, function(at) do.call(rbind, Map(ends, 1:arms, at)))
  power <- sum(sapply(1:looks, function(look) over(arms - 1, look, function(at) do.call(rbind, c(
    list(crosses(1, look)),
    Map(function(arm, j) if (j < look) ends(arm, j) else rbind(reaches(arm, j), behind(arm, 1, j)),
        2:arms, at))))))
  c(1 - none, power)
}

for (case in 1:50) {
  looks <- sample(1:3, 1, prob = c(1, 3, 2))
  keep <- looks > 1 && case %% 3 == 0
  arms <- sample(2:(if (keep || looks == 1) 8 else 6 - looks), 1)
  if (looks == 3 && !keep) arms <- 2 + (case %% 4 == 0)
  ratio <- sample(c(0.4, 0.5, 1, 1, 2, 4), 1)
  n <- cumsum(10 * sample(2:7, looks, replace = TRUE))
  upper <- round(sort(runif(looks, 2, 3.5), decreasing = TRUE), 2)
  lower <- round(sort(runif(looks - 1, -0.5, 1)), 2)
  others <- round(runif(1, 0, 0.3), 2)
  null <- figures(arms, ratio, n, upper, lower, rep(0, arms), keep)
  powered <- figures(arms, ratio, n, upper, lower, c(0.4, rep(others, arms - 1)), keep)
  row("mvtnorm", arms, ratio, if (keep) "keep" else "first", n, upper, lower, others,
      null[1], powered[1], powered[2])
}

set.seed(18)
for (arms in 2:6) for (ratio in c(0.5, 1)) {
  z <- round(runif(1, 2, 3), 2)
  data <- list()
  for (arm in 1:(arms + 1)) {
    data[[paste0("n", arm)]] <- if (arm > arms) 100 else 100 * ratio
    data[[paste0("means", arm)]] <- if (arm == 1) z * sqrt((1 + 1 / ratio) / 100) else 0
    data[[paste0("stDevs", arm)]] <- 1
  }
  found <- getStageResults(getDesignInverseNormal(kMax = 1), do.call(getDataset, data),
                           intersectionTest = "Dunnett", normalApproximation = TRUE)
  p <- getClosedCombinationTestResults(found)$adjustedStageWisePValues[1, 1]
  row("rpact", arms, ratio, "first", 100, z, "", 0, p, "", "")
}

looks <- 2
for (arms in c(2, 3, 4, 6, 8)) for (shape in c("obf", "pocock")) {
  capture.output(found <- mams(
    K = arms, J = looks, alpha = 0.025, r = 1:looks, r0 = 1:looks, ushape = shape,
    lshape = "fixed", lfix = 0, sample.size = FALSE, parallel = FALSE, print = FALSE, nsim = 1000))
  row("MAMS", arms, 1, shape, 50 * 1:looks, found$u, rep(0, looks - 1), 0, 0.025, "", "")
}
