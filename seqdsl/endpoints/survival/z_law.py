"""The asymptotic law of the log-rank statistic, under any hazards and with any weights.

At a look, let y₁(s) and y₀(s) be the expected numbers at risk at time s since entry, λ₁ and λ₀ the
hazards, w the weight, and e = h y₁ / (h y₁ + y₀) for the null hazard ratio h. The score, its
variance as the test estimates it, and the events are expected to be

    U = ∫ w ((1 − e) y₁ λ₁ − e y₀ λ₀) ds
    V = ∫ w² e (1 − e) (y₁ λ₁ + y₀ λ₀) ds
    D = ∫ (y₁ λ₁ + y₀ λ₀) ds

each summed over the strata. The mean of z is U / √V (Schoenfeld 1981; Lakatos 1988). Away from the
null its variance is not 1, least of all with unequal arms, so that comes from the delta method.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seqdsl.endpoints.calendar import Calendar, Group
from seqdsl.endpoints.survival.weights import FlemingHarrington
from seqdsl.language.declaration import DesignError
from seqdsl.model.hypotheses import Side
from seqdsl.model.scenario import breaks_of
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.roots import root_between
from seqdsl.sequential.law import NormalLaw

# Cells of the midpoint rule. They are narrower near 0, where a weight may rise steeply.
_CELLS = np.linspace(0, 1, 201) ** 2
_TINY = 1e-300


class Influence(NamedTuple):
    """What a participant adds to a statistic: for an event at s, and for each moment at risk.

    Each is [arm, look, cell].
    """

    event: Floats
    at_risk: Floats


class _Stratum:
    """Arrays are [arm, look, cell], or lack the axes on which they do not depend."""

    def __init__(
        self,
        arms: tuple[Group, Group],
        s: Floats,
        ds: Floats,
        entered: Floats,
        null: float,
        weights: FlemingHarrington | None,
    ) -> None:
        self.ds, self.weights = ds, weights
        self.shares = np.array([arm.share for arm in arms])
        self.hazard = np.array([arm.risks.hazard.at(s) for arm in arms])
        leaving = [arm.risks.hazard.integrals(s) + arm.risks.dropout.integrals(s) for arm in arms]
        # Of all who have been followed this long, the share that is at risk in each arm.
        self.staying = self.shares[:, None, None] * np.exp(-np.minimum(leaving, 300))
        self.at_risk = entered * self.staying
        self.events = self.at_risk * self.hazard * ds
        self.expected = null * self.staying[0] / (null * self.staying[0] + self.staying[1])
        self.pooled_hazard = (self.staying * self.hazard).sum(axis=0) / self.staying.sum(axis=0)
        self.survival = np.exp(-_before(self.pooled_hazard * ds))
        self.weight = weights.of(self.survival) if weights else np.ones(s.shape)

    @cached_property
    def score(self) -> Floats:
        e = self.expected
        return np.asarray(self.weight * ((1 - e) * self.events[0] - e * self.events[1]))

    @cached_property
    def variance(self) -> Floats:
        e = self.expected
        return np.asarray(self.weight**2 * e * (1 - e) * self.events.sum(axis=0))

    def small_sets(self, subjects: float) -> Floats:
        """The factor by which U and V fall short because the numbers at risk vary by chance.

        Both follow Y₁ Y₀ / Y, whose mean is that at the expected numbers times
        1 − q (1 − exp(−y)) / y. That is exact for Poisson numbers, where q is 1. For binomial ones
        it holds to first order, with q the chance of not being at risk.
        """
        total = np.maximum(self.at_risk.sum(axis=0), _TINY)
        gone = 1 - self.at_risk / (subjects * self.shares[:, None, None])
        q = (gone * self.at_risk[::-1]).sum(axis=0) / total
        return np.asarray(1 + q * np.expm1(-total) / total)

    def influence(self, by_score: Floats, by_variance: Floats) -> Influence:
        """On a function of U and V that has these two derivatives, each [look, 1]."""
        w, e = self.weight, self.expected
        of_variance = by_variance * w**2 * e * (1 - e)
        event = np.array([by_score * w * (1 - e) + of_variance, -by_score * w * e + of_variance])
        # One more at risk moves e by e (1 − e) / y₁, or by −e (1 − e) / y₀, at each event.
        by_expected = -by_score * w + by_variance * w**2 * (1 - 2 * e)
        moved = by_expected * e * (1 - e) * (self.staying * self.hazard).sum(axis=0)
        at_risk = np.array([moved / self.staying[0], -moved / self.staying[1]])
        if not self.weights:
            return Influence(event, at_risk)
        # Everyone also moves the pooled curve, and with it the weights of all later events.
        rho, gamma, pooled = self.weights.rho, self.weights.gamma, self.survival
        by_log_weight = by_score * self.score + 2 * by_variance * self.variance
        by_hazard = by_log_weight * (gamma * pooled / np.maximum(1 - pooled, _TINY) - rho)
        later = _before(by_hazard[:, ::-1])[:, ::-1] / np.maximum(self.at_risk.sum(axis=0), _TINY)
        return Influence(event + later, at_risk - later * self.pooled_hazard)

    def variance_of(self, influence: Influence, subjects: float) -> Floats:
        """Of the sum over independent participants, in arms of fixed size.

        One who leaves at time X adds α(X) for an event, and B(X) = ∫ β up to X. The sum has the
        mean ∫ y (λ α + β), and its squares ∫ y (λ α² + 2 λ α B + 2 β B).
        """
        so_far = _before(influence.at_risk * self.ds)
        of_events = self.events * influence.event
        of_time = self.at_risk * influence.at_risk * self.ds
        means = (of_events + of_time).sum(axis=2)
        squares = (of_events * influence.event + 2 * (of_events + of_time) * so_far).sum(axis=2)
        return np.asarray((squares - means**2 / (subjects * self.shares[:, None])).sum(axis=0))


def _before(values: Floats) -> Floats:
    """The total of these cells up to the middle of each."""
    return np.asarray(np.cumsum(values, axis=-1) - values / 2)


@dataclass(frozen=True, eq=False)
class LogRankMoments:
    """At each of these calendar times. Here z rises with the hazard ratio."""

    calendar: Calendar
    times: Floats
    null: float
    weights: FlemingHarrington | None

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        """The middles and widths [look, cell] of cells within which no rate changes."""
        entry, ends = self.calendar.entry, self.times[:, None]
        risks = [group.risks for stratum in self.calendar.strata for group in stratum]
        breaks = sorted({t for each in risks for t in (*each.hazard.breaks, *each.dropout.breaks)})
        edges = [
            ends * _CELLS,
            ends - np.array([*entry.rate.breaks, entry.duration]),
            np.tile(breaks, (len(ends), 1)),
        ]
        ordered = np.sort(np.clip(np.concatenate(edges, axis=1), 0, ends), axis=1)
        return (ordered[:, 1:] + ordered[:, :-1]) / 2, np.diff(ordered, axis=1)

    @cached_property
    def _strata(self) -> list[_Stratum]:
        s, ds = self._grid
        entered = self.calendar.entry.entered(self.times[:, None] - s)
        return [
            _Stratum(arms, s, ds, entered, self.null, self.weights) for arms in self.calendar.strata
        ]

    @cached_property
    def variances(self) -> Floats:
        """V, which is the information."""
        return np.asarray(np.maximum(sum(s.variance.sum(axis=1) for s in self._strata), _TINY))

    @cached_property
    def means(self) -> Floats:
        scores = sum(each.score.sum(axis=1) for each in self._strata)
        return np.asarray(scores / np.sqrt(self.variances))

    @property
    def finite_sample_means(self) -> Floats:
        """With the allowance for small risk sets, which matters for a late effect or in strata."""
        score = variance = np.zeros(len(self.times))
        for stratum in self._strata:
            factor = stratum.small_sets(self.calendar.subjects)
            score = score + (factor * stratum.score).sum(axis=1)
            variance = variance + (factor * stratum.variance).sum(axis=1)
        return np.asarray(score / np.sqrt(np.maximum(variance, _TINY)))

    @property
    def average_hazard_ratios(self) -> Floats:
        """The geometric mean, weighted by the expected events."""
        events = sum(each.events.sum(axis=0) for each in self._strata)
        log_ratio = np.log(self.calendar.hazards.hazard_ratio.at(self._grid[0]))
        return np.asarray(np.exp((events * log_ratio).sum(axis=1) / np.sum(events, axis=1)))

    def sds(self, event_driven: bool) -> Floats:
        """By the delta method, from each participant's influence on U / √V.

        If the look waits for its events, an event also brings it forward. That changes z by
        −(dz/dt) / (dD/dt), for calendar time t.
        """
        by_score = 1 / np.sqrt(self.variances[:, None])
        by_variance = -self.means[:, None] / (2 * self.variances[:, None])
        influences = [each.influence(by_score, by_variance) for each in self._strata]
        if event_driven:
            earlier = self._gain_for_each_event(influences)[:, None]
            influences = [Influence(each.event - earlier, each.at_risk) for each in influences]
        variance = sum(
            stratum.variance_of(influence, self.calendar.subjects)
            for stratum, influence in zip(self._strata, influences, strict=True)
        )
        return np.asarray(np.sqrt(np.clip(variance, 1e-4, math.inf)))

    def _gain_for_each_event(self, influences: list[Influence]) -> Floats:
        """(dz/dt) / (dD/dt). As t grows, y(s) grows with the rate of entry at t − s."""
        entry, (s, ds) = self.calendar.entry, self._grid
        dates = self.times[:, None] - s
        rate = np.where(dates < entry.duration, entry.rate.at(dates), 0.0)
        of_z = of_events = np.zeros(len(self.times))
        for stratum, influence in zip(self._strata, influences, strict=True):
            added = rate * stratum.staying * ds
            each = stratum.hazard * influence.event + influence.at_risk
            of_z = of_z + (added * each).sum(axis=(0, 2))
            of_events = of_events + (added * stratum.hazard).sum(axis=(0, 2))
        return of_z / np.maximum(of_events, _TINY)


def moments_at(
    calendar: Calendar, events: Floats, side: Side, weights: FlemingHarrington | None
) -> LogRankMoments:
    """At the looks, which have these events unless their dates are fixed."""
    return LogRankMoments(calendar, calendar.finite_look_times(events), side.null[0], weights)


def log_rank_law(
    calendar: Calendar, events: Floats, side: Side, weights: FlemingHarrington | None
) -> NormalLaw:
    moments = moments_at(calendar, events, side, weights)
    sds = moments.sds(event_driven=not calendar.dates)
    return NormalLaw(moments.variances, side.direction * moments.finite_sample_means, sds)


def events_at_fractions(
    calendar: Calendar, fractions: Floats, last: float, side: Side, weights: FlemingHarrington
) -> Floats:
    """The events at which V is these fractions of its value at `last` events, or else the most."""
    (end,) = calendar.finite_look_times(np.array([last]))[-1:]

    def variance(time: float) -> float:
        return float(LogRankMoments(calendar, np.array([time]), side.null[0], weights).variances[0])

    def events_at(wanted: float) -> float:
        latest = end if wanted < at_end else 20 * end
        if variance(latest) <= wanted:
            return calendar.events_by(latest)
        time = root_between(lambda t: variance(t) - wanted, 1e-9 * end, latest, rtol=1e-11)
        return calendar.events_by(time)

    at_end = variance(end)
    return np.array([last if each == 1 else events_at(each * at_end) for each in fractions])


def check_onset(side: Side, end: float) -> None:
    """Refuse an alternative that is first better than the null after the trial's `end`."""
    starts = (0.0, *breaks_of(side.planned))
    pieces = zip(starts, side.planned, strict=True)
    onset = next(start for start, hr in pieces if side.direction * (hr - side.null[0]) > 0)
    if onset >= end:
        raise DesignError(
            f"the effect begins {onset:g} after entry, but the trial ends at {end:.4g}",
            f"it must begin before {end:.4g}; check the unit of `breaks`, or follow for longer",
            "hypotheses",
            "alternative",
        )
