"""Hall's exact test of graded preferences, given how many there are of each grade (section 4)."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from seqdsl.endpoints.preferences.outcome import Preferences
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.simulation import Stream
from seqdsl.numerics.stopping import Decision
from seqdsl.numerics.weighted_binomials import Chances, WeightedBinomials
from seqdsl.procedures.design import Design
from seqdsl.procedures.path import Path

# The number of preferences in each cell that the test scores.
Counts = tuple[int, ...]

# Where counts are sampled, the test given them stays exact, so few samples are needed.
_RUNS_PER_SAMPLE = 50


class ConditionalTest:
    """The score is T = Σ weight × (preferences for A − for B), and a large T favors side 0.

    Each side has its own tail of the one score, so the two never both reject.
    """

    def __init__(self, design: Design, rule: str) -> None:
        outcome = design.outcome_for(rule, Preferences, "it is for preferences()")
        hypotheses = design.hypotheses
        if hypotheses.unequal:
            message = "the conditional test needs two sides that mirror each other"
            raise DesignError(message, "sprt() takes unequal sides", "hypotheses", "alternative")
        self.outcome, self.sides = outcome, hypotheses.sides
        self.level = design.alpha(rule) / len(self.sides)
        weights = outcome.weights(hypotheses.null, self.sides[0].target)
        self.cells = np.flatnonzero(weights)
        self.weights: Floats = weights[self.cells]
        self._nulls = [self.chances([Scenario(side.null)]) for side in self.sides]
        self._alternative = self.chances([Scenario(self.sides[0].target)])
        self.samples = max(100, design.simulation.runs // _RUNS_PER_SAMPLE)
        self.stream = Stream(design.simulation.seed, "counts")
        self._criticals: dict[Counts, list[tuple[float, float]]] = {}
        self._powers: dict[Counts, float] = {}

    def shares(self, scenario: Scenario) -> Floats:
        """The chance that a subject falls in each scored cell."""
        return self.outcome.cell_chances(scenario)[0][self.cells]

    def chances(self, scenarios: Sequence[Scenario]) -> Chances:
        """For each scored cell, the chance by scenario that a preference in it is for A."""
        by_scenario = np.array([self.outcome.cell_chances(s)[1][self.cells] for s in scenarios])
        return [tuple(column) for column in np.clip(by_scenario, 0, 1).T.tolist()]

    def _laws(self, counts: Counts) -> list[WeightedBinomials]:
        """The law of T for side 0, and of −T for side 1."""
        signs = (1, -1)[: len(self.sides)]
        return [WeightedBinomials(counts, (sign * self.weights).tolist()) for sign in signs]

    def criticals(
        self, counts: Counts, laws: Sequence[WeightedBinomials] = ()
    ) -> list[tuple[float, float]]:
        """For each side, the last value of its score that accepts and the first that rejects."""
        if counts not in self._criticals:
            pairs = zip(laws or self._laws(counts), self._nulls, strict=True)
            self._criticals[counts] = [law.critical(self.level, null) for law, null in pairs]
        return self._criticals[counts]

    def rejections(self, counts: Counts, chances: Chances) -> Floats:
        """[side, case]: the chance of rejecting, given the counts."""
        laws = self._laws(counts)
        pairs = zip(laws, self.criticals(counts, laws), strict=True)
        return np.array([law.at_least(critical, chances) for law, (_, critical) in pairs])

    def power(self, counts: Counts) -> float:
        """The conditional power against side 0's alternative, given the counts."""
        if counts not in self._powers:
            self._powers[counts] = float(self.rejections(counts, self._alternative)[0, 0])
        return self._powers[counts]

    def tallies(self, observations: Floats) -> tuple[Ints, Floats]:
        """After each observation: the counts [run, observation, cell] and the score."""
        for_a, for_b = (observations[:, :, None] == 2 * self.cells + arm for arm in (0, 1))
        score = np.cumsum((for_a.astype(float) - for_b) @ self.weights, axis=1)
        return np.cumsum(for_a | for_b, axis=1), score

    def conclude(self, counts: Counts, score: float) -> Decision:
        """Reject toward a side whose score is at or above its critical value for these counts."""
        sides = zip((1, -1), (Decision.REJECT, Decision.REJECT_OTHER), strict=True)
        for (sign, decision), (_, critical) in zip(sides, self.criticals(counts), strict=False):
            if sign * score >= critical - TIE:
                return decision
        return Decision.ACCEPT

    def path(self, data: Floats, tests: Callable[[int, Counts], bool], next_n: int) -> Path:
        """Only the last observation has bounds, and only if the rule `tests` at its counts."""
        (counts,), (scores,) = self.tallies(data)
        n = np.arange(1, data.shape[1] + 1)
        bounds = np.full((2, data.shape[1]), np.nan)
        if len(n) and tests(len(n), last := tuple(counts[-1].tolist())):
            for side, (_, critical) in enumerate(self.criticals(last)):
                bounds[side, -1] = -critical if side else critical
        return Path("Total score", n, scores, bounds[1], bounds[0], next_n)

    def worth(self, weights: Floats, given: Floats) -> int:
        """How many whole trials would be as precise as the mean of `given` [counts, side].

        That is p (1 − p) over the variance of the estimate p: the least, over each side and both.
        """
        figures = np.column_stack([given, given.sum(axis=1)])
        mean = weights @ figures
        variance = np.maximum(weights @ (figures - mean) ** 2 / self.samples, 1e-20)
        return int(min(np.min((mean * (1 - mean) + 1e-12) / variance), 1e12))

    def by_shares(self, scenarios: Sequence[Scenario]) -> list[list[Scenario]]:
        """Scenarios with equal shares have the same distribution of counts."""
        alike = defaultdict(list)
        for scenario in scenarios:
            alike[tuple(self.shares(scenario))].append(scenario)
        return list(alike.values())

    def combinations(self, n: float, scenario: Scenario) -> float:
        """Roughly how many counts have a chance that matters, among n subjects.

        It is the volume of an ellipsoid that reaches about 7 binomial sds each way in each cell.
        """
        shares = self.shares(scenario)
        sds = np.sqrt(n * shares * (1 - shares))
        widths = np.minimum(7 * sds + 2, n * shares) + 7 * sds + 2
        if shares.sum() > 1 - TIE:
            widths = np.sort(widths)[:-1]
        cells = len(widths)
        ball = math.pi ** (cells / 2) / math.gamma(cells / 2 + 1) / 2**cells
        return float(ball * widths.prod())
