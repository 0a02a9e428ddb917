"""Inference on the far side of a two-sided design whose futility bound is signed."""

import math

import pytest
from scipy import optimize, stats

from designs import trial
from seqdsl.monitoring.rules import monitor

SIGNED = """two_means(sd = 1) + errors(alpha = 0.05) +
  hypotheses(null = difference == 0, alternative = difference == 0.3, sides = 2) +
  group_sequential(at = c(150, 300, 450), efficacy = spend_obf(), futility = z_bounds(0),
                   signed_futility = TRUE, binding = {})"""


def low_tail(first_bound, n, z, difference, lowest=None):
    """By SciPy's bivariate normal law: reject low at the first look, or go on and end below z."""
    means, rho = [difference * math.sqrt(size / 4) for size in (150, n)], math.sqrt(150 / n)
    law = stats.multivariate_normal(means, [[1, rho], [rho, 1]])
    law.abseps = law.releps = 1e-9
    lowest = -first_bound if lowest is None else lowest
    later = law.cdf([first_bound, z], lower_limit=[lowest, -50])
    return stats.norm.cdf(-first_bound - means[0]) + later


@pytest.mark.parametrize(
    ("summary", "status"),
    [
        ({"n": [150, 300], "z": [0.1, -2.3]}, "accept"),
        ({"n": [150, 300, 330], "z": [0.1, -2.6, -2.45], "overrun": [0, 0, 1]}, "reject"),
    ],
)
def test_the_upper_limit_agrees_with_a_significant_p_value(summary, status):
    result = monitor(trial(SIGNED.format("FALSE")), summary)
    ending = result.path[0]["upper"], summary["n"][-1], summary["z"][-1]
    upper = optimize.brentq(lambda difference: low_tail(*ending, difference) - 0.025, -1, 1)
    assert result.status == status and upper < 0
    assert result.inference["p_value"] == pytest.approx(2 * low_tail(*ending, 0), abs=1e-6)
    assert result.inference["upper"] == pytest.approx(upper, abs=1e-4)


def test_an_overrun_keeps_the_ordering_of_the_rejection():
    summary = {"n": [150, 300, 330], "z": [0.1, -2.6, -2.45], "overrun": [0, 0, 1]}
    result = monitor(trial(SIGNED.format("TRUE")), summary)
    tail = low_tail(result.path[0]["upper"], 330, -2.45, 0, lowest=0)
    assert result.inference["p_value"] == pytest.approx(2 * tail, abs=1e-6)
