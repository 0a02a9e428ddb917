"""Recurrent events in two arms. tests/peers holds the comparisons with rpact and glm.nb."""

import math

import numpy as np
import pytest
from scipy import stats

from designs import refusal, trial, values
from seqdsl import SeqError
from seqdsl.audit.audited import Audited
from seqdsl.endpoints.two_rates import regression
from seqdsl.endpoints.two_rates.simulation import RateSimulator
from seqdsl.monitoring.rules import monitor

QUESTION = (
    "hypotheses(null = rate_ratio >= 1, alternative = rate_ratio <= 0.6) + errors(alpha = 0.025)"
)
LOOKS = "group_sequential(at = c(40, 80), efficacy = spend_obf())"
COLUMNS = "columns(y ~ arm, exposure = years)"


def design(dispersion=0.5, *more):
    return trial(f"two_rates(control = 2, dispersion = {dispersion})", QUESTION, LOOKS, *more)


def table(n, years, y=(0, 1, 5, 2, 1, 0, 2, 7)):
    arms = ["Treatment", "Control"] * (n // 2)
    return {"id": list(range(n)), "arm": arms, "y": np.resize(y, n), "years": [years] * n}


def test_scenarios_vary_the_planning_values():
    variance = (1 / (0.7 * 1.5 * 0.8) + 1 / (1.5 * 0.8) + 2 * 0.9) / 100
    test = trial("two_rates(control = 2, dispersion = 0.5)", QUESTION, "fixed(n = 200)")
    found = values(test, "reject", rate_ratio=0.7, control=1.5, dispersion=0.9, exposure=0.8)
    expected = stats.norm.sf(1.959964 + math.log(0.7) / math.sqrt(variance))
    assert found == pytest.approx([expected], abs=1e-6)


def test_dispersion_raises_the_level_of_poisson_regression():
    """The variance of a count is then 1 + 0.5 × 2 times the one that the test assumes."""
    test = trial("two_rates(control = 2)", QUESTION, "fixed(n = 200)")
    found = values(test, "reject", rate_ratio=1, dispersion=0.5)
    assert found == pytest.approx([stats.norm.sf(1.959964 / math.sqrt(2))], abs=1e-6)


@pytest.mark.parametrize(("dispersion", "counted"), [(0, 0.5), (0.5, (1 / 1.5) / (2 / 2))])
def test_partial_follow_up_counts_by_its_planned_information(dispersion, counted):
    result = monitor(design(dispersion, COLUMNS), table(80, 0.5))
    (look,) = result.path
    assert not result.is_final
    assert (result.n, look["n"]) == (80, 80)
    assert (look["effective_n"], look["fraction"]) == pytest.approx((80 * counted, counted))


def test_counts_may_grow_and_full_follow_up_is_final():
    early = table(40, 0.5, (1, 1, 0, 0, 2, 2, 0, 1))
    result = monitor(design(0.5, COLUMNS), early, table(80, 1, (1, 1, 5, 2, 2, 2, 2, 7)))
    assert result.is_final
    assert not result.warnings
    assert result.event_counts == {"Treatment": 100, "Control": 120}


def test_a_summary_may_have_more_events_than_participants():
    summary = {"n": [40], "events": [75], "estimate": [0.7], "se": [0.3]}
    (look,) = monitor(design(), summary).path
    assert look["statistic"] == pytest.approx(-math.log(0.7) / 0.3)


def test_a_lone_z_gives_the_wald_interval_of_its_estimate():
    error = math.sqrt((1 / 1.4 + 1 / 2 + 1) / 20)
    (look,) = monitor(design(), {"n": [40], "z": [-math.log(0.7) / error]}).path
    assert look["effect"] == pytest.approx(0.7)
    assert look["repeated_upper"] == pytest.approx(0.7 * math.exp(look["upper"] * error))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (table(40, 365), "the mean time at risk is 365"),
        (table(40, 1, (0, 3)), "Treatment has no event"),
        (table(40, 1, (1, 1.5)), "whole number"),
        (table(40, 0), "leaves no time"),
    ],
)
def test_data_that_are_refused(data, words):
    with pytest.raises(SeqError, match=words):
        monitor(design(0.5, COLUMNS), data)


@pytest.mark.parametrize(
    ("outcome", "rule", "words"),
    [
        ("two_rates(control = 1, dispersion = -1)", LOOKS, "from 0 to 100"),
        ("two_rates(control = 1e6)", LOOKS, "expects 1e+06 events"),
        ("two_rates(control = 1)", f'{LOOKS} + stratified("site")', "does not suit two_rates()"),
        ("two_rates(control = 1)", "sprt()", "two_rates()"),
    ],
)
def test_designs_that_are_refused(outcome, rule, words):
    assert words in refusal(outcome, QUESTION, rule)


@pytest.mark.parametrize(("mean", "dispersion"), [(1.5, 0.1), (3, 2), (400, 1)])
def test_the_simulator_applies_the_regression_that_monitor_fits(mean, dispersion):
    """The same counts go through both, by frequency or one by one."""
    means, sizes, runs = np.array([0.7 * mean, mean]), np.array([[15], [15]]), 40
    generator = np.random.default_rng(3)
    rates = generator.gamma(1 / dispersion, dispersion, (2, runs, 15)) * means[:, None, None]
    counts = generator.poisson(rates)
    arms = iter(counts)

    class Given:
        def multinomial(self, n, chances, shape):
            return np.array([[np.bincount(y, minlength=len(chances))] for y in next(arms)])

        gamma = staticmethod(generator.gamma)

        def poisson(self, means):
            return counts

    z = RateSimulator(sizes, 1.0, means, dispersion, is_poisson=False).looks(Given(), runs).z
    for run in range(runs):
        both = (regression.Arm(y[run].astype(float), np.ones(15)) for y in counts)
        fit = regression.fit(*both, is_poisson=False)
        expected = math.log(fit.treatment_rate / fit.control_rate) / fit.error
        assert z[run, 0] == pytest.approx(expected, rel=1e-3, abs=1e-9)


def test_the_audit_agrees_and_real_trials_have_about_the_power():
    outcome = "two_rates(control = 1, dispersion = 0.8)"
    rule = "group_sequential(at = c(200, 400), efficacy = spend_obf())"
    audited = Audited(trial(outcome, QUESTION, rule, "simulation(runs = 10000)"))
    assert not audited.audit.failures
    chances = [each for each in audited.real if each.quantity == "reject"]
    assert len(chances) == 2
    for each in chances:
        assert each.simulated == pytest.approx(each.planned, abs=0.012)
