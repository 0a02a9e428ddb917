import itertools
import math

import numpy as np
import pytest
from scipy import stats

from designs import (
    ERRORS,
    HALL,
    HALL_TWO_SIDED,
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
from seqdsl.procedures.fixed import preferences, until_powered

RUNS = "simulation(runs = 20000)"
T_TEST = "one_mean() + hypotheses(null = mean == 3, alternative = effect == 0.5, sides = 2)"


def test_the_z_test_has_the_textbook_size():
    expected = math.ceil(((stats.norm.ppf(0.95) + stats.norm.ppf(0.9)) / 0.5) ** 2)
    assert trial(MEAN, ERRORS, "fixed()").n == expected == 35


def test_the_t_test_matches_power_t_test_in_r():
    """power.t.test(delta = 0.5, type = "one.sample"), for power 0.9, and for n = 20, strict."""
    assert trial(T_TEST, ERRORS, "fixed()").n == math.ceil(43.995495)
    twenty = trial(T_TEST, ERRORS, "fixed(n = 20)")
    assert values(twenty, "reject", effect=0.5) == pytest.approx([0.564504418], abs=1e-8)
    assert codes(twenty) == ["beta_exceeded"]


@pytest.mark.parametrize(
    ("design", "law"),
    [
        (RESPONSE, lambda n, i: stats.binom(n, (0.1, 0.3)[i])),
        (RATE, lambda n, i: stats.poisson(n * (2, 3)[i])),
    ],
)
def test_the_solved_size_is_the_first_with_the_power_despite_the_saw_tooth(design, law):
    enough = [law(n, 1).sf(law(n, 0).isf(0.05)) >= 0.9 for n in range(1, 80)]
    test = trial(design, ERRORS, "fixed()")
    assert test.n == enough.index(True) + 1
    assert test.boundaries()[0]["reject_at"] == law(test.n, 0).isf(0.05) + 1
    last_short = len(enough) - enough[::-1].index(False)
    assert test.dips_until == (last_short if last_short > test.n else None)


@pytest.mark.parametrize(
    ("design", "rule", "point"),
    [
        (RESPONSE.replace("<= 0.1", ">= 0.5").replace(">= 0.3", "<= 0.3"), "fixed()", (0.4,)),
        (T_TEST, "fixed(n = 6)", (-0.4,)),
        (MEAN, "fixed()", (2.0,)),
        (HALL_TWO_SIDED, "fixed(n = 30)", (0.3, 0.5)),
        (HALL.replace("0.5))", "0.5), order_effect = 0.1)"), "fixed(n = 12)", (0.8, 0.6)),
        (HALL.replace("0.8, 0.6", "0.9, 0.75"), "until_powered()", (0.7, 0.6)),
        (HALL_TWO_SIDED.replace("0.8, 0.6", "0.1, 0.25"), "until_powered()", (0.7, 0.6)),
    ],
)
def test_computed_figures_are_those_of_the_decision_rule(design, rule, point):
    assert_rule_agrees(trial(design, ERRORS, rule, RUNS), *point)


def test_a_test_that_cannot_reject_says_so():
    assert "never_rejects" in codes(trial(RESPONSE, "errors(alpha = 0.05)", "fixed(n = 1)"))


def conditional_power(strong, weak, true, two_sided):
    """Hall's test by brute force, with the absolute score where it is two-sided."""
    outcomes = np.array(list(itertools.product(range(strong + 1), range(weak + 1))))
    scores = (2 * outcomes - (strong, weak)) @ np.log([4, 1.5])
    scores = abs(scores) if two_sided else scores
    null, actual = (stats.binom.pmf(outcomes, (strong, weak), p).prod(1) for p in (0.5, true))
    return actual[(scores > scores[:, None] - 1e-9) @ null <= 0.05].sum()


@pytest.mark.parametrize("design", [HALL, HALL_TWO_SIDED])
def test_the_conditional_test_matches_brute_force(design):
    expected = sum(
        stats.multinomial.pmf([s, w, 16 - s - w], 16, [0.25, 0.5, 0.25])
        * conditional_power(s, w, (0.8, 0.6), design == HALL_TWO_SIDED)
        for s in range(17)
        for w in range(17 - s)
    )
    test = trial(design, "errors(alpha = 0.05)", "fixed(n = 16)")
    assert values(test, "reject", p=[[0.8, 0.6]]) == pytest.approx([expected], abs=1e-12)


def test_one_grade_that_everyone_states_is_the_sign_test():
    hypotheses = "hypotheses(null = p == 0.5, alternative = p == 0.7)"
    sign, hall = (
        trial(outcome, hypotheses, ERRORS, "fixed()")
        for outcome in ("one_proportion()", "preferences(frequency = 1)")
    )
    assert hall.n == sign.n == 53
    assert hall.beta.value == pytest.approx(sign.beta.value)


@pytest.mark.parametrize(
    ("module", "rule"), [(preferences, "fixed(n = 40)"), (until_powered, "until_powered()")]
)
def test_sampled_counts_agree_with_enumerated_ones(monkeypatch, module, rule):
    (exact,) = trial(HALL, ERRORS, rule).operating(p=[[0.7, 0.6]])
    monkeypatch.setattr(module, "_MOST_ENUMERATED", 0)
    (sampled,) = trial(HALL, ERRORS, rule).operating(p=[[0.7, 0.6]])
    assert sampled["reject"].method == "simulation" and sampled["reject"].error < 0.005
    for key in ("reject", "asn"):
        assert sampled[key].value == pytest.approx(
            exact[key].value, abs=4 * sampled[key].error + 1e-9
        )


def test_printed_critical_values_decide_as_the_exact_ones_do():
    test = trial(HALL, ERRORS, "fixed(n = 20)")
    for strong, weak, cut in exhibits_of(test)["boundaries"]().rows:
        counts = int(strong), int(weak)
        cut = math.inf if cut == "–" else float(cut)
        for a, b in itertools.product(*(range(-n, n + 1, 2) for n in counts)):
            by_hand = a * 1.38629436 + b * 0.40546511 >= cut
            assert by_hand == test.test.conclude(counts, a * math.log(4) + b * math.log(1.5))


def test_until_powered_keeps_both_rates_at_any_shares_and_lists_its_stops():
    test = trial(HALL, ERRORS, "until_powered()")
    for shares in ([0.6, 0.1], [0.1, 0.8]):
        null, power = values(test, "reject", p=[[0.5, 0.5], [0.8, 0.6]], frequency=[shares])
        assert null <= 0.05 and power >= 0.9
    for row in test.boundaries()[::60]:
        expected = conditional_power(*row["counts"].values(), (0.8, 0.6), two_sided=False)
        assert row["power"] == pytest.approx(expected) and expected >= 0.9


def test_the_conditional_test_refuses_unequal_sides():
    unequal = "hypotheses(null = p == 0.5, alternative = p <= 0.3 | p >= 0.8)"
    assert "mirror" in refusal("preferences(frequency = 0.8)", unequal, ERRORS, "fixed()")


@pytest.mark.parametrize("n", [30, 60])
def test_the_approximate_fixed_size_is_near_the_conditional_tests_own(n):
    test = trial(HALL, "errors(alpha = 0.05)", f"fixed(n = {n})")
    assert test.fixed_benchmark.value == pytest.approx(n, rel=0.05)
