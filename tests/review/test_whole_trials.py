"""lock, diff, compare(), vary(), the CSV tables and fmt, for a trial of several hypotheses."""

import csv
import json
from pathlib import Path

import pytest
from scipy import stats

import seqdsl
from designs import compiled, invoke
from seqdsl.study import study_records

QUESTION = "two_means(sd = s) + hypotheses(null = difference <= 0, alternative = difference >= 0.4)"
GRAPH = "graph(alpha = c(a = 0.02, b = 0.005), pass = list(a = c(b = 0.5, d = 0.5), b = c(d = 1)))"
TRIAL = f"""s <- 1
a <- design("Pain") + {QUESTION} + tested(at = c(Final = 200))
b <- a + label("Sleep")
d <- a + label("Mood")
trial <- endpoints(a, b, d) + errors(alpha = 0.025) + analyses(Final = when(a)) + {GRAPH}
"""
SINGLE = f"s <- 1\ntrial <- {QUESTION} + errors(alpha = 0.025) + fixed(n = 200)"
REWEIGHTED = TRIAL.replace("b = 0.5, d = 0.5", "b = 0.2, d = 0.8")
RENAMED = TRIAL.replace("d <-", "e.1 <-").replace("d = ", "e.1 = ").replace(", d)", ", e.1)")
RENAMED = RENAMED.replace("se.1", "sd").replace("Final", "End")
SMALLER = TRIAL.replace("a, b, d", "a, b").replace(GRAPH, "holm(a, b)").replace("\nd <-", "\n#")


def power(level, sd=1):
    """Of a z test with 100 in each arm, in closed form."""
    return stats.norm.cdf(0.4 / sd * 50**0.5 - stats.norm.isf(level))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def diff(old, new):
    Path("old.seq").write_text(old)
    Path("new.seq").write_text(new)
    found = json.loads(invoke("diff old.seq new.seq --json -o note.md").stdout)["designs"]["trial"]
    return found, " ".join(Path("note.md").read_text().split())


def checked(text):
    Path("t.seq").write_text(TRIAL)
    assert invoke("lock t.seq").exit_code == 0
    Path("t.seq").write_text(text)
    return invoke("lock --check t.seq")


def test_a_lock_survives_a_new_seed_and_shows_a_moved_weight():
    assert checked(TRIAL.rstrip() + " + simulation(seed = 7)").exit_code == 0
    result = checked(REWEIGHTED)
    assert result.exit_code == 1 and "the design changed" in result.stdout
    assert "hypotheses.b.level_2.alpha: 0.01500 → 0.009000" in result.stdout


def test_a_lock_tells_new_names_from_new_figures():
    result = checked(RENAMED)
    assert "the way that data are read changed" in result.stdout and "→" not in result.stdout


def test_a_lock_notices_the_software():
    checked(TRIAL)
    lock = json.loads(Path("t.seq.lock").read_text())
    lock["designs"]["trial"]["figures"]["hypotheses.a.level_1.Final.efficacy_z"] += 1e-4
    Path("t.seq.lock").write_text(json.dumps(lock))
    assert "the software changed" in invoke("lock --check t.seq").stdout


def test_a_moved_weight_shows_as_a_power_and_a_bound():
    found, note = diff(TRIAL, REWEIGHTED)
    assert [each["name"] for each in found["inputs"]] == ["graph(pass$a)"]
    moved = {each["name"]: each["new"] for each in found["consequences"]}
    assert moved["hypotheses.b.highest.power"]["value"] == pytest.approx(power(0.009))
    assert moved["hypotheses.b.highest.Final.efficacy_z"] == pytest.approx(stats.norm.isf(0.009))
    assert "familywise type I error is unchanged" in note


def test_alpha_that_was_unused_counts_as_a_rise():
    found, note = diff(TRIAL.replace("a = 0.02,", "a = 0.01,"), TRIAL)
    assert found["alpha_rises"] and "type I error rises from 0.015 to 0.025" in note


def test_new_names_are_the_only_edits():
    found, _ = diff(TRIAL, RENAMED)
    edits = [tuple(each.values()) for each in found["inputs"]]
    assert edits == [("hypothesis", "d", "e.1"), ("analysis", "Final", "End")]
    assert not found["consequences"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (TRIAL, SMALLER, "The hypothesis “Mood” is removed."),
        (SMALLER, TRIAL, "The hypothesis “Mood” is added."),
        (SINGLE, TRIAL, "The single design becomes a trial of three hypotheses"),
        (TRIAL, SINGLE, "The trial becomes a single design"),
        (TRIAL, TRIAL.replace("s <- 1", "s <- 2"), "For “Sleep”, the assumed standard deviation"),
        (TRIAL, TRIAL.replace("Pain", "Ache"), "No design changed"),
        (SINGLE.replace("trial", "x"), f"{TRIAL}{SINGLE.replace('trial', 'x')[7:]}", "was added"),
    ],
    ids=range(7),
)
def test_the_note_says_what_changed(old, new, words):
    found, note = diff(old, new)
    assert words in note and not found["alpha_rises"] and not found["data_mapping_changed"]


def test_compare_and_vary():
    text = (
        TRIAL + "other <- trial + hierarchy(a, b, d)\ncompare(trial, other)\nvary(trial, s = 1:2)"
    )
    records = study_records(compiled(text))
    every = records["comparisons"][0]["designs"]["other"]["reject_all"]
    assert every["value"] == pytest.approx(power(0.025) ** 3, abs=0.004)
    first = records["variations"][0]["rows"][1]["figures"]["reject.a"]
    assert first["value"] == pytest.approx(power(0.02, sd=2), abs=0.004)
    Path("t.seq").write_text(text)
    shown = invoke("show t.seq").stdout
    assert "Power to reject all" in shown and "deviation" in shown


def test_a_trial_is_not_compared_with_a_single_design():
    with pytest.raises(seqdsl.SeqError, match="only one is a whole trial"):
        compiled(
            f"{TRIAL}one <- {QUESTION} + errors(alpha = 0.025) + fixed(n = 20)\ncompare(trial, one)"
        )


def test_csv_has_a_row_for_each_hypothesis_level_and_analysis():
    Path("t.seq").write_text(TRIAL)
    invoke("show t.seq --csv out")
    rows = list(csv.DictReader(Path("out/trial-looks.csv").read_text().splitlines()))
    levels = [float(row["alpha"]) for row in rows]
    assert levels == [0.02, 0.005, 0.015, 0.005, 0.01, 0.025]
    assert [float(row["power"]) for row in rows] == pytest.approx(list(map(power, levels)))
    assert len(Path("out/trial-scenarios.csv").read_text().splitlines()) == 1 + 2 * 3


def test_fmt_gives_each_hypothesis_of_a_long_graph_a_line():
    Path("t.seq").write_text(TRIAL.replace("b = ", f"{'b' * 30} = "))
    invoke("fmt t.seq")
    assert f"\n      {'b' * 30} = c(d = 1)\n    )\n" in Path("t.seq").read_text()
