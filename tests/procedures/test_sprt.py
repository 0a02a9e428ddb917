import math
import re
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from designs import (
    ERRORS,
    HALL,
    MEAN,
    RATE,
    RESPONSE,
    assert_rule_agrees,
    codes,
    refusal,
    trial,
    values,
)
from seqdsl.procedures.catalog import exhibits_of

RUNS = "simulation(runs = 40000)"


def by_enumeration(steps, chances, lower, upper, final, max_n, group=1):
    """Every tally of responses, followed one subject at a time: (reject, ASN)."""
    running, reject, asn = {(0,) * len(steps): 1.0}, 0.0, 0.0
    for n in range(1, max_n + 1):
        reached = defaultdict(float)
        for tally, mass in running.items():
            for i, chance in enumerate(chances):
                reached[(*tally[:i], tally[i] + 1, *tally[i + 1 :])] += mass * chance
        running = {}
        for tally, mass in reached.items():
            z = sum(count * step for count, step in zip(tally, steps, strict=True))
            if n == max_n or (n % group == 0 and not lower < z < upper):
                reject += mass * (z > final if n == max_n else z >= upper)
                asn += mass * n
            else:
                running[tally] = mass
    return reject, asn


@pytest.mark.parametrize("outcome", ["one_proportion()", "preferences(frequency = 1)"])
@pytest.mark.parametrize("p", [0.25, 0.4, 0.75])
def test_landing_on_a_limit_stops_as_in_the_gamblers_ruin(outcome, p):
    """Steps are ±log 3 and the limits ±log 9: ruin with a stake of two, in closed form."""
    hypotheses = "hypotheses(null = p <= 0.25, alternative = p >= 0.75)"
    test = trial(outcome, hypotheses, "errors(alpha = 0.1, beta = 0.1)", "sprt()")
    (row,), ends = test.operating(p=p), p**2 + (1 - p) ** 2
    assert row["reject"].method == "exact"
    assert row["reject"].value == pytest.approx(p**2 / ends, abs=1e-12)
    assert row["asn"].value == pytest.approx(2 / ends, abs=1e-10)
    assert row["sd_n"].value == pytest.approx(2 * math.sqrt(1 - ends) / ends, abs=1e-9)
    assert row["q90_n"].value == 2 * math.ceil(math.log(0.1) / math.log(1 - ends))
    # Without overshoot, Wald's formulas are exact.
    assert row["wald_reject"].value == pytest.approx(p**2 / ends)
    assert row["wald_asn"].value == pytest.approx(2 / ends)
    assert not codes(test)


@pytest.mark.parametrize(("max_n", "group"), [(40, 1), (43, 5)])
def test_a_capped_binomial_test_matches_enumeration(max_n, group):
    test = trial(RESPONSE, f"sprt(max_n = {max_n}, group = {group}, limits = c(-2, 2.6))")
    expected = by_enumeration(np.log([3, 7 / 9]), [0.2, 0.8], -2, 2.6, 0.3, max_n, group)
    (row,) = test.operating(p=0.2)
    assert (row["reject"].value, row["asn"].value) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("group", [1, 4])
def test_a_capped_preference_test_matches_enumeration_within_its_stated_error(group):
    test = trial(HALL, f"sprt(max_n = 30, group = {group}, limits = c(-2, 2.5))")
    steps, chances = np.log([1.6, 0.4, 1.2, 0.8, 1]), [0.175, 0.075, 0.275, 0.225, 0.25]
    reject, asn = by_enumeration(steps, chances, -2, 2.5, 0.25, 30, group)
    (row,) = test.operating(p=[[0.7, 0.55]])
    assert abs(row["reject"].value - reject) <= 3 * row["reject"].error < 1e-3
    assert abs(row["asn"].value - asn) <= 3 * row["asn"].error < 2e-2


