"""Sentences that must change when features are combined."""

import math
import re
from pathlib import Path

import pytest

from designs import RESPONSE, compiled, invoke

ERRORS = "errors(alpha = 0.025, power = 0.9)"
LOWER = "hypotheses(null = difference >= 0, alternative = difference <= -7)"
SIMON = f"trial <- {RESPONSE} + errors(alpha = 0.05, power = 0.8) + simon()"
LATE = SIMON.replace("one_proportion()", "one_proportion(delay = 3)")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def protocol(text):
    Path("a.seq").write_text(text, "utf-8")
    assert invoke("render a.seq -o a.html").exit_code == 0
    return " ".join(re.sub("<[^>]*>", "", Path("a.html").read_text("utf-8")).split())


def test_an_arm_is_dropped_by_its_effect_if_the_bound_is_one():
    rule = "group_sequential(looks = 2, efficacy = spend_obf(), futility = effect_bounds(-1))"
    text = protocol(f"trial <- two_means(sd = 8) + {LOWER} + {ERRORS} + {rule} + treatments(3)")
    assert "If an arm’s estimate of Δ is at or above the futility boundary" in text


def test_sizes_count_the_evaluable():
    """Simon (1989), table 1: 1/10 and 5/29."""
    text = protocol(f"{SIMON} + enrollment(unevaluable = 0.2)")
    assert f"At most 29 evaluable participants, of {math.ceil(29 / 0.8)} enrolled" in text
    assert "until there are 19 more results" in text


def test_an_expected_size_leaves_out_those_who_await_a_result():
    text = protocol(f"{LATE} + enrollment(rate = 4)")
    assert "expected number of participants with a result is 15.0" in text
    assert "That does not count those who are enrolled and still await" in text


def test_participants_whom_the_rule_does_not_need_are_named():
    assert "only the first 29 who are enrolled" in protocol(f"{SIMON} + enrollment(n = 40)")
    assert "only the first" not in protocol(f"{SIMON} + enrollment(n = 29)")


def test_a_whole_size_is_not_rounded_up_arm_by_arm():
    text = protocol(
        f"trial <- two_means(sd = 10, ratio = 2) + {LOWER} + {ERRORS} + "
        "enrollment(n = 100, unevaluable = 0.15) + group_sequential(looks = 2, efficacy = pocock())"
    )
    assert "for 85 with a result (57 and 28)" in text


def test_a_named_outcome_is_not_called_a_response_in_the_conclusion():
    harm = "one_proportion(name = 'toxicity') + hypotheses(null = p >= 0.4, alternative = p <= 0.1)"
    Path("a.seq").write_text(f"trial <- {harm} + errors(alpha = 0.05) + fixed(n = 20)", "utf-8")
    Path("a.csv").write_text("toxicity\n" + "0\n" * 20)
    text = " ".join(invoke("monitor a.seq a.csv").stdout.split())
    assert "the probability of toxicity is below 0.4" in text


SURVIVAL = """os <- survival(control_median = {}) +
  hypotheses(null = hr >= 1, alternative = hr <= 0.7) + tested(at = {})
trial <- endpoints(os) + enrollment(n = 600, rate = 40) + errors(alpha = 0.025) + hierarchy(os) +
  analyses(Final = when(time = 30))"""


def test_a_trial_says_when_its_powers_rest_on_more_events_than_are_expected():
    assert "of the 420 events for H1 at Final" in protocol(SURVIVAL.format(12, "c(Final = 420)"))
    assert "there are only" not in protocol(SURVIVAL.format(12, '"Final"'))


def test_a_count_is_not_rounded_to_the_last_possible_event():
    (hypothesis,) = compiled(SURVIVAL.format(0.5, '"Final"'))["trial"].hypotheses
    assert hypothesis.counts == (599,)


PAIR = """a <- two_means(sd = 1) +
  hypotheses(null = difference == 0, alternative = difference == 0.4, sides = 2) +
  tested(at = c(IA = 100, Final = 200), efficacy = spend_obf(){})
b <- a + label("Sleep")
trial <- endpoints(a, b) + errors(alpha = 0.05) + analyses(IA = when(a), Final = when(a)) +
  co_primary(a, b)"""


def test_two_sided_co_primary_hypotheses_need_the_planned_direction():
    assert "only together, and each with a positive z." in protocol(PAIR.format(""))


def test_a_trial_says_how_given_spending_times_are_interpolated():
    words = "a spending time that is interpolated linearly in the number of results"
    assert words in protocol(PAIR.format(", spending_time = c(0.4, 1)"))
    assert words not in protocol(PAIR.format(""))


@pytest.mark.parametrize(
    ("bounds", "is_said"),
    [
        ("efficacy = nominal_p(c(0.001, 0.01))", True),
        ("efficacy = spend_obf(), efficacy_looks = c(2, 3)", True),
        ("efficacy = spend_obf(), futility = z_bounds(0)", False),
    ],
)
def test_the_nearest_planned_analysis_is_named_where_it_matters(bounds, is_said):
    rule = f"group_sequential(looks = 3, {bounds})"
    text = protocol(f"trial <- two_means(sd = 8) + {LOWER} + {ERRORS} + {rule}")
    assert ("the planned one to which its information is nearest" in text) == is_said
