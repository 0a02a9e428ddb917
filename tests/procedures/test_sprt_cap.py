"""`min_n`, and a cap with no decision. tests/peers has the binomial case against gsDesign."""

import math

import pytest
from scipy import stats

from designs import ERRORS, HALL, MEAN, RATE, RESPONSE, assert_rule_agrees, refusal, trial
from seqdsl import reports
from seqdsl.audit.audited import Audited
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.rules import monitor
from seqdsl.numerics.stopping import Decision
from seqdsl.report.terminal import as_text

UNDECIDED = "at_cap = 'no_decision'"
RUNS = "simulation(runs = 20000)"
BOTH_MEANS = "one_mean(sd = 10) + hypotheses(null = mean == 0, alternative = mean == 5, sides = 2)"
BOTH_SHARES = "one_proportion() + hypotheses(null = p == 0.5, alternative = p == 0.25, sides = 2)"
LEHMANN = "paired_ranks() + hypotheses(null = lehmann == 1, alternative = lehmann == 0.4)"


def test_looks_stay_at_multiples_of_the_group():
    design = trial(RESPONSE, ERRORS, "sprt(min_n = 12, group = 5, max_n = 28, limits = 'wald')")
    assert [look["n"] for look in design.looks()] == [15, 20, 25, 28]


def test_two_looks_at_a_mean_are_a_bivariate_normal_rectangle():
    """Under the null, the ratio after n has mean −n / 8 and variance n / 4."""
    design = trial(
        MEAN, f"sprt(min_n = 20, group = 10, max_n = 27, limits = c(-2, 3), {UNDECIDED})"
    )
    law = stats.multivariate_normal([-20 / 8, -27 / 8], [[5, 5], [5, 6.75]])
    undecided = design.at((0,)).probability(Decision.NO_DECISION).value
    assert undecided == pytest.approx(law.cdf([3, 3], lower_limit=[-2, -2]), abs=1e-7)
    assert design.constants()["final"] is None


@pytest.mark.parametrize("cap", ["'decide'", "'no_decision'"])
@pytest.mark.parametrize(
    ("outcome", "more", "point"),
    [
        (RATE, "", (2.5,)),
        (MEAN, "", (2.5,)),
        (HALL, "", (0.65, 0.55)),
        (BOTH_MEANS, "", (3,)),
        (BOTH_SHARES, "", (0.37,)),
        (BOTH_MEANS, ", two_sided = 'invariance'", (3,)),
        (BOTH_SHARES, ", two_sided = 'invariance'", (0.37,)),
    ],
)
def test_the_recursions_agree_with_the_rule_on_simulated_data(outcome, more, point, cap):
    rule = f"sprt(min_n = 11, group = 3, max_n = 32, limits = c(-1.5, 2), at_cap = {cap}{more})"
    design = trial(outcome, rule, RUNS)
    undecided = design.at(point).probability(Decision.NO_DECISION).value
    assert (undecided > 0.01) == (cap != "'decide'")
    assert design.at(point).n[0] == 12
    assert_rule_agrees(design, *point)


def test_a_rank_test_that_may_end_undecided_passes_the_audit():
    rule = f"sprt(min_n = 6, max_n = 20, limits = 'wald', {UNDECIDED})"
    design = trial(LEHMANN, ERRORS, rule, "simulation(runs = 2000)")
    assert design.at((0.4,)).probability(Decision.NO_DECISION).value > 0.1
    assert not Audited(design).audit.failures


def test_exact_limits_count_no_decision_toward_beta():
    design = trial(MEAN, ERRORS, f"sprt(min_n = 10, max_n = 70, group = 5, {UNDECIDED})")
    ending = design.at((5,))
    undecided = ending.probability(Decision.NO_DECISION).value
    assert design.alpha.value == pytest.approx(0.05, abs=1e-8)
    assert undecided > 0.005 and ending.accept.value + undecided == pytest.approx(0.1, abs=1e-8)


@pytest.mark.parametrize("outcome", [RESPONSE, MEAN])
def test_a_cap_that_is_too_small_is_refused_with_one_that_works(outcome):
    message = refusal(outcome, ERRORS, f"sprt(max_n = 36, min_n = 5, {UNDECIDED})")
    enough = int(message.split("need more: max_n = ")[1].split()[0])
    design = trial(outcome, ERRORS, f"sprt(max_n = {enough}, min_n = 5, {UNDECIDED})")
    assert design.alpha.value <= 0.05 + 1e-9 and design.beta.value <= 0.1 + 1e-9


def test_monitoring_waits_for_the_least_size_and_may_end_undecided():
    design = trial(RESPONSE, ERRORS, f"sprt(min_n = 10, max_n = 20, limits = 'wald', {UNDECIDED})")
    early = monitor(design, [1] * 6)
    assert (early.status, early.next["n"]) == ("continue", 10)
    ended = monitor(design, [0, 0, 1, 0, 0] * 4)
    assert (ended.status, ended.n) == ("no_decision", 20)
    assert ended.path[-1]["upper"] == pytest.approx(math.log(0.9 / 0.05))
    text = " ".join(as_text(reports.interim(Protocol(), design, ended, brief=True), 400).split())
    assert "neither rejected nor accepted" in text and "Bayes" not in text


def test_time_at_risk_waits_for_the_least_size():
    design = trial(RATE, ERRORS, "sprt(min_n = 6) + columns(y, exposure = years)")
    result = monitor(design, {"y": [9, 9, 9], "years": [2.5, 2.5, 2.5]})
    assert (result.status, result.n) == ("reject", 7.5)


def test_only_what_is_given_enters_the_fingerprint():
    rules = ("", ", min_n = 1, at_cap = 'decide'", ", min_n = 5", f", {UNDECIDED}")
    prints = [trial(RESPONSE, f"sprt(max_n = 40, limits = c(-2, 3){x})").fingerprint for x in rules]
    assert prints[0] == prints[1] and len(set(prints)) == 3


@pytest.mark.parametrize(
    ("outcome", "arguments", "words"),
    [
        (RESPONSE, "min_n = 50, max_n = 40", "40 at most"),
        (RESPONSE, UNDECIDED, "without `max_n`"),
        (MEAN, "min_n = 50, max_n = 80", "below 35"),
        (LEHMANN, f"max_n = 80, {UNDECIDED}", "simulated"),
    ],
)
def test_refusals(outcome, arguments, words):
    assert words in refusal(outcome, ERRORS, f"sprt({arguments})")
