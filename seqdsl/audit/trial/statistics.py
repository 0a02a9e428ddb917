"""The z statistics of all of a trial's hypotheses, from the steps of correlated random walks."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from seqdsl.audit import normal_model
from seqdsl.model.scenario import Point, Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.simulation import Generator
from seqdsl.trials.account import TrialAccount
from seqdsl.trials.trial import Trial
from seqdsl.trials.truths import Truth

STRONG = 0.9
_SCORES = np.linspace(-7, 7, 141)


@dataclass(frozen=True, eq=False)
class Statistics:
    """Hypotheses that share an outcome read one walk."""

    trial: Trial
    _law_tables: dict[tuple[int, Point], Floats | None] = field(default_factory=dict)
    _means: dict[tuple[int, Point], Floats] = field(default_factory=dict)

    @cached_property
    def outcomes(self) -> list[int]:
        """The first hypothesis of each."""
        return sorted(set(self.trial.truths.outcomes))

    @cached_property
    def correlations(self) -> dict[str, Floats]:
        """[outcome, outcome]. In the negative one, every second outcome has its sign turned."""
        count = len(self.outcomes)
        found = {"stated": self.trial.joint.correlations[np.ix_(self.outcomes, self.outcomes)]}
        if count > 1:
            signs = (-1.0) ** np.arange(count)
            found["positive"] = STRONG + (1 - STRONG) * np.eye(count)
            found["negative"] = found["positive"] * np.outer(signs, signs)
        return found

    @cached_property
    def _times(self) -> list[Floats]:
        """Of each hypothesis's looks, as shares of the most information that its outcome gets."""
        information = []
        for each in self.trial.hypotheses:
            own = normal_model.information(each.test)
            scale = each.test.last_information if each.outcome.has_own_information else 1
            information.append(own * scale)
        pairs = list(zip(information, self.trial.truths.outcomes, strict=True))
        return [own / max(x[-1] for x, other in pairs if other == first) for own, first in pairs]

    @cached_property
    def _grid(self) -> Floats:
        return np.unique(np.concatenate(self._times))

    @property
    def values(self) -> int:
        """The random numbers of one trial."""
        return len(self._grid) * len(self.outcomes)

    def noise(self, generator: Generator, runs: int, correlation: str) -> list[Floats]:
        """For each hypothesis, standard normal scores [look, trial]."""
        vectors, variances, _ = np.linalg.svd(self.correlations[correlation])
        mixing = vectors * np.sqrt(variances)
        walks, found = np.zeros((len(mixing), runs)), {}
        for time, step in zip(self._grid.tolist(), np.diff(self._grid, prepend=0), strict=True):
            walks = walks + math.sqrt(step) * mixing @ generator.standard_normal(walks.shape)
            found[time] = walks
        return [
            np.array([found[t][self.outcomes.index(first)] / math.sqrt(t) for t in times.tolist()])
            for times, first in zip(self._times, self.trial.truths.outcomes, strict=True)
        ]

    def z(self, noise: list[Floats], truth: Truth) -> list[Floats]:
        """For each hypothesis, [look, trial], before its `means` are added."""
        found = []
        for index, (scores, point) in enumerate(zip(noise, truth, strict=True)):
            if (table := self._law_table(index, point)) is None:
                found.append(scores)
            else:
                looks = zip(scores, table, strict=True)
                found.append(np.array([np.interp(own, _SCORES, z) for own, z in looks]))
        return found

    def _law_table(self, index: int, point: Point) -> Floats | None:
        """[look, score]: z at a grid of normal scores, if it has a law of its own."""
        if (index, point) not in self._law_tables:
            hypothesis, table = self.trial.hypotheses[index], None
            if law := normal_model.own_law(hypothesis.test, Scenario(point)):
                looks, scores = range(len(hypothesis.counts)), _SCORES.tolist()
                table = np.array([[law.z_with_score(look, x) for x in scores] for look in looks])
            self._law_tables[index, point] = table
        return self._law_tables[index, point]

    def means(self, truth: Truth) -> list[Floats]:
        """For each hypothesis, [look, level], with the level 0 first."""
        for key in set(enumerate(truth)) - set(self._means):
            self._means[key] = self._means_of(*key)
        return [self._means[key] for key in enumerate(truth)]

    def _means_of(self, index: int, point: Point) -> Floats:
        """The drift may depend on the level. It is derived at those printed, and interpolated."""
        hypothesis, times = self.trial.hypotheses[index], self._times[index]
        drifts = np.zeros(1 + len(hypothesis.levels))
        if len(hypothesis.levels) and self._law_table(index, point) is None:
            tests = TrialAccount(self.trial).tests(hypothesis)
            derived = [normal_model.drift(test, Scenario(point)) for test in tests]
            scores = special.ndtri(hypothesis.levels / (2 if self.trial.two_sided else 1))
            drifts[1:] = np.interp(scores, [-test.scale.critical for test in tests], derived)
        return np.outer(np.sqrt(times / times[-1]), drifts)
