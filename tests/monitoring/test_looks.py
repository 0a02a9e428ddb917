import math

import numpy as np
import pytest
from scipy import stats

from designs import trial
from seqdsl.monitoring.result import STATUS
from seqdsl.monitoring.rules import monitor

ERRORS = "errors(alpha = 0.025, beta = 0.1)"
MEANS = "two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.5)"
SURVIVAL = "survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
TWO_SIDED = "survival() + hypotheses(null = hr == 1, alternative = hr == 0.7, sides = 2)"


def design(arguments, question=SURVIVAL, errors=ERRORS):
    return trial(question, errors, f"group_sequential({arguments})")


def column(found, key):
    return [row[key] for row in found.path]


@pytest.mark.parametrize(
    ("question", "arguments"),
    [
        (SURVIVAL, "efficacy = spend_obf(), futility = spend_hsd(-2), binding = TRUE"),
        (
            SURVIVAL,
            "efficacy = pocock(), futility = effect_bounds(1), binding = TRUE, futility_looks = 2",
        ),
        (SURVIVAL, "efficacy = haybittle_peto(), efficacy_looks = c(1, 4)"),
        (
            SURVIVAL,
            "efficacy = spend_power(2), spending_time = c(0.1, 0.2, 0.6, 1), "
            "futility = conditional_power(0.3), futility_looks = 3",
        ),
        (SURVIVAL, "efficacy = spend_at(c(0, 0.2, 0.5, 1)), futility = z_bounds(0)"),
        (TWO_SIDED, "efficacy = obrien_fleming(), futility = spend_power(3), binding = TRUE"),
    ],
)
def test_on_schedule_the_bounds_and_decisions_are_the_plans(question, arguments):
    test = design(f"looks = 4, {arguments}", question)
    noise = np.random.default_rng(1).normal(0.6, 1, (12, 4))
    for z in np.cumsum(noise, axis=1) / np.sqrt([1, 2, 3, 4]):
        (decision,), (looks,) = test.decide(z[None])
        found = monitor(test, {"events": test.total[:looks], "z": z[:looks]})
        assert (found.status, len(found.path)) == (STATUS[decision], looks)
        planned = test.boundaries()[:looks]
        assert column(found, "upper") == pytest.approx([k["efficacy_z"] for k in planned], abs=1e-7)
        assert column(found, "futility")[:3] == pytest.approx(
            [k["futility_z"] for k in planned][:3], abs=1e-7
        )


@pytest.mark.parametrize("efficacy", ["spend_obf()", "obrien_fleming()", "haybittle_peto()"])
@pytest.mark.parametrize("events", [[60, 130, 210, 290], [220, 330], [100, 296]])
def test_extra_missed_early_and_late_looks_keep_alpha_and_the_earlier_bounds(efficacy, events):
    test = design(f"at = c(100, 200, 300), efficacy = {efficacy}")
    table = {"events": events, "z": [0] * len(events)}
    found = monitor(test, table, final=True)
    covariance = np.sqrt(np.minimum.outer(events, events) / np.maximum.outer(events, events))
    normal = stats.multivariate_normal(cov=covariance, seed=1)
    normal.abseps, normal.releps = 1e-7, 0
    inside = normal.cdf(column(found, "upper"))
    assert found.status == "accept" and 1 - inside == pytest.approx(0.025, abs=2e-6)
    before = monitor(test, {key: values[:-1] for key, values in table.items()})
    assert column(before, "upper") == pytest.approx(column(found, "upper")[:-1], abs=1e-9)


def test_a_trial_one_event_short_ends_only_when_marked_final():
    test, table = (
        design("at = c(38, 57), efficacy = spend_obf()"),
        {"events": [37, 56], "z": [1.2, 1.7]},
    )
    assert monitor(test, table).next == {"events": 57, "more_events": 1}
    assert monitor(test, table | {"final": [False, True]}).status == "accept"


def test_given_bounds_stay_and_the_attained_level_is_reported():
    test = design("at = c(200, 300), efficacy = z_bounds(c(2.5, 2.03))")
    found = monitor(test, {"events": [40, 90, 200, 300], "z": [0, 0, 0, 0]})
    assert column(found, "upper") == [2.5, 2.5, 2.5, 2.03]
    assert found.interim["attained_alpha"] > 0.03 and found.warnings[0]["code"] == "alpha_exceeded"


