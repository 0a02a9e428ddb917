"""Designs on two proportions with a beta prior, against brute force."""

import itertools
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import integrate, special, stats

import seqdsl
from designs import codes, invoke, refusal, trial
from seqdsl.audit.methods import audit_of
from seqdsl.monitoring.rules import monitor
from seqdsl.procedures.catalog import bayesian_account

BETTER = (
    "two_proportions(control = 0.3) + "
    "hypotheses(null = difference <= 0, alternative = difference >= 0.4)"
)
FLAT = "prior = beta_prior(1, 1)"
GIVEN = f"efficacy = posterior(above = 0.95, {FLAT})"
SOLVED = f"efficacy = posterior({FLAT})"
ALPHA = "errors(alpha = 0.05)"
LINKS = {
    "difference": lambda effect, p: p + effect,
    "risk_ratio": lambda effect, p: p * effect,
    "odds_ratio": lambda effect, p: effect * p / (1 + (effect - 1) * p),
}


def rule(*arguments, at="c(12, 24)"):
    return f"group_sequential(at = {at}, {', '.join(arguments)})"


@cache
def above(arms, counts, scale="difference", null=0, priors=((1, 1), (1, 1))):
    """The posterior probability of an effect above the null, by adaptive quadrature."""
    one, zero = ((a + x, b + n - x) for (a, b), n, x in zip(priors, arms, counts, strict=True))

    def integrand(p):
        density = p ** (zero[0] - 1) * (1 - p) ** (zero[1] - 1) / special.beta(*zero)
        return density * special.betaincc(*one, min(max(LINKS[scale](null, p), 0), 1))

    return integrate.quad(integrand, 0, 1, epsabs=1e-11, limit=200)[0]


def tables(arms):
    return itertools.product(range(arms[0] + 1), range(arms[1] + 1))


def added(first, last):
    return last[0] - first[0], last[1] - first[1]


def two_looks(first, last, rejects, stops, chances):
    """The chance of rejecting and the mean size, over every course of the trial."""
    early, late = (
        np.outer(*(stats.binom.pmf(range(n + 1), n, p) for n, p in zip(arms, chances, strict=True)))
        for arms in (first, added(first, last))
    )
    reject = going = 0.0
    for x in tables(first):
        if rejects(first, x):
            reject += early[x]
        elif not stops(x):
            going += early[x]
            ends = [
                y for y in tables(added(first, last)) if rejects(last, (x[0] + y[0], x[1] + y[1]))
            ]
            reject += early[x] * sum(late[y] for y in ends)
    return reject, sum(first) + going * (sum(last) - sum(first))


def prediction(first, last, rejects, x):
    more = added(first, last)
    laws = [
        stats.betabinom.pmf(range(m + 1), m, 1 + k, 1 + n - k)
        for m, n, k in zip(more, first, x, strict=True)
    ]
    ends = [y for y in tables(more) if rejects(last, (x[0] + y[0], x[1] + y[1]))]
    return sum(laws[0][y[0]] * laws[1][y[1]] for y in ends)


def pooled_z(arms, counts):
    p = sum(counts) / sum(arms)
    variance = p * (1 - p) * (1 / arms[0] + 1 / arms[1])
    return (counts[0] / arms[0] - counts[1] / arms[1]) / variance**0.5 if variance else 0.0


@pytest.mark.parametrize(
    ("scale", "null", "alternative"),
    [
        ("difference", -0.15, 0.2),
        ("difference", 0.1, -0.3),
        ("risk_ratio", 0.8, 1.8),
        ("risk_ratio", 1.25, 0.4),
        ("odds_ratio", 1.2, 5),
        ("odds_ratio", 1, 0.2),
    ],
)
def test_every_scale_and_direction_against_brute_force(scale, null, alternative):
    test = trial(
        "two_proportions(control = 0.4, ratio = 2)",
        f"hypotheses(null = {scale} == {null}, alternative = {scale} == {alternative}, sides = 1)",
        rule(
            f"efficacy = posterior(above = c(0.96, 0.9), {FLAT})",
            "futility = predictive(0.15)",
            at="c(10, 18)",
        ),
    )
    first, last = (7, 3), (12, 6)
    assert [tuple(look["n_by_arm"]) for look in test.looks()] == [first, last]

    def rejects(arms, x):
        chance = above(arms, x, scale, null)
        return (chance if alternative > null else 1 - chance) > (0.96 if arms == first else 0.9)

    def stops(x):
        return prediction(first, last, rejects, x) < 0.15

    for effect, control in [(null, 0.4), (alternative, 0.35)]:
        (row,) = test.operating(**{scale: effect}, control=control)
        expected = two_looks(first, last, rejects, stops, (LINKS[scale](effect, control), control))
        assert (row["reject"].value, row["asn"].value) == pytest.approx(expected, rel=1e-10)
    assert not audit_of(test).failures


