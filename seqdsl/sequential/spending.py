"""Bounds that spend an error rate over the looks (Lan and DeMets 1983)."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special

from seqdsl.language import arguments
from seqdsl.language.arguments import Takes, WrongKind, between, each
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Value
from seqdsl.numerics.arrays import Floats
from seqdsl.sequential.bound import Bound
from seqdsl.sequential.targets import CountRequest, Request, Targets


class Spending(Bound, ABC):
    """Each look's bound is solved so that the error so far is what the schedule allows."""

    keeps_error = spends = True

    def count_targets(self, request: CountRequest) -> Targets:
        return self.targets(request)


class SpendingFunction(Spending, ABC):
    @abstractmethod
    def log_spent(self, time: Floats, total: float) -> Floats:
        """The log of the error spent on one side by each time, of `total` on that side."""

    def targets(self, request: Request) -> Targets:
        assert request.error
        return request.spending(self.log_spent(request.looks.spending_times, request.error))


@dataclass(frozen=True)
class SpendObf(SpendingFunction):
    """Lan and DeMets's spending function that resembles O'Brien and Fleming's bound.

    By time t it spends 2 - 2 pnorm(qnorm(1 - alpha / 2) / sqrt(t)), very little at first. A
    two-sided design spends this, and every other function, at alpha / 2 a side.

    Example:
        spend_obf()
    """

    family = "spend_obf"

    def log_spent(self, time: Floats, total: float) -> Floats:
        """2 Φ(Φ⁻¹(total / 2) / √t): Lan and DeMets (1983)."""
        return np.asarray(math.log(2) + special.log_ndtr(special.ndtri(total / 2) / np.sqrt(time)))


@dataclass(frozen=True)
class SpendPocock(SpendingFunction):
    """Lan and DeMets's spending function that resembles Pocock's bound: log(1 + (e - 1) t).

    Example:
        spend_pocock()
    """

    family = "spend_pocock"

    def log_spent(self, time: Floats, total: float) -> Floats:
        """total × log(1 + (e − 1) t): Lan and DeMets (1983)."""
        return np.log(total * np.log1p((math.e - 1) * time))


@dataclass(frozen=True)
class SpendPower(SpendingFunction):
    """Kim and DeMets's spending function, t ^ rho.

    rho: The exponent. 1 is close to Pocock's bound, and 3 to O'Brien and Fleming's.

    Example:
        spend_power(3)
    """

    rho: Annotated[float, between(0.01, 50)]

    family = "spend_power"

    def log_spent(self, time: Floats, total: float) -> Floats:
        """total × t^ρ: Kim and DeMets (1987)."""
        return math.log(total) + self.rho * np.log(time)


@dataclass(frozen=True)
class SpendHsd(SpendingFunction):
    """Hwang, Shih and DeCani's spending function, (1 - exp(-gamma t)) / (1 - exp(-gamma)).

    gamma: 1 is close to Pocock's bound, and -4 to O'Brien and Fleming's.

    Example:
        spend_hsd(-4)
    """

    gamma: Annotated[float, between(-40, 40)]

    family = "spend_hsd"

    def log_spent(self, time: Floats, total: float) -> Floats:
        """total × (1 − exp(−γ t)) / (1 − exp(−γ)): Hwang, Shih and DeCani (1990)."""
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

    def targets(self, request: Request) -> Targets:
        """The given shares at the planned spending times, and linear in between."""
        assert request.error
        planned_times, last = request.looks.planned_times, self.cumulative[-1]
        if len(self.cumulative) != len(planned_times):
            message = f"spend_at() has {len(self.cumulative)} values for {len(planned_times)} looks"
            raise DesignError(message)
        declared = request.error * request.sides
        if not (math.isclose(last, 1) or math.isclose(last, declared)):
            raise DesignError(f"spend_at() ends at {last:g}", f"end it at {declared:g}, or at 1")
        spent = np.interp(request.looks.spending_times, [0, *planned_times], [0, *self.cumulative])
        with np.errstate(divide="ignore"):
            return request.spending(np.log(request.error * spent / last))
