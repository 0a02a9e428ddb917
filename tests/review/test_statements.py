"""`compare()` and `vary()`."""

import json
import math

import docx
import pytest
from scipy.stats import norm

import seqdsl
from designs import ERRORS, MEAN, RESPONSE, ROOT, compiled, compiled_file

STUDY = f"""goal <- 5
spread <- 10
once <- one_mean(sd = spread) + hypotheses(null = mean <= 0, alternative = mean >= goal) +
  {ERRORS} + fixed()
open <- once + sprt(group = 5)
"""
STATEMENTS = "compare(once, open)\nvary(once, goal = c(0, 4, 5), spread = c(10, 20))"


def test_both_are_in_the_json(design, command):
    design("a.seq").write_text(STUDY + STATEMENTS)
    found = json.loads(command("show a.seq --json").stdout)
    compared = found["comparisons"][0]["designs"]
    assert compared["open"]["alpha"] == found["designs"]["open"]["constants"]["alpha"]
    assert compared["open"]["max_n"] is None
    rows = found["variations"][0]["rows"]
    assert [bool(row["error"]) for row in rows] == [True] * 2 + [False] * 4
    for row in rows[2:]:
        root = (norm.ppf(0.95) + norm.ppf(0.9)) * row["at"]["spread"] / row["at"]["goal"]
        assert row["figures"]["max_n"] == math.ceil(root**2)


def test_both_are_in_every_format(design, command, tmp_path):
    design("a.seq").write_text(STUDY + STATEMENTS)
    shown = command("show a.seq --csv tables").stdout
    assert command("render a.seq -o a.html -o a.docx").exit_code == 0
    word = " ".join(docx.Document("a.docx").element.body.xpath("//w:t/text()"))
    for text in (shown, (tmp_path / "a.html").read_text("utf-8"), word):
        assert "Comparison of designs" in text and "Sensitivity to the planning values" in text
        assert "Impossible" in text
    assert {"once-comparison", "once-variation"} <= {p.stem for p in tmp_path.glob("tables/*")}


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("compare(once)", "2 to 6 different designs"),
        ("compare(once, goal)", "is not a design"),
        (f"other <- {RESPONSE} + {ERRORS} + fixed()\ncompare(once, other)", "not on one outcome"),
        (f"other <- {MEAN} + {ERRORS} + fixed()\nvary(other, goal = 1)", "does not depend on"),
        ("vary(once, goal = 1:40, spread = 1:40)", "past the limit"),
    ],
)
def test_refusals(statement, message):
    with pytest.raises(seqdsl.SeqError, match=message):
        seqdsl.loads(STUDY + statement)


def test_a_varied_value_is_headed_by_what_it_stands_for():
    study = compiled_file(ROOT / "examples/overall-survival.seq")
    exhibits = study.variations[0].exhibits()
    headings = [f"{each.group} {each.header}".strip() for each in exhibits["grid"]().columns]
    assert headings[:2] == ["Target HR", "Control median (months)"]
    assert {"Maximum Deaths", "Expected participants Under H₀"} <= set(headings)
    chart = exhibits["trend"]()
    assert (chart.x_label, chart.y_label) == ("Target HR", "Maximum number of participants")


@pytest.mark.parametrize(
    ("sd", "values", "heading"),
    [
        ("spread", "c(10, 20)", "Standard deviation"),
        ("2 * spread", "c(10, 20)", "Spread"),
        ("2 * spread", "5", "Spread"),
    ],
)
def test_a_variable_keeps_its_name_unless_an_input_equals_it(sd, values, heading):
    text = STUDY.replace("sd = spread", f"sd = {sd}") + f"vary(once, spread = {values})"
    assert compiled(text).variations[0].headings == [heading]
