"""A group sequential design whose last look may grow."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from seqdsl.endpoints.normal import NormalEndpoint
from seqdsl.exhibits.records import Row
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Scenario
from seqdsl.numerics import quadrature
from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.numerics.effort import TooMuchWork
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.group_sequential import sizing
from seqdsl.procedures.group_sequential.by_look import by_look
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.hypothesis_test import HypothesisTest, Promises, size_figures
from seqdsl.procedures.procedure import Figure, Finding
from seqdsl.procedures.reestimation.endings import Continuing, continuing
from seqdsl.procedures.reestimation.zone import PromisingZone
from seqdsl.procedures.refusals import other_error_refused
from seqdsl.sequential.law import ZLaw

_QUANTILES = {"median_n": 0.5, "q90_n": 0.9, "q99_n": 0.99}
# Dates between the planned and the largest final analysis at which the events are computed.
_DATES = 65


class ReestimatedTest(HypothesisTest):
    """`planned` is the design without the increase. A `Stopping` counts subjects, or events."""

    adjusts_estimate = takes_final = True
    engine = wording = "reestimation"
    remedy = GroupSequentialTest.remedy
    outcome: NormalEndpoint

    def __init__(
        self, planned: GroupSequentialTest, zone: PromisingZone, written: Mapping[str, object]
    ) -> None:
        super().__init__(planned.design)
        self.planned, self.zone, self.written = planned, zone, written
        self.specification, self.calendar = planned.specification, planned.calendar
        self.is_approximate, self.whole = planned.is_approximate, planned.whole
        self.has_z_law = False
        # The last interim look, counted from 0.
        self.look = len(planned.total) - 2
        self._continuing: dict[tuple[float, float], Continuing] = {}

    def settings(self) -> Mapping[str, object]:
        return {**self.planned.settings(), "reestimate": self.written}

    @property
    def largest(self) -> float:
        """In subjects, or in events."""
        return round(self.zone.up_to) if self.whole else self.zone.up_to

    @property
    def max_n(self) -> float | None:
        return self.planned.max_n if self.outcome.event_driven else self.largest

    @property
    def typical_n(self) -> float:
        return self.planned.typical_n

    @property
    def look_count(self) -> int | None:
        return self.planned.look_count

    @property
    def promises(self) -> Promises:
        return self.planned.promises

    @cached_property
    def alpha(self) -> Estimate:
        """Under the null, the weighted statistic has the law of the planned last z."""
        return self.planned.alpha

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        """As in the planned design, with the weighted statistic at the last look."""
        return self.planned.decide(observations)

    def drift(self, scenario: Scenario) -> float:
        """The mean of z at the planned size."""
        _, truth = self.planned.truth(scenario)
        if isinstance(truth, ZLaw):
            raise DesignError(
                "reestimate() is not computed for a hazard ratio that changes with time, "
                "or for a test that takes a wrong sd as known",
                "remove that scenario",
                "scenarios",
            )
        if self.planned.bounds_in(scenario) is not self.planned.bounds:
            raise other_error_refused("reestimate()")
        return truth

    def continuing(self, scenario: Scenario, density: float = quadrature.FINE) -> Continuing:
        drift = self.drift(scenario)
        if (drift, density) not in self._continuing:
            found = continuing(self.zone, self.planned.bounds, drift, density)
            self._continuing[drift, density] = found
        return self._continuing[drift, density]

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        found = []
        for scenario, plan in zip(
            scenarios, self.planned.evaluate(scenarios, plotted), strict=True
        ):
            fine = self._ended(plan, self.continuing(scenario))
            if plan.coarse:
                coarse = self._ended(plan.coarse, self.continuing(scenario, quadrature.COARSE))
                fine = replace(fine, coarse=coarse)
            found.append(fine)
        return found

    def _ended(self, plan: Stopping, going_on: Continuing) -> Stopping:
        """The interim looks as planned, and then a column for each final size."""
        ends = np.array([self.zone.planned, self.zone.up_to])
        sizes = np.union1d(ends, going_on.size)
        column = sizes.searchsorted(going_on.size)
        final = [np.bincount(column, going_on.mass * p, len(sizes)) for p in going_on.adapted]
        chance = np.hstack([plan.chance[:, :-1], np.array(final)])
        return Stopping(np.append(self.planned.total[:-1], sizes), chance, "quadrature")

    def by_analysis(self, stopping: Stopping) -> Stopping:
        """With all final sizes in one column."""
        interim, final = np.split(stopping.chance, [self.look + 1], axis=1)
        chance = np.column_stack([interim, final.sum(axis=1)])
        coarse = self.by_analysis(stopping.coarse) if stopping.coarse else None
        return Stopping(self.planned.total, chance, "quadrature", coarse=coarse)

    def _figure(self, scenario: Scenario, of: Callable[[Continuing], float]) -> Estimate:
        fine, coarse = (
            of(self.continuing(scenario)),
            of(self.continuing(scenario, quadrature.COARSE)),
        )
        return Estimate(min(fine, 1.0), "quadrature", abs(fine - coarse) + 1e-12)

    def zone_figures(self, scenario: Scenario) -> Row:
        """The chances of going on from each zone, and the power given the promising one."""
        low, high = self.zone.edges

        def chance(where: Callable[[Continuing], Bools]) -> Estimate:
            return self._figure(scenario, lambda each: float(each.mass[where(each)].sum()))

        def inside(each: Continuing) -> Bools:
            return (low <= each.z) & (each.z < high)

        def power(of: Callable[[Continuing], Floats]) -> Estimate | None:
            def given_the_zone(each: Continuing) -> float:
                rejects = of(each)[Decision.REJECT, inside(each)]
                return float(np.average(rejects, weights=each.mass[inside(each)]))

            return self._figure(scenario, given_the_zone) if promising.value > 1e-9 else None

        promising = chance(inside)
        return {
            "increase": chance(lambda each: each.size > self.zone.planned),
            "unfavorable": chance(lambda each: each.z < low),
            "promising": promising,
            "favorable": chance(lambda each: each.z >= high),
            "reject_without_increase": self.planned.stoppings([scenario])[0].reject,
            "power_in_zone": power(lambda each: each.adapted),
            "power_in_zone_without_increase": power(lambda each: each.unadapted),
        }

    def fixed_n(
        self, scenario: Scenario, stopping: Stopping, within: float = 0.1
    ) -> Estimate | None:
        return self.planned.fixed_n(scenario, stopping, within)

    def row(self, scenario: Scenario, stopping: Stopping) -> Row:
        row: Row = super().row(scenario, stopping) | by_look(self.by_analysis(stopping))
        row |= self.zone_figures(scenario)
        quantiles = {key: self._quantile(stopping, p) for key, p in _QUANTILES.items()}
        if not self.outcome.event_driven:
            return row | quantiles | {"events": None, "duration": None}
        in_events = {"events": row["asn"], "fixed_events": row["fixed_n"], "duration": None}
        row |= dict.fromkeys(("asn", "sd_n", "fixed_n", *_QUANTILES)) | in_events
        return row | self._on_calendar(scenario, stopping)

    def _quantile(self, stopping: Stopping, level: float) -> Estimate:
        """An unrounded size is continuous, and its quantile is known to the nodes on each side."""
        found = stopping.quantile_estimate(level)
        if self.whole or not self.zone.planned < found.value < self.zone.up_to:
            return found
        index = int(stopping.n.searchsorted(found.value))
        return replace(found, error=float(np.diff(stopping.n[index - 1 : index + 2]).max()))

    def _on_calendar(self, scenario: Scenario, stopping: Stopping) -> Row:
        """The subjects and the time at stopping. An increase adds no subject to the plan's."""
        if not self.calendar:
            return {}
        calendar, coarse = self.planned.calendar_in(scenario), stopping.coarse or stopping
        times = self._times(scenario, stopping.n.astype(float), _DATES)
        rough = self._times(scenario, coarse.n.astype(float), _DATES // 2)

        def measured(of: Callable[[Floats], Floats]) -> Stopping:
            return replace(stopping, n=of(times), coarse=replace(coarse, n=of(rough), coarse=None))

        found = size_figures(measured(calendar.enrolled))
        if self.outcome.enrollment:
            found["enrolled"] = found["asn"]
        if np.isfinite(times).all():
            found["duration"] = measured(np.asarray).asn
        return found

    def _times(self, scenario: Scenario, events: Floats, count: int) -> Floats:
        """Those of the increased sizes are interpolated between `count` dates."""
        calendar, planned = self.planned.calendar_in(scenario), self.planned.times_in(scenario)
        increased, end = events[len(planned) :], calendar.time_of(self.zone.up_to)
        if math.isinf(end) or len(increased) < count:
            return np.append(planned, calendar.times(increased))
        dates = np.linspace(planned[-1], end, count)
        expected, first = np.unique(calendar.events(dates), return_index=True)
        return np.append(
            planned, scipy.interpolate.pchip_interpolate(expected, dates[first], increased)
        )

    def last_time(self, scenario: Scenario | None = None) -> float | None:
        """After the largest increase."""
        if self.calendar is None:
            return None
        scenario = scenario or Scenario(self.planned.scale.side.planned)
        return self.planned.calendar_in(scenario).time_of(self.zone.up_to)

    def looks(self) -> list[Row]:
        """As planned, before any increase."""
        return self.planned.looks()

    def constants(self) -> Row:
        found = super().constants()
        if self.specification.may_overrule:
            found["alpha_obeyed"] = self.at(self.hypotheses.null).reject
        if self.outcome.event_driven:
            found["max_events"] = self.largest
        return found

    @property
    def size_before_increase(self) -> int:
        return self.planned.final_size

    def headline(self) -> dict[str, Figure]:
        events = self.largest if self.outcome.event_driven else None
        return super().headline() | {"max_events": events, "max_duration": self.last_time()}

    def details(self) -> Row:
        edges = [z if math.isfinite(z) else None for z in self.zone.edges]
        return {
            "reestimation": {
                "weights": list(self.zone.weights),
                "zone_z": edges,
                "zone_effect": [self.planned.effect_at(z, self.look) for z in edges],
            }
        }

    def findings(self) -> list[Finding]:
        """The error rates are this design's own. The rest is about the plan."""
        of_rates = ("alpha_exceeded", "beta_exceeded", "power_unchecked")
        return super().findings() + [f for f in self.planned.findings() if f.code not in of_rates]

    @cached_property
    def plain(self) -> GroupSequentialTest | None:
        """The design of the same power with no increase, and the same bounds and fractions.

        There is none without an alternative, or if the enrollment cannot give its events.
        """
        if not (self.powers and self.alpha.value < self.powers[0].value < 1 - 1e-6):
            return None
        planned, scale = self.planned, self.planned.scale
        specification = replace(self.specification, beta=1 - self.powers[0].value)
        try:
            plan = sizing.solved_plan(specification, scale, planned.bounds.fractions, self.whole)
            if not self.outcome.fixes_size:
                self.outcome.check_plan(scale.side, plan.sizes)
        except (DesignError, TooMuchWork):
            return None
        return GroupSequentialTest(self.design, scale, plan, planned.written)
