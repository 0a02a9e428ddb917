import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from seqdsl.numerics import jump_walk, quadrature
from seqdsl.numerics.barriers import Limits
from seqdsl.numerics.count_walk import count_walk, count_walks
from seqdsl.numerics.counts import Binomial, Poisson
from seqdsl.numerics.look_walk import LookWalk
from seqdsl.numerics.quadrature import legendre
from seqdsl.numerics.schedule import Schedule
from seqdsl.numerics.simulation import Stream, Trials, simulate
from seqdsl.numerics.smooth_walk import NormalStep, smooth_walk
from seqdsl.numerics.stopping import Decision
from seqdsl.numerics.weighted_binomials import WeightedBinomials


@given(st.floats(0.001, 0.999), st.integers(1, 3000), st.sampled_from([0.3, 0.025, 1e-9]))
def test_count_laws_match_scipy_stats(p, n, level):
    for law, peer in ((Binomial(p), stats.binom(n, p)), (Poisson(p), stats.poisson(n * p))):
        high, low = law.critical(n, level, 1), law.critical(n, level, -1)
        assert peer.sf(high - 1) <= level * (1 + 1e-8) and peer.sf(high - 2) > level
        assert peer.cdf(low) <= level * (1 + 1e-8) and peer.cdf(low + 1) > level
        assert law.at_least(high, n) == pytest.approx(peer.sf(high - 1), rel=1e-9, abs=0)
        assert law.pmf(low, n) == pytest.approx(peer.pmf(low), rel=1e-9, abs=0)


def test_normal_walk_matches_the_multivariate_normal_distribution():
    """Looks at 4, 8 and 9: the last group is short."""
    n, limits = np.array([4, 8, 9]), Limits(-1.5, 2.5, 0.3)
    walk = smooth_walk(NormalStep(0.1, 0.7), limits, Schedule(4, 9), 1e-13, quadrature.FINE)
    law = {"mean": 0.1 * n, "cov": 0.49 * np.minimum.outer(n, n)}
    peer = stats.multivariate_normal(**law, seed=1)
    peer.abseps, peer.releps = 1e-7, 0
    expected = peer.cdf([2.5, 2.5, 50], lower_limit=[-1.5, -1.5, 0.3])
    assert walk.chance[Decision.REJECT, 2] == pytest.approx(expected, abs=1e-6)


def test_a_long_normal_walk_matches_siegmunds_corrected_diffusion():
    """With small steps, overshoot moves each limit out by 0.5826 of a step's sd."""
    walk = smooth_walk(NormalStep(0, 0.05), Limits(-2, 3, 0), Schedule(), 1e-13, quadrature.FINE)
    lower, upper = 2 + 0.05 * 0.5825971579, 3 + 0.05 * 0.5825971579
    assert walk.reject.value == pytest.approx(lower / (lower + upper), abs=1e-8)
    assert walk.asn.value == pytest.approx(lower * upper / 0.05**2, abs=0.3)


def bracket(jumps, chances, limits, rounding, cell=2e-4):
    """Every jump rounded one way on a lattice: a bound on the chance of rejecting."""
    steps = rounding(np.array(jumps) / cell).astype(int)
    low, high = math.floor(limits.lower / cell), math.ceil(limits.upper / cell)
    pad = abs(steps).max()
    mass, rejected = np.zeros(high - low + 2 * pad + 1), 0.0
    mass[pad - low] = 1
    while mass.sum() > 1e-9:
        mass = sum(c * np.roll(mass, s) for c, s in zip(chances, steps, strict=True))
        rejected += mass[pad + high - low :].sum()
        mass[: pad + 1] = mass[pad + high - low :] = 0
    return rejected


def test_jump_walk_lies_between_the_walks_rounded_down_and_up():
    jumps, chances = np.log([1.6, 0.4, 1.2, 0.8]), np.array([0.2, 0.15, 0.35, 0.3])
    limits = Limits(-2.25, 2.89, 0)
    found = jump_walk.JumpWalk(jumps, limits, Schedule(), jump_walk.FINE).run(chances, 1e-10)
    low, high = (bracket(jumps, chances, limits, way) for way in (np.floor, np.ceil))
    assert low < found.reject.value < high < low + 2e-3


