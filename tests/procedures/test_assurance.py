"""The power averaged over a prior."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from designs import ERRORS, HALL, MEAN, RATE, RESPONSE, compiled, invoke, refusal, trial
from seqdsl.audit.assurance import check_assurance
from seqdsl.audit.audited import audited
from seqdsl.audit.checks import Audit

LOOKS = "group_sequential(looks = 2, efficacy = spend_obf())"
PRIOR = "assurance(effect_prior(4, 3))"
AT = "hypotheses(null = {0} == {1}, alternative = {0} == {2})"
RISKS = "two_proportions(control = 0.8) + " + AT.format("difference", 0, 0.1)
ODDS = "two_proportions(control = 0.3) + " + AT.format("odds_ratio", 1, 0.5)


def assurance(test):
    found = test.constants()["assurance"]
    assert found.method == "quadrature" and found.error < 1e-6
    return found.value


def agrees(test, stated=None):
    audit = Audit(test.design)
    check_assurance(test, stated or test.assurance, audit)
    return not audit.failures


@pytest.mark.parametrize("sd", [1e-4, 0.05, 3, 400, 1e9])
@pytest.mark.parametrize("mean", [-2, 4, 60])
def test_the_z_test_has_the_closed_form(mean, sd):
    """The estimate is normal with variance σ²/n + sd² (O'Hagan, Stevens and Campbell 2005)."""
    test = trial(MEAN, ERRORS, "fixed(n = 25)", f"assurance(effect_prior({mean}, {sd}))")
    expected = stats.norm.sf(2 * stats.norm.isf(0.05), mean, math.hypot(2, sd))
    assert assurance(test) == pytest.approx(expected, abs=1e-7)
    assert test.assurance.beyond_null.value == pytest.approx(stats.norm.sf(0, mean, sd))


@pytest.mark.parametrize(("written", "sides"), [("mean == -5, sides = 2", 1), ("mean != 0", 2)])
def test_the_other_side_counts_only_if_the_alternative_names_it(written, sides):
    question = f"one_mean(sd = 10) + hypotheses(null = mean == 0, alternative = {written})"
    test = trial(question, "errors(alpha = 0.05)", "fixed(n = 25)", PRIOR)
    estimate, bound = stats.norm(4, math.hypot(2, 3)), 2 * stats.norm.isf(0.025)
    tails = estimate.cdf(-bound), estimate.sf(bound)
    assert assurance(test) == pytest.approx(sum(tails[:sides]), abs=1e-7)


@pytest.mark.parametrize(("a", "b"), [(2, 6), (0.3, 0.5), (0.001, 0.002), (0.01, 50), (2e5, 8e5)])
def test_simons_design_is_a_beta_binomial_sum(a, b):
    test = trial(RESPONSE, ERRORS, "simon()", f"assurance(beta_prior({a}, {b}))")
    first, last = test.looks()
    n1, n2 = first["n"], last["n"] - first["n"]
    x = np.arange(first["accept_at"] + 1, n1 + 1)
    later = stats.betabinom.sf(last["reject_at"] - x - 1, n2, a + x, b + n1 - x)
    assert assurance(test) == pytest.approx(stats.betabinom.pmf(x, n1, a, b) @ later, abs=1e-7)


@pytest.mark.parametrize(("shape", "rate"), [(5, 2), (0.4, 0.1), (0.002, 1e-5), (1e6, 4e5)])
def test_a_rate_is_a_negative_binomial_tail(shape, rate):
    test = trial(RATE, ERRORS, "fixed()", f"assurance(gamma_prior({shape}, {rate}))")
    (look,) = test.looks()
    expected = stats.nbinom.sf(look["reject_at"] - 1, shape, rate / (rate + look["n"]))
    assert assurance(test) == pytest.approx(expected, abs=1e-7)


def test_a_vaccines_prior_is_on_its_share_of_the_cases():
    question = "hypotheses(null = efficacy == 0.3, alternative = efficacy == 0.7)"
    prior = "assurance(beta_prior(0.7, 1))"
    test = trial("vaccine_cases(ratio = 2)", question, ERRORS, "fixed()", prior)
    (look,) = test.looks()
    expected = stats.betabinom.cdf(look["reject_at"], look["n"], 0.7, 1)
    assert assurance(test) == pytest.approx(expected, abs=1e-7)
    assert test.assurance.beyond_null.value == pytest.approx(stats.beta.cdf(1.4 / 2.4, 0.7, 1))


def test_two_looks_at_a_hazard_ratio_are_bivariate_normal():
    """With information I = events / 4, the prior adds sd² √(Iⱼ Iₖ) to the covariances of z."""
    question = "survival() + hypotheses(null = hr == 1, alternative = hr == 0.7)"
    rule = "group_sequential(at = c(100, 300), efficacy = spend_obf())"
    test = trial(question, "errors(alpha = 0.025)", rule, "assurance(effect_prior(0.75, 0.15))")
    roots = np.sqrt([25, 75])
    covariance = np.minimum.outer(roots, roots) ** 2 / np.outer(roots, roots)
    law = stats.multivariate_normal(
        -math.log(0.75) * roots, covariance + 0.15**2 * np.outer(roots, roots)
    )
    expected = 1 - law.cdf([look["efficacy_z"] for look in test.looks()])
    assert assurance(test) == pytest.approx(expected, abs=1e-6)


def test_impossible_differences_count_as_the_nearest_possible_one():
    test = trial(RISKS, ERRORS, "fixed(n = 60)", "assurance(effect_prior(0.1, 0.1))")
    prior = stats.norm(0.1, 0.1)

    def power(difference):
        return test.at((difference,)).reject.value

    inside = integrate.quad(lambda x: power(x) * prior.pdf(x), -0.7, 0.2, points=[0])[0]
    assert assurance(test) == pytest.approx(inside + prior.sf(0.2) * power(0.2 - 2e-9), abs=1e-6)
    assert test.assurance.impossible == pytest.approx(prior.sf(0.2))


def test_a_very_wide_prior_on_a_ratio_succeeds_half_the_time():
    test = trial(ODDS, ERRORS, LOOKS, "assurance(effect_prior(0.6, 10000))")
    assert assurance(test) == pytest.approx(0.5, abs=1e-3)


def test_a_simulated_power_gives_a_simulated_assurance():
    """The reference is SciPy's signed-rank test, on data whose shift is drawn from the prior."""
    question = "paired_ranks() + hypotheses(null = shift == 0, alternative = shift == 0.6)"
    more = "assurance(effect_prior(0.5, 0.3))", "simulation(runs = 20000)"
    test, generator = trial(question, ERRORS, "fixed(n = 20)", *more), np.random.default_rng(1)
    data = generator.normal(generator.normal(0.5, 0.3, (20000, 1)), 1, (20000, 20))
    p = stats.wilcoxon(data, alternative="greater", method="exact", axis=1).pvalue
    found = test.constants()["assurance"]
    assert found.method == "simulation" and 0.002 < found.error < 0.004
    assert found.value == pytest.approx(np.mean(p <= 0.05), abs=0.016)


@pytest.mark.parametrize(
    "clauses",
    [
        (RESPONSE, "sprt()", "assurance(beta_prior(0.5, 2))"),
        (MEAN, LOOKS, PRIOR),
        (MEAN, LOOKS, "reestimate(up_to = 80)", PRIOR),
        (MEAN, "multistage(stages = 2)", PRIOR),
    ],
)
def test_the_audit_agrees_and_would_notice_an_error(clauses):
    test = trial(*clauses, ERRORS)
    stated = test.assurance
    wrong = replace(stated.estimate, value=stated.estimate.value + 0.02)
    assert agrees(test) and not agrees(test, replace(stated, estimate=wrong))


@pytest.mark.parametrize(
    ("clauses", "words"),
    [
        ((RESPONSE, "fixed()", PRIOR), "use beta_prior()"),
        ((MEAN, "fixed()", "assurance(gamma_prior(1, 1))"), "use effect_prior()"),
        ((RISKS, "fixed()", "assurance(beta_prior(1, 1))"), "normal approximation fails"),
        ((RISKS, "fixed()", "assurance(effect_prior(0.5, 1))"), "no possible `difference`"),
        ((HALL, "sprt()", "assurance(beta_prior(1, 1))"), "each grade"),
        ((RISKS, LOOKS, "treatments(2)", PRIOR), "joint prior"),
        (
            ("many_means(arms = 3, sd = 1) + hypotheses(within_best = 1)", "select_best()", PRIOR),
            "no power",
        ),
    ],
)
def test_what_it_cannot_describe_is_refused(clauses, words):
    assert words in refusal(*clauses, ERRORS)


def test_only_a_design_that_asks_has_it_in_its_figures_and_fingerprint():
    priors = [(), (PRIOR,), ("assurance(effect_prior(4, 2))",)]
    tests = [trial(MEAN, ERRORS, "fixed()", *prior) for prior in priors]
    assert len({test.fingerprint for test in tests}) == 3
    assert ["assurance" in test.constants() for test in tests] == [False, True, True]


def test_vary_lists_it():
    text = f"s <- 3\nt <- {MEAN} + {ERRORS} + fixed(n = 25) + assurance(effect_prior(4, s))\n"
    (variation,) = compiled(text + "vary(t, s = c(1, 3))").variations
    expected = stats.norm.sf(2 * stats.norm.isf(0.05), 4, np.hypot(2, [1, 3]))
    assert [cell.figures["assurance"].value for cell in variation.cells] == pytest.approx(expected)


def test_the_protocol_and_the_amendment_note_state_it(tmp_path):
    old, new, page = (tmp_path / name for name in ("old.seq", "new.seq", "page.html"))
    old.write_text(f"trial <- {MEAN} + {ERRORS} + fixed(n = 25) + {PRIOR}")
    new.write_text(old.read_text().replace("(4, 3)", "(5, 3)"))
    invoke("render --profile section", old, "-o", page)
    text = " ".join(page.read_text(encoding="utf-8").split())
    for words in ("mean 4 and standard deviation 3", "−1.88 and 9.88", "57.8%", "90.9%"):
        assert words in text
    note = " ".join(invoke("diff", old, new).stdout.split())
    assert "The assurance rises from 57.8% to 68.2%." in note
    assert '"quantity": "assurance"' in invoke("audit --json", old).stdout


def test_a_beta_prior_on_each_of_two_arms():
    """Under flat priors, each pair of counts of one look is equally likely."""
    question = (
        "two_proportions(control = 0.3) + assurance(beta_prior(1, 1)) + errors(alpha = 0.05) + "
        "hypotheses(null = difference <= 0, alternative = difference >= 0.3)"
    )
    test = trial(
        question, "group_sequential(at = 24, efficacy = posterior(prior = beta_prior(2, 3)))"
    )
    least = [row["reject_at"] for row in test.details()["by_control_count"]]
    rejecting = sum(13 - count for count in least if count is not None)
    assert test.constants()["assurance"].value == pytest.approx(rejecting / 13**2, rel=1e-12)
    assert test.assurance.beyond_null.value == pytest.approx(0.5)
    assert not audited(test).audit.failures
    assert "use effect_prior()" in refusal(question, "fixed(n = 24)")
