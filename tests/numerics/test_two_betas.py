"""Posterior and predictive probabilities of two proportions, and the walk over two counts."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, special, stats

from seqdsl.numerics.two_betas import posterior_beyond, predictive
from seqdsl.numerics.two_binomials import EffectCurve, Event, TableWalk

EQUAL = EffectCurve((0, 1), (0, 1))
FLAT = (1, 1), (1, 1)


def closed_form(a_1, b_1, a_0, b_0):
    """P(p₁ > p₀) for a whole a₁, as a finite sum of positive terms."""
    i = np.arange(a_1)
    logs = special.betaln(a_0 + i, b_0 + b_1) - special.betaln(1 + i, b_1) - np.log(b_1 + i)
    return np.exp(logs - special.betaln(a_0, b_0)).sum()


@pytest.mark.parametrize("arms", [(1, 1), (7, 4), (60, 120), (400, 300)])
@pytest.mark.parametrize(
    "priors", [FLAT, ((1, 0.001), (0.001, 0.002)), ((2, 0.5), (0.3, 0.7)), ((300, 700), (3e4, 7e4))]
)
def test_both_tails_have_the_closed_form(arms, priors):
    (a_1, b_1), (a_0, b_0) = priors
    above = posterior_beyond(priors, arms, EQUAL, 1)
    below = posterior_beyond(priors, arms, EQUAL, -1)
    assert above + below == pytest.approx(1, abs=1e-9)
    for x_1, x_0 in itertools.product(*({0, 1, n // 3, n - 1, n} for n in arms)):
        expected = closed_form(a_1 + x_1, b_1 + (arms[0] - x_1), a_0 + x_0, b_0 + (arms[1] - x_0))
        assert above[x_1, x_0] == pytest.approx(expected, rel=1e-9, abs=1e-120)


def test_a_far_tail_is_the_exact_fraction():
    """With flat priors, none of n against all of n gives (n + 1)!² / (2n + 2)!."""
    expected = Fraction(math.factorial(151) ** 2, math.factorial(302))
    found = posterior_beyond(FLAT, (150, 150), EQUAL, -1)[150, 0]
    assert found == pytest.approx(float(expected), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("curve", "link"),
    [
        (EffectCurve((0, 0.9), (0.1, 1)), lambda p: p - 0.1),
        (EffectCurve((0.25, 1), (0, 0.75)), lambda p: p + 0.25),
        (EffectCurve((0, 0.6), (0, 1)), lambda p: 0.6 * p),
        (EffectCurve((0, 1), (0, 0.4)), lambda p: 2.5 * p),
        (EffectCurve((0, 1), (0, 1), math.log(7)), lambda p: 7 * p / (1 + 6 * p)),
    ],
)
def test_margins_against_adaptive_quadrature(curve, link):
    priors, arms = ((0.5, 0.5), (0.7, 2)), (45, 30)
    found = posterior_beyond(priors, arms, curve, -1)
    assert found + posterior_beyond(priors, arms, curve, 1) == pytest.approx(1, abs=1e-12)
    for x_1, x_0 in [(0, 0), (45, 30), (40, 3), (20, 12), (3, 25), (45, 0)]:

        def integrand(root, x_1=x_1, x_0=x_0):
            """In the fourth root of p, where the density has no pole."""
            p = root**4
            tail = special.betainc(0.5 + x_1, 45.5 - x_1, min(max(link(p), 0), 1))
            density = p ** (x_0 - 0.3) * (1 - p) ** (31 - x_0) / special.beta(0.7 + x_0, 32 - x_0)
            return 4 * root**3 * density * tail

        ends = [p**0.25 for p in curve.control]
        expected, _ = integrate.quad(integrand, 0, 1, points=ends, epsabs=0, epsrel=1e-11)
        assert found[x_1, x_0] == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_predictive_probability_against_scipy():
    region = np.random.default_rng(1).random((13, 10)) < 0.4
    found = predictive(((0.4, 2), (3, 0.1)), (5, 9), region)
    for x_1, x_0 in np.ndindex(6, 10):
        to_come = stats.betabinom.pmf(np.arange(8), 7, 0.4 + x_1, 7 - x_1)
        assert found[x_1, x_0] == pytest.approx(to_come @ region[x_1 : x_1 + 8, x_0])


def test_the_walk_against_every_sequence_of_results():
    arms, rng = [(2, 1), (2, 3), (5, 4)], np.random.default_rng(2)
    goes_on = [rng.random((n_1 + 1, n_0 + 1)) < 0.7 for n_1, n_0 in arms[:-1]]
    expected = np.zeros(3)
    for results in itertools.product((0, 1), repeat=9):
        first, second = results[:5], results[5:]
        chance = np.prod(stats.bernoulli.pmf(results, [0.3] * 5 + [0.8] * 4))
        for look, (n_1, n_0) in enumerate(arms):
            expected[look] += chance
            if look == 2 or not goes_on[look][sum(first[:n_1]), sum(second[:n_0])]:
                break
    found = Event(TableWalk(arms).reached(goes_on)).by_look(np.array([0.3]), np.array([0.8]))
    assert found[:, 0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("table", [(0, 0), (1, 0), (17, 5), (200, 100)])
def test_the_largest_chance_of_one_table_is_at_the_pooled_proportion(table):
    given = np.zeros((201, 101))
    given[table] = 1
    p = sum(table) / 300
    value, position = Event([given]).largest(EQUAL)
    assert value == pytest.approx(np.prod(stats.binom.pmf(table, (200, 100), p)), rel=1e-8)
    assert position == pytest.approx(p, abs=1e-5)
