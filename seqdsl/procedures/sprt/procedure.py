"""What the one-sided and the two-sided probability ratio tests share."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seqdsl import limits as most
from seqdsl.endpoints.log_ratios import (
    TOO_CLOSE,
    CountRatio,
    LinearRatio,
    LogRatio,
    PreferenceRatio,
    RankRatio,
)
from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.model.hypotheses import Side
from seqdsl.model.scenario import Scenario
from seqdsl.model.scenarios import along
from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.numerics.barriers import Limits
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.schedule import Schedule
from seqdsl.numerics.simulation import Generator, simulate
from seqdsl.numerics.stopping import Accuracy, Decision, Stopping
from seqdsl.procedures.design import Design
from seqdsl.procedures.hypothesis_test import HypothesisTest, Promises
from seqdsl.procedures.path import Path, following, levels
from seqdsl.procedures.sprt import wald
from seqdsl.procedures.sum_bounds import outward

_FEWEST_LISTED = 200
_MOST_LISTED = 20_000
_MOST_ROWS = 120


class Tabled(NamedTuple):
    sizes: list[str]
    looks: list[Row]
    omitted: bool


class RatioTest(HypothesisTest):
    """`limits` has one entry for each statistic that is watched. `source` says whence they come."""

    # How a two-sided test joins its sides; None for a one-sided one.
    two_sided: str | None = None
    accepts = True

    def __init__(
        self, design: Design, limits: Sequence[Limits], schedule: Schedule, source: str
    ) -> None:
        super().__init__(design)
        self.ratios = [log_ratio(design, side) for side in design.hypotheses.sides]
        self.limits, self.schedule, self.source = limits, schedule, source
        self.can_be_undecided = not limits[0].forcing
        self.remedy = {
            "wald": 'limits = "exact" solves for limits that keep both error rates',
            "given": 'widen the limits, or let limits = "exact" solve for them',
        }.get(source, "")

    @abstractmethod
    def walk(self, scenarios: Sequence[Scenario], accuracy: Accuracy) -> list[Stopping]: ...

    @property
    def max_n(self) -> int | None:
        return self.schedule.max_n

    @cached_property
    def typical_n(self) -> float:
        null = Scenario(self.hypotheses.null)
        expected = max(
            expected_size(ratio, self.limits[0], self.schedule, null) for ratio in self.ratios
        )
        return max(1.5 * expected, self.schedule.first, 8)

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        cost = 5 if self.two_sided else 1
        for ratio in self.ratios:
            check_length(ratio, self.limits[0], self.schedule, scenarios, cost)
        return self.walk(scenarios, "plot" if plotted else "report")

    def statistics(self, observations: Floats) -> tuple[Ints, list[Floats]]:
        """The looks that the observations complete, and each side's ratio [run, look] at them."""
        n = self.schedule.within(observations.shape[1])
        totals = [np.cumsum(ratio.steps(observations), axis=1) for ratio in self.ratios]
        return n, [total[:, n - 1] for total in totals]

    def null_log_ratio(self, observations: Floats, n: Ints) -> Floats | float:
        """Of a mirrored null to the stated one, for a rule that needs it."""
        return 0.0

    def watched(self, statistics: list[Floats], null_log_ratio: Floats | float) -> list[Floats]:
        """From each side's ratio, the statistics that are held against `limits`."""
        return statistics

    @abstractmethod
    def conclude(
        self, n: Ints, is_last: Bools, statistics: list[Floats], null_log_ratio: Floats | float
    ) -> tuple[Ints, Ints]:
        """Each run's decision and its entry of `n`, from each side's ratio [run, look]."""

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        n, statistics = self.statistics(observations)
        return self.conclude(n, n == self.max_n, statistics, self.null_log_ratio(observations, n))

    def simulated_by_exits(self, scenario: Scenario, plotted: bool) -> Stopping:
        """The same trials as in `simulated`, each followed no further than its end."""
        if not self.ratios[0].has_first_exit(scenario):
            return self.simulated(scenario, plotted, self.purpose)

        def decide(uniforms: Floats) -> tuple[Ints, Ints]:
            n = self.schedule.within(uniforms.shape[1])
            if not len(n):
                return np.full(len(uniforms), Decision.CONTINUE), np.zeros(len(uniforms), np.int64)
            return self.conclude_by_exits(scenario, uniforms, n)

        trials = replace(self.trials(scenario), draw=_uniforms, decide=decide)
        runs = self.design.simulation.runs
        runs = min(runs, self.plotted_runs) if plotted else runs
        return simulate(trials, runs, self.stream(scenario, self.purpose))

    @abstractmethod
    def conclude_by_exits(self, scenario: Scenario, uniforms: Floats, n: Ints) -> tuple[Ints, Ints]:
        """What `decide` gives for the observations that are drawn from these uniform numbers."""

    def side_exit(
        self, side: int, scenario: Scenario, uniforms: Floats, n: Ints
    ) -> tuple[Ints, Ints, Floats]:
        """For one side's own test: each run's decision, its size, and the ratio there."""
        looks, statistic = self.ratios[side].first_exit(scenario, uniforms, n, self.limits[side])
        return self.limits[side].decide(statistic, n[looks] == self.max_n), n[looks], statistic

    def path(self, data: Floats) -> Path:
        n, statistics = self.statistics(data)
        path = self.path_of(
            n, n == self.max_n, self.watched(statistics, self.null_log_ratio(data, n))
        )
        coming = following(self.schedule.sizes(len(n) + 1, len(n)), data.shape[1])
        sums = (n, np.cumsum(data[0])[n - 1]) if isinstance(self.ratios[0], LinearRatio) else None
        return replace(path, next_n=coming, drawn=sums)

    def path_of(self, n: Ints, last: Bools, statistics: list[Floats]) -> Path:
        """For the watched statistics of one run. It does not know the next look."""
        more: dict[str, ArrayLike] = {}
        if len(statistics) == 2:
            lower, upper = levels(self.limits[1], last)
            more = {"statistic_other": statistics[1][0], "upper_other": upper, "lower_other": lower}
        bounds = levels(self.limits[0], last)
        return Path("Log likelihood ratio", n, statistics[0][0], *bounds, 0, more)

    @property
    def printed_limits(self) -> list[Limits]:
        """Those of preferences have as many decimals as their scores."""
        decimals = 8 if self.outcome.grades else 6
        return [
            Limits(
                outward(each.lower, decimals, -1),
                outward(each.upper, decimals, 1),
                outward(each.final, decimals, 1),
                each.forcing,
            )
            for each in self.limits
        ]

    @cached_property
    def horizon(self) -> int:
        """The size by which 99 in 100 trials have ended, at about the slowest effect."""
        return int(self.stoppings([self.slowest])[0].quantile(0.99))

    def listed_sizes(self) -> Ints:
        """Every look of a capped test; of an open-ended one, those that trials commonly reach."""
        if self.max_n and self.schedule.looks > _MOST_LISTED:
            return np.append(self.schedule.sizes(_MOST_LISTED), self.max_n)
        if self.max_n:
            return self.schedule.sizes(self.schedule.looks)
        reached = int(self.stoppings([self.slowest])[0].quantile(0.999)) // self.schedule.group
        return self.schedule.sizes(min(max(reached, _FEWEST_LISTED), _MOST_LISTED))

    @cached_property
    def tabled_looks(self) -> Tabled:
        """The looks to print, with runs of equal bounds joined into one row."""
        looks = self.looks()
        complete = looks[-1]["n"] == self.max_n
        if not complete:
            looks = [look for look in looks if look["n"] <= self.horizon]
        runs: list[tuple[int, Row]] = []
        for look in looks:
            repeated = runs and runs[-1][1] | {"n": 0} == look | {"n": 0}
            first = runs.pop()[0] if repeated and self.schedule.group == 1 else look["n"]
            runs.append((first, look))
        cut = len(runs) > _MOST_ROWS * (3 if self.max_n else 1)
        if cut and complete:
            runs = [*runs[: _MOST_ROWS - 1], runs[-1]]
        elif cut:
            runs = runs[:_MOST_ROWS]
        skips = self.schedule.looks > len(looks)
        sizes = [numbers.span(first, look["n"]) for first, look in runs]
        return Tabled(sizes, [look for _, look in runs], cut or skips)

    @property
    def promises(self) -> Promises:
        if self.source != "exact" or self.alpha.method == "simulation":
            return Promises()
        joined = self.two_sided == "intersection"
        return Promises(
            "at_most" if joined or self.ratios[0].discrete else "equal", power=not joined
        )

    @property
    def look_count(self) -> int | None:
        return None if self.max_n is None else self.schedule.looks

    @property
    def engine(self) -> str:
        if self.alpha.method == "simulation":
            return "simulation"
        return "counts" if isinstance(self.ratios[0], CountRatio) else "walk"

    def constants(self) -> Row:
        limits = self.limits[0]
        final = limits.final if self.max_n and limits.forcing else None
        return super().constants() | {"upper": limits.upper, "lower": limits.lower, "final": final}

    def settings(self) -> Mapping[str, object]:
        given = self.source == "given"
        found: dict[str, object] = {
            "rule": "sprt",
            "max_n": self.max_n,
            "group": self.schedule.group,
            "limits": [self.limits[0].lower, self.limits[0].upper] if given else self.source,
            "two_sided": self.two_sided,
        }
        if self.schedule.skipped:
            found["min_n"] = self.schedule.first
        if self.can_be_undecided:
            found["at_cap"] = "no_decision"
        return found


