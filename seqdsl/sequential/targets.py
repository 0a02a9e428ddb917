"""What the solver asks of a bound, and how the bound answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import Bools, Floats
from seqdsl.numerics.counts import CountLaw
from seqdsl.sequential.law import Truth
from seqdsl.sequential.looks import Looks


@dataclass(frozen=True, eq=False)
class Request:
    """One bound's place in a design, at given looks."""

    looks: Looks
    # For each planned look, whether it tests this bound.
    tested: Bools
    # The z that stands for no bound: infinity for efficacy, and minus infinity for futility.
    absent: float
    # The error to spend: alpha on one side, or beta. `sides` is 1 for beta.
    error: float | None
    sides: int
    # The law of z at these looks, under the alternative.
    truth: Truth
    # The efficacy bound of the last look, for bounds that are defined by it.
    last: float

    @property
    def applies(self) -> Bools:
        """For each look, whether it tests the bound."""
        return self.looks.flags(self.tested)

    def at_looks(self, given: Sequence[float], family: str) -> Floats:
        """For each look, the value given for the planned look that it follows."""
        count = int(self.tested.sum())
        if len(given) not in (1, count):
            hint = "" if self.tested[-1] else "futility is not tested at the last look"
            raise DesignError(f"{family}() has {len(given)} values for {count} looks", hint)
        planned = np.full(len(self.tested), self.absent)
        planned[self.tested] = given
        return planned[self.looks.follows]

    def given(self, z: Floats) -> "Targets":
        """Bounds of these z values, at the looks that test the bound."""
        return Targets(np.where(self.applies, z, self.absent))

    def spending(self, log_spent: Floats) -> "Targets":
        """Bounds that spend this cumulative error, at the looks that test the bound."""
        assert self.error
        applies = self.applies
        allowed = np.where(applies, np.minimum(log_spent, math.log(self.error)), -math.inf)
        return Targets(np.where(applies, math.nan, self.absent), np.maximum.accumulate(allowed))


@dataclass(frozen=True, eq=False)
class CountRequest(Request):
    """The same for a bound on a count. Its targets have signed counts in place of z values."""

    n: Floats
    # The sizes of the planned looks.
    planned_n: Floats
    null: CountLaw
    # 1 if a high count crosses an efficacy bound on this side, and −1 if a low one does.
    sign: int


@dataclass(frozen=True, eq=False)
class Targets:
    """For each look: the z of the bound, or NaN where the solver must find it.

    It is found so that the error spent by that look has the logarithm `log_spent`. Without that,
    the last look takes whatever the given bounds before it leave of the error `total`.
    """

    z: Floats
    log_spent: Floats | None = None
    total: float = 0.0

    @cached_property
    def is_given(self) -> bool:
        return not np.isnan(self.z).any()

    @cached_property
    def log_increments(self) -> Floats:
        """log(F(k) − F(k − 1)) for the cumulative error F; minus infinity where none is spent.

        It is computed as log F(k) + log(1 − F(k − 1) / F(k)), since F can be as small as 1e-300.
        """
        if self.log_spent is None:
            return np.full(len(self.z), -math.inf)
        now, before = self.log_spent, np.append(-math.inf, self.log_spent[:-1])
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(now > before, now + np.log(-np.expm1(before - now)), -math.inf)

    @cached_property
    def has_gaps(self) -> bool:
        """Whether some interim look has no bound."""
        spends_nothing = np.isnan(self.z) & np.isinf(self.log_increments)
        return bool((np.isinf(self.z) | spends_nothing)[:-1].any())

    def after(self, applied: Floats) -> "Targets":
        """With the bounds that the first looks have already applied."""
        return replace(self, z=np.concatenate([applied, self.z[len(applied) :]]))
