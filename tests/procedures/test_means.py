"""The t-test's own power, Welch's test, and the warning of a poor approximation."""

import math

import numpy as np
import pytest
from scipy import stats

from designs import codes, refusal, trial, values
from seqdsl import SeqError
from seqdsl.audit.audited import Audited
from seqdsl.model.scenario import Scenario
from seqdsl.monitoring.rules import monitor
from seqdsl.numerics.stopping import Decision

ERRORS = "errors(alpha = 0.025, power = 0.8)"
WELCH = 'two_means(sd = c(2, 1), method = "t")'


def question(effect, name="difference", null=0, sides=1):
    claims = f"null = {name} == {null}, alternative = {name} == {effect}"
    return f"hypotheses({claims}, sides = {sides})"


def simulated_decisions(test, effect, sds, runs=200_000):
    """Participants one by one, through SciPy's t-tests."""
    generator, looks = np.random.default_rng(5), test.looks()
    sizes = np.array([look.get("n_by_arm") or [look["n"]] for look in looks]).round().astype(int)
    arms = [generator.normal(0, sd, (runs, n)) for sd, n in zip(sds, sizes[-1], strict=True)]
    arms[0] += effect
    z = []
    for by_arm in sizes:
        data = [arm[:, :n] for arm, n in zip(arms, by_arm, strict=True)]
        if len(data) == 1:
            found = stats.ttest_1samp(data[0], 0, axis=1, alternative="greater")
        else:
            pooled = not test.outcome.is_welch
            found = stats.ttest_ind(*data, axis=1, equal_var=pooled, alternative="greater")
        z.append(test.hypotheses.direction * stats.norm.isf(found.pvalue))
    return test.decide(np.column_stack(z))[0]


def message(test):
    (found,) = [each for each in test.findings() if each.code == "approximation_poor"]
    return found.message


@pytest.mark.parametrize(
    ("outcome", "effect", "sds", "sides", "rule"),
    [
        ('one_mean(sd = 1, method = "t")', 0.8, [1], 1, "looks = 4, efficacy = pocock()"),
        (
            'two_means(sd = 1, method = "t", ratio = 2)',
            -1.3,
            [1, 1],
            2,
            "looks = 3, efficacy = spend_pocock(), futility = spend_hsd(-2), binding = TRUE",
        ),
        (WELCH, 1.4, [2, 1], 1, "looks = 3, efficacy = pocock(), futility = z_bounds(0.5)"),
        (WELCH, 3, [2, 1], 1, "looks = 1, efficacy = spend_obf()"),
    ],
)
def test_small_trials_have_the_stated_power(outcome, effect, sds, sides, rule):
    asked = question(effect, "mean" if len(sds) == 1 else "difference", sides=sides)
    test = trial(outcome, asked, ERRORS, f"group_sequential({rule})")
    simulated = np.mean(simulated_decisions(test, effect, sds) == Decision.REJECT)
    assert test.powers[0].value >= 0.8
    assert test.powers[0].value == pytest.approx(simulated, abs=0.003)


def test_welchs_power_for_one_look_is_the_integral_over_both_variances():
    (n_1, n_0), nodes = (12, 4), (np.arange(600) + 0.5) / 600
    test = trial(
        'two_means(sd = c(1, 2), method = "t", ratio = 3)', question(3), ERRORS, "fixed(n = 16)"
    )
    v_1 = stats.chi2.ppf(nodes, n_1 - 1)[:, None] / (n_1 - 1) / n_1
    v_0 = 4 * stats.chi2.ppf(nodes, n_0 - 1) / (n_0 - 1) / n_0
    df = (v_1 + v_0) ** 2 / (v_1**2 / (n_1 - 1) + v_0**2 / (n_0 - 1))
    needed = stats.t.isf(0.025, df) * np.sqrt(v_1 + v_0)
    power = stats.norm.sf(needed, 3, math.sqrt(1 / n_1 + 4 / n_0)).mean()
    assert test.powers[0].value == pytest.approx(power, abs=1e-4)


