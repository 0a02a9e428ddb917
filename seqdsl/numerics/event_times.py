"""Expected enrollment and events over calendar time, in closed form."""

import bisect
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqdsl.numerics.arrays import Floats


@dataclass(frozen=True)
class Steps:
    """A step function of time from 0. The last value holds for ever."""

    values: tuple[float, ...]
    breaks: tuple[float, ...] = ()

    def pieces(self, end: float) -> list[tuple[float, float, float]]:
        """(start, stop, value) of each piece up to `end`."""
        starts, stops = (0.0, *self.breaks), (*self.breaks, math.inf)
        return [
            (a, min(b, end), v)
            for a, b, v in zip(starts, stops, self.values, strict=True)
            if a < end
        ]

    def after(self, time: float) -> float:
        """The value just after this time."""
        return self.values[bisect.bisect_right(self.breaks, time)]

    def at(self, times: Floats) -> Floats:
        return np.array(self.values)[np.searchsorted(self.breaks, times, side="right")]

    def scaled(self, factor: float) -> "Steps":
        return Steps(tuple(factor * value for value in self.values), self.breaks)

    def times(self, other: "Steps") -> "Steps":
        """The product of the two functions."""
        breaks = sorted({*self.breaks, *other.breaks})
        values = (self.after(start) * other.after(start) for start in (0.0, *breaks))
        return Steps(tuple(values), tuple(breaks))

    def integral(self, end: float) -> float:
        return sum((stop - start) * value for start, stop, value in self.pieces(end) if value)

    @cached_property
    def _starts_and_areas(self) -> tuple[Floats, Floats]:
        starts = [0.0, *self.breaks]
        return np.array(starts), np.array([self.integral(start) for start in starts], dtype=float)

    def integrals(self, ends: Floats) -> Floats:
        """`integral` up to each of these finite times from 0."""
        starts, before = self._starts_and_areas
        piece = np.searchsorted(self.breaks, ends, side="right")
        return np.asarray(before[piece] + (ends - starts[piece]) * np.array(self.values)[piece])

    def inverse(self, areas: Floats) -> Floats:
        """The first times at which the integral reaches these areas; infinite if it never does."""
        if not self.breaks and self.values[0]:
            return areas / self.values[0]
        starts, before = self._starts_and_areas
        piece = np.maximum(np.searchsorted(before, areas * (1 - 1e-12)) - 1, 0)
        pace = np.array([1 / value if value else math.inf for value in self.values])
        return np.asarray(starts[piece] + np.maximum(areas - before[piece], 1e-300) * pace[piece])


@dataclass(frozen=True)
class Entry:
    """Participants enter at `rate`, by calendar time, until `duration`."""

    rate: Steps
    duration: float

    @classmethod
    def at_rate(cls, rate: Steps, total: float) -> "Entry":
        """The duration is infinite if the rate never brings that many."""
        return cls(rate, float(rate.inverse(np.array([total]))[0]))

    @classmethod
    def over(cls, duration: float, ramp: Steps, total: float) -> "Entry":
        """At a rate that is proportional to `ramp`."""
        return cls(ramp.scaled(total / ramp.integral(duration)), duration)

    @cached_property
    def total(self) -> float:
        return self.rate.integral(self.duration)

    @property
    def rates(self) -> list[float]:
        """In each piece before the end."""
        return [rate for *_, rate in self.rate.pieces(self.duration)]

    def entered_by(self, time: float) -> float:
        return round(self.rate.integral(min(time, self.duration)), 9)

    def entered(self, times: Floats) -> Floats:
        """The number by each calendar time."""
        if math.isinf(self.duration):
            return self.rate.integrals(np.maximum(times, 0))
        return self.rate.integrals(np.clip(times, 0, self.duration))


@dataclass(frozen=True)
class Risks:
    """The hazards of the event and of dropping out, by time since entry."""

    hazard: Steps
    dropout: Steps

    @cached_property
    def _pieces(self) -> list[tuple[float, float, float, float]]:
        """(start, stop, hazard, the sum of both hazards) wherever both are constant."""
        return [
            (start, stop, hazard := self.hazard.after(start), hazard + self.dropout.after(start))
            for start, stop, _ in self.hazard.times(self.dropout).pieces(math.inf)
        ]

    def followed(self, duration: float) -> tuple[float, float]:
        """The chance F of an observed event within `duration`, and the integral of F over it.

        Of those at risk at the start of a piece with hazard λ and dropout η, the share
        λ / (λ + η) × (1 − exp(−(λ + η) t)) has the event within t.
        """
        at_risk, chance, area = 1.0, 0.0, 0.0
        for start, stop, hazard, leaving in self._pieces:
            if start >= duration:
                break
            length = min(stop, duration) - start
            share = at_risk * hazard / leaving if hazard else 0.0
            left = -math.expm1(-leaving * length) if leaving else 0.0
            area += (chance + share) * length - (share * left / leaving if hazard else 0.0)
            chance, at_risk = chance + share * left, at_risk * (1 - left)
        return chance, area

    def events(self, entry: Entry, time: float) -> float:
        """∫ rate(u) F(time − u) du, if all who enter have these risks (Lachin and Foulkes 1986)."""
        if time == math.inf:
            return entry.total * self.followed(time)[0]
        return sum(
            rate * (self.followed(time - start)[1] - self.followed(time - stop)[1])
            for start, stop, rate in entry.rate.pieces(min(time, entry.duration))
        )
