"""Assurance: A = ∫ power(θ) dF(θ), for the prior F (O'Hagan, Stevens and Campbell 2005)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from seqdsl import progress
from seqdsl.model.hypotheses import Hypotheses
from seqdsl.model.scenario import Scenario
from seqdsl.model.scenarios import is_possible
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.normal_mean import LARGEST_SCORE, normal_mean
from seqdsl.numerics.simulation import Stream, Trials, simulate
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.assurance.planning_prior import PlanningPrior

# A power this near to 0 or 1 is taken to stay there, further from the null.
_SETTLED = 1e-9
# Distances from the null, in standard errors, at which the power is first looked at.
_STEPS = (3, 6, *(12 * 4**k for k in range(11)))
# No ratio is followed further than this factor from the null.
_LARGEST_LOG_RATIO = math.log(1e10)
_STRATA = 1000


@dataclass(frozen=True)
class Assurance:
    """The power at a true value outside `limits` is taken as that at the nearer one."""

    prior: PlanningPrior
    estimate: Estimate
    limits: tuple[float, float]
    # The prior probabilities of the alternative's side, and of values that cannot occur.
    beyond_null: Estimate
    impossible: float


class Averaging:
    """One test's power as a function of its parameter, and its mean over a prior."""

    def __init__(self, prior: PlanningPrior, hypotheses: Hypotheses, size: float) -> None:
        """`size` is the test's usual one, which sets the scale on which its power changes."""
        self.prior, self.hypotheses = prior, hypotheses
        self.null = hypotheses.null[0]
        self._unit = prior.outcome.typical_effect(hypotheses.null) / math.sqrt(size)

    def computed(self, evaluate: Callable[[Sequence[Scenario]], list[Stopping]]) -> Assurance:
        """By quadrature over the prior's normal scores, where the prior has no singularity."""
        known: dict[float, Estimate] = {}

        def powers(values: list[float]) -> list[Estimate]:
            progress.report("averaging the power over the prior")
            if new := sorted(set(values) - set(known)):
                endings = evaluate([Scenario((value,)) for value in new])
                known.update(zip(new, map(self._success, endings), strict=True))
            return [known[value] for value in values]

        def power_at(value: float) -> Estimate:
            return powers([value])[0]

        below, above = (self._until_settled(power_at, direction) for direction in (-1, 1))
        limits = below[-1], above[-1]

        def at_scores(scores: Floats) -> tuple[Floats, Floats]:
            found = powers([self._value_at(score, limits) for score in scores.tolist()])
            return np.array([x.value for x in found]), np.array([x.error or 0 for x in found])

        breaks = [self.prior.score_of(value) for value in (*below, self.null, *above)]
        mean, error = normal_mean(at_scores, breaks)
        return self._result(Estimate(min(mean, 1.0), "quadrature", error), limits)

    def simulated(self, trials: Callable[[Scenario], Trials], runs: int, seed: int) -> Assurance:
        """From one true value drawn in each of K slices of equal prior probability.

        With pₖ the share of slice k's trials that succeed, the estimate is the mean of the pₖ. Its
        variance is estimated from successive differences, as Σ (pₖ₊₁ − pₖ)² / (2K (K − 1)).
        """
        limits = self._outward(-1)[-1], self._outward(1)[-1]
        count = min(_STRATA, runs)
        offsets = Stream(seed, "assurance").generator(0).random(count)
        shares = np.empty(count)
        for k, score in enumerate(special.ndtri((np.arange(count) + offsets) / count).tolist()):
            scenario = Scenario((self._value_at(score, limits),))
            ending = simulate(trials(scenario), -(-runs // count), Stream(seed, f"assurance {k}"))
            shares[k] = self._success(ending).value
        variance = float(np.sum(np.diff(shares) ** 2)) / (2 * count * (count - 1))
        # Trials that all end alike do not make the standard error zero.
        error = max(math.sqrt(variance), 1 / runs)
        return self._result(Estimate(float(shares.mean()), "simulation", error), limits)

    def _until_settled(self, power_at: Callable[[float], Estimate], direction: int) -> list[float]:
        """Values ever further from the null, until the power has come as near its limit as it will.

        The normal approximation for a ratio loses power again once an arm has hardly any events.
        That says nothing of the treatment, so the last value is then the one at which it turns.
        """
        final = float(self.prior.either or direction == self.hypotheses.direction)

        def gap(value: float) -> float:
            return abs(power_at(value).value - final)

        found: list[float] = []
        for value in self._outward(direction):
            error = power_at(value).error or 0
            if found and gap(value) > gap(found[-1]) + _SETTLED + 3 * error:
                before_last = found[-2] if len(found) > 1 else self.null
                turn = self._least(gap, before_last, value)
                return [*(each for each in found if direction * (turn - each) > 0), turn]
            found.append(value)
            if gap(value) <= _SETTLED + min(error, 1e-7):
                break
        return found

    def _least(self, function: Callable[[float], float], start: float, end: float) -> float:
        """Where a function is least between two values, on ever finer grids."""
        spaced = np.geomspace if self.prior.is_on_log else np.linspace
        for _ in range(5):
            grid: list[float] = spaced(start, end, 13).tolist()
            best = min(range(13), key=lambda k: function(grid[k]))
            start, end = grid[max(best - 1, 0)], grid[min(best + 1, 12)]
        return grid[best]

    def _success(self, ending: Stopping) -> Estimate:
        return ending.reject if self.prior.either else ending.probability(Decision.REJECT)

    def _value_at(self, score: float, limits: tuple[float, float]) -> float:
        return min(max(self.prior.value_at(score), limits[0]), limits[1])

    def _result(self, estimate: Estimate, limits: tuple[float, float]) -> Assurance:
        impossible = 0.0
        for direction in (-1, 1):
            if self.prior.is_normal and (edge := self._edge(direction)) is not None:
                impossible += self.prior.beyond(edge, direction)
        beyond_null = self.prior.beyond(self.null, self.hypotheses.direction)
        return Assurance(self.prior, estimate, limits, Estimate(beyond_null, "exact"), impossible)

    def _outward(self, direction: int) -> list[float]:
        """Values ever further from the null, to the end of the prior or of what is possible."""
        edge = self._edge(direction)
        found: list[float] = []
        for steps in _STEPS:
            value = self._moved(direction * steps)
            if edge is not None and direction * (value - edge) >= 0:
                return [*found, edge]
            found.append(value)
            if self.prior.beyond(value, direction) < special.ndtr(-LARGEST_SCORE):
                break
        return found

    def _moved(self, steps: float) -> float:
        """The value that lies so many standard errors from the null."""
        if not self.prior.is_on_log:
            return self.null + steps * self._unit
        log_ratio = steps * self._unit / self.null
        return self.null * math.exp(min(max(log_ratio, -_LARGEST_LOG_RATIO), _LARGEST_LOG_RATIO))

    def _edge(self, direction: int) -> float | None:
        """The last possible value on one side of the null, by bisection, if there is one."""
        inside, outside = 0.0, float(direction * _STEPS[-1])
        if is_possible(self.prior.outcome, (self._moved(outside),)):
            return None
        while abs(outside - inside) > 1e-12 * max(abs(inside), 1):
            middle = (inside + outside) / 2
            if is_possible(self.prior.outcome, (self._moved(middle),)):
                inside = middle
            else:
                outside = middle
        return self._moved(inside)
