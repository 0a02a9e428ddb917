"""The looks of a design on z statistics: their bounds, their outlook, and the inference."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np
from scipy import special

from seqdsl.data.observations import Observations
from seqdsl.data.sheet import Sheet
from seqdsl.endpoints.normal import Analysis, NormalEndpoint, NoStatistic
from seqdsl.exhibits.records import Row
from seqdsl.language.diagnostics import error, listing
from seqdsl.monitoring.bayesian import credible_limits, with_probabilities
from seqdsl.monitoring.group_sequential import Monitor
from seqdsl.monitoring.looks import Look, Schedule
from seqdsl.monitoring.result import Monitoring
from seqdsl.monitoring.summary import Summary, read_z_summary
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.roots import rising_root
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential.beliefs import CREDIBLE_TAIL
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.sequential import outlook
from seqdsl.sequential.bayesian import BayesianBound
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.bounds import ConditionalPower
from seqdsl.sequential.law import Truth
from seqdsl.sequential.looks import Estimates, Looks
from seqdsl.sequential.normal_posterior import NormalPosterior
from seqdsl.sequential.solver import solve
from seqdsl.sequential.stagewise import WorkingScale, infer, z_ordering


class ZMonitor(Monitor[Boundaries]):
    statistic = "z statistic"
    test: GroupSequentialTest

    def __init__(self, test: GroupSequentialTest) -> None:
        self.test, self.outcome, self.direction = test, test.outcome, test.hypotheses.direction
        self.event_driven = test.outcome.event_driven
        self.schedule = _schedule(test)
        planned_alpha = test.guarded_null.chance[Decision.REJECT].cumsum()
        self.specification = test.specification.off_schedule(planned_alpha)
        self._courses: dict[tuple[Look, ...], Boundaries] = {}
        self._errors: dict[Look, float] = {}

    def read_summary(self, sheet: Sheet) -> Summary:
        if self.outcome.has_own_information:
            message = "a weighted test's information comes from the data, and a summary lacks it"
            raise error(sheet.name, message, "give one subject-level file for each look")
        return read_z_summary(sheet, self.outcome)

    def summary_look(self, form: str | None, size: float, row: Mapping[str, float]) -> Look:
        outcome, has_arms = self.outcome, "n_treatment" in row
        share = row["n_treatment"] / size if has_arms else outcome.treatment_share
        fraction = self._fraction(size, share if has_arms else None)
        counts, event_counts = (
            [row[key] for key in (f"{name}_treatment", f"{name}_control") if key in row]
            for name in ("n", "events")
        )
        if form is None:
            return Look(size, fraction, counts=counts)
        analysis = summary_analysis(self.test.design, outcome, form, size, share, row)
        return Look(
            size,
            fraction,
            self.direction * analysis.z,
            analysis,
            counts=counts,
            event_counts=event_counts,
        )

    def subject_look(self, data: Observations) -> Look:
        design, reading = self.test.design, data.reading
        if design.strata and data.stratum is None:
            assert reading
            factors = listing(design.strata, "and")
            formula = f"... ~ {reading.columns.formula.arm} + strata(...)"
            raise NoStatistic(
                f"the test is stratified by {factors}, but no strata are read",
                f"name their columns in the design, as in columns({formula})",
            )
        analysis = self.outcome.analyze(data, self.test.hypotheses)
        arms = [data.arm == arm for arm in range(len(self.outcome.arm_names))]
        events = self.outcome.events_of(data)
        fraction = self._fraction(analysis.size, analysis.share)
        if analysis.information is not None:
            fraction = analysis.information / self.test.last_information
        return Look(
            analysis.size,
            fraction,
            self.direction * analysis.z,
            analysis,
            participants=len(data.values),
            data=data,
            counts=[int(np.count_nonzero(rows)) for rows in arms],
            event_counts=[] if events is None else [float(events[rows].sum()) for rows in arms],
        )

    def _fraction(self, size: float, share: float | None) -> float:
        """Of the planned information. Without a `share`, the arms are as planned for the end."""
        planned_size, planned_share = self.test.total[-1], self.test.plan.sizes.share[-1]
        shares = np.array([planned_share if share is None else share, planned_share])
        observed, planned = self.outcome.information(np.array([size, planned_size]), shares)
        return float(observed / planned)

    def bounds(self, looks: Sequence[Look]) -> Boundaries:
        futility, history = self.specification.futility, None
        if futility and futility.bound.counts_on_plan:
            interim = [look for look in looks if not self.schedule.is_final(look)]
            history = self._with_planned(interim).first(len(interim)) if interim else None
        elif futility and futility.bound.needs_last:
            # Each look's conditional power was against the last bound as it then stood.
            for count in range(1, len(looks)):
                history = self._solve(self.schedule.ending_next(looks[:count]), history).first(
                    count
                )
        return self._solve(self.schedule.ending_next(looks), history)

    def _with_planned(self, looks: Sequence[Look]) -> Boundaries:
        """At these interim looks and those still planned. Each keeps the bounds that it had."""
        history = None
        for count in range(1, len(looks) + 1):
            held = tuple(looks[:count])
            if held not in self._courses:
                self._courses[held] = self._solve(self.schedule.as_planned_from(held), history)
            history = self._courses[held].first(count)
        return self._courses[tuple(looks)]

    def observed(self, looks: Sequence[Look]) -> Looks:
        """With the standard errors of their data."""
        estimates = Estimates(self.test.scale.axis, partial(self._standard_error, looks))
        z_of_effect = partial(self._z_of_effect, looks)
        return self.schedule.observed(self.specification, looks, z_of_effect, estimates)

    def _solve(self, looks: Sequence[Look], history: Boundaries | None) -> Boundaries:
        observed = self.observed(looks)
        found = solve(self.specification, observed, self._truth(observed.fractions), history)
        # Behind a binding futility bound, fewer trials may be left than a look may reject. Even
        # so, a result on the null's side does not reject unless the plan itself lets it.
        efficacy = found.efficacy
        if self._may_fall:
            efficacy = np.maximum(efficacy, min(0.0, self.test.bounds.efficacy.min()))
        # Where the two bounds meet, the look ends the trial either way.
        return replace(found, efficacy=efficacy, futility=np.minimum(found.futility, efficacy))

    @property
    def _may_fall(self) -> bool:
        """A threshold on the posterior stands, whatever alpha the futility bounds free."""
        return self.specification.binding and not self._is_on_posterior

    @property
    def _is_on_posterior(self) -> bool:
        return isinstance(self.specification.efficacy.bound, BayesianBound)

    def _truth(self, fractions: Floats) -> Truth:
        """Only a futility bound can depend on the law of z under the alternative."""
        futility = self.specification.futility
        if futility is None:
            return 0.0
        if isinstance(futility.bound, ConditionalPower):
            return self.truth_ahead(fractions)
        return self.test.truth_at(fractions)

    def truth_ahead(self, fractions: Floats) -> Truth:
        """The law of z that conditional power under the alternative assumes."""
        return self.test.truth_at(fractions)

    def _z_of_effect(self, looks: Sequence[Look], effect: float, index: int) -> float:
        """At the look's own standard error."""
        analyzed, growth = _with_data(looks, index)
        if analyzed.analysis is None:
            return self.test.scale.z_at(effect, *self._as_planned(analyzed))
        return self.direction * analyzed.analysis.z_at(effect) * growth

    def _standard_error(self, looks: Sequence[Look], index: int) -> float:
        analyzed, growth = _with_data(looks, index)
        if analyzed.analysis is None:
            return self.test.scale.standard_error(*self._as_planned(analyzed))
        if analyzed not in self._errors:
            self._errors[analyzed] = self._observed_error(analyzed.analysis)
        return self._errors[analyzed] / growth

    def _observed_error(self, analysis: Analysis) -> float:
        """The estimate's distance from the null, over z. If it has none, the test's at the null."""
        axis = self.test.scale.axis
        estimate = analysis.effect_at(analysis.z)
        if analysis.scale != self.outcome.parameter:
            # The prior is on the standardized effect, which is estimated by t / √n.
            estimate = rising_root(lambda effect: analysis.z_at(effect) - analysis.z, 0.0, 0.1)
        # A ratio beyond these comes from an arm without events.
        low, high = (1e-4, 1e4) if axis.is_ratio else (-math.inf, math.inf)
        if estimate is None or not low < estimate < high:
            return axis.standard_error(analysis.z_at)
        return axis.standard_error(analysis.z_at, axis.distance(estimate))

    def _as_planned(self, look: Look) -> tuple[float, float]:
        """The size and the treatment's share that have this look's information."""
        return look.fraction * self.test.total[-1], self.test.plan.sizes.share[-1]

    def decisions(self, bounds: Boundaries, statistics: Floats) -> Ints:
        return np.asarray(bounds.decisions(statistics[None])[0])

    def scale(self, look: Look) -> str:
        return look.analysis.scale if look.analysis else self.outcome.parameter

    def _effect(self, look: Look, z: float) -> float | None:
        """The effect whose expected z this is."""
        if look.analysis is None or not math.isfinite(z):
            return None
        return look.analysis.effect_at(self.direction * z)

    def row(self, bounds: Boundaries, index: int, look: Look) -> Row:
        """The repeated interval is the effects of z ± the bound (Jennison and Turnbull 1989)."""
        efficacy, futility = float(bounds.efficacy[index]), float(bounds.futility[index])
        z = math.nan if look.statistic is None else look.statistic
        margin = self.direction * efficacy if efficacy > 0 else math.nan
        return {
            "n": look.participants or (None if self.event_driven else look.size),
            "statistic": look.statistic,
            "upper": _finite(efficacy),
            "lower": _finite(futility if bounds.sides == 1 else -efficacy),
            "futility": _finite(futility),
            "events": look.size if self.event_driven else None,
            "fraction": look.fraction,
            "effect": self._effect(look, z),
            "repeated_lower": self._effect(look, z - margin),
            "repeated_upper": self._effect(look, z + margin),
            **(look.analysis.more if look.analysis else {}),
        }

    def has_alpha_to_spare(self, bounds: Boundaries) -> bool:
        return self._may_fall and bool(bounds.efficacy.min() <= 0)

    def bounds_text(self, bounds: Boundaries, index: int) -> str:
        statistic = "|z|" if bounds.sides == 2 else "z"
        efficacy, futility = bounds.efficacy[index], bounds.futility[index]
        text = "the latest look has no efficacy bound"
        if math.isfinite(efficacy):
            text = f"the latest look's efficacy bound is {statistic} = {efficacy:.4f}"
        if math.isfinite(futility):
            text += (
                f", its futility bound is {'z' if bounds.signed else statistic} = {futility:.4f}"
            )
        return text

    def alpha_spent(self, bounds: Boundaries) -> Floats:
        (chance,) = bounds.as_binding(self.specification.binding).crossings([0.0])
        return np.asarray((chance[Decision.REJECT] + chance[Decision.REJECT_OTHER]).cumsum())

    def _over_the_trial(self, bounds: Boundaries, looks: Sequence[Look]) -> Boundaries:
        """Where no last bound makes up for the looks still to come, they count as planned."""
        if self.schedule.is_final(looks[-1]):
            return bounds
        if self._is_on_posterior:
            return self._with_planned(looks)
        if self.specification.efficacy.bound.keeps_error:
            return bounds
        return self._solve(self.schedule.as_planned_from(looks), bounds.first(len(looks)))

    def repeated_level(self, bounds: Boundaries, looks: Sequence[Look]) -> float:
        """An interval misses when z, centered at the true effect, passes ± the efficacy bound.

        Futility bounds play no part in that. Binding ones lower the efficacy bounds, and with
        them this level.
        """
        return max(0.0, 1 - 2 * self._over_the_trial(bounds, looks).without_futility.power(0.0))

    def interim(self, bounds: Boundaries, looks: Sequence[Look]) -> Row:
        level = self.alpha_spent(self._over_the_trial(bounds, looks))[-1]
        found: Row = {"attained_alpha": float(level)}
        if self.schedule.is_final(looks[-1]):
            return found
        found["final_size"] = self.schedule.ending_next(looks)[-1].size
        found["final_bound"] = _finite(float(bounds.efficacy[-1]))
        if looks[-1].statistic is None or found["final_bound"] is None:
            return found
        return found | self._outlook(bounds, looks, looks[-1].statistic)

    def _outlook(self, bounds: Boundaries, looks: Sequence[Look], z: float) -> Row:
        """Chances of success toward the alternative: under it, and under the observed effect."""
        latest, has_alternative = len(looks) - 1, self.test.hypotheses.alternative is not None
        truth = self.truth_ahead(bounds.fractions)
        planned_drift = outlook.drift_to_the_end(truth, bounds.fractions, latest)
        observed_drift = z / math.sqrt(looks[-1].fraction)
        end, last = float(bounds.fractions[-1]), float(bounds.efficacy[-1])
        share = looks[-1].fraction / end
        to_come = self._solve(self.schedule.as_planned_from(looks), bounds.first(len(looks)))

        def at_the_end(statistic: float, drift: float) -> float:
            return outlook.conditional_power(statistic, share, last, drift * math.sqrt(end))

        def at_any_look(assumed: Truth) -> float:
            return outlook.conditional_power_all_looks(to_come, latest, z, assumed)

        planned = self.truth_ahead(to_come.fractions)

        found = {
            "conditional_power": at_the_end(z, planned_drift) if has_alternative else None,
            "conditional_power_observed": at_the_end(z, observed_drift),
            "conditional_power_all_looks": at_any_look(planned) if has_alternative else None,
            "conditional_power_observed_all_looks": at_any_look(observed_drift),
            "predictive_power": outlook.predictive_power(z, share, last),
            "looks_to_come": len(to_come.fractions) - len(looks),
        }
        rule = self.specification.futility.bound if self.specification.futility else None
        if isinstance(rule, ConditionalPower) and bounds.sides == 2 and not bounds.signed and z < 0:
            # The bound is on |z|, so the figure that decides is that of the mirror image.
            drift = -observed_drift if rule.under == "observed" else planned_drift
            found["conditional_power_other_side"] = at_the_end(-z, drift)
        return found

    def inference(self, bounds: Boundaries, earlier: int, last: Look, rejects: bool) -> Row:
        z = last.statistic
        assert z is not None
        binding = self.specification.binding
        ordering = z_ordering(bounds.first(earlier), binding, last.fraction, z, rejects)
        scale = WorkingScale(0.0, z, 1.0, partial(self._effect, last))
        found = infer(ordering, scale, self.test.side_level, bounds.sides)
        if self.direction < 0:
            # The parameter falls as z rises.
            found = replace(found, lower=found.upper, upper=found.lower)
        return asdict(found) | credible_limits(self, last)

    def completed(self, result: Monitoring, looks: Sequence[Look]) -> Monitoring:
        return with_probabilities(result, self, looks)

    def _normal(self, bound: BayesianBound, look: Look) -> tuple[NormalPosterior, float]:
        """At the look's own standard error, and its z."""
        assert look.statistic is not None
        return bound.normal(self.observed([look]), 0), look.statistic

    def posterior(self, bound: BayesianBound, look: Look) -> float:
        normal, z = self._normal(bound, look)
        return normal.probability(z)

    def predictive(self, bound: BayesianBound, looks: Sequence[Look]) -> float:
        (normal, z), to_come = self._normal(bound, looks[-1]), self._with_planned(looks)
        share = looks[-1].fraction / float(to_come.fractions[-1])
        return normal.predictive(z, share, float(to_come.efficacy[-1]))

    def credible_interval(self, bound: BayesianBound, look: Look) -> tuple[float, float]:
        (normal, z), axis = self._normal(bound, look), self.test.scale.axis
        ends = [axis.effect(normal.quantile(x, z)) for x in (CREDIBLE_TAIL, 1 - CREDIBLE_TAIL)]
        return min(ends), max(ends)