def test_a_scenario_has_the_fixed_t_test_of_equal_power():
    test = trial(
        'two_means(sd = 1, method = "t")',
        question(1),
        ERRORS,
        "group_sequential(looks = 3, efficacy = pocock())",
    )
    (row,) = test.operating(difference=0.8, sd=1.2)
    n = row["fixed_n"].value
    power = stats.nct.sf(stats.t.isf(0.025, n - 2), n - 2, 0.8 / 1.2 * math.sqrt(n) / 2)
    assert power == pytest.approx(row["reject"].value, abs=1e-7)


def test_one_mean_with_a_planning_sd_is_tested_by_t():
    test = trial('one_mean(sd = 10, method = "t")', question(108, "mean", 100), ERRORS, "fixed()")
    # R: power.t.test(delta = 8, sd = 10, sig.level = 0.025, power = 0.8, "one.sample") is 14.3.
    assert test.max_n == 15
    y = np.random.default_rng(1).normal(102, 2, 15)
    result, expected = monitor(test, {"y": y}), stats.ttest_1samp(y, 100, alternative="greater")
    assert result.status == "reject"
    assert result.path[0]["statistic"] == pytest.approx(expected.statistic)
    assert result.inference["p_value"] == pytest.approx(expected.pvalue)


def test_welchs_test_from_subjects_and_from_a_summary_is_scipys():
    test = trial(
        "two_means(sd = c(3, 1))",
        question(2),
        ERRORS,
        "group_sequential(at = c(20, 60), efficacy = spend_obf())",
    )
    generator = np.random.default_rng(2)
    first, second = generator.normal(1, 3, 9), generator.normal(0, 1, 14)
    subjects = {"arm": ["Treatment"] * 9 + ["Control"] * 14, "y": [*first, *second]}
    summary = {}
    for arm, y in (("treatment", first), ("control", second)):
        summary |= {f"n_{arm}": [len(y)], f"mean_{arm}": [y.mean()], f"sd_{arm}": [y.std(ddof=1)]}
    p = stats.ttest_ind(first, second, equal_var=False, alternative="greater").pvalue
    for data in (subjects, summary):
        (look,) = monitor(test, data).path
        assert look["statistic"] == pytest.approx(stats.norm.isf(p))
        assert look["fraction"] == pytest.approx((9 / 30 + 1 / 30) / (9 / 9 + 1 / 14))
    with pytest.raises(SeqError, match="2 or more results in each arm"):
        monitor(test, {"arm": ["Treatment", "Control", "Control"], "y": [1, 2, 4]})


@pytest.mark.parametrize("sds", ["list(c(3, 4))", "c(control = 4, treatment = 3)"])
def test_a_scenario_varies_each_arms_sd(sds):
    outcome = "two_means(sd = c(control = 1, treatment = 2), ratio = 2)"
    test = trial(outcome, question(1), ERRORS, "fixed(n = 300)", f"scenarios(sd = {sds})")
    assert test.powers[0].value == pytest.approx(stats.norm.sf(1.959964 - 0.03**-0.5), abs=1e-6)
    expected = stats.norm.sf(1.959964 - 1 / math.sqrt(9 / 200 + 16 / 100))
    assert values(test, "reject") == pytest.approx([expected], abs=1e-6)


@pytest.mark.parametrize(
    ("outcome", "rule", "words"),
    [
        ("two_means(sd = c(1, 2, 3))", "fixed()", "one for each arm"),
        ("two_means(sd = c(a = 1, b = 2))", "fixed()", "`treatment` and `control`"),
        (WELCH, 'fixed() + stratified("site")', "Welch’s test has no strata"),
        (WELCH, "fixed() + columns(y ~ arm + strata(site))", "Welch’s test has no strata"),
        (WELCH, "fixed(n = 3)", "2 or more in each arm"),
        (WELCH, "group_sequential(at = c(8, 40), efficacy = pocock())", "6 or more in each arm"),
        (WELCH, "group_sequential(at = 40, efficacy = effect_bounds(1))", "is no t-test"),
        (WELCH, "sprt()", "it is for group_sequential() and fixed()"),
        ("two_means(sd = 1)", "fixed() + scenarios(sd = list(c(1, 2)))", "`sd = c(1, 1)`"),
    ],
)
def test_refusals(outcome, rule, words):
    assert words in refusal(outcome, question(1), ERRORS, rule)


