"""Inference after multistage() and inverse_normal(), against enumeration and integration."""

import itertools
from typing import NamedTuple

import numpy as np
import pytest
from scipy import integrate, stats

from designs import ERRORS, MEAN, RESPONSE, trial
from seqdsl.audit.audited import Audited
from seqdsl.model.scenario import Scenario
from seqdsl.monitoring.rules import monitor
from seqdsl.numerics.barriers import Limits
from seqdsl.procedures.multistage.score_tails import discrete_tails

FALLING = "one_proportion() + hypotheses(null = p >= 0.6, alternative = p <= 0.25)"
CASES = "vaccine_cases() + hypotheses(null = efficacy <= 0, alternative = efficacy >= 0.7)"
T_TEST = "one_mean() + hypotheses(null = mean >= 3, alternative = effect <= -0.5)"
PAIRS = "paired_ranks() + hypotheses(null = shift <= 0, alternative = shift >= 0.6)"
RISING_PLAN = "multistage(n = c(6, 5, 4), reject_at = c(4, 3, 2), accept_at = c(0, 0, 1))"
FALLING_PLAN = "multistage(n = c(7, 5), reject_at = c(1, 1), accept_at = c(4, 2))"
REPEATED = "multistage(n = 10, reject_prob = 0.02, accept_prob = 0.6, repeat_last = TRUE)"


class Ended(NamedTuple):
    counts: tuple[int, ...]
    result: object


def every_end(test, sizes):
    """Every sequence of stage counts that ends the trial."""
    running = [()]
    for _ in sizes:
        longer = [(*counts, x) for counts in running for x in range(sizes[len(counts)] + 1)]
        running = []
        for counts in longer:
            data = np.concatenate([np.arange(n) < x for n, x in zip(sizes, counts, strict=False)])
            result = monitor(test, data.astype(float))
            if result.status == "continue":
                running.append(counts)
            else:
                yield Ended(counts, result)


def check_by_enumeration(test, sizes, statistic, chance_of=float, values=(0.05, 0.2, 0.5, 0.8)):
    """`statistic` of the counts rises against the null."""
    ends = list(every_end(test, sizes))
    null, direction = test.hypotheses.null[0], test.hypotheses.direction

    def chances(value):
        pmf = {n: stats.binom.pmf(range(n + 1), n, chance_of(value)) for n in sizes}
        return np.array(
            [np.prod([pmf[n][x] for n, x in zip(sizes, e.counts, strict=False)]) for e in ends]
        )

    rejects = np.array([end.result.status == "reject" for end in ends])
    stages = np.array([len(end.counts) for end in ends])
    statistics = np.array([statistic(end.counts) for end in ends]).round(8)
    place = np.where(rejects, 1e4 - 100 * stages, 100 * stages) + statistics
    found = [end.result.inference for end in ends]
    p = np.array([each["p_value"] for each in found])
    under_null = chances(null)
    assert under_null.sum() == pytest.approx(1)
    assert p == pytest.approx([under_null[place >= each].sum() for each in place], rel=1e-9)
    assert ((p <= under_null[rejects].sum() * (1 + 1e-9)) == rejects).all()

    near, far = ("lower", "upper")[::direction]
    level = (1 - found[0]["confidence"]) / 2
    for own, each in list(zip(place, found, strict=True))[::3]:
        if own > place.min():
            assert chances(each[near])[place >= own].sum() == pytest.approx(level, abs=1e-8)
        if own < place.max():
            assert chances(each[far])[place <= own].sum() == pytest.approx(level, abs=1e-8)
    lower = np.array([-np.inf if each["lower"] is None else each["lower"] for each in found])
    upper = np.array([each["upper"] for each in found])
    for value in values:
        assert chances(value)[lower > value].sum() <= level
        assert chances(value)[upper < value].sum() <= level


def test_a_plan_on_a_count_agrees_with_enumeration():
    check_by_enumeration(trial(RESPONSE, RISING_PLAN), [6, 5, 4], lambda counts: counts[-1])


