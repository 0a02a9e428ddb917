"""The ways to state an efficacy or a futility bound."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from scipy import special

from seqdsl.language import arguments
from seqdsl.language.arguments import Positive, Probability, Takes, WrongKind, each, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Value
from seqdsl.numerics.arrays import Floats


def _between(low: float, high: float) -> Takes:
    def convert(value: Value) -> float:
        if not low <= arguments.number(value) <= high:
            raise WrongKind
        return arguments.number(value)

    return Takes(f"a number from {low:g} to {high:g}", convert)


def _z(value: Value) -> float:
    if 40 < abs(z := arguments.number(value)) < math.inf:
        raise WrongKind("the limit is 40; for no bound, write Inf or -Inf")
    return z


class Bound:
    """`family` names the bound in the wording and in the fingerprint."""

    family: ClassVar[str]
    for_efficacy: ClassVar[bool] = True
    for_futility: ClassVar[bool] = True


class Spending(Bound, ABC):
    @abstractmethod
    def log_spent(self, time: Floats, total: float, sides: int) -> Floats:
        """The log of the error spent on one side by each time, of `total` on that side."""


@dataclass(frozen=True)
class SpendObf(Spending):
    """Lan and DeMets's spending function that resembles O'Brien and Fleming's bound.

    By time t it spends 2 - 2 pnorm(qnorm(1 - alpha / 2) / sqrt(t)), very little at first. A
    two-sided design spends this, and every other function, at alpha / 2 a side.

    Example:
        spend_obf()
    """

    family = "spend_obf"

    def log_spent(self, time: Floats, total: float, sides: int) -> Floats:
        return np.asarray(math.log(2) + special.log_ndtr(special.ndtri(total / 2) / np.sqrt(time)))


@dataclass(frozen=True)
class SpendPocock(Spending):
    """Lan and DeMets's spending function that resembles Pocock's bound: log(1 + (e - 1) t).

    Example:
        spend_pocock()
    """

    family = "spend_pocock"

    def log_spent(self, time: Floats, total: float, sides: int) -> Floats:
        return np.log(total * np.log1p((math.e - 1) * time))


@dataclass(frozen=True)
class SpendPower(Spending):
    """Kim and DeMets's spending function, t ^ rho.

    rho: The exponent. 1 is close to Pocock's bound, and 3 to O'Brien and Fleming's.

    Example:
        spend_power(3)
    """

    rho: Annotated[float, _between(0.01, 50)]

    family = "spend_power"

    def log_spent(self, time: Floats, total: float, sides: int) -> Floats:
        return math.log(total) + self.rho * np.log(time)


@dataclass(frozen=True)
class SpendHsd(Spending):
    """Hwang, Shih and DeCani's spending function, (1 - exp(-gamma t)) / (1 - exp(-gamma)).

    gamma: 1 is close to Pocock's bound, and -4 to O'Brien and Fleming's.

    Example:
        spend_hsd(-4)
    """

    gamma: Annotated[float, _between(-40, 40)]

    family = "spend_hsd"

    def log_spent(self, time: Floats, total: float, sides: int) -> Floats:
        share = np.expm1(-self.gamma * time) / math.expm1(-self.gamma) if self.gamma else time
        return np.log(total * share)


def _cumulative(value: Value) -> float:
    if not 0 <= arguments.number(value) <= 1 + 1e-9:
        raise WrongKind
    return arguments.number(value)


@dataclass(frozen=True)
class SpendAt(Spending):
    """The error spent by each look, given directly.

    cumulative: One value for every look, the last included. Either shares that end at 1, or error
        probabilities that end at alpha (over both sides) or at beta.

    Example:
        spend_at(c(0.001, 0.01, 0.025))
    """

    cumulative: Annotated[tuple[float, ...], Takes("numbers from 0 to 1", each(_cumulative))]

    family = "spend_at"

    def __post_init__(self) -> None:
        if any(np.diff(self.cumulative) < 0):
            raise DesignError(
                "`cumulative` cannot fall", "add up the looks so far", argument="cumulative"
            )

    def log_spent(self, time: Floats, total: float, sides: int) -> Floats:
        last = self.cumulative[-1]
        if len(self.cumulative) != len(time):
            raise DesignError(f"spend_at() has {len(self.cumulative)} values for {len(time)} looks")
        if not (math.isclose(last, 1) or math.isclose(last, total * sides)):
            raise DesignError(
                f"spend_at() ends at {last:g}", f"end it at {total * sides:g}, or at 1"
            )
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(total * np.array(self.cumulative) / last))


class Shaped(Bound, ABC):
    """A family of efficacy bounds with one free constant, which is solved for alpha."""

    for_futility = False

    @abstractmethod
    def values(self, fractions: Floats, last: float) -> Floats:
        """The bounds that end at `last`."""


@dataclass(frozen=True)
class WangTsiatis(Shaped):
    """Wang and Tsiatis's efficacy bounds, proportional to t ^ (delta - 1/2).

    delta: 0 gives O'Brien and Fleming's bound, and 0.5 Pocock's.

    Example:
        wang_tsiatis(0.25)
    """

    delta: Annotated[float, _between(-0.5, 1)]

    family = "wang_tsiatis"

    def values(self, fractions: Floats, last: float) -> Floats:
        return np.asarray(last * fractions ** (self.delta - 0.5))


@dataclass(frozen=True)
class ObrienFleming(Shaped):
    """O'Brien and Fleming's efficacy bounds, proportional to 1 / sqrt(t).

    Example:
        obrien_fleming()
    """

    family = "obrien_fleming"

    def values(self, fractions: Floats, last: float) -> Floats:
        return last / np.sqrt(fractions)


@dataclass(frozen=True)
class Pocock(Shaped):
    """Pocock's efficacy bound: the same z at every look.

    Example:
        pocock()
    """

    family = "pocock"

    def values(self, fractions: Floats, last: float) -> Floats:
        return np.full(len(fractions), last)


@dataclass(frozen=True)
class HaybittlePeto(Shaped):
    """One strict efficacy bound at every interim look, with the last solved to keep alpha.

    z: The interim bound.

    Example:
        haybittle_peto(3)
    """

    z: Positive = 3.0

    family = "haybittle_peto"
    always_in_fingerprint = ("z",)

    def values(self, fractions: Floats, last: float) -> Floats:
        return np.append(np.full(len(fractions) - 1, min(self.z, 40)), last)


@dataclass(frozen=True)
class ZBounds(Bound):
    """Bounds given as z values. A positive z always favors the stated alternative.

    z: One value, or one for each look that tests the bound. Futility is not tested at the last.

    Example:
        z_bounds(c(0, 0.5))
    """

    z: Annotated[tuple[float, ...], Takes("numbers", each(_z))]

    family = "z_bounds"


@dataclass(frozen=True)
class EffectBounds(Bound):
    """Bounds given as observed effects, on the scale of the hypotheses.

    effect: One value, or one for each look that tests the bound.

    Example:
        effect_bounds(1)
    """

    effect: Annotated[tuple[float, ...], Takes("finite numbers", each(arguments.finite))]

    family = "effect_bounds"


@dataclass(frozen=True)
class ConditionalPower(Bound):
    """Stop for futility when the chance of crossing the last efficacy bound is low.

    That chance is computed as if there were no further interim look.

    below: The conditional power at which to stop.
    under: The effect assumed for the rest of the trial: the "alternative", or the one "observed".

    Example:
        conditional_power(0.2)
    """

    below: Probability
    under: Annotated[str, one_of("alternative", "observed")] = "alternative"

    family = "conditional_power"
    always_in_fingerprint = ("under",)
    for_efficacy = False

    def values(self, fractions: Floats, last: float, drift: float) -> Floats:
        """For the interim looks."""
        needed = last + special.ndtri(self.below) * np.sqrt(1 - fractions)
        if self.under == "observed":
            return np.asarray(needed * np.sqrt(fractions))
        return np.asarray((needed - drift * (1 - fractions)) / np.sqrt(fractions))


def conditional_power(z: float, fraction: float, last: float, drift: float) -> float:
    rest = 1 - fraction
    return float(special.ndtr((z * math.sqrt(fraction) + drift * rest - last) / math.sqrt(rest)))


ALL: tuple[type[Bound], ...] = (
    SpendObf,
    SpendPocock,
    SpendPower,
    SpendHsd,
    SpendAt,
    ObrienFleming,
    Pocock,
    WangTsiatis,
    HaybittlePeto,
    ZBounds,
    EffectBounds,
    ConditionalPower,
)