def test_walds_approximations_are_his_closed_forms():
    """At the alternative, ((1 − β) a + β b) / drift; at no drift, −a b / variance."""
    hypotheses = "hypotheses(null = p <= 0.1, alternative = p >= 0.2)"
    test = trial("one_proportion()", hypotheses, "errors(alpha = 0.0575, beta = 0.164)", "sprt()")
    a, b = math.log(0.836 / 0.0575), math.log(0.164 / 0.9425)
    drift = 0.2 * math.log(2) + 0.8 * math.log(8 / 9)
    level = math.log(9 / 8) / math.log(9 / 4)
    spread = level * (1 - level) * math.log(9 / 4) ** 2
    assert values(test, "wald_reject", p=[0, 0.1, 0.2, 1]) == pytest.approx([0, 0.0575, 0.836, 1])
    assert values(test, "wald_asn", p=[0.2, level]) == pytest.approx(
        [(0.836 * a + 0.164 * b) / drift, -a * b / spread]
    )


@pytest.mark.parametrize(
    ("design", "rule", "point"),
    [
        (RESPONSE, "sprt()", (0.2,)),
        (RATE, "sprt(group = 3)", (2.4,)),
        (RATE.replace("<= 2", ">= 4").replace(">= 3", "<= 3"), "sprt(max_n = 45)", (3.5,)),
        (MEAN, "sprt()", (2.0,)),
        (MEAN, "sprt(max_n = 53, group = 10)", (3.0,)),
        (HALL, "sprt()", (0.6, 0.6)),
        (HALL.replace("0.5))", "0.5), order_effect = c(0.1, 0.05))"), "sprt()", (0.7, 0.5)),
    ],
)
def test_computed_figures_are_those_of_the_decision_rule(design, rule, point):
    assert_rule_agrees(trial(design, ERRORS, rule, RUNS), *point)


def test_the_boundary_table_is_the_decision_rule():
    test = trial(RESPONSE, ERRORS, "sprt(max_n = 45, group = 2)")
    data = (np.random.default_rng(1).random((3000, 45)) < 0.2).astype(float)
    for responses, decision, size in zip(data.cumsum(axis=1), *test.decide(data), strict=True):
        for look in test.boundaries():
            count = responses[look["n"] - 1]
            rejects = look["reject_at"] is not None and count >= look["reject_at"]
            if rejects or (look["accept_at"] is not None and count <= look["accept_at"]):
                break
        assert (rejects, look["n"]) == (decision, size)


@pytest.mark.parametrize(
    "rule", ['sprt(limits = "exact")', "sprt(max_n = 36)", "sprt(max_n = 55, group = 10)"]
)
def test_exact_limits_meet_both_rates_for_a_mean(rule):
    test = trial(MEAN, ERRORS, rule)
    assert values(test, "reject", mean=[0, 5]) == pytest.approx([0.05, 0.9], abs=1e-8)


@pytest.mark.parametrize(
    ("design", "cap"),
    [(RESPONSE, "Inf"), (RESPONSE, "38"), (RATE, "30"), (HALL, "120")],
)
def test_exact_limits_for_discrete_data_cannot_move_inward(design, cap):
    solved = trial(design, ERRORS, f'sprt(max_n = {cap}, limits = "exact")')
    lower, upper = solved.constants()["lower"], solved.constants()["upper"]
    assert solved.alpha.value <= 0.05 and solved.beta.value <= 0.1
    moved = [
        trial(design, f"sprt(max_n = {cap}, limits = c({pair[0]}, {pair[1]}))")
        for pair in ((lower, upper - 1e-4), (lower + 1e-4, upper))
    ]
    assert moved[0].alpha.value > 0.05 and moved[1].beta.value > 0.1


@pytest.mark.parametrize("design", [MEAN, RESPONSE, RATE])
def test_a_cap_that_is_too_small_names_one_that_works(design):
    needed = int(
        re.search(r"max_n = (\d+) is enough", refusal(design, ERRORS, "sprt(max_n = 10)"))[1]
    )
    assert not codes(trial(design, ERRORS, f"sprt(max_n = {needed})"))
    assert needed == trial(design, ERRORS, "fixed()").n


def test_walds_limits_under_a_cap_are_warned_of():
    test = trial(RESPONSE, ERRORS, 'sprt(max_n = 15, limits = "wald")')
    assert codes(test) == ["alpha_exceeded", "beta_exceeded"]


