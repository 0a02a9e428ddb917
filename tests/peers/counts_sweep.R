# Random exact designs in gsDesign. Run: Rscript counts_sweep.R > counts_sweep.tsv
# A line has the kind, the design, and figures by name. `reject` and `asn` are under the null and
# then the alternative.
suppressMessages(library(gsDesign))
set.seed(15)

listed <- function(x) paste0("c(", paste(x, collapse = ", "), ")")
figure <- function(name, x) paste(name, paste(format(x, digits = 13, trim = TRUE), collapse = " "))
line <- function(kind, clauses, ...) writeLines(paste(kind, paste(clauses, collapse = " + "), ..., sep = "\t"))
share <- function(efficacy, ratio) ratio * (1 - efficacy) / (1 + ratio * (1 - efficacy))
proportion <- function(p) c("one_proportion()", sprintf("hypotheses(null = p <= %s, alternative = p >= %s)", p[1], p[2]))
vaccine <- function(efficacy, ratio) c(
  sprintf("vaccine_cases(ratio = %s)", ratio),
  sprintf("hypotheses(null = efficacy <= %s, alternative = efficacy >= %s)", efficacy[1], efficacy[2])
)
two_chances <- function() { null <- round(runif(1, 0.05, 0.5), 2); c(null, null + round(runif(1, 0.12, 0.3), 2)) }
two_efficacies <- function() c(sample(c(-0.2, 0, 0.2, 0.3), 1), round(runif(1, 0.55, 0.8), 2))

# Given counts. gsBinomialExact stops at a count of `a` or less, or of `b` or more.
for (kind in rep(c("given", "given_vaccine"), each = 60)) {
  k <- sample(2:6, 1)
  n <- cumsum(sample(20:45, k, replace = TRUE))
  ratio <- sample(c(0.5, 1, 2, 3), 1)
  efficacy <- two_efficacies()
  p <- if (kind == "given") two_chances() else share(efficacy, ratio)
  spread <- sqrt(n * p[1] * (1 - p[1]))
  if (kind == "given") {
    b <- pmin(ceiling(n * p[1] + runif(1, 2, 3) * spread), n)
    a <- cummax(pmax(floor(n * p[1] - runif(1, -0.5, 1) * spread), 0))
    outcome <- proportion(p); rejecting <- b; accepting <- a[-k]
  } else {
    a <- pmax(floor(n * p[1] - runif(1, 2, 3) * spread), 0)
    b <- pmin(ceiling(n * p[1] + runif(1, -0.5, 1) * spread), n)
    outcome <- vaccine(efficacy, ratio); rejecting <- a; accepting <- b[-k]
  }
  x <- gsBinomialExact(k, p, n, a, b)
  rule <- sprintf("group_sequential(at = %s, efficacy = count_bounds(%s), futility = count_bounds(%s))",
                  listed(n), listed(rejecting), listed(accepting))
  crossed <- if (kind == "given") x$upper$prob else x$lower$prob
  line(kind, c(outcome, rule), figure("reject", colSums(crossed)), figure("asn", x$en))
}

# Spending, as toBinomialExact converts a survival design.
done <- 0
while (done < 60) {
  k <- sample(2:5, 1); ratio <- sample(1:3, 1); efficacy <- two_efficacies()
  gamma <- round(runif(2, -5, -1), 1); beta <- sample(c(0.1, 0.2), 1)
  x <- try(toBinomialExact(gsSurv(
    k = k, test.type = 4, alpha = 0.025, beta = beta, timing = seq(0.45, 1, length.out = k),
    sfu = sfHSD, sfupar = gamma[1], sfl = sfHSD, sflpar = gamma[2], lambdaC = 0.002,
    hr = 1 - efficacy[2], hr0 = 1 - efficacy[1], ratio = ratio, T = 24, minfup = 12
  )), silent = TRUE)
  if (inherits(x, "try-error")) next
  done <- done + 1
  rule <- sprintf("group_sequential(at = %s, efficacy = spend_hsd(%s), futility = spend_hsd(%s))",
                  listed(x$n.I), gamma[1], gamma[2])
  errors <- sprintf("errors(alpha = 0.025, beta = %s)", beta)
  line("spending", c(vaccine(efficacy, ratio), errors, rule),
       figure("reject_at", replace(x$lower$bound, x$lower$bound < 0, NA)),
       figure("accept_at", replace(x$upper$bound, x$upper$bound > x$n.I, NA)[-k]))
}

# Wald's limits from a least size, with no decision at the cap.
for (index in 1:60) {
  p <- two_chances(); alpha <- round(runif(1, 0.02, 0.1), 3); beta <- round(runif(1, 0.05, 0.2), 3)
  least <- sample(3:15, 1); most <- least + sample(8:50, 1)
  x <- binomialSPRT(p[1], p[2], alpha, beta, least, most)
  x <- gsBinomialExact(x$k, p, x$n.I, x$lower$bound, x$upper$bound)
  rule <- sprintf('sprt(min_n = %d, max_n = %d, limits = "wald", at_cap = "no_decision")', least, most)
  line("sprt", c(proportion(p), sprintf("errors(alpha = %s, beta = %s)", alpha, beta), rule),
       figure("reject", colSums(x$upper$prob)), figure("accept", colSums(x$lower$prob)),
       figure("asn", x$en))
}

# One tail probability at every look. gsDesign has no such rule, so every tail is tried in turn.
for (index in 1:60) {
  # gsBinomialExact takes no bound of 1, which a lower chance could give.
  p <- two_chances() + 0.06; alpha <- sample(c(0.025, 0.05, 0.1), 1)
  n <- sample(1:3, 1) * seq_len(sample(8:25, 1)); k <- length(n)
  above <- function(size) pbinom(0:size - 1, size, p[1], lower.tail = FALSE)
  counts <- function(tail) sapply(n, function(size) sum(above(size) > tail * (1 + 1e-9)))
  crossing <- function(b) gsBinomialExact(k, p, n, rep(-1, k), b)
  tails <- sort(unlist(lapply(n, above)), decreasing = TRUE)
  for (tail in tails[tails <= alpha]) if (sum(crossing(counts(tail))$upper$prob[, 1]) <= alpha) break
  b <- counts(tail); x <- crossing(b)
  rule <- sprintf("group_sequential(at = seq(%d, %d, by = %d), efficacy = pocock())", n[1], n[k], n[1])
  line("pocock", c(proportion(p), sprintf("errors(alpha = %s)", alpha), rule),
       figure("reject_at", replace(b, b > n, NA)), figure("reject", colSums(x$upper$prob)),
       figure("asn", x$en))
}
