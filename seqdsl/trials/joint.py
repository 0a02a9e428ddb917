"""The chances of a trial's rejections, by simulating the statistics of all its hypotheses.

Each hypothesis's score is a Brownian motion in its own information fraction. Two of them, at the
fractions s and t, have the covariance ρ min(s, t). Every analysis is taken to happen.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Point, Scenario
from seqdsl.numerics.arrays import Bools, Floats
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Generator, Stream
from seqdsl.sequential.law import ZLaw
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.recycling import Recycling

# A share of so many trials has a standard error of at most 0.001.
LEAST_RUNS = 250_000


@dataclass(frozen=True, eq=False)
class Joint:
    hypotheses: Sequence[Hypothesis]
    analyses: Sequence[str]
    recycling: Recycling
    # [hypothesis, hypothesis]. It is 1 for two that share one outcome.
    correlations: Floats
    # For each hypothesis, the first with which it shares its outcome, or else itself.
    outcomes: Sequence[int]

    @cached_property
    def covariance(self) -> Floats:
        """Of the normal scores of all z statistics, by hypothesis and then by look."""
        owners = np.repeat(range(len(self.hypotheses)), [len(h.counts) for h in self.hypotheses])
        t = np.concatenate([self._fractions(index) for index in range(len(self.hypotheses))])
        in_time = np.minimum.outer(t, t) / np.sqrt(np.outer(t, t))
        return np.asarray(self.correlations[np.ix_(owners, owners)] * in_time)

    def _fractions(self, index: int) -> Floats:
        """Hypotheses that share an outcome count from the largest information of any of them."""
        pairs = zip(self.hypotheses, self.outcomes, strict=True)
        most = max(h.test.last_information for h, first in pairs if first == self.outcomes[index])
        test = self.hypotheses[index].test
        return test.bounds.fractions * test.last_information / most

    @cached_property
    def _root(self) -> Floats:
        """By eigenvalues, since the covariance is singular where an outcome is shared."""
        values, vectors = np.linalg.eigh(self.covariance)
        return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)

    def rows(self, truths: Sequence[Sequence[Point]], runs: int, seed: int) -> list[Row]:
        """For each set of true values, one for each hypothesis. All use the same random numbers."""
        bounds = [
            [_score_bounds(h, point) for h, point in zip(self.hypotheses, truth, strict=True)]
            for truth in truths
        ]
        everything = 2 ** len(self.hypotheses) - 1

        def tallies(generator: Generator, count: int) -> Floats:
            scores = self._root @ generator.standard_normal((len(self._root), count))
            found = []
            for of_truth in bounds:
                toward = self._least_levels(scores, [each[0] for each in of_truth])
                away = None
                if self.hypotheses[0].design.hypotheses.two_sided:
                    away = self._least_levels(-scores, [each[1] for each in of_truth])
                passed, opposite = self.recycling.rejections(toward, away)
                rejected = passed | opposite
                each = [rejected >> h & 1 for h in range(len(self.hypotheses))]
                events = [*each, rejected > 0, rejected == everything]
                found.append([np.count_nonzero(event) for event in events])
            return np.array(found, dtype=float)

        values = len(self._root) + len(self.analyses) * len(self.hypotheses)
        shares = np.asarray(sum(Stream(seed, "joint").blocks(tallies, runs, values))) / runs
        return [self._row(row, runs) for row in shares.tolist()]

    def rejected_toward(self, z: Sequence[Floats]) -> Bools:
        """[hypothesis, trial], from each one's z as [look, trial]. A far side is not read."""
        bounds = [each.bounds_by_level for each in self.hypotheses]
        passed, _ = self.recycling.rejections(self._least_levels(np.concatenate(z), bounds))
        return np.array([passed >> h & 1 for h in range(len(z))], dtype=bool)

    def _row(self, shares: Sequence[float], runs: int) -> Row:
        # A share of 0 or 1 is still uncertain by about one trial.
        errors = [max(math.sqrt(share * (1 - share) / runs), 1 / runs) for share in shares]
        *each, any_one, every = (
            Estimate(share, "simulation", error)
            for share, error in zip(shares, errors, strict=True)
        )
        by_name = dict(zip(self.recycling.names, each, strict=True))
        return {"reject": by_name, "reject_any": any_one, "reject_all": every}

    def _least_levels(self, scores: Floats, bounds: Sequence[Floats]) -> Floats:
        """[analysis, trial, hypothesis]: the least level at which it can be rejected."""
        shape = len(self.analyses), scores.shape[1], len(self.hypotheses)
        found, rows = np.full(shape, math.inf), iter(scores)
        for index, (hypothesis, by_level) in enumerate(zip(self.hypotheses, bounds, strict=True)):
            levels = np.append(hypothesis.levels, math.inf)
            for look, name in enumerate(hypothesis.analyses):
                # The bounds fall as the level rises.
                least = levels[np.searchsorted(-by_level[:, look], -next(rows))]
                start = self.analyses.index(name)
                lasts = hypothesis.look_back or name == hypothesis.analyses[-1]
                counted = found[start : None if lasts else start + 1, :, index]
                np.minimum(counted, least, out=counted)
        return found


def _drifts(hypothesis: Hypothesis, point: Point) -> Floats:
    """At each level, the drift that gives the hypothesis's power there.

    Where an estimate's variance under the null is not its true one, that drift is linear in the
    level's critical value (see `Scale.drift`), so the lowest and the largest level give them all.
    """
    levels, sides = hypothesis.levels, hypothesis.test.specification.sides
    if not len(levels):
        return levels
    ends = [hypothesis.at_level(x).truth(Scenario(point))[1] for x in levels[[0, -1]].tolist()]
    scores = special.ndtri(levels / sides)
    return np.asarray(np.interp(scores, scores[[0, -1]], np.array(ends, dtype=float)))


def _score_bounds(hypothesis: Hypothesis, point: Point) -> tuple[Floats, Floats]:
    """[level, look]: what the normal score of z must reach, and what its negative must."""
    test, bounds = hypothesis.test, hypothesis.bounds_by_level
    _, truth = test.truth(Scenario(point))
    if not isinstance(truth, ZLaw):
        means = np.outer(_drifts(hypothesis, point), np.sqrt(test.bounds.fractions))
        return bounds - means, bounds + means
    toward, away = np.full((2, *bounds.shape), math.inf)
    for (level, look), z in np.ndenumerate(bounds):
        if math.isfinite(z):
            toward[level, look] = truth.normal_score(look, z)
            away[level, look] = -truth.normal_score(look, -z)
    return toward, away
