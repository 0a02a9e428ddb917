"""What Hall's two forms of two-sided test (his section 5) share."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import chain

import numpy as np

from seqdsl import limits as most
from seqdsl.endpoints.log_ratios import TOO_CLOSE, CountRatio, LinearRatio, NormalRatio
from seqdsl.endpoints.means.one_mean import OneMean
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics import quadrature
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.region_walk import CountSteps, Look, NormalSteps, Steps, region_walk
from seqdsl.numerics.schedule import MOST_LOOKS
from seqdsl.numerics.stopping import PLOTTED, PRECISE, Accuracy, Decision, Stopping
from seqdsl.procedures import stagewise
from seqdsl.procedures.path import Path
from seqdsl.procedures.sprt.procedure import RatioTest, statistic_looks
from seqdsl.procedures.sprt.two_sided_order import EvenLook, Order, Result, SortingWalk
from seqdsl.sequential.stagewise import WorkingScale

_RUNNING = "running"
_BLOCK = 256
# The bounds on a sum, in rising order: 1 for one that is met at or above, −1 for at or below.
BOUND_DIRECTIONS = {"reject_below": -1, "accept_from": 1, "accept_to": -1, "reject_above": 1}


class TwoSidedTest(RatioTest):
    """On a sum, both forms have four bounds: reject low, accept between two, reject high."""

    wording = "sprt_two_sided"
    compares_p_value = True

    @property
    def linear(self) -> list[LinearRatio]:
        """The two ratios, that of the higher sum first; none for preferences."""
        ratios = [ratio for ratio in self.ratios if isinstance(ratio, LinearRatio)]
        return ratios if self.design.total_direction > 0 else ratios[::-1]

    @abstractmethod
    def sum_bounds(self, n: Ints | Floats) -> Floats:
        """[look, 4], inclusive: reject at or below, accept from, accept to, reject at or above."""

    @abstractmethod
    def route(self, n: int, bounds: Sequence[float], state: Hashable, total: float) -> Hashable:
        """For the recursion: where a sum leads from a state, given the bounds and the even sum."""

    def has_rejected(self, state: Hashable) -> bool:
        """Whether a trial that goes on in this state has already rejected on one side."""
        return False

    def rejection_by_sum(self, direction: int) -> Decision:
        """The decision that follows from a high sum (1), or from a low one (−1)."""
        return self.rejection_toward(direction * self.outcome.total_sign)

    def even_sum(self, n: Ints | Floats) -> Floats:
        """The sums at which the two sides are equally likely."""
        high, low = self.linear
        return n * (high.cost - low.cost) / (high.weight - low.weight)

    def walk(self, scenarios: Sequence[Scenario], accuracy: Accuracy) -> list[Stopping]:
        """Exact for counts, by quadrature for a normal mean, and otherwise simulated."""
        ratio, plotted = self.ratios[0], accuracy == "plot"
        if isinstance(ratio, CountRatio):
            return self._run(CountSteps([ratio.law(s.value) for s in scenarios]), plotted)
        if not isinstance(ratio, NormalRatio):
            return [self.simulated_by_exits(scenario, plotted) for scenario in scenarios]
        origin = self.hypotheses.null[0]
        found: dict[Scenario, Stopping] = {}
        for sd in {ratio.true_sd(scenario) for scenario in scenarios}:
            test = self._standardized(ratio.sd, sd)
            alike = [scenario for scenario in scenarios if ratio.true_sd(scenario) == sd]
            means = [(scenario.value - origin) / sd for scenario in alike]
            fine = test._run(NormalSteps(means, 1, quadrature.FINE), plotted)
            if accuracy == "report":
                coarse = test._run(NormalSteps(means, 1, quadrature.COARSE), plotted)
                fine = [replace(f, coarse=c) for f, c in zip(fine, coarse, strict=True)]
            found |= dict(zip(alike, fine, strict=True))
        return [found[scenario] for scenario in scenarios]

    def _standardized(self, known_sd: float, sd: float) -> "TwoSidedTest":
        """This test on (x − null) / sd, so that a large mean costs no digits."""
        width = max(each.upper - each.lower for each in self.limits)
        step_sd = (
            min(abs(ratio.weight) for ratio in self.linear) * sd * math.sqrt(self.schedule.least)
        )
        check_effort(
            2 * quadrature.FINE * width / max(step_sd, 1e-300),
            most.QUADRATURE_NODES,
            "quadrature nodes",
            TOO_CLOSE,
        )
        sides = tuple(
            replace(side, null=(0.0,), alternative=((side.target[0] - side.null[0]) / sd,))
            for side in self.hypotheses.sides
        )
        scaled = OneMean(sd=known_sd / sd)
        design = replace(
            self.design, outcome=scaled, hypotheses=replace(self.hypotheses, sides=sides)
        )
        return type(self)(design, self.limits, self.schedule, self.source)

    def _run(self, steps: Steps, plotted: bool) -> list[Stopping]:
        tolerance = PLOTTED if plotted else PRECISE * 100
        looks = (each.look for each in self._looks(self._blocks()))
        return region_walk(steps, looks, _RUNNING, self.schedule.least, tolerance)

    def _blocks(self) -> Iterator[Ints]:
        """The planned sizes, some at a time."""
        for first in range(0, self.schedule.looks, _BLOCK):
            yield self.schedule.sizes(first + _BLOCK, first)

    def _looks(self, blocks: Iterable[Ints | Floats]) -> Iterator[EvenLook]:
        # A count's inclusive bounds become cuts between whole numbers.
        half = 0.5 if self.ratios[0].discrete else 0.0
        outward = np.array([half, -half, half, -half])
        for n in blocks:
            even = self.even_sum(n)
            if self.ratios[0].discrete:
                even = np.floor(even - TIE * self.design.total_direction) + 0.5
            bounds = np.column_stack([self.sum_bounds(n) + outward, even])
            rooms = np.minimum(even - bounds[:, 1], bounds[:, 2] - even)
            for size, cuts, room in zip(n.tolist(), bounds.tolist(), rooms.tolist(), strict=True):
                finite = sorted(filter(math.isfinite, cuts))
                yield EvenLook(Look(size, finite, partial(self.route, size, cuts)), cuts[-1], room)

    @property
    def adjusts_estimate(self) -> bool:
        return bool(self.linear)

    @property
    def has_quick_inference(self) -> bool:
        return False

    @cached_property
    def high_share(self) -> float:
        """The part of alpha for high results in the p-value and the interval.

        It is as near to one half as it can be while each part covers its side's attained error.
        """
        null = self.at(self.hypotheses.null)
        high, low = (null.probability(self.rejection_toward(way)).value for way in (1, -1))
        alpha = max(2 * self.side_level, high + low)
        share = min(max(0.5, high / alpha), 1 - low / alpha)
        return 0.5 if math.isclose(share, 0.5, abs_tol=1e-7) else max(share, 0.0)

    def inference(self, data: Floats, path: Path) -> Row:
        """By the order of `two_sided_order`, for counts and normal means. Others get none."""
        ratio, n, total = self.ratios[0], len(data), float(data.sum())
        if not self.linear:
            return {}
        (decision,), _ = self.decide(data[None])
        if not isinstance(ratio, NormalRatio):
            return self.count_inference(Decision(decision), path.n, int(total))
        null, sd = self.hypotheses.null[0], ratio.sd
        result = Result(Decision(decision), n, (total - n * null) / sd, 0.0)
        standardized = self._standardized(sd, sd)
        walk = self._sorting(standardized._looks(self._blocks()), result)

        @cache
        def tails(mean: float) -> tuple[float, float]:
            steps = NormalSteps([(mean - null) / sd], 1, quadrature.FINE)
            return walk.tails(steps, self.schedule.least, standardized._longest_step(steps))

        scale = WorkingScale(null, total / n, sd / math.sqrt(n), float)
        return stagewise.summarize(self, tails, scale, high_share=self.high_share)

    def count_inference(self, decision: Decision, sizes: Ints | Floats, count: int) -> Row:
        """After looks at these sizes, which for a time at risk need not be the planned ones.

        Any later looks would have come at steps of `group`.
        """
        ratio, n = self.ratios[0], sizes[-1].item()
        assert isinstance(ratio, CountRatio)
        # A last look past the cap is the last all the same.
        schedule = replace(self.schedule, max_n=self.max_n and max(self.max_n, n))
        test = type(self)(self.design, self.limits, schedule, self.source)
        left = schedule.max_n and math.ceil(schedule.max_n - n)
        later = (
            np.minimum(n + steps, schedule.max_n or math.inf).astype(sizes.dtype)
            for steps in _multiples(schedule.group, left)
        )
        walk = self._sorting(test._looks(chain([sizes], later)), Result(decision, n, count, 0.5))

        def tails(value: float) -> tuple[float, float]:
            steps = CountSteps([ratio.law(value)])
            return walk.tails(steps, 1, self._longest_step(steps))

        scale = stagewise.count_scale(self, n, count)
        signed = stagewise.on_count_scale(self, tails)
        return stagewise.summarize(self, signed, scale, high_share=self.high_share)

    def _sorting(self, looks: Iterable[EvenLook], result: Result) -> SortingWalk:
        order = Order(self.rejection_by_sum(1), self.rejection_by_sum(-1))
        return SortingWalk(looks, _RUNNING, self.has_rejected, order, result)

    def _longest_step(self, steps: Steps) -> float:
        """How far one group can move the sum against the even one; 2 allows for whole cuts."""
        group = self.schedule.group
        return float(steps.reach(group)[0] + abs(self.even_sum(np.array([group]))[0]) + 2)

    def looks(self) -> list[Row]:
        n = self.listed_sizes()
        if not self.linear:
            return statistic_looks(self.limits[0], self.schedule, n)
        return [
            {"n": size}
            | {
                key: self.outcome.total_bound(bound, size, sign) if math.isfinite(bound) else None
                for (key, sign), bound in zip(BOUND_DIRECTIONS.items(), bounds, strict=True)
            }
            for size, bounds in zip(n.tolist(), self.sum_bounds(n), strict=True)
        ]

    def row(self, scenario: Scenario, stopping: Stopping) -> dict[str, Estimate | None]:
        return super().row(scenario, stopping) | {"wald_reject": None, "wald_asn": None}


def _multiples(group: int, reaching: int | None) -> Iterator[Ints]:
    """Multiples of `group`, some at a time, up to the first that is `reaching` or more."""
    count = MOST_LOOKS if reaching is None else -(-reaching // group)
    for first in range(0, count, _BLOCK):
        yield group * np.arange(first + 1, min(first + _BLOCK, count) + 1)
