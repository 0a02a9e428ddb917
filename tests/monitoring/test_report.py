"""What the interim report says, and that its digits tell the rule's own decision."""

import math
import random
import re

import numpy as np
import pytest
from monitored_rules import DESIGNS, as_table, compiled
from scipy import stats

from designs import ERRORS, RESPONSE, ROOT, compiled_file, trial
from designs import compiled as study_of
from seqdsl import reports
from seqdsl.model.scenario import Scenario
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.analyses import compare_z
from seqdsl.monitoring.printing import Threshold, against
from seqdsl.monitoring.rules import monitor
from seqdsl.monitoring.standing import Standing
from seqdsl.report.document import Facts, Figure, plain, walk
from seqdsl.report.terminal import as_text

DEATHS = 'survival(name = "death", arms = c("Drug", "Placebo"))'
LOWER = "hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
LEVEL = "errors(alpha = 0.025, power = 0.9)"
LOOKS = "group_sequential(at = c(100, 200, 300), efficacy = spend_obf(){})"


def told(procedure, data, **marks):
    result = monitor(procedure, data, **marks)
    assert reports.interim(Protocol(), procedure, result, brief=False).blocks
    return " ".join(as_text(reports.interim(Protocol(), procedure, result, True), 200).split())


def number(text):
    return float(text.replace("−", "-").replace(",", "").lstrip("<>"))


def test_bhat_spends_alpha_by_calendar_time():
    folder = ROOT / "examples/monitoring"
    text = told(compiled_file(folder / "bhat.seq")["trial"], folder / "bhat.csv")
    assert "crossed at the sixth interim analysis, in favor of Propranolol" in text
    assert f"nominal two-sided p-value of {2 * stats.norm.sf(2.82):.4f}" in text
    # Linear spending, at month 40 of 48.
    assert f"this analysis is {0.05 * 40 / 48:.4f}, out of 0.05" in text
    assert f"(Propranolol over Placebo) of {math.exp(-2 * 2.82 / math.sqrt(318)):.3f}" in text
    assert "The data supplied give no estimate" in text and "spent by the spending time" in text
    assert "recalculated at the information" not in text


@pytest.mark.parametrize("binding", ["TRUE", "FALSE"])
def test_repeated_intervals_have_the_printed_level(binding):
    rule = LOOKS.format(f", futility = z_bounds(c(0.8, 1.4)), binding = {binding}")
    test, data = trial(DEATHS, LOWER, LEVEL, rule), {"events": [100, 200], "z": [1.5, 1.8]}
    result = monitor(test, data)
    bounds = np.array([*(row["upper"] for row in result.path), result.interim["final_bound"]])
    t = np.array([1, 2, 3])
    law = stats.multivariate_normal(cov=np.sqrt(np.minimum.outer(t, t) / np.maximum.outer(t, t)))
    coverage = law.cdf(bounds, lower_limit=-bounds)
    printed = float(re.search(r"repeated ([\d.]+)% confidence", told(test, data))[1]) / 100
    assert coverage - 0.0011 < printed <= coverage + 1e-4
    assert (printed == 0.95) == (binding == "FALSE")


@pytest.mark.parametrize(
    ("outcome", "hypotheses", "z", "said", "unsaid"),
    [
        (DEATHS, LOWER, 4, "in favor of Drug", "opposite"),
        (DEATHS.replace("death", "recovery"), LOWER, 4, "is below 1", "in favor"),
        (
            DEATHS,
            "hypotheses(null = hr >= 1.3, alternative = hr <= 1)",
            4,
            "below 1.3, the margin of non-inferiority",
            "in favor",
        ),
        (
            DEATHS,
            "hypotheses(null = hr == 1, alternative = hr == 0.7, sides = 2)",
            -5,
            "in favor of Placebo",
            "efficacy boundary was crossed",
        ),
    ],
)
def test_an_arm_is_favored_only_where_the_design_tells(outcome, hypotheses, z, said, unsaid):
    text = told(trial(outcome, hypotheses, LEVEL, LOOKS.format("")), {"events": [100], "z": [z]})
    assert said in text and unsaid not in text


def test_futility_is_a_failure_to_reject_and_has_no_final_boundary():
    test = trial(DEATHS, LOWER, LEVEL, LOOKS.format(", futility = z_bounds(0)"))
    early = told(test, {"events": [100], "z": [-0.5]})
    assert "Interim analysis 1 of 2 planned" in early and "It is non-binding" in early
    assert "H0 is not rejected" in early and "accept" not in early
    final = told(test, {"events": [100, 200, 300], "z": [1, 1, -1]})
    assert "efficacy boundary was not crossed at the final analysis" in final
    assert "futility boundary is z" not in final


def test_an_analysis_out_of_turn_is_not_numbered_as_planned():
    test = trial(DEATHS, LOWER, LEVEL, LOOKS.format(""))
    text = told(test, {"events": [200], "z": [1]}, skipped=True)
    assert "1 of 2" not in text and "The design planned 2 interim analyses" in text


