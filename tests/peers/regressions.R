# Writes regressions.tsv: Rscript tests/peers/regressions.R, from the project's root.
# Each row is a random data set, with its regression by MASS::glm.nb and by glm.
set.seed(15)
one <- function(case) {
  n <- sample(30:90, 1)
  treated <- rbinom(n, 1, runif(1, 0.35, 0.65))
  years <- if (case %% 5 == 0) rep(1, n) else round(runif(n, 0.05, 1.5), 2)
  rate <- exp(runif(1, 0, 3.5)) * runif(1, 0.5, 1.2)^treated
  y <- rnbinom(n, size = 1 / runif(1, 0.6, 2.5), mu = rate * years)
  model <- y ~ treated + offset(log(years))
  tight <- glm.control(epsilon = 1e-13, maxit = 200)
  fit <- MASS::glm.nb(model, control = tight)
  poisson <- glm(model, family = poisson, control = tight)
  data.frame(
    rate_ratio = exp(coef(fit)[[2]]), z = coef(summary(fit))[2, 3], dispersion = 1 / fit$theta,
    poisson_z = coef(summary(poisson))[2, 3],
    treated = paste(treated, collapse = " "), y = paste(y, collapse = " "),
    years = paste(years, collapse = " ")
  )
}
found <- do.call(rbind, lapply(1:50, one))
write.table(found, "tests/peers/regressions.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
