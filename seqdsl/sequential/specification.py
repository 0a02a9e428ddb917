"""A design's bounds and error rates, and the looks at which each bound is tested."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import Bools, Floats
from seqdsl.sequential.bound import Bound
from seqdsl.sequential.law import Truth
from seqdsl.sequential.looks import UNPLANNED, Estimates, Looks, ZOfEffect, nearest
from seqdsl.sequential.targets import Request, Targets


@dataclass(frozen=True, eq=False)
class Tested:
    """A bound, with a flag for each planned look that tests it."""

    bound: Bound
    at: Bools


@dataclass(frozen=True, eq=False)
class Specification:
    """`alpha` is that of one side. It and `beta` are None where the design declares none."""

    efficacy: Tested
    futility: Tested | None
    binding: bool
    sides: int
    alpha: float | None
    beta: float | None
    # The planned looks' spending times, where they are not the information fractions.
    spending_time: Floats | None = None
    # Whether a late look spends no more than the planned one that it follows.
    spends_minimum: bool = False
    # Whether a two-sided design's futility bound is on z, and not on |z|.
    signed_futility: bool = False

    @property
    def spends_beta(self) -> bool:
        return self.futility is not None and self.futility.bound.keeps_error

    @property
    def may_overrule(self) -> bool:
        """Whether there is a futility bound that the trial need not obey."""
        return self.futility is not None and not self.binding

    @property
    def by_kind(self) -> dict[str, Tested]:
        """The bounds that it has, by the names of their arguments."""
        futility = {"futility": self.futility} if self.futility else {}
        return {"efficacy": self.efficacy} | futility

    @property
    def reads_error(self) -> bool:
        """Whether the z of some bound moves with the standard error that the trial observes."""
        return any(each.bound.reads_error for each in self.by_kind.values())

    @property
    def has_values_by_look(self) -> bool:
        return any(len(set(each.bound.given_values)) > 1 for each in self.by_kind.values())

    @property
    def differs_by_look(self) -> bool:
        """Whether it matters which planned interim look an observed one follows."""
        is_partly_tested = any(
            len(set(each.at[:-1].tolist())) > 1 for each in self.by_kind.values()
        )
        return len(self.efficacy.at) > 2 and (is_partly_tested or self.has_values_by_look)

    def with_efficacy(self, bound: Bound) -> "Specification":
        return replace(self, efficacy=replace(self.efficacy, bound=bound))

    def planned_looks(
        self,
        fractions: Floats,
        z_of_effect: ZOfEffect | None = None,
        estimates: Estimates | None = None,
    ) -> Looks:
        times = fractions if self.spending_time is None else self.spending_time
        return Looks(fractions, times, np.arange(len(fractions)), times, z_of_effect, estimates)

    def observed_looks(
        self,
        planned: Floats,
        observed: Floats,
        stated_times: Sequence[float | None],
        z_of_effect: ZOfEffect | None = None,
        estimates: Estimates | None = None,
        known: Sequence[int | None] = (),
    ) -> Looks:
        """Looks at `observed` fractions, in a design that `planned` others. The last is final.

        An interim look follows the nearest planned interim look, unless it is `known` to be
        another. Unless its spending time is stated, that is interpolated between the planned ones.
        The last look spends all.
        """
        planned_times = self.planned_looks(planned).spending_times
        follows, times = [], []
        for look, fraction in enumerate(observed[:-1].tolist()):
            index, stated = known[look] if known else None, stated_times[look]
            if index is None:
                index = nearest(planned[:-1], fraction) if len(planned) > 1 else UNPLANNED
            time = float(np.interp(fraction, [0, *planned], [0, *planned_times]))
            if self.spends_minimum:
                time = min(time, float(planned[index]))
            follows.append(index)
            times.append(time if stated is None else stated)
        follows.append(len(planned) - 1)
        times.append(1.0)
        return Looks(
            observed, np.array(times), np.array(follows), planned_times, z_of_effect, estimates
        )

    def off_schedule(self, planned_alpha: Floats) -> "Specification":
        """For looks that are not as planned, given the cumulative alpha of the planned ones."""
        return self.with_efficacy(self.efficacy.bound.off_schedule(planned_alpha))

    def efficacy_targets(self, looks: Looks, last: float = math.nan) -> Targets:
        request = Request(looks, self.efficacy.at, math.inf, self.alpha, self.sides, 0.0, last)
        return _targets(self.efficacy.bound, request, "efficacy")

    def futility_targets(self, looks: Looks, truth: Truth = 0.0, last: float = math.nan) -> Targets:
        if self.futility is None:
            return Targets(np.full(len(looks), -math.inf))
        request = Request(looks, self.futility.at, -math.inf, self.beta, 1, truth, last)
        return _targets(self.futility.bound, request, "futility")

    @property
    def follows_information(self) -> bool:
        """Whether errors are spent by the information fraction itself."""
        return self.spending_time is None and not self.spends_minimum


def _targets(bound: Bound, request: Request, argument: str) -> Targets:
    try:
        return bound.targets(request)
    except DesignError as fault:
        raise DesignError(fault.message, fault.hint, argument=argument) from None
