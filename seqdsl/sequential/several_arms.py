"""Bounds that several arms share, and how a trial with them ends.

The targets are those of any group sequential design. What they spend is the chance of any false
rejection with all arms null, which is its largest value (Magirr, Jaki and Whitehead 2012).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from seqdsl.numerics import quadrature
from seqdsl.numerics.arm_walk import ArmWalk, Continuation, Means
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.control_paths import Layout, Paths, control_paths
from seqdsl.numerics.roots import root_between
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.looks import Looks
from seqdsl.sequential.solver import interim_looks_spend_all, last_bound
from seqdsl.sequential.specification import Specification
from seqdsl.sequential.targets import Targets

# A look that spends less takes Bonferroni's bound, which is then barely conservative.
_LEAST_SPENT = 1e-8


@dataclass(frozen=True, eq=False)
class Ending:
    """Chances by look, as [look, sample of the control's paths], or [arm, look, sample]."""

    first_rejection: Floats
    trial_reaches: Floats
    arm_rejection: Floats
    arm_reaches: Floats


@dataclass(frozen=True)
class SharedControl:
    """The joint law of the arms' z statistics, and which arms go on."""

    layout: Layout
    continuation: Continuation
    seed: int
    density: float = quadrature.FINE

    @cached_property
    def _paths(self) -> list[Paths]:
        return control_paths(self.layout, self.seed, self.density)

    def _walk(self, means: Sequence[Means]) -> ArmWalk:
        return ArmWalk(self.layout, self._paths, means, self.continuation, self.density)

    def _null_walk(self) -> ArmWalk:
        return self._walk([(0.0,) * len(self.layout)] * self.layout.arms)

    def solve(self, specification: Specification, looks: Looks) -> Boundaries:
        """The futility bounds must be given, as z values or as effects."""
        futility = specification.futility_targets(looks).z
        obeyed = futility if specification.binding else np.full(len(looks), -math.inf)
        last = math.nan
        if specification.efficacy.bound.needs_last:
            assert specification.alpha

            def level_at(bound: float) -> float:
                efficacy = specification.efficacy_targets(looks, bound).z
                return float(self.false_rejections(efficacy, obeyed).sum(axis=0).mean())

            last = last_bound(level_at, specification.alpha)
        efficacy = self._spending(specification.efficacy_targets(looks, last), obeyed)
        return Boundaries(looks.fractions, efficacy, futility, 1, False)

    def _spending(self, targets: Targets, futility: Floats) -> Floats:
        """Each missing bound solves P(the first rejection is at this look) = the look's alpha."""
        if targets.is_given:
            return targets.z
        walk, efficacy, left = self._null_walk(), targets.z.copy(), targets.total
        for look in range(len(efficacy)):
            if look:
                walk.advance(futility[look - 1], efficacy[look - 1])
            if not math.isnan(efficacy[look]):
                left -= float(walk.first_rejection(efficacy[look]).mean())
            elif not targets.total:
                efficacy[look] = _bound_for(walk, float(targets.log_increments[look]))
            elif left > 0:
                efficacy[look] = _bound_for(walk, math.log(left))
            else:
                raise interim_looks_spend_all()
        return efficacy

    def false_rejections(self, efficacy: Floats, futility: Floats) -> Floats:
        """[look, sample]: with all arms null, the chance that the first rejection is there."""
        walk, found = self._null_walk(), []
        for look, bound in enumerate(efficacy):
            if look:
                walk.advance(futility[look - 1], efficacy[look - 1])
            found.append(walk.first_rejection(bound))
        return np.array(found)

    def power(self, bounds: Boundaries, means: Sequence[Means]) -> Floats:
        """For each sample: the first arm is rejected, and has the largest z at that look."""
        walk, found = self._walk(means), []
        for look, bound in enumerate(bounds.efficacy):
            if look:
                walk.advance(bounds.futility[look - 1], bounds.efficacy[look - 1])
            found.append(walk.rejection_as_best(means[0], bound))
        return np.asarray(np.sum(found, axis=0))

    def ending(self, bounds: Boundaries, means: Sequence[Means]) -> Ending:
        walk = self._walk(means)
        first, trial, rejection, reaches = [], [], [], []
        for look, bound in enumerate(bounds.efficacy):
            if look:
                walk.advance(bounds.futility[look - 1], bounds.efficacy[look - 1])
            first.append(walk.first_rejection(bound))
            trial.append(walk.trial_reaches())
            rejected = {each: walk.rejection(each, bound) for each in walk.counts}
            reached = {each: walk.arm_reaches(each) for each in walk.counts}
            rejection.append([rejected[each] for each in means])
            reaches.append([reached[each] for each in means])
        return Ending(
            np.array(first),
            np.array(trial),
            np.swapaxes(rejection, 0, 1),
            np.swapaxes(reaches, 0, 1),
        )


def _bound_for(walk: ArmWalk, log_alpha: float) -> float:
    """It is minus infinity if too few trials are left to spend that much."""
    bonferroni = -float(special.ndtri_exp(log_alpha - math.log(walk.layout.arms)))
    if log_alpha < math.log(_LEAST_SPENT):
        return bonferroni

    def excess(bound: float) -> float:
        return math.log(max(float(walk.first_rejection(bound).mean()), 1e-300)) - log_alpha

    low = bonferroni - 1
    while excess(low) <= 0:
        low -= 2
        if low < -10:
            return -math.inf
    return root_between(excess, low, bonferroni + 1, xtol=1e-10)


@lru_cache(maxsize=64)
def dunnett_bound(arms: int, control_share: float, alpha: float) -> float:
    """The one-sided critical value of a single look, with known variance (Dunnett 1955)."""
    layout = Layout(arms, (1.0,), (1.0,), (control_share,))
    walk = ArmWalk(layout, control_paths(layout, seed=0), [(0.0,)] * arms, "first")
    return _bound_for(walk, math.log(alpha))
