"""One side's log likelihood ratio for each outcome: its steps, and its walk between limits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import special

from seqdsl.language.declaration import DesignError
from seqdsl.model.hypotheses import Side
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.barriers import Limits
from seqdsl.numerics.count_walk import count_walk, count_walks
from seqdsl.numerics.counts import CountLaw
from seqdsl.numerics.jump_walk import jump_walks
from seqdsl.numerics.schedule import Schedule
from seqdsl.numerics.smooth_walk import NormalStep, walk_with_error
from seqdsl.numerics.stopping import Accuracy, Stopping, running_tolerance

TOO_CLOSE = "the hypotheses are too close together; move them apart, or look in larger groups"


class LogRatio(ABC):
    side: Side
    discrete = True

    @abstractmethod
    def steps(self, observations: Floats) -> Floats:
        """What each observation adds to the log likelihood ratio."""

    @abstractmethod
    def moments(self, scenario: Scenario) -> tuple[float, float]:
        """The mean and variance of one step."""

    @abstractmethod
    def log_mgf(self, h: float, scenario: Scenario) -> float:
        """log E exp(h step)."""

    def has_first_exit(self, scenario: Scenario) -> bool:
        return False

    def first_exit(
        self, scenario: Scenario, uniforms: Floats, n: Ints, limits: Limits
    ) -> tuple[Ints, Floats]:
        """Each simulated run's first look at or beyond a limit, or its last; and the ratio there.

        The observations are those that the outcome's `draw` makes from these uniform numbers.
        """
        raise NotImplementedError


class IndependentRatio(LogRatio):
    """Its steps are independent, so a recursion gives the test's operating characteristics."""

    @abstractmethod
    def walk(
        self, limits: Limits, schedule: Schedule, scenarios: Sequence[Scenario], accuracy: Accuracy
    ) -> list[Stopping]: ...


class LinearRatio(IndependentRatio):
    """A log likelihood ratio of `weight` × (sum of n observations) − `cost` × n."""

    weight: float
    cost: float

    @property
    def toward(self) -> int:
        """1 if a high sum favors this side's alternative, and −1 if a low one does."""
        return 1 if self.weight > 0 else -1

    def steps(self, observations: Floats) -> Floats:
        return self.weight * observations - self.cost

    def sum_at(self, level: float | Floats, n: Ints | Floats) -> Floats:
        """The sum of n observations at which the log likelihood ratio is `level`."""
        return (level + self.cost * n) / self.weight

    def levels(self, limits: Limits, schedule: Schedule, n: Ints | Floats) -> tuple[Floats, Floats]:
        """The ratio accepts at or below the first, and rejects at or above the second."""
        last = (n == schedule.max_n) & limits.forcing
        tie = TIE if self.discrete else 0.0
        return (
            np.where(last, limits.final + tie, limits.lower + tie),
            np.where(last, limits.final + tie, limits.upper - tie),
        )

    def bounds(self, limits: Limits, schedule: Schedule, n: Ints | Floats) -> tuple[Floats, Floats]:
        """The sums that accept and that reject, inclusive, at each sample size."""
        accept, reject = (self.sum_at(level, n) for level in self.levels(limits, schedule, n))
        if not self.discrete:
            return accept, reject
        sign = self.toward
        accept = sign * np.floor(sign * accept)
        return accept, sign * np.maximum(np.ceil(sign * reject), sign * accept + 1)

    @property
    def slope(self) -> float:
        """A limit on the ratio is the line `intercept` + `slope` × n for the sum."""
        return self.cost / self.weight

    def intercept(self, level: float) -> float:
        return level / self.weight


class CountRatio(LinearRatio):
    """For a binomial or Poisson count, whose outcome gives the `weight` and the `cost`."""

    def __init__(
        self, side: Side, law: Callable[[float], CountLaw], weight: float, cost: float
    ) -> None:
        self.side, self.law, self.weight, self.cost = side, law, weight, cost

    def moments(self, scenario: Scenario) -> tuple[float, float]:
        law = self.law(scenario.value)
        return self.weight * law.mean - self.cost, self.weight**2 * law.variance

    def log_mgf(self, h: float, scenario: Scenario) -> float:
        return self.law(scenario.value).log_mgf(h * self.weight) - h * self.cost

    def walk(
        self, limits: Limits, schedule: Schedule, scenarios: Sequence[Scenario], accuracy: Accuracy
    ) -> list[Stopping]:
        """Exactly, by the recursion on the count. Many laws with short steps go side by side."""
        tolerance = running_tolerance(accuracy, limits.upper)
        laws = [self.law(scenario.value) for scenario in scenarios]
        widest = max(laws, key=lambda law: law.mean, default=None)
        if widest and len(laws) > 4 and widest.bulk(schedule.group)[1] <= len(laws):
            endings = count_walks(laws, self._looks(limits, schedule), tolerance)
        else:
            endings = [count_walk(law, self._looks(limits, schedule), tolerance) for law in laws]
        if self.toward < 0:
            endings = [(n, above, below, running) for n, below, above, running in endings]
        return [
            Stopping.of(n, accept, reject, "exact", running).undecided_at(schedule.max_n)
            for n, accept, reject, running in endings
        ]

    def _looks(self, limits: Limits, schedule: Schedule) -> Iterator[tuple[int, int, int]]:
        for start in range(0, schedule.looks, 512):
            n = schedule.sizes(start + 512, start)
            accept, reject = self.bounds(limits, schedule, n)
            low, high = (accept, reject) if self.toward > 0 else (reject, accept)
            yield from zip(n.tolist(), map(int, low.tolist()), map(int, high.tolist()), strict=True)


