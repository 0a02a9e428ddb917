"""Bounds that are not on z, in scenarios whose standard error is not the planned one."""

import math

import pytest
from scipy.stats import multivariate_normal, norm

from designs import refusal, trial
from seqdsl.audit.audited import Audited
from seqdsl.monitoring.rules import monitor

MEANS = "two_means(sd = 10) + hypotheses(null = difference <= 0, alternative = difference >= 4)"
ALPHA = "errors(alpha = 0.025)"
ON_EFFECT = (
    "group_sequential(at = c(100, 300), efficacy = spend_obf(), futility = effect_bounds({}))"
)
SKEPTICAL = "group_sequential(at = 300, efficacy = posterior(0.975, prior = effect_prior(0, 1.5)))"


def stops_first(design, **at):
    return design.operating(**at)[0]["futility"][0].value


@pytest.mark.parametrize(("difference", "sd"), [(0, 7), (0, 14), (4, 14)])
def test_a_posterior_rule_follows_the_true_sd(difference, sd):
    """In closed form: the posterior mean over its sd is z / √(1 + se² / τ²)."""
    error = sd * math.sqrt(4 / 300)
    critical = norm.ppf(0.975) * math.sqrt(1 + (error / 1.5) ** 2)
    (row,) = trial(MEANS, SKEPTICAL).operating(difference=difference, sd=sd)
    assert row["reject"].value == pytest.approx(norm.sf(critical - difference / error), abs=1e-3)


@pytest.mark.parametrize("sd", [7, 14])
def test_a_bound_on_the_difference_of_means_stays_that_difference(sd):
    found = stops_first(trial(MEANS, ALPHA, ON_EFFECT.format(2)), difference=0, sd=sd)
    assert found == pytest.approx(norm.cdf(2 / (sd * math.sqrt(4 / 100))), abs=1e-9)


def test_a_bound_on_a_rate_ratio_stays_that_ratio():
    """Poisson counts: the log ratio has the variance 1 / (n μ₁) + 1 / (n μ₀), here at the bound."""
    rates = "two_rates(control = 1) + "
    rates += "hypotheses(null = rate_ratio >= 1, alternative = rate_ratio <= 0.7)"
    found = stops_first(trial(rates, ALPHA, ON_EFFECT.format(0.9)), rate_ratio=1, control=4)
    error = math.sqrt(1 / (50 * 3.6) + 1 / (50 * 4))
    assert found == pytest.approx(norm.cdf(-math.log(0.9) / error), abs=1e-9)


def test_a_known_sd_keeps_its_bound_on_z():
    mean = "one_mean(sd = 10) + hypotheses(null = mean <= 0, alternative = mean >= 2)"
    found = stops_first(trial(mean, ALPHA, ON_EFFECT.format(1)), mean=0, sd=20)
    assert found == pytest.approx(norm.cdf(1 / (20 / 10)), abs=1e-6)


def test_an_effect_that_another_control_rules_out_gives_a_chance():
    shares = "two_proportions(control = 0.3) + "
    shares += "hypotheses(null = difference >= 0, alternative = difference <= -0.15)"
    found = stops_first(trial(shares, ALPHA, ON_EFFECT.format(-0.05)), difference=0, control=0.04)
    assert 0.9 < found <= 1


def test_the_audit_finds_that_a_smaller_sd_raises_the_level():
    solved = SKEPTICAL.replace("0.975, ", "")
    audited = Audited(trial(MEANS, ALPHA, solved, "simulation(runs = 20000)"))
    assert not audited.audit.failures
    assert dict(audited.worst.scenario.nuisance) == {"sd": (8,)}


@pytest.mark.parametrize("adaptation", ["treatments(arms = 2)", "reestimate(up_to = 600)"])
def test_adaptations_refuse_such_a_scenario(adaptation):
    more = ON_EFFECT.format(1), adaptation, "scenarios(sd = 14)"
    assert "only at the planned standard error" in refusal(MEANS, ALPHA, *more)


def test_given_bounds_count_the_looks_still_to_come():
    """Against SciPy's multivariate normal law."""
    design = trial(MEANS, "group_sequential(at = c(100, 200, 300), efficacy = z_bounds(2.3))")
    covariance = [[math.sqrt(min(i, j) / max(i, j)) for j in (1, 2, 3)] for i in (1, 2, 3)]
    level = 1 - multivariate_normal(cov=covariance, seed=1).cdf([2.3] * 3)
    result = monitor(design, {"n": [100], "z": [1]})
    assert result.interim["attained_alpha"] == pytest.approx(level, abs=5e-5)
    assert result.course.repeated_level == pytest.approx(1 - 2 * level, abs=1e-4)


