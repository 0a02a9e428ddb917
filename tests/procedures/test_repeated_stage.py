"""multistage(repeat_last = TRUE), against the geometric series of Adelman et al., section 1."""

import pytest
from scipy import stats

from designs import MEAN, RATE, RESPONSE, assert_rule_agrees, trial
from seqdsl.audit.methods import audit_of
from seqdsl.monitoring.rules import monitor

RUNS = "simulation(runs = 10000)"
T_TEST = "one_mean() + hypotheses(null = mean >= 3, alternative = effect <= -0.5)"
PAIRS = "paired_ranks() + hypotheses(null = shift <= 0, alternative = shift >= 0.6)"
ARMS = "two_sample_ranks() + hypotheses(null = shift <= 0, alternative = shift >= 1)"
CASES = "vaccine_cases() + hypotheses(null = efficacy <= 0.2, alternative = efficacy >= 0.7)"
TENTH = "one_proportion() + hypotheses(null = p <= 0.1, alternative = p >= 0.2)"
BY_CHANCE = (
    "multistage(n = c(10, 7), reject_prob = c(0.02, 0.04), accept_prob = c(0.4, 0.5), "
    "repeat_last = TRUE)"
)


@pytest.mark.parametrize("p", [0.02, 0.1, 0.15, 0.2, 0.6])
def test_one_repeated_stage_has_a_geometric_size(p):
    plan = trial(TENTH, "multistage(n = 48, reject_at = 9, accept_at = 6, repeat_last = TRUE)")
    a, b = stats.binom.sf(8, 48, p), stats.binom.cdf(6, 48, p)
    stages, ended = stats.geom(a + b), plan.at((p,))
    assert ended.reject.value == pytest.approx(a / (a + b), rel=1e-10)
    assert ended.asn.value == pytest.approx(48 * stages.mean(), rel=1e-10)
    assert ended.sd_n.value == pytest.approx(48 * stages.std(), abs=1e-6)
    assert [ended.quantile(q) for q in (0.5, 0.9, 0.99)] == list(48 * stages.ppf([0.5, 0.9, 0.99]))
    assert plan.constants()["max_n"] is None


def test_earlier_stages_come_before_the_series():
    plan = trial(MEAN, BY_CHANCE)
    assert plan.alpha.value == pytest.approx(0.02 + 0.58 * 0.04 / 0.54)
    assert plan.at(plan.hypotheses.null).asn.value == pytest.approx(10 + 0.58 * 7 / 0.54)
    assert [look["repeats"] for look in plan.looks()] == [False, True]


@pytest.mark.parametrize("question", [RESPONSE, RATE, CASES, MEAN, T_TEST])
def test_the_rule_on_simulated_participants_ends_as_computed(question):
    plan = trial(question, BY_CHANCE, RUNS)
    assert_rule_agrees(plan, *plan.slowest.point)


@pytest.mark.parametrize("question", [PAIRS, ARMS])
def test_the_audit_repeats_the_last_stage_of_a_rank_test(question):
    audit = audit_of(trial(question, BY_CHANCE, RUNS, "scenarios(shift = 0.3)"))
    assert "pair_counts" in {check.method for check in audit.checks}
    assert not audit.failures


def test_monitoring_goes_on_past_the_written_stages():
    rule = "multistage(n = c(4, 3), reject_at = c(4, 3), accept_at = c(0, 0), repeat_last = TRUE)"
    plan, undecided = trial(TENTH, rule), [1, 0, 0, 0, *[1, 0, 0] * 200]
    running = monitor(plan, [*undecided, 1])
    assert (running.status, running.n) == ("continue", 604)
    assert running.next == {"n": 607, "observations": 2}
    ended = monitor(plan, [*undecided, 1, 1, 1])
    assert (ended.status, ended.n, ended.is_final) == ("reject", 607, False)


def test_stage_p_values_repeat_the_last_probabilities():
    plan = trial(MEAN, BY_CHANCE)
    assert monitor(plan, {"p": [0.03, 0.3, 0.3]}).next["n"] == 31
    assert monitor(plan, {"p": [0.03, 0.3, 0.3, 0.03]}).status == "reject"
    assert monitor(plan, {"p": [0.55, 0.3, 0.3, 0.55]}).status == "accept"


def test_false_is_the_released_plan_and_keeps_its_fingerprint():
    rule = "multistage(n = 48, reject_at = c(9, 8), accept_at = c(6, 7){})"
    plain, stated = (trial(TENTH, rule.format(x)) for x in ("", ", repeat_last = FALSE"))
    assert plain.fingerprint == stated.fingerprint
