"""One case of each fault that a campaign has found."""

import pytest

import seqdsl
from designs import ERRORS, MEAN, ROOT, refusal, trial
from seqdsl.audit.audited import audited
from seqdsl.monitoring.rules import monitor


def test_an_efficacy_count_that_is_held_at_the_null_leaves_no_trial_without_bounds():
    test = trial(
        "vaccine_cases(ratio = 1.44) + errors(alpha = 0.2, power = 0.911)",
        "hypotheses(null = efficacy == 0.738, alternative = efficacy == -0.283)",
        "group_sequential(at = c(56, 98, 116, 122), efficacy = spend_obf(), binding = TRUE,"
        "futility = spend_at(c(0.393, 0.794, 0.871, 1)))",
    )
    # Under the null, 69 cases have a mean of 18.9 in the vaccine arm. No later look has bounds.
    second = monitor(test, {"n": [26, 69]}).path[1]
    assert (second["lower"], second["upper"]) == (18, 19)
    assert not audited(test).audit.failures


@pytest.mark.parametrize(
    ("where", "kept"), [("x %in% -1:0", [1, 2]), ("TRUE == flag", [1, 3]), ("F != flag", [1, 3])]
)
def test_conditions_that_r_would_take(where, kept):
    test = trial(MEAN, ERRORS, f"sprt() + columns(y, where = {where})")
    data = {"y": [1, 2, 3], "x": [-1, 0, 1], "flag": [True, False, True]}
    assert monitor(test, data).path == monitor(trial(MEAN, ERRORS, "sprt()"), kept).path


def test_an_accent_matches_however_it_is_encoded():
    test = trial(MEAN, ERRORS, 'sprt() + columns(y, where = site == "Z\u00fcrich")')
    data = {"y": [1, 2, 3], "site": ["Z\u00fcrich", "Zu\u0308rich", "Zurich"]}
    assert [look["n"] for look in monitor(test, data).path] == [1, 2]


@pytest.mark.parametrize("cell", ["1,949.5", "1 949", "(400.3)", "400-"])
def test_a_formatted_number_is_not_taken_for_a_missing_value(cell):
    with pytest.raises(seqdsl.SeqError, match="write plain digits"):
        monitor(trial(MEAN, ERRORS, "sprt()"), ["1.5", cell])


def test_a_true_sd_of_almost_nothing_is_refused():
    question = "one_mean(sd = 1) + hypotheses(null = mean == 0, alternative = mean == 1, sides = 2)"
    rows = "scenarios(mean = 0, sd = 1e-300)"
    assert "quadrature nodes" in refusal(question, ERRORS, rows, "sprt()")


def test_a_transport_file_with_a_nameless_column_is_refused(tmp_path):
    content = (ROOT / "tests/data/saved/rows.xpt").read_bytes()
    (tmp_path / "data.xpt").write_bytes(content.replace(b"USUBJID ", b" " * 8))
    with pytest.raises(seqdsl.SeqError, match="a column has no name"):
        monitor(trial(MEAN, ERRORS, "sprt() + columns(AVAL)"), tmp_path / "data.xpt")
