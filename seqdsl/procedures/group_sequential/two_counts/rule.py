"""From a design's bounds to the tables that cross them, at planned looks or at observed ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seqdsl.language.declaration import DesignError
from seqdsl.numerics import two_betas
from seqdsl.numerics.arrays import TIE, Bools, Floats
from seqdsl.numerics.two_betas import Priors
from seqdsl.numerics.two_binomials import Event, Pair, TableWalk
from seqdsl.procedures.group_sequential.two_counts.tables import Tables
from seqdsl.sequential.bayesian import (
    BayesianBound,
    PosteriorBelow,
    PosteriorEfficacy,
    Predictive,
)
from seqdsl.sequential.bound import Bound
from seqdsl.sequential.bounds import EffectBounds, ZBounds
from seqdsl.sequential.looks import Looks
from seqdsl.sequential.priors import BetaPrior
from seqdsl.sequential.specification import Specification
from seqdsl.sequential.targets import Request


@dataclass(frozen=True, eq=False)
class TableLook:
    """The tables that reject, and the others that stop for futility or end the trial.

    `efficacy` and `futility` are the values of the bounds, or None where the look has none. That
    of posterior() for efficacy is 1 − its threshold.
    """

    arms: Pair
    efficacy: float | None
    futility: float | None
    rejects: Bools
    accepts: Bools

    @property
    def n(self) -> int:
        return sum(self.arms)

    def goes_on(self, obeyed: bool) -> Bools:
        """`obeyed` says whether the futility bound is."""
        return ~(self.rejects | self.accepts) if obeyed else ~self.rejects


@dataclass(frozen=True)
class TableRule:
    """`centers` are prior means for the two arms, in place of the one that the design gives."""

    tables: Tables
    specification: Specification
    centers: tuple[float, float] | None = None

    def priors(self, bound: Bound) -> Priors:
        assert isinstance(bound, BayesianBound) and isinstance(bound.prior, BetaPrior)
        treatment = control = bound.prior
        if self.centers:
            treatment, control = map(bound.prior.centered_at, self.centers)
        return (treatment.a, treatment.b), (control.a, control.b)

    def with_efficacy(self, bound: Bound) -> "TableRule":
        return replace(self, specification=self.specification.with_efficacy(bound))

    def values(self, kind: str, looks: Looks, solved_z: Floats | None) -> list[float | None]:
        """A bound's value at each look. `solved_z` has those of an efficacy bound on z."""
        tested = self.specification.by_kind.get(kind)
        if tested is None:
            return [None] * len(looks)
        bound, request = tested.bound, Request(looks, tested.at, math.nan, None, 1, 0.0, math.nan)
        try:
            if isinstance(bound, PosteriorEfficacy):
                values = bound.tails(request)
            elif isinstance(bound, PosteriorBelow | Predictive):
                values = request.at_looks(bound.below, bound.family)
            elif isinstance(bound, EffectBounds):
                values = request.at_looks(bound.effect, bound.family)
            elif isinstance(bound, ZBounds):
                values = request.at_looks(bound.z, bound.family)
            else:
                assert solved_z is not None
                values = solved_z
        except DesignError as fault:
            raise DesignError(fault.message, fault.hint, argument=kind) from None
        applies = request.applies & np.isfinite(values)
        return [x if ok else None for x, ok in zip(values.tolist(), applies, strict=True)]

    def rejects(self, arms: Pair, value: float | None) -> Bools:
        bound = self.specification.efficacy.bound
        if value is None:
            return _no_table(arms)
        if isinstance(bound, PosteriorEfficacy):
            return self.tables.posterior(self.priors(bound), arms, -1) < value * (1 - TIE)
        if isinstance(bound, EffectBounds):
            return self.tables.effect_reaches(arms, value, 1)
        return self.tables.z_reaches(arms, value, 1)

    def is_futile(self, arms: Pair, value: float | None, end: TableLook) -> Bools:
        """`end` is the last look as planned."""
        if value is None or self.specification.futility is None:
            return _no_table(arms)
        bound = self.specification.futility.bound
        if isinstance(bound, Predictive):
            return self.predictive(self.priors(bound), arms, end) < value * (1 - TIE)
        if isinstance(bound, PosteriorBelow):
            return self.tables.posterior(self.priors(bound), arms, 1) < value * (1 - TIE)
        if isinstance(bound, EffectBounds):
            return self.tables.effect_reaches(arms, value, -1)
        return self.tables.z_reaches(arms, value, -1)

    def predictive(self, priors: Priors, arms: Pair, end: TableLook) -> Floats:
        """The chance of crossing the planned last bound. An arm past its planned size ends here."""
        last = max(arms[0], end.arms[0]), max(arms[1], end.arms[1])
        region = end.rejects if last == end.arms else self.rejects(last, end.efficacy)
        return two_betas.predictive(priors, arms, region)

    def looks(
        self,
        looks: Looks,
        arms: Sequence[Pair],
        solved_z: Floats | None,
        end: TableLook | None = None,
    ) -> list[TableLook]:
        """`end` is the last look as planned, if these looks are not the planned ones.

        A table that crosses both bounds rejects.
        """
        efficacy = self.values("efficacy", looks, solved_z)
        futility = self.values("futility", looks, None)
        rejects = self.rejects(arms[-1], efficacy[-1])
        last, found = TableLook(arms[-1], efficacy[-1], None, rejects, ~rejects), []
        for sizes, high, low in zip(arms[:-1], efficacy, futility, strict=False):
            rejects = self.rejects(sizes, high)
            accepts = self.is_futile(sizes, low, end or last) & ~rejects
            found.append(TableLook(sizes, high, low, rejects, accepts))
        return [*found, last]


def _no_table(arms: Pair) -> Bools:
    return np.zeros((arms[0] + 1, arms[1] + 1), dtype=bool)


def endings(
    looks: Sequence[TableLook], obeyed: bool, walk: TableWalk | None = None
) -> tuple[Event, Event]:
    """Rejecting, and ending without a rejection. `obeyed` says whether futility bounds are."""
    walk = walk or TableWalk([look.arms for look in looks])
    reached = walk.reached([look.goes_on(obeyed) for look in looks[:-1]])
    pairs = list(zip(reached, looks, strict=True))
    rejections = [chance * look.rejects for chance, look in pairs]
    others = [chance * (look.accepts & (obeyed or look is looks[-1])) for chance, look in pairs]
    return Event(rejections), Event(others)


def cutoffs(region: Bools, direction: int) -> list[int | None]:
    """For each control count, the treatment count at which a region starts; None if it is empty.

    The region has that count and all above it if `direction` is 1, and all below it if −1.
    """
    sizes = region.sum(axis=0).tolist()
    if direction > 0:
        return [len(region) - size if size else None for size in sizes]
    return [size - 1 if size else None for size in sizes]