def _uniforms(generator: Generator, shape: tuple[int, int]) -> Floats:
    return generator.random(shape)


def expected_size(ratio: LogRatio, limits: Limits, schedule: Schedule, scenario: Scenario) -> float:
    """Wald's ASN, capped at `max_n`. It only gauges how long a computation will be."""
    around_zero = Limits.centered(min(limits.lower, -1e-3), max(limits.upper, 1e-3))
    size = max(wald.approximate(ratio, around_zero, scenario)[1], schedule.min_n)
    return min(size, schedule.max_n or math.inf)


def check_length(
    ratio: LogRatio,
    limits: Limits,
    schedule: Schedule,
    scenarios: Sequence[Scenario] = (),
    cost: int = 1,
) -> None:
    """Refuse at once a test that would take too long to evaluate; `cost` is that of one look."""
    halfway = Scenario(along(ratio.side.null, ratio.side.target, 0.5))
    # With one parameter, only a nuisance value can make a test much slower than it is there.
    others = [s for s in scenarios if s.nuisance or not isinstance(ratio, LinearRatio)]
    size = max(expected_size(ratio, limits, schedule, s) for s in (halfway, *others))
    check_effort(size, most.SAMPLE_SIZE, "observations on average", "move the hypotheses apart")
    if isinstance(ratio, RankRatio):
        check_effort(size, most.RANKED_PAIRS, "pairs on average", "move the hypotheses apart")
    elif isinstance(ratio, PreferenceRatio):
        # Its recursion takes the observations one by one, on a grid that widens with the group.
        limit = int(most.EXPECTED_PREFERENCES / math.sqrt(1 + schedule.first / 10))
        check_effort(
            max(size, schedule.group), limit, "participants on average", "move the hypotheses apart"
        )
    else:
        check_effort(
            size / schedule.group, most.EXPECTED_LOOKS // cost, "looks on average", TOO_CLOSE
        )


def statistic_looks(limits: Limits, schedule: Schedule, n: Ints) -> list[Row]:
    return [
        {"n": size, "lower": limits.final, "upper": limits.final}
        if size == schedule.max_n and limits.forcing
        else {"n": size, "lower": limits.lower, "upper": limits.upper}
        for size in n.tolist()
    ]


def log_ratio(design: Design, side: Side) -> LogRatio:
    ratio = design.outcome.log_ratio(side)
    if ratio is None:
        hint = "it is for a proportion, a rate, a mean with known sd, preferences and paired ranks"
        raise design.unsuited("sprt()", hint)
    return ratio
