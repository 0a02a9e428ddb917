"""Given counts, the toxicity rule and vaccine efficacy. tests/peers has the sweep of gsDesign."""

import re

import numpy as np
import pytest
from scipy import stats

import seqdsl
from designs import (
    ERRORS,
    MEAN,
    RATE,
    RESPONSE,
    assert_rule_agrees,
    codes,
    invoke,
    refusal,
    trial,
)
from seqdsl import reports
from seqdsl.audit.audited import Audited
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.rules import monitor
from seqdsl.report.terminal import as_text

VACCINE = "vaccine_cases() + hypotheses(null = efficacy <= 0.3, alternative = efficacy >= 0.6)"
BNT = """group_sequential(at = c(32, 62, 92, 120, 164),
    efficacy = count_bounds(c(6, 15, 25, 35, 53)),
    futility = count_bounds(c(15, 26, 35)), futility_looks = 1:3)"""
TOXICITY = (
    "one_proportion(name = 'a dose-limiting toxicity')",
    "hypotheses(null = p <= 0.2, alternative = p >= 0.5) + errors(alpha = 0.05)",
    "group_sequential(at = 1:20, efficacy = pocock())",
)
SIMON = """group_sequential(at = c(10, 29), efficacy = count_bounds(6), efficacy_looks = 2,
    futility = count_bounds(1), binding = TRUE)"""


def report_text(design, result):
    assert reports.interim(Protocol(), design, result, brief=False).blocks
    return " ".join(as_text(reports.interim(Protocol(), design, result, brief=True), 400).split())


def monitoring_refusal(*given, **marks):
    with pytest.raises(seqdsl.SeqError) as caught:
        monitor(*given, **marks)
    return str(caught.value)


def test_a_given_simon_design_has_its_published_figures():
    """Simon (1989), table 1: 1/10, 5/29 has EN = 15.0 and PET = 0.74. The level is a double sum."""
    design = trial(RESPONSE, SIMON)
    first = np.arange(2, 11)
    level = stats.binom.pmf(first, 10, 0.1) @ stats.binom.sf(5 - first, 19, 0.1)
    assert design.alpha.value == pytest.approx(level, rel=1e-12)
    assert design.at((0.1,)).asn.value == pytest.approx(15.0, abs=0.05)
    assert design.at((0.1,)).by_look[0] == pytest.approx(0.74, abs=0.005)


def test_a_futility_count_that_does_not_bind_is_left_out_of_alpha():
    design = trial(RESPONSE, "errors(alpha = 0.05)", SIMON.replace("TRUE", "FALSE"))
    assert design.alpha.value == pytest.approx(stats.binom.sf(5, 29, 0.1), rel=1e-12)
    assert codes(design) == ["alpha_exceeded"]


def test_given_counts_on_a_rate_are_poisson_sums():
    design = trial(RATE, "group_sequential(at = c(5, 12), efficacy = count_bounds(c(19, 35)))")
    first = np.arange(19)
    later = stats.poisson.pmf(first, 10) @ stats.poisson.sf(34 - first, 14)
    assert design.alpha.value == pytest.approx(stats.poisson.sf(18, 10) + later, rel=1e-12)


@pytest.mark.parametrize(
    "bounds",
    [
        "efficacy = spend_obf(), futility = count_bounds(c(1, 4)), binding = TRUE",
        "efficacy = count_bounds(c(7, 9, 11)), futility = spend_hsd(-2)",
        "efficacy = pocock(), futility = count_bounds(c(1, 4)), binding = TRUE",
        "efficacy = pocock(), futility = spend_hsd(-2)",
    ],
)
def test_mixed_bounds_pass_the_audit(bounds):
    rule = f"group_sequential(at = c(20, 40, 60), {bounds})"
    design = trial(RESPONSE, ERRORS, rule, "simulation(runs = 2000)")
    audited = Audited(design)
    assert audited.bound_checks and not audited.audit.failures


@pytest.mark.parametrize(
    ("outcome", "arguments", "words"),
    [
        (RESPONSE, "efficacy = count_bounds(c(21, 25))", "from 1 to 20"),
        (RESPONSE, "efficacy = count_bounds(c(0, 9))", "every result at look 1"),
        (RESPONSE, "efficacy = count_bounds(c(6.5, 9))", "whole numbers"),
        (RESPONSE, "efficacy = count_bounds(c(6, 8, 9))", "3 values for 2 looks"),
        (RESPONSE, "efficacy = count_bounds(c(6, 9)), futility = count_bounds(6)", "at most 5"),
        (VACCINE, "efficacy = count_bounds(c(4, 9)), futility = count_bounds(3)", "no less than 5"),
        (VACCINE, "efficacy = count_bounds(c(20, 9))", "from 0 to 19"),
        (RESPONSE, "efficacy = spend_pocock(), futility = count_bounds(12)", "bounds cross"),
        (MEAN, "efficacy = count_bounds(c(6, 9))", "z statistic"),
        (RESPONSE, "efficacy = nominal_p(0.001)", "count_bounds()"),
        (RESPONSE, "efficacy = obrien_fleming()", "no exact bound"),
        (RESPONSE, "efficacy = pocock(), spending_time = 'minimum'", "never read"),
    ],
)
def test_bounds_that_cannot_hold_are_refused(outcome, arguments, words):
    assert words in refusal(outcome, ERRORS, f"group_sequential(at = c(20, 40), {arguments})")