def _schedule(test: GroupSequentialTest) -> Schedule:
    """By given dates, a survival trial can run ahead of its plan until nearly all events are in."""
    outcome, calendar = test.outcome, test.calendar
    schedule = Schedule(test.total, test.bounds.fractions, outcome.dates)
    if not (calendar and outcome.dates):
        return schedule
    events = np.array([0.999 * calendar.events_by(math.inf)])
    share, undated = test.plan.sizes.share[-1:], replace(calendar, dates=())
    (most,) = outcome.planned_information(test.scale.side, events, share, undated)
    return replace(
        schedule,
        most_lead=max(float(most) / test.last_information - 1, 0.0),
        events_per_lead=0.0 if outcome.has_own_information else float(test.total[-1]),
    )


def _with_data(looks: Sequence[Look], index: int) -> tuple[Look, float]:
    """A look without data takes the latest that has any, with the factor by which z grows."""
    look = looks[index]
    analyzed = next((each for each in [look, *reversed(looks)] if each.analysis), look)
    return analyzed, math.sqrt(look.fraction / analyzed.fraction)


def summary_analysis(
    design: Design,
    outcome: NormalEndpoint,
    form: str,
    size: float,
    share: float,
    row: Mapping[str, float],
) -> Analysis:
    """The test of one row of a summary, from the form in which it gives its statistic."""
    hypotheses = design.hypotheses
    if form == "estimate":
        analysis = outcome.analyze_estimate(row["estimate"], row["se"], size, share, hypotheses)
    elif form in ("z", "p_one_sided"):
        z = row["z"] if form == "z" else -float(special.ndtri(row["p_one_sided"]))
        analysis = outcome.analyze_z(hypotheses.direction * z, size, share, hypotheses.null[0])
    elif design.strata:
        hint = "give the stratified test's `z`, or subject-level files"
        raise NoStatistic("totals by arm cannot give the stratified test of this design", hint)
    else:
        names = ("n", *outcome.arm_statistics)
        treatment = {name: row[f"{name}_treatment"] for name in names}
        control = {name: row[f"{name}_control"] for name in names}
        analysis = outcome.analyze_arms(treatment, control, hypotheses.null[0])
    if not abs(analysis.z) < 1e6:
        raise NoStatistic("the statistic is too large to be true")
    return analysis


def _finite(z: float) -> float | None:
    return z if math.isfinite(z) else None