@pytest.mark.parametrize(("binding", "status"), [("FALSE", "reject"), ("TRUE", "accept")])
def test_only_a_non_binding_futility_bound_can_be_overruled(binding, status):
    test = design(
        f"at = c(100, 300), efficacy = spend_obf(), futility = z_bounds(0), binding = {binding}"
    )
    found = monitor(test, {"events": [100, 300], "z": [-0.5, 2.5]})
    assert found.status == status
    assert found.warnings[0]["code"] == ("futility_overruled" if status == "reject" else "overrun")


def test_inference_agrees_with_the_decision_on_both_sides():
    test = design("at = c(152, 230), efficacy = spend_obf()", TWO_SIDED, "errors(alpha = 0.05)")
    for z, direction in ((3, "lower"), (-3, "higher")):
        found = monitor(test, {"events": [152], "z": [z]})
        assert (found.status, found.direction) == ("reject", direction)
        assert found.inference["p_value"] == pytest.approx(2 * stats.norm.sf(3))
        limits = np.exp((-z + np.array([-1, 1]) * stats.norm.isf(0.025)) * 2 / math.sqrt(152))
        assert [found.inference["lower"], found.inference["upper"]] == pytest.approx(limits)


@pytest.mark.parametrize(
    ("null", "alternative", "true", "sides"),
    [(0, 0.5, 0.4, 1), (0.3, 0, 0.1, 1), (-0.3, 0, -0.1, 1), (0, -0.5, 0.4, 2)],
)
def test_adjusted_intervals_cover_in_both_directions_and_with_a_margin(
    null, alternative, true, sides
):
    question = f"""two_means(sd = 1) + hypotheses(null = difference == {null},
      alternative = difference == {alternative}, sides = {sides})"""
    test = design(
        "looks = 3, efficacy = pocock()", question, f"errors(alpha = {0.15 * sides}, beta = 0.1)"
    )
    steps = np.diff(test.total, prepend=0) / 4
    # Sobol points make 512 trials as sharp as several thousand random ones.
    noise = stats.qmc.MultivariateNormalQMC(np.zeros(3), rng=7).random(512)
    scores = np.cumsum((true - null) * steps + noise * np.sqrt(steps), axis=1)
    z = test.hypotheses.direction * scores / np.sqrt(test.total / 4)
    results = [monitor(test, {"n": test.total, "z": row}) for row in z]
    found = [result.inference for result in results]
    assert np.mean([f["lower"] > true for f in found]) == pytest.approx(0.15, abs=0.025)
    assert np.mean([f["upper"] < true for f in found]) == pytest.approx(0.15, abs=0.025)
    assert np.mean([f["estimate"] > true for f in found]) == pytest.approx(0.5, abs=0.03)
    assert all((r.status == "reject") == (r.inference["p_value"] <= 0.15 * sides) for r in results)


def test_conditional_and_predictive_power_match_simulation():
    test = design("at = c(120, 300), efficacy = spend_obf()")
    found, generator = (
        monitor(test, {"events": [120], "z": [1.2]}).interim,
        np.random.default_rng(1),
    )
    score, noise = 1.2 * math.sqrt(30), generator.normal(0, math.sqrt(45), 200_000)
    effects = {
        "conditional_power": -math.log(0.7),
        "conditional_power_observed": score / 30,
        "predictive_power": generator.normal(score / 30, 30**-0.5, 200_000),
    }
    for key, effect in effects.items():
        z = (score + 45 * effect + noise) / math.sqrt(75)
        assert found[key] == pytest.approx(
            np.mean(z >= test.boundaries()[1]["efficacy_z"]), abs=0.005
        )


def two_arms(first, second):
    return {"y": [*first, *second], "arm": ["Treatment"] * len(first) + ["Control"] * len(second)}