def test_given_counts_need_given_sizes_and_one_side():
    assert "`at`" in refusal(RESPONSE, "group_sequential(looks = 2, efficacy = count_bounds(9))")
    both = "one_proportion() + hypotheses(null = p == 0.3, alternative = p == 0.5, sides = 2)"
    assert "needs two" in refusal(both, "group_sequential(at = 40, efficacy = count_bounds(20))")
    signed = "efficacy = spend_obf(), futility = spend_obf(), signed_futility = TRUE"
    assert "signed or not" in refusal(both, ERRORS, f"group_sequential(looks = 2, {signed})")


def test_counts_that_meet_early_are_warned_of():
    bounds = "efficacy = count_bounds(c(6, 9)), futility = count_bounds(5)"
    assert "always_stops" in codes(trial(RESPONSE, f"group_sequential(at = c(20, 40), {bounds})"))


def test_given_counts_hold_only_at_their_own_sizes():
    design = trial(VACCINE, BNT)
    result = monitor(design, {"n": [32, 62], "events": [9, 15]})
    assert (result.status, result.direction) == ("reject", "higher")
    assert "only at n = 92" in monitoring_refusal(
        design, {"n": [32, 62, 94], "events": [9, 20, 26]}
    )
    assert "n = 164" in monitoring_refusal(design, {"n": [32], "events": [9]}, final=True)


def test_the_level_at_an_interim_look_counts_the_binding_looks_to_come():
    bounds = "efficacy = count_bounds(c(9, 9, 9)), futility = count_bounds(c(0, 5)), binding = TRUE"
    design = trial(RESPONSE, f"group_sequential(at = c(15, 30, 50), {bounds})")
    result = monitor(design, {"n": [15], "events": [3]})
    assert result.interim["attained_alpha"] == pytest.approx(design.alpha.value, rel=1e-12)


def test_the_toxicity_rule_has_the_largest_tail_and_keeps_it_off_plan():
    design = trial(*TOXICITY)
    tail = stats.binom.sf(4, 9, 0.2)
    assert design.constants()["nominal_p"] == pytest.approx(tail, rel=1e-12)
    result = monitor(design, {"n": [7, 26], "events": [1, 9]}, skipped=True)
    least = [int(np.argmax(stats.binom.sf(np.arange(-1, n), n, 0.2) <= tail)) for n in (7, 26)]
    assert [row["upper"] for row in result.path] == least


def test_the_toxicity_rule_is_not_worded_as_efficacy(tmp_path):
    design, page = trial(*TOXICITY), tmp_path / "rule.html"
    (tmp_path / "rule.seq").write_text("trial <- " + " + ".join(TOXICITY))
    assert invoke("render", tmp_path / "rule.seq", "-o", page).exit_code == 0
    body = page.read_text("utf-8").partition("<body")[2]
    text = " ".join(re.sub("<[^>]*>", " ", body).split())
    report = report_text(design, monitor(design, [0, 1, 1, 0, 1, 1]))
    assert "stopping boundary was crossed" in report
    for words in (text, report):
        assert not [
            word for word in ("fficacy", "response", "responder", "utility") if word in words
        ]
    assert all(f"{sizes} ≥ {count}" in text for sizes, count in (("4–6", 4), ("19–20", 9)))


@pytest.mark.parametrize("sides", [1, 2])
def test_a_solved_pocock_design_passes_the_audit(sides):
    question = f"hypotheses(null = rate == 2, alternative = rate == 1, sides = {sides})"
    rule = "group_sequential(looks = 4, efficacy = pocock()) + simulation(runs = 2000)"
    design = trial("one_rate()", question, ERRORS, rule)
    assert design.alpha.value <= 0.05 and design.powers[0].value >= 0.9
    assert not Audited(design).audit.failures


