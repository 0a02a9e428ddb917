"""Bounds that are stated by their shape or their values, and not by a spending function."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special

from seqdsl.language import arguments
from seqdsl.language.arguments import Positive, Probability, Takes, WrongKind, between, each, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Value
from seqdsl.numerics.arrays import Floats
from seqdsl.sequential.bound import FARTHEST_Z, Bound
from seqdsl.sequential.count_bounds import largest_common_tail
from seqdsl.sequential.law import expected_z
from seqdsl.sequential.spending import SpendAt
from seqdsl.sequential.targets import CountRequest, Request, Targets


def _z(value: Value) -> float:
    if FARTHEST_Z < abs(z := arguments.number(value)) < math.inf:
        raise WrongKind(f"the limit is {FARTHEST_Z}; for no bound, write Inf or -Inf")
    return z


def _nominal(value: Value) -> float:
    if arguments.probability(value) < 1e-100:
        raise WrongKind("the limit is 1e-100; for no bound, use `efficacy_looks`")
    return arguments.probability(value)


class Shaped(Bound, ABC):
    """Wang and Tsiatis's (1987) efficacy bounds, C t^(Δ − 1/2), with C solved for alpha."""

    for_futility = False
    keeps_error = spends = needs_last = True

    @property
    @abstractmethod
    def shape(self) -> float:
        """Their Δ."""

    def targets(self, request: Request) -> Targets:
        return request.given(request.last * request.looks.fractions ** (self.shape - 0.5))

    def off_schedule(self, planned_spending: Floats) -> Bound:
        """A shape holds only at the planned looks, so elsewhere it spends what it planned."""
        return SpendAt(tuple((planned_spending / planned_spending[-1]).tolist()))


@dataclass(frozen=True)
class WangTsiatis(Shaped):
    """Wang and Tsiatis's efficacy bounds, proportional to t ^ (delta - 1/2).

    delta: 0 gives O'Brien and Fleming's bound, and 0.5 Pocock's.

    Example:
        wang_tsiatis(0.25)
    """

    delta: Annotated[float, between(-0.5, 1)]

    family = "wang_tsiatis"

    @property
    def shape(self) -> float:
        return self.delta


@dataclass(frozen=True)
class ObrienFleming(Shaped):
    """O'Brien and Fleming's efficacy bounds, proportional to 1 / sqrt(t).

    Example:
        obrien_fleming()
    """

    family = "obrien_fleming"

    @property
    def shape(self) -> float:
        return 0.0


@dataclass(frozen=True)
class Pocock(Shaped):
    """Pocock's efficacy bound: the same z at every look.

    On a count it is one exact tail probability at every look, the largest that keeps alpha. That
    is the usual stopping rule for toxicity.

    Example:
        pocock()
    """

    family = "pocock"

    def for_counts(self, request: CountRequest, level_of: Callable[[Bound], float]) -> Bound:
        return largest_common_tail(request, level_of)

    @property
    def shape(self) -> float:
        return 0.5


@dataclass(frozen=True)
class HaybittlePeto(Bound):
    """One strict efficacy bound at every interim look, with the last solved to keep alpha.

    z: The interim bound.

    Example:
        haybittle_peto(3)
    """

    z: Positive = 3.0

    family = "haybittle_peto"
    for_futility = False
    keeps_error = True
    always_in_fingerprint = ("z",)

    def targets(self, request: Request) -> Targets:
        """The last bound spends what the interim ones leave (Jennison and Turnbull 2000, 2.7)."""
        assert request.error
        z = np.where(request.applies, min(self.z, FARTHEST_Z), math.inf)
        z[-1] = math.nan
        return Targets(z, total=request.error)


@dataclass(frozen=True)
class NominalP(Bound):
    """Efficacy bounds given as nominal p-values at the interim looks. The last keeps alpha.

    p: One value, or one for each interim look that tests efficacy. They have as many sides as the
        design.

    Example:
        nominal_p(c(0.0001, 0.001))
    """

    p: Annotated[tuple[float, ...], Takes("probabilities between 0 and 1", each(_nominal))]

    family = "nominal_p"
    for_futility = False
    keeps_error = True

    @property
    def given_values(self) -> tuple[float, ...]:
        return self.p

    def targets(self, request: Request) -> Targets:
        """An interim bound is Φ⁻¹(1 − p / sides), and the last spends what they leave."""
        assert request.error
        count = int(request.tested[:-1].sum())
        if len(self.p) not in (1, count) or not count:
            message = f"nominal_p() has {len(self.p)} values for {count} interim looks"
            raise DesignError(message, "the last look's value is solved, so leave it out")
        if max(self.p) >= (alpha := request.error * request.sides):
            message = f"a nominal p of {max(self.p):g} alone spends all of alpha, {alpha:g}"
            raise DesignError(message, "the last look's value is solved, so leave it out")
        interim = -special.ndtri(np.resize(self.p, count) / request.sides)
        z = request.given(request.at_looks([*interim, math.inf], self.family)).z
        z[-1] = math.nan
        return Targets(z, total=request.error)

    def count_targets(self, request: CountRequest) -> Targets:
        message = "nominal_p() is for z statistics: a count seldom has exactly a given p-value"
        hint = (
            "give the counts with count_bounds(), or have one tail probability solved by pocock()"
        )
        raise DesignError(message, hint)


@dataclass(frozen=True)
class ZBounds(Bound):
    """Bounds given as z values. A positive z always favors the stated alternative.

    z: One value, or one for each look that tests the bound. Futility is not tested at the last.

    Example:
        z_bounds(c(0, 0.5))
    """

    z: Annotated[tuple[float, ...], Takes("numbers", each(_z))]

    family = "z_bounds"

    @property
    def given_values(self) -> tuple[float, ...]:
        return self.z

    def targets(self, request: Request) -> Targets:
        return request.given(request.at_looks(self.z, self.family))


@dataclass(frozen=True)
class EffectBounds(Bound):
    """Bounds given as observed effects, on the scale of the hypotheses.

    effect: One value, or one for each look that tests the bound.

    Example:
        effect_bounds(1)
    """

    effect: Annotated[tuple[float, ...], Takes("finite numbers", each(arguments.finite))]

    family = "effect_bounds"
    needs_sizes = reads_error = True

    @property
    def given_values(self) -> tuple[float, ...]:
        return self.effect

    def targets(self, request: Request) -> Targets:
        """The z value that each look has if its observed effect lies on the bound."""
        z_of_effect = request.looks.z_of_effect
        assert z_of_effect
        effects, z = request.at_looks(self.effect, self.family), np.zeros(len(request.looks))
        for look in np.flatnonzero(request.applies).tolist():
            z[look] = z_of_effect(float(effects[look]), look)
        return request.given(np.clip(z, -FARTHEST_Z, FARTHEST_Z))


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
    needs_last = needs_sizes = True

    def targets(self, request: Request) -> Targets:
        """Solves Φ((z √t + g − c) / √(1 − t)) = `below` for z (Lan and Wittes 1988).

        Here c is the last bound, and t the share of the last look's information. g is what the
        score z √t is expected to gain by the end: under the alternative, or else (1 − t) z / √t.
        """
        end = request.looks.fractions[-1]
        t = request.looks.fractions / end
        needed = request.last + special.ndtri(self.below) * np.sqrt(1 - t)
        if self.under == "observed":
            return request.given(needed * np.sqrt(t))
        scores = expected_z(request.truth, request.looks.fractions) * np.sqrt(t)
        return request.given((needed - (scores[-1] - scores)) / np.sqrt(t))