DATED = """survival(control_median = 12) + enrollment(n = 600, duration = 12) +
  hypotheses(null = hr >= 1, alternative = hr <= 0.7) + errors(alpha = 0.025) +
  group_sequential(at_time = c(14, 32), efficacy = spend_pocock(), futility = z_bounds(-2))"""


def test_following_futility_never_raises_the_level_of_dated_looks():
    constants = trial(DATED).constants()
    assert 0.0249 < constants["alpha_obeyed"].value <= constants["alpha"].value


def test_an_unmarked_last_dated_look_gets_a_warning():
    def codes(looks, **marks):
        summary = {"events": [200, 400][:looks], "z": [1, 1][:looks]}
        return [each["code"] for each in monitor(trial(DATED), summary, **marks).warnings]

    assert "perhaps_final" in codes(2)
    assert "perhaps_final" not in codes(1) + codes(2, final=True)


def test_a_bound_on_the_effect_follows_the_results_at_its_date():
    """Enrollment at half the pace has 90 results by month 12, and not 180."""
    design = trial(
        MEANS.replace("sd = 10", "sd = 10, delay = 3"),
        ALPHA,
        "enrollment(n = 300, duration = 15)",
        ON_EFFECT.format(2).replace("at = c(100, 300)", "at_time = c(12, 18)"),
    )
    found = stops_first(design, difference=0, duration=30)
    assert found == pytest.approx(norm.cdf(2 / (10 * math.sqrt(4 / 90))), abs=1e-4)


ONE_DATE = """survival(control_median = 30) + enrollment(n = 600, duration = 24) +
  hypotheses(null = hr <= 1, alternative = hr >= 1.6) + errors(alpha = 0.025) +
  group_sequential(at_time = 30, efficacy = {})"""


def test_the_level_of_a_bound_on_the_hazard_ratio_takes_the_events_of_the_null():
    """Exponential times after uniform entry, and Schoenfeld's z = log(HR) √(events / 4)."""
    hazard = math.log(2) / 30
    events = 600 * (1 - (math.exp(-6 * hazard) - math.exp(-30 * hazard)) / (24 * hazard))
    design = trial(ONE_DATE.format("effect_bounds(1.3)"), "simulation(runs = 4000)")
    level = norm.sf(math.log(1.3) * math.sqrt(events / 4))
    assert design.alpha.value == pytest.approx(level, abs=1e-6)
    assert "alpha_exceeded" in [each.code for each in design.findings()]
    assert not Audited(design).audit.failures


def test_a_threshold_is_not_solved_for_the_events_of_a_date():
    solved = "posterior(prior = effect_prior(1, 0.2))"
    assert "cannot be solved for looks at calendar times" in refusal(ONE_DATE.format(solved))


@pytest.mark.parametrize(("unevaluable", "results"), [(0, 300), (0.25, 300), (0.5, 200)])
def test_a_surplus_of_participants_makes_up_for_the_unevaluable(unevaluable, results):
    """In closed form, at 20 participants a month."""
    surplus = "enrollment(n = 400, duration = 20, unevaluable = 0.1)"
    design = trial(MEANS, ALPHA, surplus, "group_sequential(at = 300, efficacy = spend_obf())")
    (row,) = design.operating(difference=4, unevaluable=unevaluable)
    power = norm.cdf(4 / (10 * math.sqrt(4 / results)) - norm.ppf(0.975))
    assert row["reject"].value == pytest.approx(power, abs=1e-4)
    assert row["duration"].value == pytest.approx(results / (1 - unevaluable) / 20, abs=1e-3)


@pytest.mark.parametrize("ratio", [0.01, 0.5])
def test_the_null_side_of_a_one_sided_test_takes_the_tested_tail(ratio):
    """Farrington and Manning's power, with the pooled share under the null."""
    design = trial(
        "two_proportions(control = 0.02, ratio = 0.25)",
        "hypotheses(null = risk_ratio <= 1, alternative = risk_ratio >= 8)",
        ALPHA,
        "group_sequential(at = 200, efficacy = spend_obf())",
    )
    share = 0.02 * ratio
    pooled = (40 * share + 160 * 0.02) / 200
    null_error = math.sqrt(pooled * (1 - pooled) * (1 / 40 + 1 / 160))
    true_error = math.sqrt(share * (1 - share) / 40 + 0.02 * 0.98 / 160)
    power = norm.cdf((share - 0.02 - norm.ppf(0.975) * null_error) / true_error)
    assert design.operating(risk_ratio=ratio)[0]["reject"].value == pytest.approx(power, rel=1e-6)