def test_the_alpha_spent_by_an_exact_design_is_its_binomial_tail():
    rule = "group_sequential(at = c(15, 30), efficacy = spend_pocock())"
    test = trial(RESPONSE, ERRORS, rule)
    spent = stats.binom.sf(test.looks()[0]["reject_at"] - 1, 15, 0.1)
    for data in ([1, 1] + [0] * 13, {"n": [15], "events": [2]}):
        text = told(test, data)
        assert f"this analysis is {spent:.4f}," in text and "2 of 15 (13.3%)" in text


def test_the_report_has_the_designs_word_for_participants():
    text = f'protocol(participants = "infants")\nt <- {RESPONSE} + {ERRORS} + simon()'
    said = told(study_of(text)["t"], [1] * 40, final=True)
    assert "with 40 infants" in said and "subject" not in said and "participant" not in said


def test_a_printed_z_or_p_never_misleads():
    rng = random.Random(14)
    for _ in range(3000):
        sides, efficacy = rng.choice([1, 2]), rng.choice([3.0, rng.uniform(1.5, 6.5)])
        futility = rng.uniform(0.01 if sides == 2 else -3, 1.4)
        z = rng.choice([efficacy, futility]) + rng.choice([-1, 0, 1]) * 10 ** rng.uniform(-8, 0)
        row = {"statistic": z, "upper": efficacy, "futility": futility}
        found = compare_z(row, sides, is_final=False)
        size, printed = (abs(x) if sides == 2 else x for x in (z, number(found.statistic)))
        assert printed == pytest.approx(size, abs=6e-4)
        for boundary, true in zip(found.boundaries, (efficacy, futility), strict=True):
            way, crossed = boundary.direction, boundary.direction * (size - true) >= 0
            assert way * (number(boundary.text) - true) >= -1e-10
            assert way * (number(boundary.p) - sides * stats.norm.sf(true)) <= 1e-10
            assert (way * (printed - number(boundary.text)) >= 0) == crossed
            if found.p[0] not in "<>":
                assert (way * (number(found.p) - number(boundary.p)) <= 0) == crossed


def test_decimals_are_added_only_where_they_are_needed():
    assert against(2.82, [Threshold(2.46512, 1, True)], 3) == ("2.820", ["2.466"])
    assert against(2.4653, [Threshold(2.46512, 1, True)], 3) == ("2.4653", ["2.4652"])


FALLING = "one_proportion() + hypotheses(null = p >= 0.5, alternative = p <= 0.2)"
MORE = [(FALLING, rule) for rule in ("simon()", "fixed()", "multistage(stages = 2)", "sprt()")]


@pytest.mark.parametrize(("question", "rule"), [*DESIGNS, *MORE])
def test_every_rules_printed_boundaries_give_its_decision(question, rule):
    test, rng = compiled(question, rule), np.random.default_rng(14)
    for run in range(8):
        point = test.hypotheses.alternative if run % 2 else test.hypotheses.null
        data = test.outcome.draw(Scenario(point), rng, (1, 150))[0, : 150 if run > 2 else 6 * run]
        text = told(test, as_table(test, data))
        assert "subject" not in text and (test.accepts or "accept" not in text.lower())
        standing = Standing(test, monitor(test, as_table(test, data)))
        if standing.latest is None or standing.has_two_tests or standing.on_odds:
            continue
        value, status = number(standing.latest.statistic), standing.result.status
        crossed = [
            each.role
            for each in standing.latest.boundaries
            if each.direction * (value - number(each.text)) >= 0
        ]
        unmarked = status == "continue" or (status == "accept" and standing.is_final)
        assert crossed == ([] if unmarked else [status])


def test_the_report_names_the_spending_and_keeps_code_off_its_summary():
    folder = ROOT / "examples/adam"
    test = compiled_file(folder / "trial.seq")["os"]
    result = monitor(test, folder / "adtte1.xpt", folder / "adtte2.xpt")
    summary, history, planned, data = reports.interim(Protocol(), test, result, False).blocks

    def facts(section):
        lists = [each for each in section.blocks if isinstance(each, Facts)]
        return " ".join(" ".join(plain(text) for each in lists for _, text in each.items).split())

    assert "PARAMCD" not in facts(summary) and "PARAMCD" in facts(data)
    assert "comes from Lan-DeMets O’Brien-Fleming α spending" in facts(planned)
    assert "non-binding futility boundary comes from Hwang-Shih-DeCani β" in facts(planned)
    # A chart that ends its section would float into the next.
    assert not isinstance(history.blocks[-1], Figure)


def test_a_report_before_the_first_analysis_has_no_empty_list():
    test = trial(RESPONSE, ERRORS, "fixed()")
    blocks = walk(reports.interim(Protocol(), test, monitor(test, [0, 1, 0]), False).blocks)
    assert all(each.items for each in blocks if isinstance(each, Facts))
