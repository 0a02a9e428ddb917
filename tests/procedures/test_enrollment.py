"""Enrollment and delayed results, where sizes count results. The references are arithmetic."""

import pytest
from scipy import stats

from designs import ERRORS, RESPONSE, refusal, trial

DIFFERENCE = "hypotheses(null = difference <= 0, alternative = difference >= 0.45)"
DELAYED = f"two_means(sd = 1, delay = 3) + {DIFFERENCE} + errors(alpha = 0.025)"
AT = "group_sequential(at = c(120, 240), efficacy = spend_obf())"


def timing(design):
    return [(look["time"], look["enrolled"]) for look in design.boundaries()]


def test_a_look_waits_for_its_results_while_enrollment_goes_on():
    design = trial(DELAYED, "enrollment(rate = piecewise(c(10, 30), 6), unevaluable = 0.2)", AT)
    # 150 and 300 participants give the results. The 150th enters at 9 months, and the last at 14.
    assert timing(design) == [pytest.approx((12, 240)), pytest.approx((17, 300))]
    (row,) = design.operating(difference=0.45)
    early = row["efficacy"][0].value
    assert row["enrolled"].value == pytest.approx(300 - 60 * early)
    assert row["duration"].value == pytest.approx(17 - 5 * early)


def test_each_arm_is_rounded_up_for_those_who_give_no_result():
    design = trial(DELAYED.replace("delay = 3", "ratio = 2"), "enrollment(unevaluable = 0.15)", AT)
    assert design.constants()["max_enrolled"] == timing(design)[-1][1] == 189 + 95


def test_a_given_enrollment_fixes_the_size_and_the_power_is_computed():
    design = trial(DELAYED, "enrollment(n = 250, duration = 10, unevaluable = 0.2)", "fixed()")
    power = stats.norm.sf(stats.norm.isf(0.025) - 0.45 * 200**0.5 / 2)
    assert (design.max_n, design.powers[0].value) == pytest.approx((200, power))
    (row,) = design.operating(difference=0.45, unevaluable=0.4)
    power = stats.norm.sf(stats.norm.isf(0.025) - 0.45 * 150**0.5 / 2)
    assert (row["reject"].value, row["enrolled"].value) == pytest.approx((power, 250))


def test_looks_at_dates_have_the_results_that_are_in_by_then():
    rule = AT.replace("at = c(120, 240)", "at_time = c(8, 16)")
    design = trial(DELAYED, "enrollment(rate = 20, duration = 12)", rule)
    assert [look["n"] for look in design.boundaries()] == [100, 240]
    assert timing(design) == [(8, 160), (16, 240)]
    assert "in at 17" in refusal(DELAYED, "enrollment(rate = 20, duration = 14)", rule)


@pytest.mark.parametrize("rule", ["simon()", "sprt()", "multistage(stages = 2)", "fixed()"])
def test_every_rule_is_timed(rule):
    design = trial(RESPONSE.replace("()", "(delay = 2)", 1), ERRORS, "enrollment(rate = 4)", rule)
    (row,) = design.operating(p=0.3, rate=2)
    assert row["duration"].value == pytest.approx(row["asn"].value / 2 + 2)
    assert row["asn"].value <= row["enrolled"].value <= row["asn"].value + 4 + 1e-9


@pytest.mark.parametrize(
    ("enrollment", "message"),
    [
        ("enrollment(n = 260, duration = 9, unevaluable = 0.1)", "enroll 268"),
        ("enrollment(unevaluable = 0.1)", "`delay` is never read"),
        ("enrollment(rate = piecewise(c(10, 0), 12))", "120 participants at most"),
        ("enrollment(rate = 5, unevaluable = 15)", "write 0.15"),
    ],
)
def test_an_enrollment_that_does_not_fit_is_refused(enrollment, message):
    assert message in refusal(DELAYED, enrollment, AT)