@pytest.mark.parametrize("sizes", [(0, 0), (3, 0), (6, 8), (30, 45), (4, 5, 6)])
@pytest.mark.parametrize("weights", [(math.log(4), math.log(1.5), 0.2), (2, 1, 1)])
def test_weighted_binomials_match_enumeration(sizes, weights):
    null, true = (0.5, 0.45, 0.5)[: len(sizes)], (0.8, 0.6, 0.55)[: len(sizes)]
    outcomes = np.array(list(itertools.product(*(range(size + 1) for size in sizes))))
    scores = (2 * outcomes - sizes) @ np.array(weights[: len(sizes)])
    under_null, under_true = (stats.binom.pmf(outcomes, sizes, p).prod(1) for p in (null, true))
    rejecting = [s for s in scores if under_null[scores > s - 1e-9].sum() <= 0.05]
    expected = min(rejecting, default=math.inf)

    law = WeightedBinomials(sizes, weights)
    inside, critical = law.critical(0.05, [(p,) for p in null])
    assert critical == pytest.approx(expected)
    assert inside == pytest.approx(scores[scores < expected - 1e-9].max())
    power = law.at_least(critical, [(p,) for p in true])
    assert power[0] == pytest.approx(under_true[scores > expected - 1e-9].sum())


def until_heads(runs, stream):
    def decide(tosses):
        heads = tosses < 0.1
        decisions = np.where(heads.any(axis=1), Decision.REJECT, Decision.CONTINUE)
        return decisions, heads.argmax(axis=1) + 1

    return simulate(Trials(lambda rng, shape: rng.random(shape), decide, 4, None), runs, stream)


def test_simulator_recovers_the_geometric_distribution_and_its_standard_error():
    found = until_heads(300_000, Stream(1, "a"))
    assert found.asn.error == pytest.approx(math.sqrt(90 / 300_000), rel=0.02)
    assert found.asn.value == pytest.approx(10, abs=4 * found.asn.error)
    assert found.sd_n.value == pytest.approx(math.sqrt(90), abs=4 * found.sd_n.error)
    assert found.quantile(0.5) == 7
    assert found.accept.value == 0 < found.accept.error


def test_streams_repeat_and_differ_by_seed_label_and_block():
    streams = [Stream(1, "a"), Stream(1, "a"), Stream(2, "a"), Stream(1, "b")]
    means = [until_heads(5000, stream).asn.value for stream in streams]
    assert means[0] == means[1] and len(set(means)) == 3
    assert streams[0].generator(0).random() != streams[0].generator(1).random()


@pytest.mark.parametrize(("kind", "group", "looks"), [(Binomial, 1, 900), (Poisson, 3, 40)])
def test_many_laws_at_once_end_as_each_does_alone(kind, group, looks):
    laws = [kind(mean) for mean in (0, 0.01, 0.3, 0.31, 0.9, 1)]
    rule = [(n, int(0.3 * n) - 4, int(0.3 * n) + 5) for n in range(group, group * looks, group)]
    for law, together in zip(laws, count_walks(laws, rule, 1e-9), strict=True):
        for ours, alone in zip(together, count_walk(law, rule, 1e-9), strict=True):
            assert ours == pytest.approx(alone, rel=1e-12, abs=1e-300)


@pytest.mark.parametrize("count", [1, 2, 3, 7, 40, 301, 2000])
def test_legendre_nodes_are_scipys(count):
    points, weights = special.roots_legendre(count)
    found = legendre(count)
    assert found[0] == pytest.approx((points + 1) / 2, abs=1e-15)
    assert found[1] == pytest.approx(weights / 2, abs=2e-13)
    assert found[1].sum() == pytest.approx(1, abs=1e-14)


def test_looks_a_millionth_apart_against_the_bivariate_normal_law():
    # Between such looks the grids are cut into panels, and summed in blocks.
    walk = LookWalk(np.array([0.1, 0.100001, 1]), [0.0])
    walk.advance((-2, 2))
    walk.advance((-2.2, 2.2))
    z, weights = np.polynomial.legendre.leggauss(60)
    given = stats.norm.sf(1.5, 2 * z * np.sqrt(0.1), np.sqrt(0.9))
    expected = 2 * weights @ (stats.norm.pdf(2 * z) * given)
    assert walk.between(0, 1.5, np.inf) == pytest.approx(expected, rel=1e-9)
