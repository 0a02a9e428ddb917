"""Monitoring several arms against one control."""

import math

import numpy as np
import pytest
from scipy import stats

import seqdsl
from designs import trial
from seqdsl import reports
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.rules import monitor


def design(more="", binding="TRUE", efficacy="obrien_fleming()"):
    """With binding futility, MAMS 3.0.2 gives the bounds 2.932 and 2.073."""
    return trial(
        "two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.545)",
        f"errors(alpha = 0.05) + treatments(c('A', 'B', 'C'){more})",
        f"group_sequential(at = c(164, 328), efficacy = {efficacy}, futility = z_bounds(0), "
        f"binding = {binding})",
    )


def run(procedure, *looks, sizes=(82, 164), **marks):
    rows = [(arm, n, z) for look, n in zip(looks, sizes, strict=False) for arm, z in look.items()]
    data = dict(zip(("arm", "n", "z"), zip(*rows, strict=True), strict=True))
    result = monitor(procedure, data, **marks)
    assert reports.interim(Protocol(), procedure, result, brief=False).blocks
    return result


def statuses(result):
    return [result.status, *(arm["status"] for arm in result.arms.values())]


def codes(result):
    return [warning["code"] for warning in result.warnings]


FIRST = {"A": 0.0, "B": 1.0, "C": 2.0}


def test_the_planned_looks_have_the_planned_bounds_and_their_intervals():
    interim = run(design(), FIRST)
    assert statuses(interim) == ["continue", "accept", "continue", "continue"]
    assert interim.next == {"n": 164, "arms": ["B", "C"]}
    final = run(design(), FIRST, {"B": 2.07, "C": 2.08})
    assert statuses(final) == ["reject", "accept", "accept", "reject"]
    assert [look["upper"] for look in final.path] == pytest.approx([2.932, 2.073], abs=5e-4)
    limits = [final.arms["C"][f"repeated_{end}"] for end in ("lower", "upper")]
    error = math.sqrt(2 / 82)
    assert limits == pytest.approx([(2.08 - 2.073) * error, (2.08 + 2.073) * error], abs=1e-4)
    assert final.n == 41 + 3 * 82


def test_a_look_off_schedule_spends_what_the_function_allows():
    result = run(design(efficacy="spend_obf()"), FIRST, sizes=[100])
    allowed = 2 * stats.norm.sf(stats.norm.isf(0.025) / math.sqrt(100 / 164))
    law = stats.multivariate_normal(cov=[[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]], seed=1)
    assert 1 - law.cdf([result.path[0]["upper"]] * 3) == pytest.approx(allowed, abs=3e-5)


def test_the_two_ways_of_stopping():
    looks = {"A": 3.0, "B": 1.0, "C": 2.0}, {"B": 1.0, "C": 2.5}
    first, each = run(design(), *looks), run(design(", stop = 'each'"), *looks)
    assert statuses(first) == ["reject", "reject", "accept", "accept"]
    assert codes(first) == ["overrun"]
    assert statuses(each) == ["reject", "reject", "accept", "reject"]


def test_only_the_best_arm_is_kept():
    keeping = design(", keep = 1")
    assert statuses(run(keeping, FIRST)) == ["continue", "accept", "accept", "continue"]
    assert run(keeping, {"A": 1, "B": 1, "C": 0.5}, {"B": 3}).selected == "B"
    for second in ({"B": 1, "C": 3}, {"B": 3}):
        with pytest.raises(seqdsl.SeqError, match="only arm C is kept"):
            run(keeping, FIRST, second)


def test_an_arm_comes_back_only_if_its_bound_does_not_bind():
    looks = FIRST, {"A": 2.5, "B": 1}
    with pytest.raises(seqdsl.SeqError, match=r"row 4.*comes back after it was dropped"):
        run(design(), *looks)
    result = run(design(binding="FALSE"), *looks)
    assert statuses(result) == ["reject", "reject", "accept", "accept"]
    assert codes(result) == ["futility_overruled", "arm_missing"]


def test_a_bound_on_the_effect_is_applied_at_each_arms_own_standard_error():
    procedure = trial(
        "two_means(sd = 1) + hypotheses(null = difference >= 0, alternative = difference <= -0.5)",
        "errors(alpha = 0.025) + treatments(2)",
        "group_sequential(at = c(150, 300), efficacy = pocock(), futility = effect_bounds(-0.1))",
    )
    data = {"arm": [1, 2], "n": [100, 100], "estimate": [-0.09, -0.11], "se": [0.1, 0.4]}
    result = monitor(procedure, data)
    assert statuses(result) == ["continue", "accept", "continue"]
    assert [arm["path"][0]["lower"] for arm in result.arms.values()] == pytest.approx([1, 0.25])


def test_a_look_that_is_left_out_is_warned_of():
    assert codes(run(design(), FIRST, sizes=[164])) == ["looks_missing"]
    assert codes(run(design(), FIRST, sizes=[164], skipped=True)) == []


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"arm": ["A", "B", "D"], "n": [82] * 3, "z": [1] * 3}, "must be A, B or C"),
        ({"arm": ["A", "B"], "n": [82] * 2, "z": [1] * 2}, "no row for arm C"),
        ({"arm": ["A", "B", "C"], "n": [82, 82, 164], "z": [1] * 3}, "too far apart"),
        ({"n": [82], "z": [1]}, "summary by arm"),
    ],
)
def test_refusals(data, words):
    with pytest.raises(seqdsl.SeqError, match=words):
        monitor(design(), data)


def test_given_bounds_count_the_looks_still_to_come():
    """Against SciPy's multivariate normal law: two arms at three looks."""
    procedure = trial(
        "two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.5)",
        "errors(alpha = 0.025) + treatments(c('A', 'B'))",
        "group_sequential(at = c(120, 240, 360), efficacy = z_bounds(2.45))",
    )
    looks = [[math.sqrt(min(i, j) / max(i, j)) for j in (1, 2, 3)] for i in (1, 2, 3)]
    law = stats.multivariate_normal(cov=np.kron([[1, 0.5], [0.5, 1]], looks), seed=1)
    level = 1 - law.cdf([2.45] * 6)
    result = run(procedure, {"A": 1, "B": 1}, sizes=[80])
    assert result.interim["attained_alpha"] == pytest.approx(level, abs=1e-4)
    assert result.interim["repeated_level"] == pytest.approx(1 - 2 * level, abs=2e-4)
    assert "alpha_exceeded" in codes(result)
