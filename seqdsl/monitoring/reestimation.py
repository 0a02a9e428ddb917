"""Monitor a design with re-estimation: the new size, the weighted final test and its inference."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial

import numpy as np

from seqdsl.data.sheet import notice
from seqdsl.exhibits.records import Row
from seqdsl.language.diagnostics import error
from seqdsl.monitoring.looks import Look, Schedule, as_whole
from seqdsl.monitoring.result import Marks, Monitoring
from seqdsl.monitoring.z_looks import ZMonitor
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.reestimation.procedure import ReestimatedTest
from seqdsl.procedures.reestimation.zone import PromisingZone
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.law import Truth
from seqdsl.sequential.stagewise import Ordering, WorkingScale, infer, z_ordering, z_tails


@dataclass(frozen=True, kw_only=True)
class WeightedLook(Look):
    """Its `statistic` is the weighted one, and `zone` is the rule as it stood at the interim."""

    cumulative: float
    zone: PromisingZone


class WeightedSchedule(Schedule):
    def end_after(self, interim: Look) -> float:
        """The fraction at which the last z has the correlation √(n₁ / N) with that of this look."""
        return interim.fraction * float(self.sizes[-1]) / interim.size

    def ending_next(self, looks: Sequence[Look]) -> list[Look]:
        if self.is_final(looks[-1]):
            return list(looks)
        return [*looks, Look(float(self.sizes[-1]), self.end_after(looks[-1]), final=True)]

    def reestimates(self, look: Look) -> bool:
        """Whether this is an interim look after which only the final one is planned."""
        is_last = self.following(look.size) == len(self.sizes) - 1
        return is_last and not (self.is_final(look) or look.overrun)


class ReestimationMonitor(ZMonitor):
    schedule: WeightedSchedule

    def __init__(self, test: ReestimatedTest) -> None:
        super().__init__(test.planned)
        self.rule = test.zone
        self.schedule = WeightedSchedule(self.schedule.sizes, self.schedule.fractions)

    def truth_ahead(self, fractions: Floats) -> Truth:
        """The last stage has its planned information, however uneven the arms are so far.

        So the last z keeps its planned mean, though its fraction need not be 1.
        """
        return self.test.plan.drift / math.sqrt(fractions[-1])

    def _zone(self, looks: Sequence[Look]) -> PromisingZone:
        """At the observed size of the latest look, and the final bound that follows from it."""
        bound = float(self.bounds(looks).efficacy[-1])
        return replace(self.rule, interim=looks[-1].size, bound=bound)

    def as_tested(self, looks: list[Look], marks: Marks, place: str) -> list[Look]:
        index = next((k for k, look in enumerate(looks) if self.schedule.reestimates(look)), None)
        if index is None:
            self._require_interim(looks, marks, place)
            return looks
        held, later = looks[: index + 1], looks[index + 1 :]
        if not later or later[0].overrun or self._has_stopped(held):
            return looks
        zone, z, last = self._zone(held), held[-1].statistic, later[0]
        size = zone.planned if z is None else float(zone.new_size(np.array(z)))
        if not last.final and last.size < size - TIE:
            message = (
                f"after the re-estimation at {zone.interim:,g} {self.outcome.units}, the next look "
                f"is the final one, at {round_up(size):,}; this one has {last.size:,g}"
            )
            raise error(place, message, "if the trial ends here, mark the look with --final")
        return [*held, *(self._weighted(look, held[-1], zone, place) for look in later)]

    def _require_interim(self, looks: list[Look], marks: Marks, place: str) -> None:
        """The ordinary z of a trial that has grown is not the design's test."""
        held = [look for look in looks if not look.overrun]
        if not held or marks.skipped or held[-1].size <= self.rule.planned + TIE:
            return
        if not (len(held) > 1 and self._has_stopped(held[:-1])):
            message = (
                f"the weighted test needs the interim look planned at {self.rule.interim:,g} "
                f"{self.outcome.units}, which is not among the data"
            )
            raise error(place, message, "give it, or confirm with --skipped that it was not held")

    def _has_stopped(self, looks: Sequence[Look]) -> bool:
        """Whether one of these interim looks ended the trial for good."""
        if looks[0].statistic is None:
            return False
        bounds = self.bounds(looks).as_binding(self.specification.binding)
        statistics = np.array([look.statistic for look in looks], dtype=float)
        return bool((self.decisions(bounds, statistics) != Decision.CONTINUE).any())

    def _weighted(self, look: Look, interim: Look, zone: PromisingZone, place: str) -> Look:
        if look.size <= interim.size:
            message = f"a look has no more {self.outcome.units} than the one before"
            raise error(place, message, "each look has all the data so far")
        final = replace(look, fraction=self.schedule.end_after(interim), final=True)
        if look.statistic is None or interim.statistic is None:
            return final
        weighted = zone.weighted(interim.statistic, look.statistic, look.size)
        return WeightedLook(
            **vars(replace(final, statistic=weighted)), cumulative=look.statistic, zone=zone
        )

    def completed(self, result: Monitoring, looks: Sequence[Look]) -> Monitoring:
        """With the new size, or with a warning if the trial did not keep to it."""
        latest = looks[-1]
        if isinstance(latest, WeightedLook):
            return self._ended(result, looks[-2], latest)
        if result.status == "reject" or not self.schedule.reestimates(latest):
            return result
        if latest.statistic is None:
            message = "the data give no statistic, so the size of the final analysis is not known"
            return replace(
                result, next=None, warnings=[*result.warnings, notice("no_new_size", message)]
            )
        if result.next is None:
            return result
        found = _reestimation(self._zone(looks), latest.statistic)
        size, (key, more) = found["size"], result.next
        following = {key: round_up(size), more: round_up(size - latest.size)}
        return replace(result, next=following, interim=result.interim | {"reestimation": found})

    def _ended(self, result: Monitoring, interim: Look, last: WeightedLook) -> Monitoring:
        assert interim.statistic is not None
        found, warnings = _reestimation(last.zone, interim.statistic), list(result.warnings)
        if abs(last.size - found["size"]) >= 1:
            message = (
                f"the rule gave {round_up(found['size']):,} {self.outcome.units} for the final "
                f"analysis, which has {last.size:,g}. The weighted test keeps its level if that "
                "number did not depend on results after the interim analysis"
            )
            warnings.append(notice("off_new_size", message))
        return replace(result, interim=result.interim | {"reestimation": found}, warnings=warnings)

    def _effect_of_drift(self, look: WeightedLook, drift: float) -> float | None:
        """A drift θ gives the cumulative z the mean θ √(n / N)."""
        return self._effect(look, drift * math.sqrt(look.size / look.zone.planned))

    def row(self, bounds: Boundaries, index: int, look: Look) -> Row:
        """The repeated interval inverts the weighted test (Lehmacher and Wassmer 1999)."""
        row = super().row(bounds, index, look)
        if not isinstance(look, WeightedLook):
            return row
        assert look.statistic is not None
        bound, slope = float(bounds.efficacy[index]), look.zone.weighted_mean(look.size)
        margin = self.direction * bound if bound > 0 else math.nan
        return row | {
            "cumulative_z": look.cumulative,
            "effect": self._effect(look, look.cumulative),
            "repeated_lower": self._effect_of_drift(look, (look.statistic - margin) / slope),
            "repeated_upper": self._effect_of_drift(look, (look.statistic + margin) / slope),
        }

    def inference(self, bounds: Boundaries, earlier: int, last: Look, rejects: bool) -> Row:
        """By the stagewise ordering of the weighted statistic Z.

        Under a drift θ, each stage's z less its mean is standard normal, whatever size was chosen.
        So Z − θ (w₁² + w₂ √((n − n₁) / N)) + θ has the law of the planned design's last z, jointly
        with the interim ones, and that design's tails apply to it.
        """
        if not isinstance(last, WeightedLook):
            return super().inference(bounds, earlier, last, rejects)
        assert last.statistic is not None
        z, slope = last.statistic, last.zone.weighted_mean(last.size)
        interim, binding = bounds.first(earlier), self.specification.binding
        usual = z_ordering(interim, binding, last.fraction, z, rejects)

        @cache
        def tails(passed: Boundaries, drift: float) -> tuple[float, float]:
            as_planned = z - drift * slope + drift
            per_fraction = drift / math.sqrt(last.fraction)
            more, less = z_tails(passed, last.fraction, as_planned, per_fraction, usual.side)
            return (more, less) if usual.side > 0 else (less, more)

        guarded = partial(tails, interim.as_binding(binding))
        ordering = Ordering(guarded, partial(tails, interim), usual.side, usual.takes_smaller_tail)
        scale = WorkingScale(0.0, z / slope, 1 / slope, partial(self._effect_of_drift, last))
        found = infer(ordering, scale, self.test.side_level, bounds.sides)
        if self.direction < 0:
            found = replace(found, lower=found.upper, upper=found.lower)
        return asdict(found)


def _reestimation(zone: PromisingZone, z: float) -> Row:
    """What the rule makes of the interim z. These are the keys of `interim.reestimation`."""
    (low, high), observed = zone.edges, np.array(z)
    size = float(zone.new_size(observed))
    if z < low:
        name = "unfavorable"
    elif z < high:
        name = "promising"
    else:
        name = "favorable"
    return {
        "zone": name,
        "size": as_whole(size),
        "increased": size > zone.planned,
        "conditional_power_planned": float(zone.conditional_power(observed, zone.planned)),
        "conditional_power": float(zone.conditional_power(observed, size)),
        "weights": list(zone.weights),
    }