def test_the_fixed_size_for_a_mean_is_the_normal_formula():
    test = trial(MEAN, ERRORS, "sprt()")
    null, row = test.operating(mean=[0, 4])
    z = stats.norm.ppf(row["reject"].value) - stats.norm.ppf(null["reject"].value)
    assert null["fixed_n"] is None
    assert row["fixed_n"].value == pytest.approx((z / 0.4) ** 2)


def test_what_the_weak_grade_saves_is_halls_formula_and_the_one_grade_test():
    saving = trial(HALL, ERRORS, "sprt()").grade_saving
    assert saving.hall_ratio[0] == pytest.approx(1 + 2 * math.log(0.96) / math.log(0.64))
    # Strong preferences alone are a binomial test that hears from one subject in four.
    hypotheses = "hypotheses(null = p == 0.5, alternative = p == 0.8)"
    binomial = values(trial("one_proportion()", hypotheses, ERRORS, "sprt()"), "asn", p=[0.5, 0.8])
    assert [s.asn.value / 4 for s in saving.without] == pytest.approx(binomial, rel=1e-6)


def test_the_contours_pass_through_the_true_oc():
    test = trial(HALL, ERRORS, "sprt()")
    contours = exhibits_of(test)["contours"]().contours
    (accept,) = values(test, "accept", p=[[contours.x[40], contours.y[10]]])
    assert 1 / (1 + math.exp(-contours.z[10, 40])) == pytest.approx(accept, abs=2e-3)


chances = st.integers(5, 60).map(lambda percent: percent / 100)
rules = st.builds(
    'sprt(max_n = {}, group = {}, limits = "wald")'.format,
    st.sampled_from(["Inf", 17, 40]),
    st.integers(1, 6),
)


def mirrored_pair(kind, null, rule):
    """A design, its mirror image, and rising parameter values with their mirror images."""
    outcome, name, flip = {
        "proportion": ("one_proportion()", "p", lambda x: 1 - x),
        "mean": ("one_mean(sd = 0.5)", "mean", lambda x: -x),
        "preferences": ("preferences(frequency = 0.7)", "p", lambda x: 1 - x),
    }[kind]
    points = np.linspace(0.02, 0.98, 6)
    return [
        trial(
            outcome,
            f"hypotheses(null = {name} == {f(null)}, alternative = {name} == {f(null + 0.3)})",
            ERRORS,
            rule,
            f"scenarios({name} = {f(null)})",
        ).operating(**{name: f(points)})
        for f in (lambda x: x, flip)
    ]


@given(st.sampled_from(["proportion", "mean", "preferences"]), chances, rules)
def test_probabilities_sum_to_one_the_oc_is_monotone_and_mirrors_agree(kind, null, rule):
    rows, mirrored = mirrored_pair(kind, null, rule)
    assert all(np.diff([row["reject"].value for row in rows]) > -1e-9)
    for row, image in zip(rows, mirrored, strict=True):
        assert row["reject"].value + row["accept"].value == pytest.approx(1, abs=1e-8)
        for key in ("reject", "asn", "sd_n", "wald_reject"):
            assert row[key].value == pytest.approx(image[key].value, rel=1e-6, abs=1e-8)


@given(st.floats(0.2, 8), st.floats(1.4, 3))
def test_open_ended_error_rates_obey_walds_inequalities(rate, ratio):
    hypotheses = f"hypotheses(null = rate == {rate}, alternative = rate == {rate * ratio})"
    test = trial("one_rate()", hypotheses, ERRORS, "sprt()")
    alpha, beta = test.alpha.value, test.beta.value
    assert alpha / (1 - beta) <= 0.05 / 0.9 and beta / (1 - alpha) <= 0.1 / 0.95


def test_with_another_sd_the_benchmark_has_the_level_at_that_sd():
    null, row = trial(MEAN, ERRORS, "sprt()").operating(mean=[0, 5], sd=20)
    z = stats.norm.ppf(row["reject"].value) - stats.norm.ppf(null["reject"].value)
    assert row["fixed_n"].value == pytest.approx((z / 0.25) ** 2)
