"""The audit of a whole trial agrees with a right engine, and fails on each fault put into it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from designs import compiled, invoke
from seqdsl.audit.audited import audited
from seqdsl.audit.trial.levels import levels_by_set
from seqdsl.endpoints.accumulation import Events
from seqdsl.trials import recycling
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.joint import Joint
from seqdsl.trials.multiplicity import Stage

GRAPH = """graph(alpha = c(a = 0.015, b = 0.01), then = hierarchy(d),
  pass = list(a = c(b = 0.5, c = 0.5), b = c(a = 0.7, c = 0.3), c = c(a = 1)))"""
TRIAL = """
mean <- two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.35)
looks <- tested(at = c(IA = 200, Final = 300), efficacy = spend_pocock())
a <- mean + looks
b <- mean + looks
c <- mean + looks
d <- survival(control_median = 6) + hypotheses(null = hr >= 1, alternative = hr <= 0.6) +
  tested(at = c("IA", "Final"), efficacy = spend_obf())
trial <- endpoints(a, b, c, d) + enrollment(n = 300, duration = 18) + errors(alpha = 0.025) +
  analyses(IA = when(a), Final = when(a)) + correlation(a, b, 0.6) + simulation(runs = 3000) + {}
"""


def failed(multiplicity=GRAPH):
    """The methods and quantities of the checks that fail."""
    audit = audited(compiled(TRIAL.format(multiplicity))["trial"]).audit
    return {(check.method, check.quantity) for check in audit.failures}


@pytest.mark.parametrize(
    "multiplicity",
    [
        "co_primary(a, b, then = holm(c, d), look_back = FALSE)",
        "hierarchy(a, then = co_primary(b, c, then = hierarchy(d, look_back = FALSE)))",
    ],
)
def test_a_right_engine_agrees(multiplicity):
    assert not failed(multiplicity)


def test_the_second_levels_are_those_of_the_update_by_hand():
    """After a, b has 0.02 × 0.5 and passes all to c. Its tiny edge alone takes the rest there."""
    shares = {("a", "b"): 0.5, ("b", "a"): 1 - 1e-9, ("b", "c"): 1e-9, ("a", "c"): 0.0}
    leaking = Stage("graph", ("a", "b", "c"), {"a": 0.02}, shares, True)
    assert levels_by_set("abc", [leaking])[0b001] == pytest.approx([0, 0.01, 0])
    assert levels_by_set("abc", [leaking])[0b011, 2] == pytest.approx(2e-11, rel=1e-6, abs=0)
    closed = replace(leaking, shares=shares | {("a", "b"): 1.0})
    assert levels_by_set("abc", [closed])[0b011] == pytest.approx([0, 0, 0.02])


def test_a_wrong_update_of_the_shares(monkeypatch):
    def without_update(first, shares):
        levels = first[None]
        for j in range(len(first)):
            passed = levels + levels[:, j, None] * shares[j]
            levels = np.concatenate([levels, passed])
        is_rejected = np.arange(len(levels))[:, None] >> np.arange(len(first)) & 1
        return np.where(is_rejected, 0, levels)

    monkeypatch.setattr(recycling, "graph_levels", without_update)
    assert ("absorption", "wrong_levels") in failed()


def test_a_moved_bound(monkeypatch):
    right = Hypothesis.test_at
    monkeypatch.setattr(Hypothesis, "test_at", lambda *given: moved(right(*given)))

    def moved(test):
        test.bounds.efficacy[0] += 0.001
        return test

    assert ("integration", "alpha_spent") in failed()


def test_bounds_that_let_too_many_through(monkeypatch):
    right = Hypothesis.efficacy_bounds
    monkeypatch.setattr(Hypothesis, "efficacy_bounds", lambda *given: right(*given) - 0.3)
    assert {("familywise", "familywise_error"), ("integration", "simulated_bounds")} <= failed()


@pytest.mark.parametrize("stated", [True, False])
def test_looking_back_other_than_as_stated(monkeypatch, stated):
    right = Hypothesis.__init__
    monkeypatch.setattr(
        Hypothesis,
        "__init__",
        lambda self, **given: right(self, **given | {"look_back": not stated}),
    )
    assert ("closure", "wrong_decisions") in failed(
        f"holm(a, b, c, d, look_back = {str(stated).upper()})"
    )


def test_a_co_primary_hypothesis_that_is_rejected_alone(monkeypatch):
    monkeypatch.setattr(recycling.Recycling, "_rejectable", lambda self, crossed: crossed)
    assert ("closure", "wrong_decisions") in failed("co_primary(a, b, then = holm(c, d))")


def test_a_correlation_that_is_ignored(monkeypatch):
    monkeypatch.setattr(Joint, "covariance", property(lambda self: np.eye(8)))
    assert ("joint_walks", "reject_any") in failed()


def test_a_wrong_calendar(monkeypatch):
    right = Events.count_by
    monkeypatch.setattr(Events, "count_by", lambda self, time: right(self, 1.02 * time))
    assert failed() == {("schedule", "count")}


def test_the_commands(tmp_path):
    (path := tmp_path / "trial.seq").write_text(TRIAL.format(GRAPH))
    found = json.loads(invoke("audit --json", path).stdout)["designs"]["trial"]
    assert found["agrees"] and found["unchecked"] == []
    familywise = [check for check in found["checks"] if check["method"] == "familywise"]
    # Every set of four but the empty one, at three correlations.
    assert len({(*check["true_nulls"], check["correlation"]) for check in familywise}) == 45
    assert [each["hypothesis"] for each in found["findings"]] == list("aabbccdd")
    (small := tmp_path / "small.seq").write_text(TRIAL.format("hierarchy(a)"))
    assert "checks by a second method agree" in invoke("audit", small).stdout
    result = invoke("render --profile appendix", small, "-o", page := tmp_path / "appendix.html")
    assert result.exit_code == 0 and "beside the closed test" in page.read_text("utf-8")
