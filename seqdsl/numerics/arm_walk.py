"""Several z statistics with one control, look by look (Magirr, Jaki and Whitehead 2012).

Given the control's path, each arm is a walk of its own between the bounds, and the chance of an
event of all arms is a product over them. Every chance is then averaged over the paths, and is
returned once for each sample of paths.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from seqdsl.numerics import quadrature
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.control_paths import REACH, SAMPLES, Layout, Paths

# What goes on: all arms until the "first" rejection, "each" arm by itself, or the "best" arm alone.
Continuation: TypeAlias = Literal["first", "each", "best"]
# The mean of an arm's z at each look. Arms with the same means are walked once.
Means: TypeAlias = tuple[float, ...]


class _Arm:
    """One arm as it enters a look. `z` is measured from its mean."""

    def __init__(self) -> None:
        self.z = np.zeros(1)
        # [path before this look, z]: the chance that the arm goes on from there.
        self.masses = np.ones((1, 1))
        # For each such path, the chance that the arm was rejected earlier.
        self.rejected = np.zeros(1)


class ArmWalk:
    def __init__(
        self,
        layout: Layout,
        paths: Sequence[Paths],
        means: Sequence[Means],
        continuation: Continuation,
        density: float = quadrature.FINE,
    ) -> None:
        self.layout, self.all_paths, self.density = layout, paths, density
        self.continuation, self.counts, self.look = continuation, Counter(means), 0
        self.arms = {each: _Arm() for each in self.counts}

    @property
    def paths(self) -> Paths:
        return self.all_paths[self.look]

    @property
    def _is_alone(self) -> bool:
        """Whether one arm at most is left, so that the arms' events exclude each other."""
        return self.continuation == "best" and self.look > 0

    def _steps(self, means: Means, z: Floats) -> Floats:
        """[shift, from, to]: the arm's own step that leads to each z, in standard deviations."""
        start = self.paths.shifts[:, None] + self.layout.carry[self.look] * self.arms[means].z
        step = z - means[self.look] - start[:, :, None]
        return np.asarray(step / self.layout.step_sd[self.look])

    def _above(self, means: Means, z: Floats) -> Floats:
        """[path, z]: the chance that the arm reaches this look and has at least this z."""
        return self.paths.carried(self.arms[means].masses, special.ndtr(-self._steps(means, z)))

    def _crossing(self, means: Means, bound: float) -> Floats:
        return self._above(means, np.array([bound]))[:, 0]

    def _masses(self, means: Means, low: float, high: float, sd: float) -> tuple[Floats, Floats]:
        """Nodes between two z values, and the arm's chances at them as [path, node]."""
        low, high = max(low, means[self.look] - REACH), min(high, means[self.look] + REACH)
        if low >= high:
            return np.array([means[self.look]]), np.zeros((len(self.paths.parent), 1))
        z, weights = quadrature.nodes(low, high, sd, self.density)
        kernel = quadrature.normal_density(self._steps(means, z), 1) * weights
        kernel /= self.layout.step_sd[self.look]
        return z, self.paths.carried(self.arms[means].masses, kernel)

    def _reached(self, means: Means) -> Floats:
        return np.asarray(self.arms[means].masses.sum(axis=1)[self.paths.parent])

    def _unrejected(self, means: Means) -> Floats:
        return 1 - self.arms[means].rejected[self.paths.parent]

    def _others(self, means: Means) -> Counter[Means]:
        return self.counts - Counter([means])

    def _not_stopped_by_others(self, means: Means) -> Floats | float:
        if self.continuation != "first":
            return 1.0
        others = self._others(means).items()
        return np.asarray(np.prod([self._unrejected(each) ** n for each, n in others], axis=0))

    def _leading(self, means: Means, z: Floats) -> Floats:
        """[path, z]: the chance that no other arm is above z now, or has ended the trial."""
        found = np.ones((len(self.paths.parent), len(z)))
        for each, count in self._others(means).items():
            allowed = self._unrejected(each)[:, None] if self.continuation == "first" else 1.0
            below = allowed - self._above(each, z)
            for _ in range(count):
                found *= below
        return found

    def first_rejection(self, bound: float) -> Floats:
        """The chance that some arm is rejected at this look, and none was before."""
        crossing = {each: self._crossing(each, bound) for each in self.counts}
        if self._is_alone:
            return self.paths.mean(np.sum([n * crossing[e] for e, n in self.counts.items()], 0))
        before = after = np.ones(len(self.paths.parent))
        for each, count in self.counts.items():
            before = before * self._unrejected(each) ** count
            after = after * (self._unrejected(each) - crossing[each]) ** count
        return self.paths.mean(before - after)

    def rejection(self, means: Means, bound: float) -> Floats:
        """The chance that one given arm is rejected at this look."""
        return self.paths.mean(self._crossing(means, bound) * self._not_stopped_by_others(means))

    def rejection_as_best(self, means: Means, bound: float) -> Floats:
        """The same, and that it has the largest z of the arms at this look."""
        if self._is_alone:
            return self.rejection(means, bound)
        if bound == np.inf:
            return np.zeros(SAMPLES)
        z, masses = self._masses(means, bound, np.inf, self.layout.step_sd[self.look])
        return self.paths.mean(np.einsum("pz,pz->p", masses, self._leading(means, z)))

    def arm_reaches(self, means: Means) -> Floats:
        """The chance that one given arm is enrolled up to this look."""
        return self.paths.mean(self._reached(means) * self._not_stopped_by_others(means))

    def trial_reaches(self) -> Floats:
        """The chance that the trial, and so the control, goes on to this look."""
        if self._is_alone:
            return np.asarray(sum(n * self.arm_reaches(e) for e, n in self.counts.items()))
        not_stopped = all_out = np.ones(len(self.paths.parent))
        for each, count in self.counts.items():
            allowed = self._unrejected(each) if self.continuation == "first" else 1.0
            not_stopped = not_stopped * allowed**count
            all_out = all_out * (allowed - self._reached(each)) ** count
        return self.paths.mean(not_stopped - all_out)

    def advance(self, futility: float, efficacy: float) -> None:
        """To the next look, with the arms that lie between the bounds."""
        layout, look = self.layout, self.look
        selects = self.continuation == "best" and look == 0
        own_sd = layout.step_sd[look] / (layout.sharpness if selects else 1)
        sd = min(own_sd, layout.step_sd[look + 1] / layout.carry[look + 1])
        following = {}
        for means in self.counts:
            arm = following[means] = _Arm()
            z, arm.masses = self._masses(means, futility, efficacy, sd)
            if selects:
                arm.masses *= self._leading(means, z)
            arm.z = z - means[look]
            arm.rejected = 1 - self._unrejected(means) + self._crossing(means, efficacy)
        self.arms, self.look = following, look + 1