def test_the_audit_agrees_with_a_small_sequential_welch_test():
    rule = "group_sequential(looks = 3, efficacy = pocock(), futility = spend_hsd(-2))"
    test = trial(WELCH, question(1.4), ERRORS, rule, "simulation(runs = 20000)")
    assert not Audited(test).audit.failures


def test_a_poor_power_is_given_from_the_noncentral_t():
    test = trial("two_means(sd = 1)", question(1), ERRORS, "fixed(n = 20)")
    real = stats.nct.sf(stats.t.isf(0.025, 18), 18, math.sqrt(5))
    assert f"a power of {real:.3f}" in message(test)


def test_a_poor_level_of_early_looks_is_that_of_simulated_trials():
    rule = "group_sequential(at = c(2, 4, 6, 8, 10, 12), efficacy = pocock())"
    test = trial('one_mean(sd = 1, method = "t")', question(2, "mean"), ERRORS, rule)
    simulated = np.mean(simulated_decisions(test, 0, [1]) == Decision.REJECT)
    stated = float(message(test).split("error of ")[1].split(",")[0])
    assert stated == pytest.approx(simulated, abs=0.0012)


@pytest.mark.parametrize(
    ("outcome", "name"),
    [
        ('two_means(sd = 1, method = "t")', "difference"),
        ("two_means(sd = 4)", "difference"),
        ("one_mean(sd = 1)", "mean"),
    ],
)
def test_a_good_approximation_has_no_warning(outcome, name):
    assert not codes(trial(outcome, question(1, name), ERRORS, "fixed()"))


@pytest.mark.parametrize(("effect", "sides"), [(0.25, 1), (-0.08, 1), (0.25, 2)])
def test_two_proportions_are_summed_over_every_table(effect, sides):
    test = trial(
        "two_proportions(control = 0.1, ratio = 0.25)",
        question(effect, sides=sides),
        ERRORS,
        "fixed(n = 60)",
    )
    x_1, x_0 = np.arange(13)[:, None], np.arange(49)
    pooled = np.clip((x_1 + x_0) / 60, 1e-9, 1 - 1e-9)
    z = np.sign(effect) * (x_1 / 12 - x_0 / 48) / np.sqrt(pooled * (1 - pooled) * (1 / 12 + 1 / 48))
    critical, side = stats.norm.isf(0.025 / sides), test.hypotheses.sides[0]
    for point in (side.null, side.alternative):
        chance = stats.binom.pmf(x_1, 12, 0.1 + point[0]) * stats.binom.pmf(x_0, 48, 0.1)
        real = test.outcome.real_rejections(side, Scenario(point), test.plan.sizes, test.bounds)
        assert real.toward == pytest.approx(chance[z >= critical].sum(), abs=1e-9)
        assert real.away == pytest.approx((sides - 1) * chance[z <= -critical].sum(), abs=1e-9)
        if point == side.null and effect > 0 and sides == 1:
            assert (
                f"a type I error of {chance[z >= critical].sum():.3g}"
                in test.findings()[-1].message
            )


def test_an_early_first_look_of_students_test_needs_no_warning():
    """The check is skipped here, so the real rates must be well within its limits."""
    test = trial(
        "two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.3)",
        "errors(alpha = 0.025)",
        "group_sequential(at = c(10, 14, 20, 30, 60, 200, 500), efficacy = pocock())",
    )
    assert codes(test) == []
    generator, n = np.random.default_rng(3), np.array([5, 7, 10, 15, 30, 100, 250])
    arms = generator.normal(size=(2, 20_000, 250))
    means = arms.cumsum(axis=2)[..., n - 1] / n
    squares = (arms**2).cumsum(axis=2)[..., n - 1] - n * means**2
    error = np.sqrt(squares.sum(axis=0) / (2 * n - 2) * 2 / n)
    critical = stats.t.isf(stats.norm.sf(test.bounds.efficacy), 2 * n - 2)
    for effect, stated, margin in ((0, 0.025, 0.004), (0.3, test.powers[0].value, 0.01)):
        rejects = ((means[0] - means[1] + effect) / error >= critical).any(axis=1)
        assert rejects.mean() == pytest.approx(stated, abs=margin)
