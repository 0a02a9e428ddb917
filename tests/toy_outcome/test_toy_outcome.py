"""A new outcome is one module, its wording and one line in the vocabulary."""

import json
import math
import shutil
from pathlib import Path

import pytest
from scipy import stats

from designs import invoke
from seqdsl import resources
from seqdsl.language.declaration import Declaration
from seqdsl.report.templates import standard
from seqdsl.vocabulary import OUTCOME, VOCABULARY
from toy_outcome.two_waits import TwoWaits

DESIGN = """trial <- two_waits(ratio = 2) +
  hypotheses(null = mean_ratio >= 1, alternative = mean_ratio <= 0.7) +
  errors(alpha = 0.025, power = 0.9) + simulation(runs = 2000) +
  group_sequential(looks = 2, efficacy = spend_obf(), futility = effect_bounds(1))
"""


@pytest.fixture(autouse=True)
def added(tmp_path, monkeypatch):
    monkeypatch.setitem(VOCABULARY, "two_waits", Declaration("two_waits", OUTCOME, TwoWaits))
    templates = shutil.copytree(resources.TEMPLATES, tmp_path / "templates")
    shutil.copy(Path(__file__).with_name("two_waits.xml.j2"), templates / "wording/outcomes")
    monkeypatch.setattr(resources, "TEMPLATES", templates)
    monkeypatch.chdir(tmp_path)
    Path("t.seq").write_text(DESIGN)
    standard.cache_clear()
    yield
    standard.cache_clear()


@pytest.mark.parametrize(
    "line",
    [
        "check --strict t.seq",
        "show t.seq",
        "fmt t.seq",
        "lock t.seq",
        "diff t.seq t.seq",
        "render t.seq --profile appendix -o t.html",
    ],
)
def test_it_goes_through_every_command(line):
    assert invoke(line).exit_code == 0


def test_its_fixed_size_is_the_normal_formulas():
    Path("t.seq").write_text(DESIGN[: DESIGN.index("group_sequential")] + "fixed()")
    size = 4.5 * ((stats.norm.isf(0.025) + stats.norm.isf(0.1)) / math.log(0.7)) ** 2
    (look,) = json.loads(invoke("show t.seq --json").stdout)["designs"]["trial"]["looks"]
    assert look["n_by_arm"] == [math.ceil(2 * size / 3), math.ceil(size / 3)]


def test_monitor_applies_its_own_test():
    Path("d.csv").write_text("wait,arm\n1,Treatment\n3,Treatment\n4,Control\n6,Control\n")
    (row,) = json.loads(invoke("monitor t.seq d.csv --json -o r.html").stdout)["path"]
    assert (row["effect"], row["statistic"]) == pytest.approx((0.4, -math.log(0.4)))


def test_a_rule_that_it_has_no_answer_for_is_refused():
    Path("t.seq").write_text(DESIGN[: DESIGN.index("group_sequential")] + "sprt()")
    assert "sprt() does not suit two_waits()" in invoke("check t.seq").output
