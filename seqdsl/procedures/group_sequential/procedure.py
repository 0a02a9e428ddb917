"""A group sequential design on z statistics."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.intake import Intake
from seqdsl.endpoints.normal import NormalEndpoint
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.fixed_sizes import normal_size, round_up
from seqdsl.numerics.simulation import first_decision
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential import endings
from seqdsl.procedures.group_sequential.analyses import PlannedAnalysis, interim_analyses
from seqdsl.procedures.group_sequential.approximation import approximation_findings
from seqdsl.procedures.group_sequential.bayesian_checks import (
    THRESHOLD_REMEDY,
    solved_threshold,
)
from seqdsl.procedures.group_sequential.bound_warnings import deciding_prior, idle_futility
from seqdsl.procedures.group_sequential.by_look import by_look, errors_spent
from seqdsl.procedures.group_sequential.planned_look import (
    PlannedLook,
    efficacy_z,
    futility_z,
    nominal_p,
)
from seqdsl.procedures.group_sequential.scale import Scale
from seqdsl.procedures.group_sequential.sizing import Plan, fixed_size_by_law
from seqdsl.procedures.hypothesis_test import HypothesisTest, Promises, size_figures
from seqdsl.procedures.procedure import Finding
from seqdsl.sequential.bayesian import PosteriorAbove
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.law import Truth, ZLaw

# The figures of a scenario that describe the number of subjects.
_OF_SUBJECTS = ("asn", "sd_n", "fixed_n", "median_n", "q90_n", "q99_n")


class GroupSequentialTest(HypothesisTest):
    """Its `Stopping` counts what the looks are driven by: subjects, or events."""

    adjusts_estimate = takes_final = varies_results = True
    engine = "looks"
    remedy = "raise the bounds or the size, or give `looks` in place of `at` to have it solved"
    outcome: NormalEndpoint

    def __init__(
        self, design: Design, scale: Scale, plan: Plan, written: Mapping[str, object]
    ) -> None:
        super().__init__(design)
        self.scale, self.plan, self.written = scale, plan, written
        self.specification = plan.specification
        self.bounds, self.total = plan.boundaries, plan.sizes.total
        self.is_approximate = self.outcome.is_approximate
        self.whole = bool(written["whole"])
        self.calendar = plan.sizes.calendar
        self.wording = "group_sequential" if len(self.total) > 1 else "fixed_normal"
        if self.outcome.given_results or self.outcome.has_dates:
            self.remedy = "raise the bounds, enroll more, or leave the number enrolled to be solved"
        if isinstance(self.specification.efficacy.bound, PosteriorAbove):
            self.remedy = THRESHOLD_REMEDY
        self._truths: dict[Scenario, tuple[Floats, Truth]] = {}
        self._times: dict[Scenario, Floats] = {}

    def settings(self) -> Mapping[str, object]:
        return self.written

    def _number(self, value: float) -> float:
        return round(value) if self.whole and abs(value - round(value)) < 1e-9 else float(value)

    @property
    def max_n(self) -> float | None:
        if self.outcome.event_driven:
            given = self.outcome.enrollment.size if self.outcome.enrollment else None
            subjects = self.calendar.subjects if self.calendar else given
            return self._number(subjects) if subjects else None
        return self._number(self.total[-1])

    @property
    def typical_n(self) -> float:
        return float(self.total[-1])

    @property
    def look_count(self) -> int | None:
        return len(self.total)

    # The rule, and how it ends

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        """The observations are z statistics [run, look], and the size is the number of looks."""
        return decided_by(self.bounds, observations)

    def truth(self, scenario: Scenario) -> tuple[Floats, Truth]:
        """The looks' sizes in a scenario, and what is true of z at them."""
        if scenario not in self._truths:
            self._truths[scenario] = endings.truth_in(self.scale, self.plan, scenario)
        return self._truths[scenario]

    @property
    def last_information(self) -> float:
        """As planned, in the units of `Analysis.information`."""
        side, sizes = self.scale.side, self.plan.sizes
        found = self.outcome.planned_information(side, sizes.total, sizes.share, sizes.calendar)
        return float(found[-1])

    def truth_at(self, fractions: Floats) -> Truth:
        """Under the alternative, at looks that have these fractions of the planned information."""
        return endings.truth_at_fractions(self.scale, self.plan, fractions)

    def bounds_in(self, scenario: Scenario) -> Boundaries:
        """They are the planned ones, unless they follow a standard error that differs."""
        if not (scenario.nuisance or self.outcome.has_dates):
            return self.bounds
        return endings.bounds_in(self.scale, self.plan, scenario)

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        by_bounds: dict[Boundaries, list[Scenario]] = {}
        for scenario in scenarios:
            by_bounds.setdefault(self.bounds_in(scenario), []).append(scenario)
        found: dict[Scenario, Stopping] = {}
        for bounds, own in by_bounds.items():
            plan, truths = replace(self.plan, boundaries=bounds), list(map(self.truth, own))
            found.update(zip(own, endings.under_truths(plan, truths, plotted), strict=True))
        return [found[scenario] for scenario in scenarios]

    def prepare(self) -> None:
        """The usual scenarios can wait: nothing in them is refused if the design itself is not."""
        if self.design.scenarios or self.intake or not self.hypotheses.alternative:
            super().prepare()
        self.stoppings([Scenario(self.hypotheses.null), Scenario(self.targets[0])])

    @cached_property
    def _null_bounds(self) -> Boundaries:
        """By a given date the null has other events than the plan, which moves some bounds' z.

        Efficacy bounds that are solved for alpha keep it whatever the events.
        """
        if self.specification.efficacy.bound.keeps_error:
            return self.bounds
        return self.bounds_in(Scenario(self.hypotheses.null))

    @property
    def guarded_bounds(self) -> Boundaries:
        """Those for which the type I error is stated: futility bounds count only if they bind."""
        return self._null_bounds.as_binding(self.specification.binding)

    @cached_property
    def guarded_null(self) -> Stopping:
        """How the trial ends under the null, if it ignores the futility bounds that do not bind."""
        return endings.under_drifts(self.guarded_bounds, self.total, [0.0], plotted=False)[0]

    @property
    def promises(self) -> Promises:
        keeps_alpha = self.specification.efficacy.bound.keeps_error
        if not keeps_alpha:
            return Promises(power=self.plan.is_solved)
        return Promises("at_most" if self.has_unequal_sides else "equal", self.plan.is_solved)

    @property
    def has_unequal_sides(self) -> bool:
        """A signed futility bound that binds leaves the far side with less than its alpha."""
        return self.bounds.signed and self.specification.binding

    @cached_property
    def alpha(self) -> Estimate:
        return self.guarded_null.reject

    @cached_property
    def alpha_obeyed(self) -> Estimate:
        """If futility bounds are followed. Like `alpha`, it is at the planned fractions."""
        if not self.outcome.has_dates:
            return self.at(self.hypotheses.null).reject
        bounds = self.bounds_in(Scenario(self.hypotheses.null))
        return endings.under_drifts(bounds, self.total, [0.0], plotted=False)[0].reject

    @property
    def level_reads_error(self) -> bool:
        """Whether the type I error holds only at the planned standard error."""
        error_may_differ = self.outcome.estimates_error or self.outcome.has_dates
        return self.specification.efficacy.bound.reads_error and error_may_differ

    @property
    def _one_side_level(self) -> float:
        return self.guarded_null.probability(Decision.REJECT).value

    # The fixed design as benchmark

    @cached_property
    def inflation(self) -> float | None:
        """The largest size over the fixed design's for the declared, or else the same, power."""
        if self.plan.fixed:
            return float(self.total[-1]) / self.plan.fixed
        if not self.powers or not 0 < self.powers[0].value < 1 - 1e-12:
            return None
        critical = self.scale.critical
        if not self.design.errors:
            critical = -float(special.ndtri(self._one_side_level))
        if self.plan.law:
            beta = self.specification.beta if self.plan.is_solved else None
            power = 1 - beta if beta else self.powers[0].value
            fixed = None if self.outcome.dates else fixed_size_by_law(self.scale, critical, power)
            return float(self.total[-1]) / fixed if fixed else None
        fixed_drift = critical + float(special.ndtri(self.powers[0].value))
        return float(self.plan.drift / fixed_drift) ** 2 if fixed_drift > 0 else None

    @property
    def benchmark_size(self) -> float | None:
        return float(self.total[-1]) / self.inflation if self.inflation else None

    def fixed_n(
        self, scenario: Scenario, stopping: Stopping, within: float = 0.1
    ) -> Estimate | None:
        """In subjects, or in events: the largest size times ((z(1 − α) + z(power)) / drift)²."""
        (_, drift), decision = self.truth(scenario), Decision.REJECT
        if isinstance(drift, ZLaw):
            return self._fixed_n_under_law(scenario, stopping, float(drift.medians[-1]))
        if self.hypotheses.two_sided and drift < 0:
            drift, decision = -drift, Decision.REJECT_OTHER
            if self.bounds.signed:
                # Futility stops nearly all of these trials, so there is no power to match.
                return None
        power = stopping.probability(decision)
        if abs(drift) < 1e-6 or not 1e-9 < power.value < 1 - 1e-9:
            return None
        share = normal_size(drift, self._one_side_level, power.value)
        # Where futility lowers the power at the null below alpha, sizes near the null mean little.
        if share is None or (self.specification.may_overrule and drift < 0.8):
            return None
        size = share * float(self.total[-1])
        relative_error = (power.error or 0) / min(power.value, 1 - power.value)
        return Estimate(size, "quadrature", size * relative_error)

    def _fixed_n_under_law(
        self, scenario: Scenario, stopping: Stopping, drift: float
    ) -> Estimate | None:
        """As `fixed_n`, where the outcome can size its own fixed test."""
        is_other = self.hypotheses.two_sided and drift < 0
        power = stopping.probability(Decision.REJECT_OTHER if is_other else Decision.REJECT)
        drift = abs(drift) if is_other else drift
        if is_other and self.bounds.signed:
            return None
        if not 1e-9 < power.value < 1 - 1e-9 or (self.specification.may_overrule and drift < 0.8):
            return None
        side = self.hypotheses.sides[1 if is_other else 0]
        level = self.alpha.value / self.bounds.sides
        found = self.outcome.fixed_size(side, scenario, level, power.value)
        relative_error = (power.error or 0) / min(power.value, 1 - power.value)
        return Estimate(found[0], "quadrature", found[0] * relative_error) if found else None

    # What is reported

    def row(self, scenario: Scenario, stopping: Stopping) -> Row:
        row: Row = super().row(scenario, stopping) | by_look(stopping)
        if not self.outcome.event_driven:
            return row | {"events": None, "duration": row.get("duration")}
        in_events = {"events": row["asn"], "fixed_events": row["fixed_n"], "duration": None}
        return (
            row
            | dict.fromkeys(_OF_SUBJECTS)
            | in_events
            | self._on_calendar(scenario, stopping, row["fixed_n"])
        )

    def _on_calendar(
        self, scenario: Scenario, stopping: Stopping, fixed_events: Estimate | None
    ) -> Row:
        """The subjects and the time at stopping, from those expected at each look."""
        if not self.calendar:
            return {}
        times = self.times_in(scenario)
        found = size_figures(stopping.measured_in(self.calendar_in(scenario).enrolled(times)))
        if self.outcome.enrollment:
            found["enrolled"] = found["asn"]
        if fixed_events:
            per_event = self.calendar.subjects / float(self.total[-1])
            error = (fixed_events.error or 0) * per_event
            found["fixed_n"] = Estimate(fixed_events.value * per_event, "quadrature", error)
        if np.isfinite(times).all():
            found["duration"] = stopping.measured_in(times).asn
        return found

    def constants(self) -> Row:
        found = super().constants() | {"inflation": self.inflation}
        found |= solved_threshold(self.specification)
        if self.specification.may_overrule:
            found["alpha_obeyed"] = self.alpha_obeyed
        if self.outcome.event_driven:
            found["max_events"] = self._number(self.total[-1])
        return found

    def calendar_in(self, scenario: Scenario) -> Calendar:
        assert self.calendar
        return self.outcome.calendar_in(self.calendar, scenario)

    def times_in(self, scenario: Scenario) -> Floats:
        """When each look of a trial with a calendar is expected; infinite if never."""
        if scenario not in self._times:
            self._times[scenario] = self.calendar_in(scenario).look_times(self.total)
        return self._times[scenario]

    @property
    def planned_times(self) -> Floats | None:
        """Under the alternative, or under the null if none is named."""
        if self.calendar:
            return self.times_in(Scenario(self.scale.side.planned))
        return self.intake.times(self.total) if self.intake and self.intake.entry else None

    def last_time(self, scenario: Scenario | None = None) -> float | None:
        if self.calendar is None:
            return super().last_time(scenario)
        return float(self.times_in(scenario or Scenario(self.scale.side.planned))[-1])

    @property
    def has_other_laws(self) -> bool:
        """Whether z is not canonical in some row of the table."""
        return any(isinstance(self.truth(each)[1], ZLaw) for each in self.scenarios)

    @property
    def has_z_law(self) -> bool:
        """Whether the outcome gives a law of its own, under the alternative or in some row."""
        side, sizes = self.scale.side, self.plan.sizes
        rows = (self.scale.law(each, sizes) for each in self.design.scenarios)
        return self.outcome.has_z_law(side) or any(rows)

    @property
    def has_effects(self) -> bool:
        """Whether a z stands for an observed effect. That of a weighted test does not."""
        return not self.outcome.has_own_information

    @property
    def last_results(self) -> list[float]:
        size, share = float(self.total[-1]), float(self.plan.sizes.share[-1])
        return [size * share, size * (1 - share)] if self.outcome.has_sizes_by_arm else [size]

    def planned_intake(self) -> Intake:
        return replace(super().planned_intake(), dates=self.outcome.dates)

    def effect_at(self, z: float | None, look: int) -> float | None:
        """The observed effect that the planning values predict for this z at a look."""
        if z is None:
            return None
        return self.scale.effect_at(z, float(self.total[look]), float(self.plan.sizes.share[look]))

    def looks(self) -> list[Row]:
        spent = errors_spent(self, self.guarded_null)
        rows = [self._look(index, **each).as_row() for index, each in enumerate(spent)]
        for index, row in enumerate(rows):
            row |= {key: values[index] for key, values in self._look_figures.items()}
            if self.calendar and self.outcome.enrollment:
                row["enrolled"] = row["n"]
        return rows

    @cached_property
    def _look_figures(self) -> dict[str, list[float]]:
        return self.outcome.look_figures(self.scale.side, self.plan.sizes)

    def _look(self, index: int, alpha_spent: Estimate, beta_spent: Estimate | None) -> PlannedLook:
        size, event_driven = float(self.total[index]), self.outcome.event_driven
        subjects, time, by_arm = None if event_driven else self._number(size), None, None
        if self.calendar and self.planned_times is not None:
            time = float(self.planned_times[index])
            subjects = self._number(self.calendar.enrolled(np.array([time]))[0])
        if self.outcome.has_sizes_by_arm:
            with_treatment = size * float(self.plan.sizes.share[index])
            by_arm = [self._number(with_treatment), self._number(size - with_treatment)]
        efficacy, futility = efficacy_z(self.bounds, index), futility_z(self.bounds, index)
        if index == len(self.total) - 1 and self.specification.futility:
            futility = efficacy
        # The p-value of a signed futility bound is one-sided.
        futility_sides = 1 if self.bounds.signed and futility != efficacy else self.bounds.sides
        return PlannedLook(
            n=subjects,
            fraction=float(self.bounds.fractions[index]),
            events=self._number(size) if event_driven else None,
            time=time,
            n_by_arm=by_arm,
            efficacy_z=efficacy,
            efficacy_p=nominal_p(efficacy, self.bounds.sides),
            efficacy_effect=self.effect_at(efficacy, index),
            futility_z=futility,
            futility_p=nominal_p(futility, futility_sides),
            futility_effect=self.effect_at(futility, index),
            alpha_spent=alpha_spent,
            beta_spent=beta_spent,
        )

    def findings(self) -> list[Finding]:
        power = self.powers[0].value if self.powers else None
        poor = approximation_findings(self.design, self.scale, self.plan, self.alpha.value, power)
        of_bounds = idle_futility(self.plan) + deciding_prior(self.scale, self.plan)
        return super().findings() + poor + of_bounds

    @property
    def interims(self) -> list[PlannedAnalysis]:
        looks = range(len(self.total))
        efficacy = [efficacy_z(self.bounds, look) is not None for look in looks]
        futility = [futility_z(self.bounds, look) is not None for look in looks]
        return interim_analyses(self.total.tolist(), efficacy, futility)

    @property
    def final_by_arm(self) -> list[int]:
        """The participants of the treatment and of the control, where the plan fixes both."""
        if self.calendar and self.calendar.has_whole_arms:
            total, share = self.calendar.subjects, self.calendar.treatment_share
            return [round(total * share), round(total * (1 - share))]
        by_arm, last = self.looks()[-1].get("n_by_arm"), float(self.total[-1])
        if by_arm and last.is_integer():
            # Rounding both arms up would add one to a size that is whole already.
            return [round(by_arm[0]), int(last) - round(by_arm[0])]
        return [round_up(n) for n in by_arm or ()]

    @property
    def final_size(self) -> int:
        """In whole participants or events, also where the calculation is not rounded."""
        if self.outcome.dates and self.outcome.event_driven:
            return round(float(self.total[-1]))
        by_arm = self.outcome.has_sizes_by_arm
        return sum(self.final_by_arm) if by_arm else round_up(float(self.total[-1]))

    @property
    def whole_benchmark_size(self) -> int | None:
        """The fixed design's size, with each arm rounded up."""
        size, share = self.benchmark_size, self.outcome.treatment_share
        if size is None:
            return None
        if not self.outcome.has_sizes_by_arm:
            return round_up(size)
        return round_up(size * share) + round_up(size * (1 - share))


def decided_by(bounds: Boundaries, observations: Floats) -> tuple[Ints, Ints]:
    z = observations[:, : len(bounds.efficacy)]
    return first_decision(bounds.decisions(z), np.arange(1, z.shape[1] + 1))
