"""The sentences of an amendment note."""

import math
import re

import pytest
from scipy.stats import norm

from designs import ROOT

TARGET = ("target <- 0.7", "target <- 0.75")


def events(hr):
    return math.ceil(4 * (norm.ppf(0.975) + norm.ppf(0.9)) ** 2 / math.log(hr) ** 2)


@pytest.fixture
def summary(design, command):
    def of(*edits, both=()):
        design("a.seq", *both), design("b.seq", *both, *edits)
        return " ".join(command("diff a.seq b.seq").stdout.split()).partition("Inputs that")[0]

    return of


def test_one_changed_input_is_the_cause(summary):
    text = summary(TARGET)
    assert (
        f"The number of events rises from {events(0.7)} to {events(0.75)}, because the target "
        "hazard ratio changes from 0.70 to 0.75. The type I error is unchanged, at 0.025"
    ) in text


def test_powers_at_different_alternatives_come_with_a_like_for_like_one(summary):
    text = summary(TARGET)
    power = norm.cdf(-math.log(0.75) * math.sqrt(events(0.7)) / 2 - norm.ppf(0.975))
    assert "powers at different alternatives" in text
    assert f"the former design has a power of {math.floor(1000 * power) / 10:g}%" in text


def test_several_changed_inputs_are_all_listed_and_none_is_the_cause(summary):
    text = summary(TARGET, ("looks = 1", "looks = 3"), ("spend_obf()", "spend_hsd(-4)"))
    for words in ("target hazard ratio changes", "analyses changes from 1 to 3", "with γ = −4"):
        assert words in text
    assert "because" not in text and not re.search(r"_|\w\(|<=", text)


def test_an_input_that_is_only_respelled_is_no_cause(summary):
    text = summary(("power = 0.9", "beta = 0.1"), ("hr >= 1", "hr == 1"), TARGET)
    assert "because the target hazard ratio changes" in text


def test_the_same_alpha_on_other_sides_is_not_called_unchanged(summary):
    text = summary(("hr <= target", "hr == target, sides = 2"), ("hr >= 1", "hr == 1"))
    assert "was 0.025, one-sided, and is now 0.025, two-sided" in text
    assert "because the test changes from one-sided to two-sided" in text


def test_changed_boundaries_admit_no_more_than_the_rule(design, command):
    design("a.seq"), design("b.seq", ("0.025", "0.01"))
    row = re.search(r"efficacy boundary on z +(\S+) +(\S+)", command("diff a.seq b.seq").stdout)
    for printed, alpha in zip(row.groups(), (0.025, 0.01), strict=True):
        assert 0 <= float(printed) - norm.isf(alpha) < 0.001


def test_oversight_is_wording(design, command):
    design("a.seq"), design("b.seq", ("target <-", 'oversight(committee = "the board")\ntarget <-'))
    result = command("diff a.seq b.seq")
    assert result.exit_code == 0
    assert "Changes of wording" in result.stdout and "the board" in result.stdout


@pytest.mark.parametrize("pair", [("selection", "survival"), ("simon", "selection")])
def test_unlike_designs_are_compared_without_a_like_for_like_claim(command, pair):
    result = command("diff", *(ROOT / f"templates/starters/{name}.seq" for name in pair))
    text = " ".join(result.stdout.split())
    assert result.exit_code == 1 and "the stopping rule changes from" in text
    assert "because" not in text and "unchanged" not in text


def test_the_note_says_what_its_results_assume_and_leave_out(design, command, tmp_path):
    calendar = ("survival()", "survival(control_median = 12, accrual_time = 18, follow_up = 9)")
    design("a.seq", calendar), design("b.seq", calendar, TARGET)
    command("diff a.seq b.seq -o note.html")
    text = " ".join((tmp_path / "note.html").read_text("utf-8").split())
    assert "do not allow for a change that is made in the light of this trial’s own" in text
    assert "left out if it is the same to the digits printed" in text
    assert "Sample sizes and times, in months, are expected values" in text


UNEVALUABLE = (
    ("survival()", "one_mean(sd = 1) + enrollment(rate = 10, unevaluable = lost)"),
    ("hr >= 1, alternative = hr <= target", "mean <= 0, alternative = mean >= 0.3"),
    ("target <- 0.7", "lost <- 0.2"),
)
RESULTS = math.ceil((norm.ppf(0.975) + norm.ppf(0.9)) ** 2 / 0.3**2)


@pytest.mark.parametrize("lost", [0, 0.1])
def test_more_unevaluable_raise_the_number_enrolled(summary, lost):
    text = summary(("lost <- 0.2", f"lost <- {lost}"), both=UNEVALUABLE)
    before, after = (math.ceil(RESULTS / (1 - share) - 1e-9) for share in (0.2, lost))
    assert (
        f"The number evaluable stays at {RESULTS}, and the number enrolled falls from {before} to "
        f"{after}, because the share assumed to give no result changes"
    ) in text


def test_vary_and_compare_give_the_number_enrolled(design, command):
    more = """all <- trial + enrollment(rate = 10)
        compare(trial, all)
        vary(trial, lost = c(0, 0.1))
    """
    design("a.seq", *UNEVALUABLE, ("spend_obf())\n", f"spend_obf())\n{more}"))
    text = " ".join(command("show a.seq").stdout.split())
    at_20, at_10 = (math.ceil(RESULTS / share - 1e-9) for share in (0.8, 0.9))
    assert f"Maximum enrolled {at_20} {RESULTS} Maximum evaluable {RESULTS} {RESULTS}" in text
    assert re.search(
        rf" 0.0 [\d. ]+ {RESULTS} {RESULTS} [\d. ]+ 0.1 [\d. ]+ {at_10} {RESULTS} ", text
    )


def test_another_dispersion_is_another_assumption(summary):
    counts = ("survival()", "two_rates(control = 1, dispersion = 0.5, exposure = 1)")
    both = counts, ("hr >= 1, alternative = hr <=", "rate_ratio >= 1, alternative = rate_ratio <=")
    assert "planning assumptions, which differ" in summary(("= 0.5", "= 0.8"), both=both)
