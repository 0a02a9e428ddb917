"""What an amendment note must add, so that its figures do not mislead."""

from pathlib import Path

import pytest

from designs import invoke

ERRORS = "errors(alpha = 0.025, power = 0.9)"
TWO_LOOKS = "group_sequential(looks = 2, efficacy = spend_obf())"
MEANS = f"""trial <- two_means(sd = 12) +
  hypotheses(null = difference <= 0, alternative = difference >= 5) + {ERRORS} + {TWO_LOOKS}"""
SURVIVAL = "survival(control_median = 12) + hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
DATED = f"""trial <- {SURVIVAL} + enrollment(n = 500, rate = 25) + {ERRORS} +
  group_sequential(at_time = c(20, 36), efficacy = spend_obf())"""
VACCINE = f"""trial <- vaccine_cases(ratio = 1) +
  hypotheses(null = efficacy <= 0.3, alternative = efficacy >= 0.6) + {ERRORS} + {TWO_LOOKS} +
  assurance(beta_prior(4, 10))"""
RATES = f"""trial <- two_rates(control = 0.9, exposure = 1, per = "year") +
  hypotheses(null = rate_ratio >= 1, alternative = rate_ratio <= 0.7) + {ERRORS} + {TWO_LOOKS}"""
TRIAL = f"""os <- design("OS") + {SURVIVAL} +
  tested(at = c(IA = 200, Final = 400), efficacy = spend_obf())
trial <- endpoints(os) + enrollment(n = 600, rate = 40) + errors(alpha = 0.025) +
  analyses(IA = when(os), Final = when(os)) + hierarchy(os)"""
GROWING = MEANS + " + reestimate(up_to = 400)"
ARMS = MEANS + " + treatments(arms = 3)"

# The file, an edit of it, and what the note then says.
CASES = [
    (TRIAL, "Final = when(os)", 'Final = when(os, time = 24, whichever = "first")',
     "will be lower if, as is now expected, there are only"),
    (TRIAL, "spend_obf()", "spend_obf(), futility = z_bounds(1)", "ignore the futility boundaries"),
    (TRIAL, "hr >= 1,", "hr >= 1.2,", "test different null hypotheses for “OS”"),
    (TRIAL, "rate = 40", 'rate = 40, unit = "weeks"', "The unit of time changed"),
    (RATES, '"year"', '"month"', "The unit of time changed"),
    (RATES, "exposure = 1", "exposure = 0.5", "from 1 year to 0.5 years"),
    (DATED, "rate = 25", "rate = 15", "the number of events expected by the end falls"),
    (VACCINE, "ratio = 1", "ratio = 2", "The maximum number of cases falls"),
    (VACCINE, "ratio = 1", "ratio = 2", "it stands for another vaccine efficacy"),
    (GROWING, " + reestimate(up_to = 400)", "", "because the size may no longer be increased"),
    (GROWING, "sd = 12", "sd = 14", "before any increase, changes from"),
    (ARMS, "arms = 3", "arms = 3, keep = 1", "Analysis 2, sample size if no arm is dropped"),
]  # fmt: skip


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def note(old, new):
    Path("a.seq").write_text(old, "utf-8")
    Path("b.seq").write_text(new, "utf-8")
    return " ".join(invoke("diff a.seq b.seq").stdout.split())


@pytest.mark.parametrize(("text", "old", "new", "words"), CASES, ids=[c[-1] for c in CASES])
def test_the_note_says(text, old, new, words):
    assert old in text
    assert words in note(text, text.replace(old, new))


@pytest.mark.parametrize("text", [TRIAL, RATES, VACCINE, GROWING])
def test_another_alpha_brings_no_such_caveat(text):
    found = note(text, text.replace("alpha = 0.025", "alpha = 0.02"))
    assert "type I error falls" in found
    for words in ("are only", "futility", "different null", "unit of time", "like for like"):
        assert words not in found


def test_compared_durations_have_their_own_units():
    in_years = DATED.replace("trial <-", "other <-").replace(
        "rate = 25", 'rate = 25, unit = "years"'
    )
    Path("a.seq").write_text(f"{DATED}\n{in_years}\ncompare(trial, other)", "utf-8")
    assert "Planned duration 36 months 36 years" in " ".join(invoke("show a.seq").stdout.split())