def test_a_falling_count_agrees_with_enumeration():
    check_by_enumeration(trial(FALLING, ERRORS, FALLING_PLAN), [7, 5], lambda counts: -counts[-1])


def test_vaccine_efficacy_rises_as_its_count_falls():
    def share(efficacy):
        return (1 - efficacy) / (2 - efficacy)

    test = trial(CASES, ERRORS, FALLING_PLAN)
    check_by_enumeration(test, [7, 5], lambda counts: -counts[-1], share, (-1, 0.3, 0.9))


def test_a_searched_plan_rejects_only_with_a_p_value_within_alpha():
    question = RESPONSE.replace("0.3", "0.5")
    test = trial(question, ERRORS, "multistage(stages = 2)")
    sizes = [stage.n for stage in test.plan]
    check_by_enumeration(test, sizes, lambda counts: counts[-1])
    for end in every_end(test, sizes):
        is_significant = end.result.inference["p_value"] <= 0.05
        warned = "significant_without_rejection" in [w["code"] for w in end.result.warnings]
        assert is_significant == (end.result.status == "reject" or warned)


def test_the_scores_of_a_count_agree_with_enumeration():
    null = stats.binom(4, 0.6)
    scores = stats.norm.isf(null.cdf(np.arange(5)) - null.pmf(np.arange(5)) / 2)
    test = trial(FALLING, ERRORS, "inverse_normal(n = 4, max_n = 12)")
    check_by_enumeration(test, [4, 4, 4], lambda counts: scores[list(counts)].sum())


def test_joined_sums_keep_the_tails_of_many_stages():
    """Against every combination of 6 steps of 16 values, which is more than are followed."""
    steps = np.random.default_rng(1).normal(0, 0.6, 16)
    sums, running, high = np.zeros(1), np.ones(1, dtype=bool), 0.0
    for stage in range(1, 6):
        sums = np.add.outer(sums[running], steps).ravel()
        running = (sums > -2) & (sums < 2.5)
        high += (sums >= 2.5).sum() / 16**stage
    high += (16 - np.searchsorted(np.sort(steps), 2.7 - sums[running])).sum() / 16**6
    found, low = discrete_tails(steps, np.full(16, 1 / 16), Limits(-2, 2.5, 0), 6, 2.7)
    assert found == pytest.approx(high, rel=1e-3)
    assert found + low == pytest.approx(1)


def with_z(*values, n=10):
    """Stages whose sample sd is 1, with these t."""
    spread = stats.zscore(np.arange(n), ddof=1)
    return [z / np.sqrt(n) + spread for z in values]


@pytest.mark.parametrize(("last", "status"), [(2.6, "reject"), (-0.4, "accept")])
def test_a_repeated_stage_on_a_mean_has_the_tails_of_its_series(last, status):
    result = monitor(trial(MEAN, ERRORS, REPEATED), 10 * np.concatenate(with_z(1, 0.5, last)))

    def higher(mean):
        z = stats.norm(mean * np.sqrt(10) / 10)
        a, b = z.sf(stats.norm.isf(0.02)), z.cdf(stats.norm.ppf(0.6))
        d = 1 - a - b
        return a + d * a + d**2 * z.sf(last)

    found = result.inference
    assert result.status == status
    assert found["p_value"] == pytest.approx(higher(0))
    limits = [higher(found[key]) for key in ("lower", "estimate", "upper")]
    assert limits == pytest.approx([0.05, 0.5, 0.95])


def test_t_stages_estimate_the_standardized_effect():
    found = monitor(trial(T_TEST, ERRORS, REPEATED), 3 + np.concatenate(with_z(-1, -3))).inference

    def lower(effect):
        t = stats.nct(9, effect * np.sqrt(10))
        a, b = t.cdf(stats.t.ppf(0.02, 9)), t.sf(stats.t.isf(0.6, 9))
        return a + (1 - a - b) * t.cdf(-3)

    assert found["scale"] == "effect"
    assert found["p_value"] == pytest.approx(0.02 + 0.38 * stats.t.cdf(-3, 9))
    limits = [lower(found[key]) for key in ("lower", "estimate", "upper")]
    assert limits == pytest.approx([0.95, 0.5, 0.05])


