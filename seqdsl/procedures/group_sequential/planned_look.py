"""One planned look of a design on z, and which of its bounds apply."""

import math
from dataclasses import dataclass

from scipy import special

from seqdsl.exhibits.records import Row
from seqdsl.numerics.estimate import Estimate
from seqdsl.sequential.boundaries import Boundaries


@dataclass(frozen=True)
class PlannedLook:
    """The fields are the keys of `looks` in the JSON. An absent bound is None."""

    n: float | None
    fraction: float
    events: float | None
    time: float | None
    n_by_arm: list[float] | None
    efficacy_z: float | None
    efficacy_p: float | None
    efficacy_effect: float | None
    futility_z: float | None
    futility_p: float | None
    futility_effect: float | None
    alpha_spent: Estimate
    beta_spent: Estimate | None

    def as_row(self) -> Row:
        return {key: x for key, x in vars(self).items() if key != "n_by_arm" or x is not None}


def efficacy_z(bounds: Boundaries, look: int) -> float | None:
    return _applying(bounds.efficacy[look], bounds.sides == 1)


def futility_z(bounds: Boundaries, look: int) -> float | None:
    return _applying(bounds.futility[look], bounds.sides == 1 or bounds.signed)


def _applying(z: float, is_signed: bool) -> float | None:
    """An infinite bound is none, and so is a bound on |z| of 0 or less."""
    return float(z) if math.isfinite(z) and (is_signed or z > 0) else None


def nominal_p(z: float | None, sides: int) -> float | None:
    return None if z is None else sides * float(special.ndtr(-z))
