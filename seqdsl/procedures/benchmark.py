"""The fixed sample that has the same level and power as a sequential rule."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from seqdsl import limits
from seqdsl.model.scenario import Point, Scenario, same
from seqdsl.numerics.arrays import TIE
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.fixed_sizes import LARGEST_SIZE, normal_size, round_up
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.design import Design

# How far above the randomized test's size a real one is sought.
_MOST_TRIED = 4096


def _toward(design: Design, scenario: Scenario) -> list[bool]:
    """For each side, whether the scenario lies beyond its null."""
    total = sum(scenario.point)
    return [side.direction * (total - sum(side.null)) > 0 for side in design.hypotheses.sides]


def _strength(
    design: Design, side: int, null: Stopping, stopping: Stopping
) -> tuple[Estimate, Estimate]:
    """One side's level and power. The levels of a mirrored null are equal, by symmetry."""
    decision = Decision.REJECT if side == 0 else Decision.REJECT_OTHER
    alpha = null.probability(Decision.REJECT if design.hypotheses.mirrored_null else decision)
    return alpha, stopping.probability(decision)


def equal_power_size(
    design: Design, scenario: Scenario, null: Stopping, stopping: Stopping, within: float
) -> Estimate | None:
    """None at the null, and where the power does not fix the size to `within` a share of it."""
    sides, toward = design.hypotheses.sides, _toward(design, scenario)
    if any(same(scenario.point, side.null) for side in sides):
        return None
    if len(sides) == 2 and not any(toward):
        return None
    index = toward.index(True) if any(toward) else 0
    alpha, power = _strength(design, index, null, stopping)
    level, level_error = alpha.value, alpha.error or 0
    doubt = math.hypot(power.error or 0, level_error)
    if min(power.value, 1 - power.value) < max(4 * (power.error or 0), 1e-9):
        return None
    if abs(power.value - level) < 4 * doubt or not 1e-14 < level < 1 - 1e-9:
        return None

    found = design.outcome.fixed_size(sides[index], scenario, level, power.value)
    if found is None or not 0 < found[0] < LARGEST_SIZE:
        return None
    size, method = found
    # The size is close to proportional to the squared distance between the two probits.
    z_level, z_power = float(special.ndtri(level)), float(special.ndtri(power.value))
    moves = level_error * math.exp(z_level**2 / 2), (power.error or 0) * math.exp(z_power**2 / 2)
    relative = 2 * math.sqrt(2 * math.pi) * math.hypot(*moves) / abs(z_power - z_level)
    if relative > within:
        return None
    if method == "approximation":
        return Estimate(size, method)
    return Estimate(size, stopping.method, size * (relative + 1e-10))


def unrandomized_size(
    design: Design, scenario: Scenario, null: Stopping, stopping: Stopping, smooth: Estimate
) -> Estimate | None:
    """The least size at which a test that can be run does as well in both error rates.

    For a count, `smooth` is the size of the randomized test, which no other test undercuts.
    """
    outcome, toward = design.outcome, _toward(design, scenario)
    true_law = outcome.count_law(scenario.point)
    if true_law is None:
        return smooth
    if not any(toward):
        return None
    side = design.hypotheses.sides[toward.index(True)]
    level, power = _strength(design, toward.index(True), null, stopping)
    null_law = outcome.count_law(side.null)
    assert null_law is not None
    direction = side.direction * outcome.total_sign
    start, width = max(1, math.floor(smooth.value)), 16
    while width <= _MOST_TRIED:
        n = np.arange(start, start + width)
        critical = null_law.critical(n, level.value * (1 + TIE), direction)
        missed = true_law.tail(critical - direction, n, -direction)
        enough = missed <= (1 - power.value) * (1 + TIE)
        if enough.any():
            return Estimate(float(n[np.argmax(enough)]), "exact", 0.0)
        start, width = start + width, 2 * width
    return None


def least_size(design: Design) -> float:
    """The unrounded size that the declared error rates need, on the more demanding side."""
    alpha, beta = design.error_rates("solving for `n`")
    outcome, sides = design.outcome, design.hypotheses.sides
    sizes = []
    for side in design.hypotheses.powered:
        level, distance = alpha / len(sides), np.max(abs(np.subtract(side.target, side.null)))
        spread = max(outcome.typical_effect(point) for point in (side.null, side.target))
        check_size((normal_size(distance / spread, level, 1 - beta) or 0) / 10)
        found = outcome.fixed_size(side, Scenario(side.target), level, 1 - beta)
        sizes.append(found[0] if found else 0)
    check_size(max(sizes))
    return max(sizes)


def check_size(size: float) -> None:
    check_effort(size, limits.SAMPLE_SIZE, "observations or more", "move the hypotheses apart")


@dataclass(frozen=True)
class Change:
    """A size as a multiple of another."""

    ratio: float

    @property
    def percent(self) -> float:
        """How far apart they are, in either direction."""
        return 100 * abs(self.ratio - 1)

    @property
    def is_rise(self) -> bool:
        return self.ratio >= 1


@dataclass(frozen=True)
class SizeComparison:
    """A design beside the fixed one of the same strength."""

    # The fixed design's size, unrounded.
    fixed: float
    # For a group sequential design, its largest size.
    largest: Change
    # The mean size at the null, and at each written alternative.
    means: list[tuple[Point, Change]]

    @property
    def rounded(self) -> int:
        return round_up(self.fixed)

    @property
    def shows_rounding(self) -> bool:
        """Whether the unrounded size is not whole at one decimal."""
        return round(self.fixed, 1) % 1 > 0