@pytest.mark.parametrize("studentized", [False, True])
def test_two_scores_of_a_mean_agree_with_integration(studentized):
    question = "one_mean() + hypotheses(null = mean <= 0, alternative = effect >= 0.5)"
    test = trial(question if studentized else MEAN, ERRORS, "inverse_normal(n = 10, drift = 1.5)")
    unit, null = (1, stats.t(9)) if studentized else (10, stats.norm())
    found = monitor(test, unit * np.concatenate(with_z(1.2, 3.4))).inference
    total = stats.norm.isf(null.sf([1.2, 3.4])).sum()
    accept, reject = (limit / 1.5 + 0.75 for limit in (test.limits.lower, test.limits.upper))

    def at(score):
        return null.isf(stats.norm.sf(score))

    def higher(value):
        shift = value * np.sqrt(10) / unit
        law = stats.nct(9, shift) if studentized else stats.norm(shift)
        going_on, _ = integrate.fixed_quad(
            lambda x: law.pdf(x) * law.sf(at(total - stats.norm.isf(null.sf(x)))),
            at(accept),
            at(reject),
            n=60,
        )
        return law.sf(at(reject)) + going_on

    tails = [higher(value) for value in (0, found["lower"], found["estimate"], found["upper"])]
    assert tails == pytest.approx([found["p_value"], 0.05, 0.5, 0.95], abs=1e-7)


def test_ranks_get_a_p_value_and_no_interval():
    """Against all signs of 6 ranks. The stages have V = 15 and 20."""
    sums = np.array(list(itertools.product((0, 1), repeat=6))) @ np.arange(1, 7)
    rule = "multistage(n = 6, reject_at = 20, accept_at = 10, repeat_last = TRUE)"
    test = trial(PAIRS, rule, "simulation(runs = 100)")
    found = monitor(test, [1, 2, 3, 4, 5, -6, -1, 2, 3, 4, 5, 6]).inference
    a, d = (sums >= 20).mean(), ((sums > 10) & (sums < 20)).mean()
    assert found["p_value"] == pytest.approx(a + d * a)
    assert [found[key] for key in ("estimate", "lower", "upper")] == [None] * 3


@pytest.mark.parametrize("rule", [REPEATED, "inverse_normal(n = 10)"])
def test_stage_p_values_give_the_p_value_of_their_observations(rule):
    test, z = trial(MEAN, ERRORS, rule), [1.0, 3.1]
    from_p = monitor(test, {"p": stats.norm.sf([*z, 0.2])}).inference
    from_data = monitor(test, 10 * np.concatenate(with_z(*z))).inference
    assert from_p["p_value"] == pytest.approx(from_data["p_value"])
    assert from_p["estimate"] is None


def test_a_rejection_above_the_declared_alpha_gets_a_warning():
    test = trial(MEAN, "errors(alpha = 0.025)", REPEATED)
    result = monitor(test, 10 * np.concatenate(with_z(1, 1, 2.1)))
    assert result.status == "reject"
    assert [each["code"] for each in result.warnings] == ["rejection_not_significant"]


@pytest.mark.parametrize("rule", [REPEATED, "inverse_normal(n = 10)"])
def test_intervals_for_a_mean_cover_in_simulated_trials(rule):
    estimation = Audited(trial(MEAN, ERRORS, rule)).estimations[1]
    assert estimation.run.scenario == Scenario((5.0,))
    assert estimation.coverage == pytest.approx(0.9, abs=4 * estimation.coverage_error)
    assert estimation.median == pytest.approx(5, abs=0.15)