def test_spending_is_applied_to_the_score_statistic():
    test = trial(
        BETTER, ALPHA, rule("efficacy = spend_obf()", f"futility = posterior(below = 0.4, {FLAT})")
    )
    normal = trial(BETTER, ALPHA, rule("efficacy = spend_obf()"))
    bounds = {(6, 6): normal.looks()[0]["efficacy_z"], (12, 12): normal.looks()[1]["efficacy_z"]}
    assert [look["efficacy_z"] for look in test.looks()] == list(bounds.values())

    def rejects(arms, x):
        return pooled_z(arms, x) >= bounds[arms]

    level, _ = two_looks(*bounds, rejects, lambda x: False, (0.3, 0.3))
    power, _ = two_looks(*bounds, rejects, lambda x: above((6, 6), x) < 0.4, (0.7, 0.3))
    assert (test.alpha.value, test.powers[0].value) == pytest.approx((level, power))
    assert test.constants()["alpha_largest"].value > level
    assert ("approximation_poor" in codes(test)) == (level > 0.055)
    assert "alpha_exceeded" not in codes(test) and not audit_of(test).failures


@pytest.mark.parametrize(
    ("futility", "stops"),
    [
        ("z_bounds(0.5)", lambda x: pooled_z((6, 6), x) <= 0.5),
        ("effect_bounds(0)", lambda x: x[0] <= x[1]),
        # Equal counts have exactly one half, which is not below it.
        ("posterior(below = 0.5)", lambda x: x[0] < x[1]),
    ],
)
def test_binding_futility_counts_toward_the_level(futility, stops):
    test = trial(BETTER, rule(GIVEN, f"futility = {futility}", "binding = TRUE"))
    level, _ = two_looks((6, 6), (12, 12), lambda n, x: above(n, x) > 0.95, stops, (0.3, 0.3))
    assert test.constants()["alpha_planned_control"].value == pytest.approx(level)
    assert not audit_of(test).failures


def largest_level(threshold):
    def rejects(arms, x):
        return above(arms, x) > threshold

    grid = np.linspace(0, 0.5, 26)
    return max(two_looks((6, 6), (12, 12), rejects, lambda x: False, (p, p))[0] for p in grid)


def test_the_solved_threshold_is_the_least_that_keeps_alpha():
    test = trial(BETTER, ALPHA, rule(SOLVED))
    threshold = test.constants()["threshold"]
    assert largest_level(threshold + 1e-8) <= 0.05 < largest_level(threshold - 1e-8)
    assert test.alpha.value == pytest.approx(largest_level(threshold + 1e-8), rel=1e-3)
    given = trial(BETTER, ALPHA, rule(f"efficacy = posterior({threshold!r}, {FLAT})"))
    assert given.details() == test.details()


def test_the_solved_size_is_the_least_with_the_power():
    errors = "errors(alpha = 0.05, power = 0.8)"
    test = trial(BETTER, errors, f"group_sequential(looks = 1, {SOLVED})")
    sizes = range(10, test.max_n + 1, 2)
    powers = [trial(BETTER, ALPHA, rule(SOLVED, at=n)).powers[0].value for n in sizes]
    assert max(powers[:-1]) < 0.8 <= powers[-1]


def test_the_hopeful_prior_against_brute_force():
    test = trial(BETTER, rule("efficacy = posterior(above = 0.95, prior = beta_prior(2, 3))"))

    def rejects(arms, x):
        return above(arms, x, priors=((3.5, 1.5), (1.5, 3.5))) > 0.95

    power, _ = two_looks((6, 6), (12, 12), rejects, lambda x: False, (0.7, 0.3))
    assert bayesian_account(test).sensitivity["hopeful"].power.value == pytest.approx(power)


def test_a_prior_that_decides_alone_is_warned_of():
    margin = BETTER.replace("<= 0,", "<= -0.2,")
    assert "prior_decides" in codes(trial(margin, rule(GIVEN.replace("1, 1", "30, 70"))))
    assert "prior_decides" not in codes(trial(margin, rule(GIVEN)))


@pytest.mark.parametrize(
    ("clauses", "words"),
    [
        ([rule(GIVEN), 'stratified("site")'], "cannot be stratified"),
        ([rule(GIVEN, "futility = z_bounds(2.5)")], "futility overlaps efficacy at look 1"),
        ([rule(GIVEN, "futility = conditional_power(0.2)")], "needs an efficacy bound on z"),
        (
            [rule(GIVEN, "futility = predictive(0.1, prior = effect_prior(0, 1))")],
            "one kind of prior",
        ),
        ([rule(GIVEN, "whole = FALSE")], "whole numbers"),
        ([rule(GIVEN, at="c(1, 24)")], "leaves an arm empty"),
        ([rule(GIVEN, at="c(2000, 4000)")], "use effect_prior()"),
        (
            [
                ALPHA,
                rule(
                    "efficacy = pocock()", f"futility = predictive(0.1, {FLAT})", "binding = TRUE"
                ),
            ],
            "remove `binding`",
        ),
    ],
)
def test_refusals(clauses, words):
    assert words in refusal(BETTER, *clauses)