@pytest.mark.parametrize(
    ("rule", "sides"),
    [
        ("fixed()", 1),
        ("fixed()", 2),
        ("simon()", 1),
        ("sprt(max_n = 90)", 1),
        ("sprt()", 2),
        ("sprt(two_sided = 'invariance')", 2),
        ("multistage(stages = 2)", 1),
        ("inverse_normal(n = 15)", 1),
        ("group_sequential(looks = 3, efficacy = spend_obf(), futility = spend_hsd(-2))", 1),
        ("group_sequential(looks = 3, efficacy = spend_obf())", 2),
    ],
)
def test_a_vaccine_design_is_that_of_the_share_of_cases(rule, sides):
    """At 2:1, efficacies of −0.5 and 0.5 give the vaccine arm shares of 3/4 and 1/2."""
    question = "hypotheses(null = {0} == {1}, alternative = {0} == 0.5, sides = {2})"
    vaccine = trial(
        "vaccine_cases(ratio = 2)", question.format("efficacy", -0.5, sides), ERRORS, rule
    )
    share = trial("one_proportion()", question.format("p", 0.75, sides), ERRORS, rule)
    keys = [key for key in share.looks()[0] if not key.endswith("spent")]
    # An open-ended test lists its looks by its length halfway, which depends on the scale.
    for ours, theirs in zip(vaccine.looks(), share.looks(), strict=bool(share.max_n)):
        assert [ours[key] for key in keys] == pytest.approx([theirs[key] for key in keys])
    ((row,), (same,)) = vaccine.operating(efficacy=0), share.operating(p=2 / 3)
    assert row["asn"].value == pytest.approx(same["asn"].value)
    assert row["reject"].value == pytest.approx(same["reject"].value)
    if sides == 2:
        assert row["reject_upper"].value == pytest.approx(same["reject_lower"].value)
    cases = [0, 0, 1] * 60
    ours, theirs = monitor(vaccine, cases), monitor(share, cases)
    assert (ours.status, ours.n, ours.direction) == ("reject", theirs.n, "higher")
    assert ours.inference["p_value"] == pytest.approx(theirs.inference["p_value"])


def test_simulated_cases_follow_the_computed_design():
    assert_rule_agrees(trial(VACCINE, BNT, "simulation(runs = 5000)"), 0.5)


def test_the_interval_of_one_look_is_clopper_and_pearsons():
    """8 of 170 cases, as in Polack and others (2020). The limits are quantiles of beta laws."""
    design = trial(VACCINE, "errors(alpha = 0.025) + fixed(n = 170)")
    found = monitor(design, {"n": [170], "events": [8]}).inference
    high, low = stats.beta.ppf(0.975, 9, 162), stats.beta.ppf(0.025, 8, 163)
    assert found["scale"] == "efficacy"
    assert found["lower"] == pytest.approx(1 - high / (1 - high), abs=1e-9)
    assert found["upper"] == pytest.approx(1 - low / (1 - low), abs=1e-9)
    assert found["p_value"] == pytest.approx(stats.binom.cdf(8, 170, 0.7 / 1.7), rel=1e-6)


def test_cases_that_are_all_in_one_arm_leave_one_limit_open():
    design = trial(VACCINE, "errors(alpha = 0.025) + fixed(n = 10)")
    none, all_ = (monitor(design, {"n": [10], "events": [count]}) for count in (0, 10))
    assert none.inference["upper"] == 1
    assert (all_.inference["lower"], all_.inference["estimate"]) == (None, None)
    assert "no finite value" in report_text(design, all_)


def test_a_list_of_cases_and_a_table_of_participants_agree_with_the_summary():
    rule = "errors(alpha = 0.025) + group_sequential(at = c(30, 60), efficacy = spend_obf())"
    expected = monitor(trial(VACCINE, rule), {"n": [30], "events": [3]})
    cases = {"arm": ["Placebo"] * 27 + ["Vaccine"] * 3}
    everyone = {"TRT": ["mRNA", "Saline"] * 200, "case": [0, 1] * 27 + [1, 0] * 3 + [0] * 340}
    mapped = trial(VACCINE, rule, "columns(case ~ TRT, control = 'Saline')")
    for found in (monitor(trial(VACCINE, rule), cases), monitor(mapped, everyone)):
        assert (found.status, found.n, found.warnings) == ("reject", 30, [])
        assert found.inference == pytest.approx(expected.inference)
        assert list(found.event_counts.values()) == [3, 27]
    assert list(found.counts.values()) == [200, 200]
    assert "Of 30 cases, 3 are in the vaccine arm" in report_text(mapped, found)


def test_tables_that_would_be_misread_are_refused_or_warned_of():
    everyone = {"arm": ["Vaccine"] * 300 + ["Placebo"] * 100, "case": [1, 0, 0, 0] * 100}
    sequential = (VACCINE, ERRORS, "sprt()")
    assert "case ~ arm" in monitoring_refusal(trial(*sequential), everyone)
    assert "case ~ arm" in monitoring_refusal(trial(*sequential), {"case": everyone["case"]})
    assert "order" in monitoring_refusal(trial(*sequential, "columns(case ~ arm)"), everyone)
    assert "is not an arm" in monitoring_refusal(trial(*sequential), {"arm": [0, 1, 1]})
    design = trial(VACCINE, ERRORS, "fixed(n = 100) + columns(case ~ arm)")
    assert "allocation_differs" in [each["code"] for each in monitor(design, everyone).warnings]


@pytest.mark.parametrize(
    ("clauses", "words"),
    [
        (VACCINE.replace("0.6", "60"), "write 0.6"),
        (VACCINE.replace("0.6", "1"), "below 1"),
        (VACCINE.replace("cases()", "cases(delay = 1)"), "delay"),
        (f"{VACCINE} + enrollment(rate = 100)", "give `n`"),
        (f"{VACCINE} + enrollment(n = 40)", "40 participants"),
        (f"{VACCINE} + columns(case ~ arm + strata(site))", "not stratified"),
    ],
)
def test_what_a_vaccine_design_cannot_mean_is_refused(clauses, words):
    assert words in refusal(clauses, ERRORS, "fixed()")
