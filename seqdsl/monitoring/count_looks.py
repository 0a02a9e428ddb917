"""The looks of an exact design on a count, at the sizes that the trial reached."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from seqdsl import limits
from seqdsl.data.observations import Observations
from seqdsl.data.sheet import Sheet
from seqdsl.endpoints.normal import NoStatistic
from seqdsl.exhibits.records import Row
from seqdsl.monitoring.bayesian import credible_limits, with_probabilities
from seqdsl.monitoring.group_sequential import Monitor
from seqdsl.monitoring.looks import Look, Schedule, as_whole, total_exposure
from seqdsl.monitoring.result import Monitoring
from seqdsl.monitoring.summary import Summary, read_count_summary
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.group_sequential.exact import ExactTest, count_laws
from seqdsl.procedures.path import count_bounds
from seqdsl.sequential.bayesian import BayesianBound, bayesian_bounds, predictive_on_count
from seqdsl.sequential.counts import (
    CountLook,
    CountSchedule,
    count_decisions,
    count_ending,
    least_favorable,
    solve_counts,
)


class CountMonitor(Monitor[list[CountLook]]):
    test: ExactTest

    def __init__(self, test: ExactTest) -> None:
        self.test, self.specification = test, test.specification
        self.schedule = Schedule(test.total, test.total / test.max_n)
        self.statistic = f"Total {test.outcome.total}"
        self._courses: dict[object, list[CountLook]] = {}

    def read_summary(self, sheet: Sheet) -> Summary:
        return read_count_summary(sheet, self.test.outcome)

    def summary_look(self, form: str | None, size: float, row: Mapping[str, float]) -> Look:
        return Look(size, size / self.test.max_n, row.get("events"))

    def subject_look(self, data: Observations) -> Look:
        n = len(data.values) if data.exposure is None else total_exposure(data.exposure)[-1:].sum()
        if not n:
            raise NoStatistic(self.test.outcome.nothing_counted)
        check_effort(n, limits.SAMPLE_SIZE, self.test.outcome.units)
        return Look(float(n), n / self.test.max_n, float(data.values.sum()))

    def bounds(self, looks: Sequence[Look]) -> list[CountLook]:
        futility, history = self.specification.futility, []
        if futility and futility.bound.counts_on_plan:
            interim = [look for look in looks if not self.schedule.is_final(look)]
            history = self._with_planned(interim)[: len(interim)]
        return self._solve(self.schedule.ending_next(looks), history)

    def _with_planned(self, looks: Sequence[Look]) -> list[CountLook]:
        """At these interim looks and those still planned. Each keeps the bounds that it had."""
        found: list[CountLook] = []
        for count in range(1, len(looks) + 1):
            key = tuple((look.size, look.spending_time) for look in looks[:count])
            if key not in self._courses:
                course = self.schedule.as_planned_from(looks[:count])
                self._courses[key] = self._solve(course, found[: count - 1])
            found = self._courses[key]
        return found

    def _solve(self, ended: Sequence[Look], history: Sequence[CountLook]) -> list[CountLook]:
        test, n = self.test, [as_whole(look.size) for look in ended]
        times = [look.spending_time for look in ended]
        is_as_planned = n == test.total.tolist() and all(time is None for time in times)
        if is_as_planned and bayesian_bounds(self.specification):
            return test.plan
        observed = self.specification.observed_looks(
            self.schedule.fractions, np.array(n) / test.max_n, times
        )
        laws = count_laws(test.design, test.outcome)
        # A count on the null's side does not reject, unless the plan itself lets it.
        needs_evidence = self._may_fall and not self.has_alpha_to_spare(test.plan)
        schedule = CountSchedule(observed, n, test.total.tolist(), laws, test.sign, needs_evidence)
        return solve_counts(self.specification, schedule, history)

    @property
    def _may_fall(self) -> bool:
        """Whether alpha that binding futility bounds free can lower an efficacy bound."""
        return self.specification.binding and self.specification.efficacy.bound.spends

    def has_alpha_to_spare(self, bounds: list[CountLook]) -> bool:
        null, _ = count_laws(self.test.design, self.test.outcome)
        return self._may_fall and any(
            look.reject <= least_favorable(null, self.test.sign, look.n) for look in bounds
        )

    def decisions(self, bounds: list[CountLook], statistics: Floats) -> Ints:
        return np.asarray(count_decisions(bounds, self.test.sign * statistics[None])[0])

    def scale(self, look: Look) -> str:
        return self.test.outcome.parameter

    def row(self, bounds: list[CountLook], index: int, look: Look) -> Row:
        cutoffs = self.test.cutoffs(bounds[index], is_last=index == len(bounds) - 1)
        lower, upper = (None if math.isnan(x) else x for x in count_bounds(cutoffs, self.test.sign))
        return {
            "n": cutoffs["n"],
            "statistic": look.statistic,
            "upper": upper,
            "lower": lower,
            "fraction": look.fraction,
        }

    def bounds_text(self, bounds: list[CountLook], index: int) -> str:
        sign, look = self.test.sign, bounds[index]
        counts = [
            f"{sign * cutoff + 0:.0f} or {'more' if direction > 0 else 'fewer'}"
            for cutoff, direction in ((look.reject, sign), (look.other, -sign))
            if math.isfinite(cutoff)
        ]
        if not counts:
            return "no count rejects at the latest look"
        return f"the latest look rejects with {', or '.join(counts)} {self.test.outcome.total}"

    def _under_null(self, bounds: list[CountLook]) -> Stopping:
        null, _ = count_laws(self.test.design, self.test.outcome)
        return count_ending(null, self.test.sign, bounds, obeyed=self.specification.binding)

    def alpha_spent(self, bounds: list[CountLook]) -> Floats:
        chance = self._under_null(bounds).chance
        return np.asarray((chance[Decision.REJECT] + chance[Decision.REJECT_OTHER]).cumsum())

    def interim(self, bounds: list[CountLook], looks: Sequence[Look]) -> Row:
        if not (self.specification.efficacy.bound.spends or self.schedule.is_final(looks[-1])):
            # No last bound makes up for the looks still to come, so they count as planned.
            bounds = self.bounds(self.schedule.as_planned_from(looks))
        return {"attained_alpha": self._under_null(bounds).reject.value}

    def inference(self, bounds: list[CountLook], earlier: int, last: Look, rejects: bool) -> Row:
        found = self.test.inference_after(bounds[:earlier], as_whole(last.size), _count(last))
        return found | credible_limits(self, last)

    def completed(self, result: Monitoring, looks: Sequence[Look]) -> Monitoring:
        return with_probabilities(result, self, looks)

    def at_planned_sizes(self, result: Monitoring) -> Monitoring:
        """`completed`, for one file that the rule itself has read at the planned sizes."""
        looks = [Look(x["n"], x["n"] / self.test.max_n, x["statistic"]) for x in result.path]
        if result.status != "continue":
            result = replace(result, inference=result.inference | credible_limits(self, looks[-1]))
        return self.completed(result, looks)

    def posterior(self, bound: BayesianBound, look: Look) -> float:
        return self.test.belief_of(bound).posterior(_count(look), look.size)

    def predictive(self, bound: BayesianBound, looks: Sequence[Look]) -> float:
        latest, final = looks[-1], self._with_planned(looks)[-1]
        return predictive_on_count(
            bound.count_prior, _count(latest), latest.size, final.n, final.reject, self.test.sign
        )

    def credible_interval(self, bound: BayesianBound, look: Look) -> tuple[float, float]:
        return self.test.belief_of(bound).credible_interval(_count(look), look.size)


def _count(look: Look) -> int:
    assert look.statistic is not None
    return round(look.statistic)
