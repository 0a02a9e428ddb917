"""A walk with smooth steps between two constant limits, by Gauss-Legendre quadrature."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from seqdsl import limits as most
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.barriers import Limits
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.quadrature import COARSE, FINE, nodes, normal_density
from seqdsl.numerics.schedule import Schedule
from seqdsl.numerics.stopping import Accuracy, Stopping, running_tolerance


class SmoothStep(Protocol):
    """The law of the sum of `size` steps."""

    def scale(self, size: int) -> float:
        """The distance over which the density is smooth: for a normal step, its sd."""

    def below(self, x: Floats, size: int) -> Floats: ...

    def above(self, x: Floats, size: int) -> Floats: ...

    def density(self, x: Floats, size: int) -> Floats: ...


@dataclass(frozen=True)
class NormalStep:
    mean: float
    sd: float

    def scale(self, size: int) -> float:
        return self.sd * math.sqrt(size)

    def below(self, x: Floats, size: int) -> Floats:
        return np.asarray(ndtr((x - size * self.mean) / self.scale(size)))

    def above(self, x: Floats, size: int) -> Floats:
        return np.asarray(ndtr((size * self.mean - x) / self.scale(size)))

    def density(self, x: Floats, size: int) -> Floats:
        return normal_density(x - size * self.mean, self.scale(size))


def smooth_walk(
    step: SmoothStep, limits: Limits, schedule: Schedule, tolerance: float, nodes_per_sd: float
) -> Stopping:
    """How the walk ends, by the recursion of Armitage, McPherson and Rowe (1969).

    The sub-density of running on is fₖ(x) = ∫ fₖ₋₁(u) p(x − u) du, over u between the limits, where
    p is the density of a group's step. Look k accepts with chance ∫ fₖ₋₁(u) P(step ≤ lower − u) du,
    and rejects likewise. `mass` holds weight × f at the nodes.
    """
    group, max_n = schedule.group, schedule.max_n
    full_looks = schedule.looks if max_n is None else schedule.looks - 1

    def exits(origins: Floats, size: int, lower: float, upper: float) -> Floats:
        return np.stack([step.below(lower - origins, size), step.above(upper - origins, size)])

    points, mass = np.zeros(1), np.ones(1)
    chances = []
    if full_looks:
        chances.append(exits(points, schedule.first, limits.lower, limits.upper))
        # A short last group is a narrower step, which needs closer nodes.
        scale = step.scale(schedule.least)
        needed = nodes_per_sd * (limits.upper - limits.lower) / scale
        hint = "move the hypotheses apart, or look in larger groups"
        check_effort(needed, most.QUADRATURE_NODES, "quadrature nodes", hint)
        points, weights = nodes(limits.lower, limits.upper, scale, nodes_per_sd)
        mass = weights * step.density(points, schedule.first)
        kernel = weights[:, None] * step.density(points[:, None] - points, group)
        leave = exits(points, group, limits.lower, limits.upper)
        later, mass = _repeat(kernel, leave, mass, full_looks - 1, tolerance)
        chances += later
    done = sum(chance.shape[1] for chance in chances)
    if max_n is not None and done == full_looks:
        before = int(schedule.sizes(done)[-1]) if done else 0
        last = exits(points, max_n - before, *limits.at_cap)
        chances.append(last @ mass[:, None])
        mass = np.zeros(1) if limits.forcing else mass * np.maximum(1 - last.sum(axis=0), 0)
    accept, reject = np.concatenate(chances, axis=1)
    n = schedule.sizes(len(accept))
    return Stopping.of(n, accept, reject, "quadrature", float(mass.sum())).undecided_at(max_n)


def walk_with_error(
    step: SmoothStep, limits: Limits, schedule: Schedule, accuracy: Accuracy
) -> Stopping:
    """For a report, the walk is repeated on coarser nodes, which measures its error."""
    tolerance = running_tolerance(accuracy, limits.upper)
    fine = smooth_walk(step, limits, schedule, tolerance, FINE)
    if accuracy != "report":
        return fine
    return replace(fine, coarse=smooth_walk(step, limits, schedule, tolerance, COARSE))


def _repeat(
    kernel: Floats, leave: Floats, mass: Floats, looks: int, tolerance: float
) -> tuple[list[Floats], Floats]:
    """Take up to `looks` equal steps, in blocks that double while that saves work.

    With K the kernel and L the chances of leaving, a block of m looks stops with chances
    L mass, L K mass, ..., L Kᵐ⁻¹ mass, and leaves Kᵐ mass running.
    """
    chances, done = [], 0
    block_kernel, block_leave = kernel, leave[:, None, :]
    while done < looks and mass.sum() >= tolerance:
        size = block_leave.shape[1]
        if size > looks - done:
            block_kernel, block_leave, size = kernel, leave[:, None, :], 1
        chances.append(block_leave @ mass)
        mass, done = block_kernel @ mass, done + size
        if len(chances) % (4 + len(mass) // 8) == 0 and size < 1024 and 4 * size <= looks - done:
            block_leave = np.concatenate([block_leave, block_leave @ block_kernel], axis=1)
            block_kernel = block_kernel @ block_kernel
    return chances, mass
