"""The conditional test against one side, with its prior folded onto that side."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from designs import assert_rule_agrees, refusal, trial
from seqdsl.audit.methods import audit_of
from seqdsl.numerics.stopping import Decision
from seqdsl.numerics.studentized import TChain, ZChain
from seqdsl.numerics.t_tail import scaled_t_tail
from seqdsl.procedures.conditional.priors import CauchyPrior, NormalPrior

KNOWN = "one_mean(sd = 2) + hypotheses(null = mean == 7, alternative = mean < 7)"
ESTIMATED = "one_mean() + hypotheses(null = mean == 0, alternative = mean > 0)"
LOWER = "one_mean() + hypotheses(null = mean == 3, alternative = effect == -0.5)"
RUNS = "simulation(runs = 30000)"
PRIORS = [(CauchyPrior(0.7), stats.halfcauchy(0, 0.7)), (NormalPrior(2), stats.halfnorm(0, 2**0.5))]


def log_integral(log_function, low=-30.0, high=12.0, count=1501):
    """Over the positive numbers, by the trapezoid rule in their logarithm, zoomed to the peak."""
    for _ in range(3):
        s = np.linspace(low, high, count)
        terms = log_function(np.exp(s)) + s
        kept = np.flatnonzero(terms > terms.max() - 30)
        low, high = s[max(kept[0] - 1, 0)], s[min(kept[-1] + 1, count - 1)]
    return special.logsumexp(terms) + math.log(s[1] - s[0])


@pytest.mark.parametrize("z", [-1000, -8, -0.5, 0, 2.2, 1000])
@pytest.mark.parametrize("n", [1, 40, 5000])
@pytest.mark.parametrize(("prior", "peer"), PRIORS)
def test_the_z_bayes_factor_is_the_integral_over_the_effect(n, z, prior, peer):
    area = log_integral(lambda d: peer.logpdf(d) + d * n**0.5 * z - n * d * d / 2)
    assert prior.log_odds(ZChain(one_sided=True), n, z) == pytest.approx(-area, abs=1e-6)


@pytest.mark.parametrize("t", [-1000, -3, 0.4, 6, 1000])
@pytest.mark.parametrize("n", [2, 30, 3000])
@pytest.mark.parametrize(("prior", "peer"), PRIORS)
def test_the_t_bayes_factor_is_the_integral_over_the_effect_and_the_sd(n, t, prior, peer):
    """The data have mean t / √n and sd 1. The precision r = 1 / σ has the prior 1 / r."""
    mean = t / n**0.5

    def log_likelihood(effect):
        return log_integral(
            lambda r: (n - 1) * np.log(r) - ((n - 1) * r * r + n * (mean * r - effect) ** 2) / 2,
            count=201,
        )

    area = log_integral(lambda d: peer.logpdf(d) + np.vectorize(log_likelihood)(d), count=161)
    found = prior.log_odds(TChain(one_sided=True), n, t)
    assert found == pytest.approx(log_likelihood(0.0) - area, abs=1e-6)


@pytest.mark.parametrize("n", [2, 99, 100, 700, 10**5])
def test_the_scaled_tail_is_that_of_scipy_on_both_sides_of_each_seam(n):
    g = np.array([1e-4, 0.3, 4.9, 5.1, 29.9, 30.1, 34.9, 35.1, 200])
    u = np.sqrt(n * np.expm1(2 * g / n))
    assert scaled_t_tail(n, g) == pytest.approx(2 * stats.t.sf(u, n) * np.exp(g), rel=1e-9)


@pytest.mark.parametrize("n", [2, 30, 1000, 10**6])
@pytest.mark.parametrize("chain", [ZChain(one_sided=True), TChain(one_sided=True)])
def test_the_log_bayes_factor_is_finite_and_falls(n, chain):
    found = CauchyPrior(1).log_odds(chain, n, np.sinh(np.linspace(-7.7, 7.7, 1000)))
    assert np.all(np.isfinite(found)) and np.all(np.diff(found) < 0)


def test_two_looks_match_direct_integration():
    rule = "conditional_test(reject_odds = 0.2, accept_odds = 4, max_n = 20, group = 10)"
    test = trial(KNOWN, rule)
    first, last = test.looks()
    drift = 0.3 * math.sqrt(10)

    def rejects_later(z):
        return stats.norm.pdf(z - drift) * stats.norm.sf(last["reject_at"] * 2**0.5 - z - drift)

    later = integrate.quad(rejects_later, first["stop_below"], first["stop_above"])[0]
    expected = stats.norm.sf(first["reject_at"] - drift) + later
    assert test.at((6.4,)).reject.value == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("design", "more", "values"),
    [
        (KNOWN, "accept_odds = 2", (6.5, 90.0)),
        (KNOWN, "accept_odds = 5, max_n = 43, group = 10, prior = cauchy_prior()", (7.0, -50.0)),
        (ESTIMATED, "accept_odds = 9, max_n = 30", (0.3, -3.0)),
        (ESTIMATED, "accept_odds = 500, first_look = 50, max_n = 53", (-9.0, 9.0)),
        (LOWER, "accept_odds = 4, max_n = 20, prior = normal_prior(variance = 0.5)", (-0.5, 0.4)),
    ],
)
def test_computed_figures_are_those_of_the_decision_rule(design, more, values):
    test = trial(design, f"conditional_test(reject_odds = 0.1, {more})", RUNS)
    for value in values:
        assert_rule_agrees(test, value)
        assert test.at((value,)).probability(Decision.REJECT_OTHER).value == 0


def test_the_repeated_t_test_stops_a_one_sided_test_in_both_directions():
    test = trial(
        LOWER,
        "conditional_test(stop = repeated_t(max_n = 12, k = 2))",
        RUNS,
        "scenarios(effect = 0)",
    )
    both = trial(LOWER.replace("-0.5", "-0.5, sides = 2"), "repeated_t(max_n = 12, k = 2)")
    assert test.at((0.5,)).asn.value == pytest.approx(both.at((0.5,)).asn.value, abs=1e-4)
    assert not audit_of(test).failures


def test_no_gap_makes_the_two_error_rates_equal():
    test = trial(KNOWN, 'conditional_test(reject_odds = 0.4, accept_odds = "no_gap", max_n = 200)')
    assert test.alpha.value == pytest.approx(test.beta.value, abs=1e-4)


def test_odds_that_no_z_would_reach_are_refused_with_the_most_that_works():
    rule = "conditional_test(reject_odds = 0.1, accept_odds = {}, max_n = 2)"
    assert "at most 1,772" in refusal(KNOWN, rule.format(1e6))
    assert trial(KNOWN, rule.format(1772)).max_n == 2


def test_the_repeated_t_test_alone_stays_two_sided():
    assert "both directions" in refusal(ESTIMATED, "repeated_t(max_n = 12, k = 2)")
