"""Looks at calendar times, whose counts are far from the planned ones."""

import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from designs import trial
from seqdsl import SeqError, reports
from seqdsl.audit.methods import audit_of
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.rules import monitor

SURVIVAL = """survival(control_median = 12) + enrollment(n = 500, duration = 24) +
  hypotheses(null = hr >= 1, alternative = hr <= 0.7) + errors(alpha = 0.025)"""
# About 80, 177 and 334 events are planned.
GIVEN = "group_sequential(at_time = c(14, 22, 36), efficacy = z_bounds(c(4, 2.6, 2.05)))"
HOPELESS = """group_sequential(at_time = c(18, 30, 42), efficacy = spend_obf(),
  futility = conditional_power(0.2), spending_time = "minimum")"""


def run(rule, events, z, **columns):
    design = trial(SURVIVAL, rule)
    result = monitor(design, {"events": events, "z": z} | columns)
    assert reports.interim(Protocol(), design, result, brief=False).blocks
    return result


def test_each_look_has_the_bound_of_its_date():
    fast, slow = run(GIVEN, [170], [2.7]), run(GIVEN, [60, 110], [1, 3.5])
    assert (fast.path[0]["upper"], fast.status, fast.next["time"]) == (4, "continue", 22)
    assert "as that of time 14" in fast.warnings[0]["message"]
    assert (slow.path[1]["upper"], slow.status) == (2.6, "reject")


def test_a_summary_can_say_that_a_date_had_no_look():
    result = run(GIVEN, [110], [2.5], planned_look=[2])
    assert result.warnings[0]["code"] == "looks_missing"
    assert (result.path[0]["upper"], result.next["time"]) == (2.6, 36)
    assert run(GIVEN, [80, 300], [1, 2.1], planned_look=[1, 3]).status == "reject"


@pytest.mark.parametrize("numbers", [[1, 4], [2, 1], [0, 1], [1, 1.5]])
def test_a_date_that_is_not_planned_is_refused(numbers):
    with pytest.raises(SeqError, match="planned_look"):
        run(GIVEN, [80, 170], [1, 1], planned_look=numbers)


def test_the_minimum_spending_time_is_that_of_the_date():
    """A first look that is far ahead spends what was planned, and so has the planned bound."""
    planned = trial(SURVIVAL, HOPELESS).looks()[0]["efficacy_z"]
    assert run(HOPELESS, [270], [1]).path[0]["upper"] == pytest.approx(planned)


def test_a_further_look_is_not_ahead_of_plan():
    planned = [look["events"] for look in trial(SURVIVAL, HOPELESS).looks()]
    result = run(HOPELESS, [*planned[:2], 360], [1, 1.5, 1.9])
    assert result.interim["final_size"] == pytest.approx(planned[-1])


def test_a_date_that_has_passed_is_not_still_to_come():
    """The level is from SciPy's multivariate normal law."""
    result = run(GIVEN, [60, 110], [1, 1])
    events = [60, 110, result.interim["final_size"]]
    covariance = [[math.sqrt(min(i, j) / max(i, j)) for j in events] for i in events]
    level = 1 - multivariate_normal(cov=covariance, seed=1).cdf([4, 2.6, 2.05])
    assert result.interim["looks_to_come"] == 1
    assert result.interim["attained_alpha"] == pytest.approx(level, abs=5e-5)


def test_a_count_that_is_ahead_of_plan_still_has_events_to_come():
    """Conditional power in closed form, with the events that the plan adds after month 30."""
    second, last = (look["events"] for look in trial(SURVIVAL, HOPELESS).looks()[1:])
    result, more = run(HOPELESS, [186, 375], [1.3, 1.7]), last - second
    needed = result.interim["final_bound"] * math.sqrt(375 + more) - 1.7 * math.sqrt(375)
    power = norm.cdf(-math.log(0.7) * math.sqrt(more / 4) - needed / math.sqrt(more))
    assert last < 376 and result.status == "continue"
    assert result.interim["conditional_power"] == pytest.approx(power, abs=1e-6)


def test_no_more_events_are_expected_than_there_are_participants():
    assert 480 < run(HOPELESS, [300, 480], [1.5, 1.9]).interim["final_size"] < 500


@pytest.mark.parametrize("rule", [GIVEN, HOPELESS])
def test_the_audit_agrees_off_schedule(rule):
    assert not audit_of(trial(SURVIVAL, rule, "simulation(runs = 2000)")).failures


def test_a_weighted_test_can_have_more_information_than_its_plan_could_reach():
    weighted = SURVIVAL.replace("= 12)", "= 12, weights = fleming_harrington(1, 0))")
    rule = HOPELESS.replace("conditional_power(0.2)", "spend_hsd(-2)")
    time = np.linspace(0.1, 5, 600)
    data = {"time": time, "event": np.ones(600), "arm": np.tile(["treatment", "control"], 300)}
    result = monitor(trial(weighted, rule), data)
    assert result.path[0]["fraction"] > 1.1 and 0 <= result.interim["conditional_power"] < 0.01
