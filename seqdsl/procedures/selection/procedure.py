"""A selection procedure and its simulated performance."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from scipy import special

from seqdsl.endpoints.many_means import ManyMeans
from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics import quadrature
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Stream
from seqdsl.procedures.design import Design
from seqdsl.procedures.procedure import Curves, Figure, Finding, Procedure
from seqdsl.procedures.selection.boundaries import Linear
from seqdsl.procedures.selection.plan import CALIBRATION_RUNS, Plan
from seqdsl.procedures.sum_bounds import outward

_MOST_ROWS = 180


@dataclass(frozen=True)
class Performance:
    """Chances of a choice within δ*, of the best, that all bounds hold, and of a second phase."""

    correct: Estimate
    best: Estimate
    coverage: Estimate
    resampling: Estimate
    asn: Estimate
    asn_by_arm: list[Estimate]


class Selection(Procedure):
    wording = engine = "selection"
    is_simulated = True
    calibration_runs = CALIBRATION_RUNS
    outcome: ManyMeans

    def __init__(self, design: Design, plan: Plan, proven: Plan, calibrate: bool) -> None:
        """`proven` is the plan with the constant that the inequality gives for means."""
        super().__init__(design)
        self.plan, self.proven, self.calibrate = plan, proven, calibrate
        self.alpha, self.delta = design.alpha("select_best()"), plan.delta * self.outcome.sd
        self._performances: dict[tuple[Plan, Scenario], Performance] = {}

    def settings(self) -> Mapping[str, object]:
        plan = self.plan
        # A default that was solved for may differ between platforms in its last digits.
        boundary = [
            plan.shape.name,
            *(f"{x:.8g}" for x in vars(plan.shape).values()),
            self.calibrate,
        ]
        return {
            "rule": "select_best",
            "within_best": self.delta,
            "method": plan.method,
            "boundary": boundary,
            "min_n": plan.min_n,
            "statistic": plan.statistic,
        }

    @cached_property
    def usual(self) -> dict[str, Scenario]:
        arms = len(self.outcome.arms)
        return {
            "Least favorable": Scenario((0.0,) * (arms - 1) + (self.delta,)),
            "Evenly spaced": Scenario(
                tuple(float(f"{self.even_step * i:.12g}") for i in range(arms))
            ),
            "All equal": Scenario((0.0,) * arms),
        }

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return self.design.scenarios or tuple(self.usual.values())

    def standardized(
        self, scenario: Scenario, generator: np.random.Generator, shape: tuple[int, int]
    ) -> Floats:
        return (
            self.outcome.draw(scenario, generator, shape) - max(scenario.point)
        ) / self.outcome.sd

    def performance(self, scenario: Scenario, plan: Plan | None = None) -> Performance:
        key = plan or self.plan, self.outcome.essential(scenario)
        if key not in self._performances:
            self._performances[key] = self._simulate(*key)
        return self._performances[key]

    def _simulate(self, plan: Plan, scenario: Scenario) -> Performance:
        total, arms = self.design.simulation.runs, len(scenario.point)
        stream = Stream(self.design.simulation.seed, scenario.label)
        gaps = (max(scenario.point) - np.array(scenario.point)) / self.outcome.sd

        def figures(generator: np.random.Generator, runs: int) -> Floats:
            data = self.standardized(scenario, generator, (runs, plan.max_n))
            sizes, bounds, chosen, resampled = plan.apply(data)
            good = gaps[chosen] < plan.delta * (1 - TIE)
            covered = (gaps <= bounds).all(axis=1)
            return np.column_stack(
                [good, gaps[chosen] == 0, covered, resampled > 0, sizes.sum(axis=1), sizes]
            )

        # A count of zero does not make the standard error zero.
        correct, best, coverage, resampling, asn, *by_arm = (
            replace(each, error=max(each.error or 0, math.sqrt(0.5) / total))
            for each in stream.averages(figures, total, plan.values(arms, total))
        )
        if gaps.max() < plan.delta * (1 - TIE):
            correct = Estimate(1.0, "exact", 0.0)
        if plan.method != "extended":
            resampling = Estimate(0.0, "exact", 0.0)
        return Performance(correct, best, coverage, resampling, asn, by_arm)

    def characteristics(self, scenarios: Sequence[Scenario]) -> list[Row]:
        rows = []
        for scenario in scenarios:
            sizes = self.plan.asymptotic_sizes(np.array(scenario.point) / self.outcome.sd)
            limit = [Estimate(size, "approximation") for size in sizes.tolist()]
            rows.append(vars(self.performance(scenario)) | {"asymptotic_by_arm": limit})
        return rows

    @cached_property
    def single_stage(self) -> int:
        """The size in each arm at which choosing the highest mean keeps the confidence.

        It is (h σ / δ*)², where ∫ Φ(x + h)ᵏ⁻¹ φ(x) dx = 1 − alpha for k arms (Bechhofer 1954).
        """
        x, weights = quadrature.nodes(-12, 12, 0.25, quadrature.FINE)
        weights = weights * quadrature.normal_density(x, 1)

        def excess(h: float) -> float:
            wrong_given_x = -np.expm1(self.comparisons * special.log_ndtr(x + h))
            return float(weights @ wrong_given_x) - self.alpha

        h = scipy.optimize.brentq(excess, -1, 15)
        return max(1, math.ceil((h / self.plan.delta) ** 2 - TIE))

    @property
    def a(self) -> float:
        """The boundary's constant. Paulson's is in the units of the data."""
        return self.plan.a * (self.outcome.sd if self.plan.shape.name == "linear" else 1)

    @property
    def printed_a(self) -> float:
        """Rounded up, which only widens the boundary."""
        return outward(self.a, numbers.decimals_for(self.a, 6), 1)

    @property
    def floor(self) -> float:
        """The width to which Paulson's boundary narrows, in the units of the data."""
        assert isinstance(self.plan.shape, Linear)
        return self.plan.shape.floor * self.outcome.sd

    @property
    def confidence(self) -> float:
        return 1 - self.alpha

    @property
    def comparisons(self) -> int:
        """Of the best arm with each other one. Alpha is divided among them."""
        return len(self.outcome.arms) - 1

    @property
    def even_step(self) -> float:
        """Between the means of the evenly spaced scenario."""
        return self.delta / 2

    def in_all_arms(self, n: int) -> int:
        return n * len(self.outcome.arms)

    @property
    def saved_by_calibration(self) -> float:
        """The mean number of subjects, when one arm leads by δ*."""
        hardest = self.usual["Least favorable"]
        return (
            self.performance(hardest, self.proven).asn.value - self.performance(hardest).asn.value
        )

    @property
    def rivals(self) -> dict[str, Plan]:
        """The three methods on this boundary, and this method without calibration."""
        names = {"extended": "Extended", "paulson": "Paulson", "retaining": "Retaining"}
        plans = {name: replace(self.plan, method=method) for method, name in names.items()}
        if self.calibrate and self.plan.statistic == "mean":
            plans["Not calibrated"] = self.proven
        return plans

    def constants(self) -> Row:
        return {"a": self.a, "max_n": self.plan.max_n, "single_stage_n": self.single_stage}

    def headline(self) -> dict[str, Figure]:
        hardest, equal = (self.performance(self.usual[k]) for k in ("Least favorable", "All equal"))
        return {
            "correct": hardest.correct,
            "max_n": self.plan.max_n * len(self.outcome.arms),
            "asn_least_favorable": hardest.asn,
            "asn_equal": equal.asn,
        }

    def curves(self, along: Procedure) -> Curves:
        """One arm leads, and all others are equal."""
        assert isinstance(along, Selection)
        leads = [along.delta * share for share in (0.25, 0.5, 0.75, 1, 1.5, 2)]
        others = (0.0,) * (len(self.outcome.arms) - 1)
        found = [self.performance(Scenario((*others, lead))) for lead in leads]
        return Curves(
            leads,
            [each.best.value for each in found],
            [each.asn.value for each in found],
            "True lead of the best arm",
            "Probability of choosing it",
            f"Expected {self.units}",
        )

    def looks(self) -> list[Row]:
        plan, sd = self.plan, self.outcome.sd
        return [
            {"n": n, "width": sd * width, "drop_at": sd * (width - plan.margin)}
            for n, width in enumerate(plan.width.tolist(), 1)
            if n >= plan.min_n
        ]

    @cached_property
    def tabled_looks(self) -> list[Row]:
        """A lag of 0 or less would drop the leading arm too. It ends the elimination instead."""
        looks = self.looks()
        if len(looks) > _MOST_ROWS:
            kept = np.unique(np.geomspace(1, len(looks), 120).round().astype(int) - 1)
            looks = [looks[index] for index in kept]
        return [k if k["drop_at"] > TIE * self.delta else k | {"drop_at": None} for k in looks]

    def findings(self) -> list[Finding]:
        planned = [s for s in self.scenarios if not self.outcome.essential(s).nuisance]
        for correct in (self.performance(scenario).correct for scenario in planned):
            if (poor := replace(correct, value=1 - correct.value)).exceeds(self.alpha):
                message = f"a poor arm is chosen with probability {numbers.probability(poor)}"
                return [
                    Finding("alpha_exceeded", message, 'use method = "extended"', "errors", "alpha")
                ]
        return []