class NormalRatio(LinearRatio):
    """For a known sd σ, a step is (μ₁ − μ₀) (x − (μ₀ + μ₁) / 2) / σ² (Wald 1947)."""

    discrete = False

    def __init__(self, side: Side, sd: float) -> None:
        self.side, self.sd = side, sd
        self.distance = side.target[0] - side.null[0]
        self.weight = self.distance / sd**2
        self.center = (side.target[0] + side.null[0]) / 2
        self.cost = self.weight * self.center

    def true_sd(self, scenario: Scenario) -> float:
        return scenario.numbers("sd", (self.sd,))[0]

    def moments(self, scenario: Scenario) -> tuple[float, float]:
        step_sd = self.weight * self.true_sd(scenario)
        return self.weight * (scenario.value - self.center), step_sd * step_sd

    def log_mgf(self, h: float, scenario: Scenario) -> float:
        """h × mean + h² × variance / 2, since a step is normal."""
        mean, variance = self.moments(scenario)
        return h * mean + h * h * variance / 2

    def walk(
        self, limits: Limits, schedule: Schedule, scenarios: Sequence[Scenario], accuracy: Accuracy
    ) -> list[Stopping]:
        steps = [NormalStep(mean, math.sqrt(var)) for mean, var in map(self.moments, scenarios)]
        return [walk_with_error(step, limits, schedule, accuracy) for step in steps]


class PreferenceRatio(IndependentRatio):
    """The likelihood ratio given each response's grade (Hall 1966, section 2).

    With p a cell's chance for A, a preference for A adds log(p₁ / p₀), one for B adds
    log((1 − p₁) / (1 − p₀)), and no preference adds 0. `jumps` lists them in that order, by cell.
    """

    def __init__(
        self,
        side: Side,
        null: Floats,
        alternative: Floats,
        response_chances: Callable[[Scenario], Floats],
    ) -> None:
        """`null` and `alternative` are each cell's chance of a preference for A."""
        self.side, self.response_chances = side, response_chances
        # The shares of the grades cancel in the ratio, which is why the test does not need them.
        ratios = np.column_stack([alternative / null, (1 - alternative) / (1 - null)])
        self.jumps: Floats = np.append(np.log(ratios).ravel(), 0.0)

    def steps(self, observations: Floats) -> Floats:
        return self.jumps[observations.astype(np.int8)]

    def moments(self, scenario: Scenario) -> tuple[float, float]:
        chances = self.response_chances(scenario)
        mean = float(chances @ self.jumps)
        return mean, float(chances @ (self.jumps - mean) ** 2)

    def log_mgf(self, h: float, scenario: Scenario) -> float:
        """log Σ chance × exp(h jump), in a form that keeps its digits for small h."""
        chances = self.response_chances(scenario)
        if abs(h) * abs(self.jumps).max() < 1:
            return math.log1p(chances @ np.expm1(h * self.jumps))
        return float(special.logsumexp(h * self.jumps, b=chances))

    def walk(
        self, limits: Limits, schedule: Schedule, scenarios: Sequence[Scenario], accuracy: Accuracy
    ) -> list[Stopping]:
        chances = [self.response_chances(scenario) for scenario in scenarios]
        return jump_walks(self.jumps, chances, limits, schedule, accuracy)

    def edges(self, scenario: Scenario) -> Floats:
        """The cumulative chances of all responses but the last."""
        return np.cumsum(self.response_chances(scenario))[:-1]

    def has_first_exit(self, scenario: Scenario) -> bool:
        return True

    def first_exit(
        self, scenario: Scenario, uniforms: Floats, n: Ints, limits: Limits
    ) -> tuple[Ints, Floats]:
        from seqdsl.numerics.first_exits import score_exits

        return score_exits(uniforms, self.edges(scenario), self.jumps, n, *limits.with_ties)


class RankRatio(LogRatio):
    """The rank likelihood ratio against a Lehmann alternative. Its steps are not independent."""

    def __init__(self, side: Side) -> None:
        if not 1e-3 <= side.target[0] <= 1e3:
            message = "`lehmann` is outside the limits of 0.001 and 1,000"
            raise DesignError(message, "", "hypotheses", "alternative")
        self.side, self.lehmann = side, side.target[0]

    def steps(self, observations: Floats) -> Floats:
        from seqdsl.numerics.rank_paths import log_rank_ratio_path

        path = log_rank_ratio_path(np.ascontiguousarray(observations), self.lehmann)
        return np.diff(path, axis=1, prepend=0)

    def has_first_exit(self, scenario: Scenario) -> bool:
        """Not under a shift; nor where one step of a far alternative could overflow."""
        return not scenario.nuisance and 0.02 <= self.lehmann <= 50

    def first_exit(
        self, scenario: Scenario, uniforms: Floats, n: Ints, limits: Limits
    ) -> tuple[Ints, Floats]:
        from seqdsl.numerics.first_exits import rank_ratio_exits

        truth, lehmann = float(scenario.value), float(self.lehmann)
        return rank_ratio_exits(uniforms, truth, lehmann, n, *limits.with_ties)

    def moments(self, scenario: Scenario) -> tuple[float, float]:
        """Those of the log-rank statistic near the null: enough to judge a test's length.

        A pair carries information ½ on θ = log `lehmann`, so they are θ₁ (θ − θ₁/2) / 2 and θ₁²/2.
        """
        target, true = math.log(self.lehmann), math.log(scenario.value)
        return target * (true - target / 2) / 2, target**2 / 2

    def log_mgf(self, h: float, scenario: Scenario) -> float:
        mean, variance = self.moments(scenario)
        return h * mean + h * h * variance / 2