def test_a_long_search_is_refused_with_sizes_to_try():
    small = BETTER.replace("0.4)", "0.1)")
    errors = "errors(alpha = 0.025, power = 0.9)"
    assert "try `at = c(" in refusal(small, errors, f"group_sequential(looks = 2, {SOLVED})")


def test_the_audit_finds_a_bound_that_is_one_count_off():
    test = trial(BETTER, rule(GIVEN))
    first = test.plan.looks[0]
    test.plan.looks[0] = replace(first, rejects=first.rejects | np.roll(first.rejects, -1, axis=0))
    assert "efficacy_probability" in {check.quantity for check in audit_of(test).failures}


# Monitoring


def summary(*rows):
    names = "n_treatment", "events_treatment", "n_control", "events_control"
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def test_an_interim_look_at_other_sizes():
    test = trial(BETTER, rule(GIVEN, "futility = predictive(0.1)"))
    result = monitor(test, summary((8, 4, 5, 1)))

    def rejects(arms, x):
        return above(arms, x) > 0.95

    assert result.status == "continue"
    assert result.interim["posterior"] == pytest.approx(above((8, 5), (4, 1)))
    assert result.interim["predictive"] == pytest.approx(
        prediction((8, 5), (12, 12), rejects, (4, 1))
    )
    worst = result.interim["attained_alpha_at"]
    level, _ = two_looks((8, 5), (12, 12), rejects, lambda x: False, (worst, worst))
    assert result.interim["attained_alpha"] == pytest.approx(level, rel=1e-3)
    later = monitor(test, summary((8, 4, 5, 1), (15, 11, 13, 3)))
    assert later.status == "reject" and later.path[0] == result.path[0]


@pytest.mark.parametrize("scale", list(LINKS))
def test_the_credible_limits_have_their_tails(scale):
    null, alternative = (0, 0.4) if scale == "difference" else (1, 2)
    claims = f"hypotheses(null = {scale} <= {null}, alternative = {scale} >= {alternative})"
    test = trial("two_proportions(control = 0.3)", claims, rule(GIVEN))
    found = monitor(test, summary((6, 3, 6, 2), (13, 9, 11, 3))).inference
    for key, chance in (("credible_lower", 0.975), ("credible_upper", 0.025)):
        assert above((13, 11), (9, 3), scale, found[key]) == pytest.approx(chance, abs=1e-7)


def test_the_p_value_is_the_largest_stagewise_one():
    result = monitor(trial(BETTER, rule(GIVEN)), summary((6, 3, 6, 2), (12, 9, 12, 3)))
    observed = above((12, 12), (9, 3))

    def as_extreme(arms, x):
        return above(arms, x) > (0.95 if arms == (6, 6) else observed - 1e-9)

    grid = np.linspace(0, 0.5, 26)
    tails = [two_looks((6, 6), (12, 12), as_extreme, lambda x: False, (p, p))[0] for p in grid]
    assert result.inference["p_value"] == pytest.approx(max(tails), rel=1e-3)


def test_subjects_give_what_their_summary_does():
    test = trial(
        BETTER, ALPHA, rule("efficacy = spend_obf()", f"futility = predictive(0.1, {FLAT})")
    )
    subjects = {
        "arm": ["Treatment"] * 7 + ["Control"] * 6,
        "y": [1, 0, 0, 0, 0, 0, 0, 1, 1, 1, 0, 0, 0],
    }
    first, second = monitor(test, subjects), monitor(test, summary((7, 1, 6, 3)))
    assert first.status == "accept"
    assert (list(first.path), first.inference) == (list(second.path), second.inference)
    assert first.inference["p_value"] == pytest.approx(stats.norm.sf(pooled_z((7, 6), (1, 3))))


def test_z_alone_is_refused_with_the_right_form():
    with pytest.raises(seqdsl.SeqError, match="events_treatment"):
        monitor(trial(BETTER, rule(GIVEN)), {"n": [12], "z": [1.2]})


def test_the_commands(tmp_path):
    old, new = tmp_path / "old.seq", tmp_path / "new.seq"
    old.write_text(f"trial <- {BETTER} + {ALPHA} + {rule(SOLVED)}")
    new.write_text(f"trial <- {BETTER} + {ALPHA} + {rule(SOLVED.replace('1, 1', '3, 7'))}")
    shown = json.loads(invoke("show --json", old).stdout)["designs"]["trial"]
    least = [
        next(
            (x for x in range(7) if above((6, 6), (x, k)) > shown["constants"]["threshold"] + 1e-9),
            None,
        )
        for k in range(7)
    ]
    assert [row["reject_at"] for row in shown["by_control_count"] if row["look"] == 1] == least
    assert "a beta prior with parameters 3 and 7" in " ".join(
        invoke("diff", old, new).stdout.split()
    )
