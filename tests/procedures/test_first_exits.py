"""Simulations that stop each trial at its end, against the rule itself on the same draws."""

import numpy as np
import pytest

from designs import ERRORS, GRADES, HALL_TWO_SIDED, trial
from seqdsl.model.scenario import Scenario

MIRRORED = f"{GRADES} + hypotheses(null = p == 0.53, alternative = p == c(0.9, 0.7), sides = 2)"
ORDERED = HALL_TWO_SIDED.replace("0.5))", "0.5), order_effect = 0.05)")
RANKS = "paired_ranks() + hypotheses(null = lehmann == 1, alternative = lehmann == {}, sides = {})"


@pytest.mark.parametrize(
    "rule", ["", "group = 4, min_n = 10, max_n = 30, ", "max_n = 25, at_cap = 'no_decision', "]
)
@pytest.mark.parametrize(
    ("question", "method"),
    [
        (HALL_TWO_SIDED, "invariance"),
        (MIRRORED, "invariance"),
        (ORDERED, "intersection"),
        (RANKS.format(3, 2), "intersection"),
        (RANKS.format(0.4, 1), None),
    ],
)
def test_the_same_trials_end_in_the_same_way(question, method, rule):
    sides = f", two_sided = '{method}'" if method else ""
    test = trial(
        question, ERRORS, f"sprt({rule}limits = c(-1.5, 2){sides})", "simulation(runs = 1500)"
    )
    for point in (test.hypotheses.null, test.targets[0]):
        quick = test.simulated_by_exits(Scenario(point), plotted=False)
        by_rule = test.simulated(Scenario(point), purpose=test.purpose)
        assert np.array_equal(quick.n, by_rule.n)
        assert np.array_equal(quick.chance, by_rule.chance)
