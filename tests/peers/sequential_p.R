# Writes sequential_p.tsv: gsDesign's sequentialPValue() on random cases.
#   Rscript tests/peers/sequential_p.R > tests/peers/sequential_p.tsv
suppressMessages(library(gsDesign))
set.seed(2013)

families <- list(
  list("spend_obf()", sfLDOF, 0),
  list("spend_pocock()", sfLDPocock, 0),
  list("spend_hsd(-4)", sfHSD, -4),
  list("spend_hsd(1)", sfHSD, 1),
  list("spend_power(3)", sfPower, 3)
)
joined <- function(x) paste(x, collapse = ",")

cat("efficacy\tplanned\tevents\tz\tsequential_p\n")
for (case in 1:80) {
  family <- families[[case %% length(families) + 1]]
  looks <- sample(2:5, 1)
  planned <- cumsum(sample(80:160, looks))
  held <- sample(looks, 1)
  events <- planned[1:held] + sample(-30:30, held)
  z <- round(runif(held, 0.3, 3.6), 3)
  time <- events / planned[looks]
  if (held == looks) time[held] <- 1
  design <- gsDesign(
    k = looks, test.type = 1, n.I = planned, maxn.IPlan = planned[looks],
    sfu = family[[2]], sfupar = family[[3]]
  )
  # No level below the least nominal p-value rejects. gsDesign stops where a look spends nothing.
  p <- try(silent = TRUE, sequentialPValue(
    design, n.I = events, Z = z, usTime = time, interval = c(0.9 * pnorm(-max(z)), 0.9999)
  ))
  if (inherits(p, "try-error")) next
  cat(family[[1]], joined(planned), joined(events), joined(z), sprintf("%.8g\n", p), sep = "\t")
}
