"""A selection rule with all its constants, and the calibration of its boundary."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seqdsl import limits
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.simulation import Stream
from seqdsl.procedures.selection.boundaries import Shape

CALIBRATION_RUNS = 200_000


@dataclass(frozen=True)
class Plan:
    """`delta` and `a` are in units of the standard deviation."""

    method: str
    shape: Shape
    a: float
    delta: float
    min_n: int
    statistic: str

    @cached_property
    def max_n(self) -> int:
        return max(self.shape.last_size(self.delta, self.a), self.min_n)

    @cached_property
    def width(self) -> Floats:
        return self.shape.width(np.arange(1.0, self.max_n + 1), self.a)

    @property
    def margin(self) -> float:
        """An arm is dropped when it cannot be better than another by more than this."""
        return 0.0 if self.method == "retaining" else self.delta

    @property
    def drop_at(self) -> float:
        """The margin, with room for rounding."""
        return self.margin + TIE * 1e-3 * self.delta

    def running(self, data: Floats) -> Floats:
        """Each arm's statistic after each observation, for [run, observation, arm]."""
        if self.statistic == "mean":
            return np.cumsum(data, axis=1) / np.arange(1, data.shape[1] + 1)[:, None]
        from seqdsl.procedures.selection.kernel import running_medians

        return running_medians(np.ascontiguousarray(data))

    def apply(self, data: Floats) -> tuple[Ints, Floats, Ints, Ints]:
        """By run: the sizes, the shortfall bounds, the chosen arm, and the subjects resampled."""
        from seqdsl.procedures.selection.kernel import select_many

        return select_many(
            self.running(data), self.width, self.min_n, self.drop_at, self.method == "extended"
        )

    def values(self, arms: int, runs: int) -> int:
        """The observations in one simulated trial. Too many trials are refused."""
        # A running median moves about a quarter of the earlier values with each new one.
        each = 1 + self.max_n / 200 if self.statistic == "median" else 1
        cost = self.max_n * arms * each
        hint = "raise `within_best`, or ask for fewer `runs` in simulation()"
        check_effort(runs * cost, limits.SIMULATED_VALUES, "simulated observations", hint)
        return self.max_n * arms

    def asymptotic_sizes(self, means: Floats) -> Floats:
        """Each arm's size as alpha → 0, for standardized means (Edwards 1987, Lemmas 3.1, 3.2).

        An arm ends where b(n) = its gap to the best + the margin. The best lasts as long as any.
        """
        sizes = np.array(
            [self.shape.size_at(gap + self.margin, self.a) for gap in means.max() - means]
        )
        sizes = np.clip(sizes, self.min_n, self.max_n)
        best = int(np.argmax(means))
        sizes[best] = np.delete(sizes, best).max()
        return np.asarray(sizes)


def calibrated(plan: Plan, arms: int, alpha: float) -> Plan:
    """The smallest constant at which the miss rate of (2.3) is below alpha with 95% confidence.

    A miss is a trial with equal means in which one given arm ever leads another by more than b(n),
    from `min_n` to n_T (Edwards 1987). The same trials serve a grid of 400 constants, and every
    constant above the chosen one passes too.
    """
    check_effort(
        100 / alpha, CALIBRATION_RUNS, "runs to calibrate", "raise alpha, or do not calibrate"
    )
    # The median varies π/2 times as much as the mean.
    widest = replace(plan, a=plan.a * (2 if plan.statistic == "median" else 1.05))
    constants = np.linspace(widest.a / 400, widest.a, 400)
    last = np.array([replace(plan, a=a).max_n for a in constants]) - plan.min_n
    n = np.arange(1.0, widest.max_n + 1)[plan.min_n - 1 :]

    def missed(generator: np.random.Generator, runs: int) -> Ints:
        data = generator.standard_normal((runs, widest.max_n, arms))
        statistics = plan.running(data)[:, plan.min_n - 1 :]
        lead = statistics[:, :, 0] - statistics[:, :, 1:].min(axis=2)
        needed = np.maximum.accumulate(plan.shape.constant_to_cover(n, lead), axis=1)
        return np.asarray((needed[:, last] > constants).sum(axis=0))

    values = widest.values(arms, CALIBRATION_RUNS)
    misses = sum(Stream(0, "boundary").blocks(missed, CALIBRATION_RUNS, values))
    allowed = alpha * CALIBRATION_RUNS - 1.645 * math.sqrt(alpha * (1 - alpha) * CALIBRATION_RUNS)
    first = int(np.flatnonzero(np.append(True, misses > allowed))[-1])
    if first == len(constants):
        raise DesignError(
            "the boundary could not be calibrated", "raise `min_n`", argument="boundary"
        )
    return replace(plan, a=float(constants[first]))
