"""Survival as protocols state it. tests/peers/test_survival.py holds the random designs."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import seqdsl
from designs import codes, refusal, trial
from seqdsl.audit.methods import audit_of
from seqdsl.audit.normal_model import simulator
from seqdsl.model.scenario import Scenario
from seqdsl.monitoring.rules import monitor

HR = "hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
LATE = "hypotheses(null = hr >= 1, alternative = hr == piecewise(c(1, 0.6), breaks = 4))"
ALPHA, POWER = "errors(alpha = 0.025)", "errors(alpha = 0.025, power = 0.9)"
MEDIAN, ENROLLED = "survival(control_median = 12)", "enrollment(n = 600, duration = 12)"
WEIGHTED = "survival(control_median = 12, weights = fleming_harrington(0, 0.5))"
AT = "group_sequential(at = c(250, 340, 420), efficacy = spend_obf())"
LOOKS = "group_sequential(looks = c(0.5, 1), efficacy = spend_obf())"
DATES = "group_sequential(at_time = c(18, 30), efficacy = spend_obf())"


def column(design, key):
    return [look[key] for look in design.boundaries()]


def expected_events(time, n, duration, hazards, dropout=0.0):
    """Under uniform enrollment and constant hazards, by direct integration over the entry."""

    def chance(entry):
        followed = time - entry
        return np.mean(
            [h / (h + dropout) * -math.expm1(-(h + dropout) * followed) for h in hazards]
        )

    return n / duration * integrate.quad(chance, 0, min(time, duration))[0]


@pytest.mark.parametrize(
    "control",
    [
        "control_survival = by_time(0.25, at = 24)",
        "control_incidence = by_time(c(0.5, 0.75), at = c(12, 24))",
        "control_hazard = log(2) / 12",
    ],
)
def test_each_form_of_one_risk_gives_the_same_times(control):
    design = trial(f"survival({control}, dropout = by_time(0.1, 12))", ENROLLED, HR, ALPHA, AT)
    hazards, dropout = np.array([0.7, 1]) * math.log(2) / 12, -math.log(0.9) / 12
    found = [expected_events(t, 600, 12, hazards, dropout) for t in column(design, "time")]
    assert found == pytest.approx([250, 340, 420])


def test_any_one_of_size_duration_and_power_is_solved_to_the_same_trial():
    rule = LOOKS.replace("obf()", "obf(), whole = FALSE")
    ending = "survival(control_median = 12, follow_up = 10)"
    first = trial(ending, "enrollment(duration = 20)", HR, POWER, rule)
    rate = first.max_n / 20
    for other in (
        trial(ending, f"enrollment(rate = {rate})", HR, POWER, rule),
        trial(MEDIAN, f"enrollment(rate = {rate}, duration = 20)", HR, POWER, rule),
        trial(ending, f"enrollment(rate = {rate}, duration = 20)", HR, ALPHA, rule),
    ):
        assert other.last_time() == pytest.approx(30)
        assert (other.max_n, other.powers[0].value) == pytest.approx((first.max_n, 0.9))


@pytest.mark.parametrize("enrollment", ["duration = 14", "rate = 40"])
def test_a_size_is_solved_for_looks_at_dates(enrollment):
    design = trial(MEDIAN, f"enrollment({enrollment})", HR, POWER, DATES)
    duration, hazards = design.calendar.entry.duration, np.array([0.7, 1]) * math.log(2) / 12
    events = [expected_events(t, design.max_n, duration, hazards) for t in (18, 30)]
    assert column(design, "events") == pytest.approx(events)
    assert design.max_n % 2 == 0 and 0.9 <= design.powers[0].value < 0.902


def test_at_dates_a_scenario_has_its_own_events():
    design = trial(MEDIAN, ENROLLED, HR, ALPHA, DATES, "scenarios(hr = 0.8, control_median = 20)")
    hazards = np.array([0.8, 1]) * math.log(2) / 20
    events = np.array([expected_events(t, 600, 12, hazards) for t in (18, 30)])
    rho = math.sqrt(events[0] / events[1])
    z = stats.multivariate_normal(-math.log(0.8) * np.sqrt(events / 4), [[1, rho], [rho, 1]])
    (row,) = design.operating()
    assert row["reject"].value == pytest.approx(1 - z.cdf(column(design, "efficacy_z")), abs=1e-5)


@pytest.mark.parametrize(("outcome", "power"), [(MEDIAN, 0.947), (WEIGHTED, 0.984)])
def test_the_power_under_a_delayed_effect_is_that_which_lrstat_simulates(outcome, power):
    # 100,000 trials in lrstat 0.3.3.
    design = trial(outcome, ENROLLED, LATE, ALPHA, AT)
    assert design.powers[0].value == pytest.approx(power, abs=0.004)


@pytest.mark.parametrize("weights", ["NULL", "fleming_harrington(0.5, 1)"])
@pytest.mark.parametrize("rule", ["at = c(80, 300)", "at_time = c(10, 28)"])
def test_z_has_its_stated_mean_and_sd_in_simulated_trials_at_two_to_one(weights, rule):
    outcome = (
        f"survival(strata = c(0.5, 0.5), control_median = c(18, 8), ratio = 2, weights = {weights})"
    )
    design = trial(outcome, ENROLLED, LATE, ALPHA, f"group_sequential({rule}, efficacy = pocock())")
    subjects = simulator(design, Scenario(design.hypotheses.alternative))
    z = -subjects.looks(np.random.default_rng(1), 6000).z
    assert z.mean(axis=0) == pytest.approx(design.plan.law.means, abs=0.06)
    assert z.std(axis=0) == pytest.approx(design.plan.law.sds, abs=0.035)


def test_with_weights_looks_are_fractions_of_the_variance():
    rule = LOOKS.replace("obf()", "obf(), whole = FALSE")
    design = trial(WEIGHTED, ENROLLED, LATE, POWER, rule)
    first, last = column(design, "events")
    assert column(design, "fraction") == pytest.approx([0.5, 1])
    # With weights 1 − S, the variance grows about as the square of the events.
    assert first / last == pytest.approx(math.sqrt(0.5), abs=0.03)
    assert design.powers[0].value == pytest.approx(0.9)


def test_the_weighted_test_of_monitor_is_that_of_survdiff():
    # survdiff(Surv(time, status) ~ x, aml, rho = 1) in R's survival 3.8 gives 2.77928.
    time = [9, 13, 13, 18, 23, 28, 31, 34, 45, 48, 161, 5, 5, 8, 8, 12, 16, 23, 27, 30, 33, 43, 45]
    event = [1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 0, 1, 1, 1, 1, 1, 0, 1, 1, 1, 1, 1, 1]
    table = {"time": time, "event": event, "arm": ["Treatment"] * 11 + ["Control"] * 12}
    design = trial(WEIGHTED.replace("0, 0.5", "1, 0"), ENROLLED, HR, ALPHA, AT)
    (row,) = monitor(design, table).path
    assert row["statistic"] == pytest.approx(math.sqrt(2.77928), abs=1e-5)


def test_monitor_gives_a_stratified_trial_its_weighted_z_and_about_the_planned_fraction():
    outcome = WEIGHTED.replace("= 12", "= c(18, 8), strata = c(0.6, 0.4)")
    columns = "columns(Surv(time, event) ~ arm + strata(site))"
    rule = AT.replace("obf()", "obf(), futility = spend_hsd(-8)")
    design = trial(outcome, ENROLLED, LATE, ALPHA, rule, columns)
    subjects = simulator(design, Scenario(design.hypotheses.alternative))
    cohorts = subjects.cohorts(np.random.default_rng(2), 1)
    z, _, dates = subjects.log_rank(cohorts)
    entry, arm, time, event = (np.hstack(each)[0] for each in zip(*cohorts, strict=True))
    table = {
        "time": np.minimum(time, dates[0, 0] - entry),
        "event": event & (entry + time <= dates[0, 0]),
        "arm": np.where(arm, "Treatment", "Control"),
        "site": np.repeat([1, 2], subjects.sizes),
    }
    (row,) = monitor(design, table).path
    assert row["statistic"] == pytest.approx(-z[0, 0])
    assert row["fraction"] == pytest.approx(design.looks()[0]["fraction"], abs=0.02)
    assert row["futility"] == pytest.approx(design.looks()[0]["futility_z"], abs=0.2)
    with pytest.raises(seqdsl.SeqError, match="summary lacks it"):
        monitor(design, {"events": [250], "z": [1]})


def test_at_dates_only_a_marked_look_is_final():
    design = trial(
        MEDIAN, ENROLLED, HR, ALPHA, DATES.replace("obf()", 'obf(), spending_time = "minimum"')
    )
    result = monitor(design, {"events": [500], "z": [1]})
    assert (result.status, result.next["time"]) == ("continue", 30)
    assert monitor(design, {"events": [200, 300], "z": [1, 1], "final": [0, 1]}).status == "accept"


@pytest.mark.parametrize(
    "clauses",
    [
        (
            WEIGHTED,
            ENROLLED,
            LATE,
            POWER,
            LOOKS.replace("obf()", "obf(), futility = spend_hsd(-2)"),
        ),
        (
            MEDIAN,
            ENROLLED,
            LATE,
            POWER,
            LOOKS.replace("obf()", "obf(), futility = conditional_power(0.2)"),
        ),
        (
            MEDIAN,
            ENROLLED,
            HR,
            ALPHA,
            DATES,
            "scenarios(rate = c(30, 80), dropout = by_time(0.2, 12))",
        ),
    ],
)
def test_the_audit_agrees(clauses):
    assert not audit_of(trial(*clauses, "simulation(runs = 2000)")).failures


def test_the_audit_finds_a_wrong_law(monkeypatch):
    from seqdsl.endpoints.survival.z_law import LogRankMoments

    monkeypatch.setattr(LogRankMoments, "finite_sample_means", property(lambda m: 1.1 * m.means))
    design = trial(MEDIAN, ENROLLED, LATE, POWER, LOOKS, "simulation(runs = 4000)")
    assert {check.method for check in audit_of(design).failures} == {"real_trials"}


@pytest.mark.parametrize(
    ("clauses", "message"),
    [
        (
            ("survival(strata = c(0.6, 0.3), control_median = c(9, 18))", ENROLLED, HR),
            "last is 0.4",
        ),
        (("survival(strata = c(0.6, 0.4), control_median = 9)", ENROLLED, HR), "needs 2 values"),
        (("survival(control_survival = by_time(c(0.5, 0.6), 1:2))", ENROLLED, HR), "at most 0.5"),
        ((MEDIAN, "enrollment(n = 600, rate = 40, duration = 12)", HR), "`duration` of 15"),
        ((MEDIAN, "enrollment(n = 400, duration = 12)", HR), "400 expected events at most"),
        (("survival()", "enrollment(n = 400)", HR), "cannot have the 420 events"),
        ((MEDIAN, ENROLLED, LATE.replace("= 4", "= 40")), "must begin before 27.19"),
        (("survival(control_median = 9, n = 600)", ENROLLED, HR), "both state the enrollment"),
        (("survival(control_median = 9, follow_up = 6)", ENROLLED, HR), "remove `follow_up`"),
        (("survival()", LATE), "needs a hazard"),
        ((MEDIAN, ENROLLED, HR, "scenarios(control_median = -1)"), "above 0"),
        (
            (
                "survival(control_median = 9, unit = 'weeks')",
                "enrollment(n = 600, rate = 9, unit = 'days')",
                HR,
            ),
            "two units",
        ),
    ],
)
def test_what_cannot_be_is_refused_with_the_figure_that_would_work(clauses, message):
    assert message in refusal(*clauses, ALPHA, AT)


def test_an_effect_after_the_end_is_refused_also_where_the_size_is_solved():
    outcome, late = MEDIAN.replace("12", "12, follow_up = 18"), LATE.replace("= 4", "= 40")
    assert "before 30;" in refusal(outcome, "enrollment(duration = 12)", late, POWER, LOOKS)


def test_a_power_that_the_participants_cannot_give_is_refused_with_the_most():
    message = refusal(MEDIAN, "enrollment(n = 150, duration = 12)", LATE, POWER, LOOKS)
    assert "the most found is 0.6" in message


TWO_SIDED = "survival() + hypotheses(null = hr == 1, alternative = hr == 0.75, sides = 2)"
FUTILITY = "group_sequential(at = c(116, 385), efficacy = spend_pocock(), futility = {})"


def test_a_futility_bound_that_cannot_apply_is_warned_of_unless_it_skips_a_look():
    for bound, found in (("effect_bounds(1)", ["futility_never_applies"]), ("z_bounds(0)", [])):
        assert codes(trial(TWO_SIDED, "errors(alpha = 0.05)", FUTILITY.format(bound))) == found


@pytest.mark.parametrize("binding", ["FALSE", "TRUE"])
def test_signed_futility_against_the_bivariate_normal(binding):
    rule = FUTILITY.format(f"z_bounds(-0.3), signed_futility = TRUE, binding = {binding}")
    design = trial(TWO_SIDED, "errors(alpha = 0.05)", rule, "simulation(runs = 2000)")
    first, last = column(design, "efficacy_z")
    rho, means = math.sqrt(116 / 385), -math.log(1.1) * np.sqrt(np.array([116, 385]) / 4)
    z = stats.multivariate_normal(means, [[1, rho], [rho, 1]])
    z.abseps = z.releps = 1e-9
    harm = stats.norm.cdf(-first, means[0]) + z.cdf([first, -last], lower_limit=[-0.3, -50])
    (row,) = design.operating(hr=1.1)
    assert row["reject_upper"].value == pytest.approx(harm, abs=1e-6)
    assert not audit_of(design).failures
    decisions = [monitor(design, {"events": [116], "z": [x]}) for x in (-4, -1, 0)]
    assert [each.status for each in decisions] == ["reject", "accept", "continue"]
    assert decisions[0].inference["p_value"] == pytest.approx(2 * stats.norm.cdf(-4))
    assert decisions[1].inference["p_value"] == pytest.approx(2 * stats.norm.cdf(-1))


def test_nominal_p_values_leave_the_rest_to_the_last_look():
    rule = "group_sequential(at = c(100, 400), efficacy = nominal_p(0.01))"
    design = trial(TWO_SIDED, "errors(alpha = 0.05)", rule, "simulation(runs = 2000)")
    bounds = np.array(column(design, "efficacy_z"))
    z = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])
    z.abseps = z.releps = 1e-9
    assert bounds[0] == pytest.approx(stats.norm.isf(0.005))
    assert z.cdf(bounds, lower_limit=-bounds) == pytest.approx(0.95, abs=1e-6)
    assert not audit_of(design).failures
