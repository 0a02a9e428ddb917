"""Several arms against one control: the bounds, the figures, the refusals and the audit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from designs import compiled, refusal, trial
from seqdsl import documents
from seqdsl.audit.audited import audited
from seqdsl.numerics import control_paths
from seqdsl.publishing import protocol_document
from seqdsl.report.templates import standard

MEANS = "two_means(sd = 1)"
EFFECT = "hypotheses(null = difference <= 0, alternative = difference >= 0.545)"
ERRORS = "errors(alpha = 0.025, power = 0.9)"
OBF = "group_sequential(looks = 2, efficacy = spend_obf())"


@pytest.mark.parametrize(
    ("alpha", "table"),
    [(0.05, {2: 1.92, 3: 2.06, 5: 2.23, 9: 2.42}), (0.01, {2: 2.56, 3: 2.68, 5: 2.84, 9: 3.00})],
)
def test_one_look_has_dunnetts_critical_values(alpha, table):
    """Dunnett (1955), tables 1a and 1b, with infinite degrees of freedom."""
    rule = "group_sequential(at = 1200, efficacy = spend_obf())"
    for arms, value in table.items():
        design = trial(MEANS, EFFECT, f"errors(alpha = {alpha})", f"treatments({arms})", rule)
        assert design.looks()[0]["efficacy_z"] == pytest.approx(value, abs=0.005)


def test_the_level_at_rounded_sizes_is_that_of_the_multivariate_normal_law():
    """Rounding changes the allocation from look to look."""
    design = trial("two_means(sd = 0.4, ratio = 0.6)", EFFECT, ERRORS, "treatments(2)", OBF)
    n, m = np.array([look["n_by_arm"][-2:] for look in design.looks()], dtype=float).T
    assert abs(n[0] / m[0] - n[1] / m[1]) > 0.005
    covariance = np.kron(np.eye(2), 1 / np.maximum.outer(n, n))
    covariance += np.kron(np.ones((2, 2)), 1 / np.maximum.outer(m, m))
    upper = np.tile(design.bounds.efficacy * np.sqrt(1 / n + 1 / m), 2)
    law = stats.multivariate_normal(cov=covariance, seed=1)
    law.abseps = law.releps = 1e-6
    assert 1 - law.cdf(upper) == pytest.approx(0.025, abs=5e-6)


def test_with_each_an_arm_fares_as_in_a_design_of_its_own():
    bounds = "efficacy = z_bounds(c(3.3, 2.8, 2.4)), futility = z_bounds(c(0, 0.7)))"
    alpha = "errors(alpha = 0.05)"
    several = trial(
        MEANS,
        EFFECT,
        alpha,
        "treatments(3, stop = 'each')",
        f"group_sequential(at = c(80, 200, 280), {bounds}",
    )
    single = trial(MEANS, EFFECT, alpha, f"group_sequential(at = c(40, 100, 140), {bounds}")
    (row,) = several.operating(difference=[[0.1, 0.5, 0.3]])
    for arm, own in enumerate(single.operating(difference=[0.1, 0.5, 0.3])):
        assert row["reject_by_arm"][arm].value == pytest.approx(own["reject"].value, abs=1e-7)
        assert row["asn_by_arm"][arm].value == pytest.approx(own["asn"].value / 2, abs=1e-5)


def test_a_solved_size_is_the_least_whole_one():
    solved = trial(MEANS, EFFECT, ERRORS, "treatments(3, others = 0.178)", OBF)
    first, last = (look["n"] for look in solved.looks())
    rule = f"group_sequential(at = c({first}, {last - 4}), efficacy = spend_obf())"
    smaller = trial(MEANS, EFFECT, ERRORS, "treatments(3, others = 0.178)", rule)
    assert smaller.power.value < 0.9 <= solved.power.value
    assert [finding.code for finding in smaller.findings()] == ["beta_exceeded"]


@pytest.mark.parametrize("arms", ["8, others = 0.4", "8, stop = 'each'", "8, keep = 1"])
def test_eight_arms_and_three_looks_do_not_move_on_a_finer_grid(arms):
    rule = "group_sequential(at = c(270, 540, 810), efficacy = pocock(), futility = z_bounds(0))"
    design = trial(MEANS, EFFECT, "errors(alpha = 0.025)", f"treatments({arms})", rule)
    law, bounds = replace(design.plan.law, density=4.0), design.bounds
    means = design.planner.means(design.sizes, design.powered)
    level = law.false_rejections(bounds.efficacy, np.full(3, -np.inf)).sum(axis=0).mean()
    assert level == pytest.approx(0.025, abs=1e-6)
    assert law.power(bounds, means).mean() == pytest.approx(design.power.value, abs=1e-6)
    reject = law.ending(bounds, means).first_rejection.sum(axis=0).mean()
    assert reject == pytest.approx(design.performance(design.powered).reject.value, abs=1e-6)


def test_the_seeded_method_is_within_its_error_of_following_every_path(monkeypatch):
    rule = "group_sequential(at = c(80, 160, 240, 320), efficacy = pocock())"
    design = trial(MEANS, EFFECT, "errors(alpha = 0.025)", "treatments(3)", rule)
    alpha, power = design.alpha, design.power
    assert alpha.method == "simulation" and alpha.error < 2e-4
    monkeypatch.setattr(control_paths, "FULL_LOOKS", 4)
    law, bounds = replace(design.plan.law, density=2.0), design.bounds
    level = law.false_rejections(bounds.efficacy, bounds.futility).sum(axis=0).mean()
    assert level == pytest.approx(alpha.value, abs=4 * alpha.error)
    full = law.power(bounds, design.planner.means(design.sizes, design.powered)).mean()
    assert full == pytest.approx(power.value, abs=4 * power.error)


@pytest.mark.parametrize("arms", ["3, others = -0.05", "3, stop = 'each'", "3, keep = 1"])
def test_the_audit_agrees_and_fails_for_a_moved_bound(arms):
    design = trial(
        "two_proportions(control = 0.4, ratio = 0.7)",
        "hypotheses(null = difference >= 0, alternative = difference <= -0.15)",
        ERRORS,
        f"treatments({arms})",
        "group_sequential(looks = 3, efficacy = spend_obf(), futility = effect_bounds(0))",
        "simulation(runs = 30000)",
    )
    audit = audited(design).audit
    assert not audit.failures
    real = {each.quantity: each for each in reversed(audit.departures)}
    assert real["alpha"].simulated == pytest.approx(0.025, abs=0.005)
    assert real["power"].simulated == pytest.approx(0.9, abs=0.015)
    design.bounds.efficacy[-1] -= 0.1
    assert audited(design).audit.failures


def test_it_is_compared_with_a_design_of_two_arms_and_varied():
    study = compiled(
        f"k <- 2\nplain <- {MEANS} + {EFFECT} + {ERRORS} + {OBF}\nmulti <- plain + treatments(k)\n"
        "compare(multi, plain)\nvary(multi, k = c(2, 4))"
    )
    assert documents.brief(list(study.values()), study).blocks
    assert protocol_document(study, standard()).blocks
    assert study["multi"].max_n > 1.5 * study["plain"].max_n


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("treatments(3)", "treatments(1)", "leave treatments() out"),
        ("treatments(3)", "treatments(c('A', 'a'))", "the same name"),
        ("treatments(3)", "treatments(c('A', 'Control'))", "is the control"),
        ("treatments(3)", "treatments(3, keep = 2)", "use a futility bound"),
        ("treatments(3)", "treatments(3, others = 0.6)", "below 0.545"),
        ("3) + group_sequential(looks = 2", "3, keep = 1) + group_sequential(looks = 1", "interim"),
        ("sd = 1", "sd = 1, method = 't'", "normal approximation"),
        ("sd = 1", "sd = 1, ratio = 5", "can be 4 at most"),
        (
            f"{MEANS} + {EFFECT}",
            "survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7)",
            "does not suit survival()",
        ),
        (EFFECT, "hypotheses(null = difference == 0, alternative = difference != 0)", "one-sided"),
        ("obf())", "obf(), futility = spend_obf())", "z_bounds() or effect_bounds()"),
        ("obf())", "obf(), futility = z_bounds(4))", "not below the efficacy bound"),
        ("obf())", "obf()) + enrollment(rate = 5)", "does not suit treatments()"),
        ("obf())", "obf()) + stratified('site')", "not supported"),
        ("obf())", "obf()) + scenarios(difference = c(0, 1))", "needs 3 values"),
        ("looks = 2", "looks = c(0.999, 1), whole = FALSE", "adds too little"),
        (OBF, "fixed()", "not supported with fixed()"),
    ],
)
def test_refusals(old, new, words):
    text = f"{MEANS} + {EFFECT} + {ERRORS} + treatments(3) + {OBF}"
    assert old in text and words in refusal(text.replace(old, new))


def test_the_audit_agrees_for_a_harmful_arm_of_proportions():
    design = trial(
        "two_proportions(control = 0.2, ratio = 0.5) + errors(alpha = 0.025) + treatments(2)",
        "hypotheses(null = difference <= 0, alternative = difference >= 0.15)",
        "group_sequential(at = c(200, 400), efficacy = spend_obf(), futility = z_bounds(-1))",
        "scenarios(difference = list(c(0.15, -0.1))) + simulation(runs = 20000)",
    )
    assert not audited(design).audit.failures