def test_subjects_give_the_t_test_and_its_interval():
    first, second = np.random.default_rng(1).normal([[2], [0]], 1.3, (2, 12))
    found, peer = (
        monitor(design("at = c(24, 40), efficacy = pocock()", MEANS), two_arms(first, second)),
        stats.ttest_ind(first, second),
    )
    assert found.inference["p_value"] == pytest.approx(peer.pvalue / 2)
    assert (found.inference["lower"], found.inference["upper"]) == pytest.approx(
        peer.confidence_interval(0.95)
    )
    row = found.path[0]
    repeated = peer.confidence_interval(1 - 2 * stats.norm.sf(row["upper"]))
    assert (row["repeated_lower"], row["repeated_upper"]) == pytest.approx(repeated)


@pytest.mark.parametrize(
    ("scale", "null", "alternative", "observed"),
    [("difference", 0, 0.2, 0.25), ("risk_ratio", 1, 1.6, 2), ("odds_ratio", 1, 2, 3)],
)
def test_subjects_give_pearsons_chi_square(scale, null, alternative, observed):
    question = f"""two_proportions(control = 0.3) +
      hypotheses(null = {scale} == {null}, alternative = {scale} == {alternative})"""
    found = monitor(
        design("looks = 2, efficacy = spend_obf()", question),
        two_arms([1, 0] * 15, [1, 0, 0, 0] * 10),
    )
    peer = stats.chi2_contingency([[15, 15], [10, 30]], correction=False).statistic
    assert (found.path[0]["statistic"] ** 2, found.path[0]["effect"]) == pytest.approx(
        (peer, observed)
    )


def test_subjects_give_the_log_rank_test_with_ties():
    generator = np.random.default_rng(1)
    times, events = (
        generator.exponential([[9], [5]], (2, 60)).round(),
        generator.random((2, 60)) < 0.8,
    )
    table = {
        "time": times.ravel(),
        "event": events.ravel(),
        "arm": np.repeat(["Treatment", "Control"], 60),
    }
    found = monitor(design("looks = 2, efficacy = spend_obf()"), table)
    peer = stats.logrank(
        *(stats.CensoredData.right_censored(t, ~e) for t, e in zip(times, events, strict=True))
    )
    assert found.path[0]["statistic"] == pytest.approx(-peer.statistic)
    assert (found.n, found.path[0]["events"]) == (120, events.sum())


@pytest.mark.parametrize("scale", ["risk_ratio", "odds_ratio"])
@pytest.mark.parametrize(("treated", "control"), [(12, 0), (20, 0), (0, 12), (20, 9), (9, 20)])
def test_an_empty_cell_gives_the_score_interval(scale, treated, control):
    """At each end of the interval, Pearson's statistic against the best fit is the critical one."""
    question = f"""two_proportions(control = 0.3) +
      hypotheses(null = {scale} == 1, alternative = {scale} == 2, sides = 2)"""
    counts = np.array([treated, control])
    data = two_arms(*([1] * count + [0] * (20 - count) for count in counts))
    row = monitor(design("at = c(40, 80), efficacy = pocock()", question), data).path[0]
    ends = [end for end in (row["repeated_lower"], row["repeated_upper"]) if end is not None]
    assert ends
    p = np.linspace(0, 1, 200_001)[1:-1]
    for end in ends:
        fits = np.column_stack([end * p / (1 if scale == "risk_ratio" else 1 - p + end * p), p])
        fits = fits[fits[:, 0] < 1]
        fit = fits[(counts * np.log(fits) + (20 - counts) * np.log1p(-fits)).sum(axis=1).argmax()]
        pearson = ((counts - 20 * fit) ** 2 / (20 * fit * (1 - fit))).sum()
        assert pearson == pytest.approx(row["upper"] ** 2, rel=2e-3)


@pytest.mark.parametrize("name", ["spending_time", "Spending Time", "spending.time"])
def test_the_spending_time_is_found_however_its_name_is_saved(name):
    test = design("looks = 4, efficacy = spend_power(1)")
    found = monitor(test, {"look": [1], "events": [50], "z": [1.0], name: [0.4]})
    assert column(found, "upper") == pytest.approx([stats.norm.isf(0.4 * 0.025)])
    assert not found.warnings


def test_a_summarys_unread_column_gets_a_warning():
    test = design("looks = 4, efficacy = spend_obf()")
    found = monitor(test, {"events": [50], "z": [1.0], "spend_time": [0.4]})
    (warning,) = found.warnings
    assert warning["code"] == "unread_columns" and "spend_time" in warning["message"]
