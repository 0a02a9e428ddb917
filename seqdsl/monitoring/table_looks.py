"""The looks of an exact design on two counts, at the sizes that the arms reached."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from seqdsl.data.observations import Observations
from seqdsl.data.sheet import Sheet, notice
from seqdsl.endpoints.normal import NoStatistic
from seqdsl.exhibits.records import Row
from seqdsl.language.diagnostics import error
from seqdsl.monitoring.bayesian import credible_limits, with_probabilities
from seqdsl.monitoring.group_sequential import Monitor
from seqdsl.monitoring.looks import Look, Schedule
from seqdsl.monitoring.result import Marks, Monitoring
from seqdsl.monitoring.summary import Summary, read_table_summary
from seqdsl.monitoring.z_looks import ZMonitor
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.stopping import Decision
from seqdsl.numerics.two_binomials import Pair
from seqdsl.procedures.group_sequential.beliefs import CREDIBLE_TAIL
from seqdsl.procedures.group_sequential.two_counts.plan import split
from seqdsl.procedures.group_sequential.two_counts.procedure import Level, TwoCountTest
from seqdsl.procedures.group_sequential.two_counts.rule import TableLook, endings
from seqdsl.procedures.group_sequential.two_counts.tables import check_size
from seqdsl.sequential.bayesian import BayesianBound
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.stagewise import z_tails

# A trial that was planned at the limit of the size may run over it by this factor.
_OVERRUN = 1.25


@dataclass(frozen=True, eq=False)
class TableBounds:
    """At the looks that were held, and at those to come."""

    looks: list[TableLook]
    # Each look's control count: as observed, or else as expected.
    control_counts: list[int]
    # For an efficacy bound on z, its values.
    normal: Boundaries | None
    level: Level


class TableMonitor(Monitor[TableBounds]):
    """A look's statistic is the treatment arm's count, and its bounds suit the control arm's."""

    statistic = "Treatment-arm events"
    test: TwoCountTest

    def __init__(self, test: TwoCountTest) -> None:
        self.test, self.specification = test, test.specification
        self.schedule = Schedule(test.total, test.total / test.max_n)
        self._solved: dict[tuple[Look, ...], TableBounds] = {}

    # Data

    def read_summary(self, sheet: Sheet) -> Summary:
        return read_table_summary(sheet, self.test.outcome)

    def summary_look(self, form: str | None, size: float, row: Mapping[str, float]) -> Look:
        arms, events = (
            [row[key] for key in (f"{name}_treatment", f"{name}_control") if key in row]
            for name in ("n", "events")
        )
        if size % 1 or min(arms or split(size, self.test.outcome.treatment_share)) < 1:
            raise NoStatistic(f"{size:g} participants do not make two whole arms")
        return self._look(size, arms, events)

    def subject_look(self, data: Observations) -> Look:
        if data.stratum is not None:
            message = "beta_prior() is on each arm's one probability, so strata cannot be read"
            raise NoStatistic(message, "remove strata() from columns()")
        samples = self.test.outcome.samples(data)
        arms, events = [len(y) for y in samples], [float(y.sum()) for y in samples]
        return replace(self._look(sum(arms), arms, events), participants=sum(arms))

    def _look(self, size: float, arms: Sequence[float], events: Sequence[float]) -> Look:
        statistic = events[0] if events else None
        return Look(size, size / self.test.max_n, statistic, counts=arms, event_counts=events)

    def as_tested(self, looks: list[Look], marks: Marks, place: str) -> list[Look]:
        if (np.diff([look.counts for look in looks], axis=0) < 0).any():
            hint = "give one file for each look, in order, each with all the data so far"
            raise error(place, "an arm has fewer results than at the look before", hint)
        return looks

    def _arms(self, looks: Sequence[Look]) -> list[Pair]:
        """Arms that are not known are split as planned, as far as the known looks allow."""
        found = [(0, 0)]
        for index, look in enumerate(looks):
            planned = split(look.size, self.test.outcome.treatment_share)
            known = next((later.counts for later in looks[index:] if later.counts), None)
            arms = look.counts or np.clip(planned, found[-1], known).tolist()
            found.append(_pair(arms))
        check_size(found[1:], "check the sizes in the data", _OVERRUN)
        return found[1:]

    # Bounds

    def bounds(self, looks: Sequence[Look]) -> TableBounds:
        if tuple(looks) not in self._solved:
            self._solved[tuple(looks)] = self._solve(looks)
        return self._solved[tuple(looks)]

    def _solve(self, held: Sequence[Look]) -> TableBounds:
        test, schedule = self.test, self.schedule
        if self.specification.efficacy.bound.spends or schedule.is_final(held[-1]):
            course = schedule.ending_next(held)
        else:
            # No last bound makes up for the looks still to come, so they count as planned.
            course = schedule.as_planned_from(held)
        observed = schedule.observed(self.specification, course)
        normal = ZMonitor(test.normal).bounds(course) if test.normal else None
        solved_z = normal.efficacy if normal else None
        looks = test.rule.looks(observed, self._arms(course), solved_z, test.plan.looks[-1])
        control_counts = [
            round(look.event_counts[1]) if look.event_counts else test.expected_control(tables)
            for look, tables in zip(course, looks, strict=True)
        ]
        rejection, _ = endings(looks, obeyed=self.specification.binding)
        return TableBounds(looks, control_counts, normal, test.level_of(rejection))

    def decisions(self, bounds: TableBounds, statistics: Floats) -> Ints:
        found = np.full(len(statistics), Decision.CONTINUE)
        for index, count in enumerate(statistics.tolist()):
            look, table = bounds.looks[index], (round(count), bounds.control_counts[index])
            if look.rejects[table]:
                found[index] = Decision.REJECT
            elif look.accepts[table]:
                found[index] = Decision.ACCEPT
        return found

    def _cutoffs(self, bounds: TableBounds, index: int) -> tuple[int | None, int | None]:
        reject_at, accept_at = self.test.cutoffs(bounds.looks[index])
        return reject_at[bounds.control_counts[index]], accept_at[bounds.control_counts[index]]

    def row(self, bounds: TableBounds, index: int, look: Look) -> Row:
        tables, at = self.test.tables, bounds.looks[index]
        reject_at, accept_at = self._cutoffs(bounds, index)
        counts = _pair(look.event_counts) if look.event_counts else None
        return {
            "n": at.n,
            "statistic": look.statistic,
            "upper": reject_at if self.test.sign > 0 else accept_at,
            "lower": accept_at if self.test.sign > 0 else reject_at,
            "fraction": look.fraction,
            "n_by_arm": list(at.arms),
            "control_count": bounds.control_counts[index],
            "effect": tables.effect(at.arms, counts) if counts else None,
            "z": tables.z(at.arms, counts) if counts else None,
        } | self.test.z_bounds(at)

    def has_alpha_to_spare(self, bounds: TableBounds) -> bool:
        return False

    def bounds_text(self, bounds: TableBounds, index: int) -> str:
        reject_at, _ = self._cutoffs(bounds, index)
        beside = f"beside {bounds.control_counts[index]:,} control-arm events"
        if reject_at is None:
            return f"no count rejects at the latest look, {beside}"
        counts = f"{reject_at:,} or {'more' if self.test.sign > 0 else 'fewer'}"
        return f"the latest look rejects with {counts} treatment-arm events, {beside}"

    def alpha_spent(self, bounds: TableBounds) -> Floats:
        return bounds.level.by_look.cumsum()

    def interim(self, bounds: TableBounds, looks: Sequence[Look]) -> Row:
        level = bounds.level
        return {"attained_alpha": level.value.value, "attained_alpha_at": level.printed_control}

    def scale(self, look: Look) -> str:
        return self.test.outcome.parameter

    def completed(self, result: Monitoring, looks: Sequence[Look]) -> Monitoring:
        warnings = result.warnings
        if self.test.is_solved_on_z:
            warnings = [each for each in warnings if each["code"] != "alpha_exceeded"]
            poor = self.test.poor_approximation(result.interim["attained_alpha"])
            warnings += [notice(finding.code, finding.message) for finding in poor]
        return with_probabilities(replace(result, warnings=warnings), self, looks)

    # Inference

    def inference(self, bounds: TableBounds, earlier: int, last: Look, rejects: bool) -> Row:
        """The interval inverts the score test, and does not allow for the stopping rule."""
        test, arms, counts = self.test, _pair(last.counts), _pair(last.event_counts)
        treatment, control = ({"n": n, "events": x} for n, x in zip(arms, counts, strict=True))
        analysis = test.outcome.analyze_arms(treatment, control, test.hypotheses.null[0])
        margin = -float(special.ndtri(CREDIBLE_TAIL))
        return {
            "p_value": self._p_value(bounds, earlier, last),
            "nominal_lower": analysis.effect_at(analysis.z - margin),
            "nominal_upper": analysis.effect_at(analysis.z + margin),
        } | credible_limits(self, last)

    def _p_value(self, bounds: TableBounds, earlier: int, last: Look) -> float:
        """The chance of rejecting earlier, or of reaching this look with a table as extreme.

        That is the stagewise ordering (Tsiatis, Rosner and Mehta 1984). Bounds that were solved by
        normal theory get its p-value, which agrees with their decision. Otherwise it is exact, and
        the largest over all control probabilities.
        """
        test, arms, counts = self.test, _pair(last.counts), _pair(last.event_counts)
        z = test.tables.z(arms, counts)
        if bounds.normal and test.is_solved_on_z:
            return z_tails(bounds.normal.first(earlier), last.fraction, z, 0.0)[0]
        check_size([arms], "check the sizes in the data", _OVERRUN)
        if test.on_posterior:
            priors = test.rule.priors(self.specification.efficacy.bound)
            tails = test.tables.posterior(priors, arms, -1)
            as_extreme = tails <= tails[counts] * (1 + TIE)
        else:
            as_extreme = test.tables.z_reaches(arms, z, 1)
        ended = [*bounds.looks[:earlier], TableLook(arms, None, None, as_extreme, ~as_extreme)]
        rejection, _ = endings(ended, obeyed=self.specification.binding)
        return test.level_at_worst(rejection).value.value

    def posterior(self, bound: BayesianBound, look: Look) -> float:
        chances = self.test.tables.posterior(self.test.rule.priors(bound), _pair(look.counts), 1)
        return float(chances[_pair(look.event_counts)])

    def predictive(self, bound: BayesianBound, looks: Sequence[Look]) -> float:
        rule, latest = self.test.rule, looks[-1]
        chances = rule.predictive(
            rule.priors(bound), _pair(latest.counts), self.test.plan.looks[-1]
        )
        return float(chances[_pair(latest.event_counts)])

    def credible_interval(self, bound: BayesianBound, look: Look) -> tuple[float, float]:
        priors = self.test.rule.priors(bound)
        return self.test.tables.interval(priors, _pair(look.counts), _pair(look.event_counts))


def _pair(by_arm: Sequence[float]) -> Pair:
    return round(by_arm[0]), round(by_arm[1])
