"""What all tests of a hypothesis share: achieved error rates, the OC/ASN rows, the warnings.

A rule gives `decide` and `evaluate`, and everything here follows from how it ends.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, TypeAlias

import numpy as np

from seqdsl import progress
from seqdsl.endpoints.intake import Intake, planned_intake
from seqdsl.exhibits.records import Row
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Point, Scenario
from seqdsl.model.scenarios import along, is_possible
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Stream, Trials, simulate
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures import benchmark, timing, true_values
from seqdsl.procedures.assurance.average import Assurance, Averaging
from seqdsl.procedures.assurance.planning_prior import PlanningPrior
from seqdsl.procedures.benchmark import Change, SizeComparison
from seqdsl.procedures.design import Design
from seqdsl.procedures.exceeded import alpha_findings, beta_findings
from seqdsl.procedures.path import Path
from seqdsl.procedures.procedure import Curves, Figure, Finding, Procedure, whole_if_near

# What a figure must be, beside the one that it is held against.
Relation: TypeAlias = Literal["equal", "at_most", "at_least"]


@dataclass(frozen=True)
class Promises:
    """What a rule was solved for. `level_error` is the standard error of a calibrated level."""

    level: Relation | None = None
    power: bool = False
    level_error: float = 0.0


class HypothesisTest(Procedure):
    # What to change when an error rate is exceeded.
    remedy = ""
    plotted_runs = 10_000
    can_be_undecided = False
    # Names the random numbers of a calibration, which must differ from those of the report.
    purpose = ""
    # The most trials that the audit can afford to run through `decide`.
    audit_runs = math.inf
    # Whether an earlier end always counts as more extreme in `inference`.
    is_stagewise = False
    # Whether monitoring warns when the p-value and the decision disagree at the declared alpha.
    compares_p_value = False
    # Whether a look at which all observations are equal is passed over, and is not an error.
    waits_for_spread = False
    # Whether the error rates rest on a normal approximation.
    is_approximate = False
    # Whether the method itself accepts the null, as Wald's does. Others only fail to reject it.
    accepts = False
    # Whether a scenario may leave the last look with other results than were planned.
    varies_results = False
    # Whether sizes are whole numbers.
    whole = True

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._stoppings: dict[Scenario, Stopping] = {}

    # The rule

    @property
    @abstractmethod
    def max_n(self) -> float | None:
        """The largest sample size over all arms, or None for an open-ended rule."""

    @property
    @abstractmethod
    def typical_n(self) -> float:
        """A sample size of the usual order, for choosing scales."""

    @abstractmethod
    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        """The rule itself. For each run of [run, observation, ...]: its decision and size."""

    @abstractmethod
    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        """How the rule ends in each scenario. `plotted` asks only for a figure's accuracy."""

    def stoppings(self, scenarios: Sequence[Scenario]) -> list[Stopping]:
        scenarios = [self.outcome.essential(scenario) for scenario in scenarios]
        if new := [s for s in dict.fromkeys(scenarios) if s not in self._stoppings]:
            progress.report(f"{self.name}: computing operating characteristics")
            self._stoppings.update(zip(new, self.evaluate(new, plotted=False), strict=True))
        return [self._stoppings[scenario] for scenario in scenarios]

    def at(self, point: Point) -> Stopping:
        return self.stoppings([Scenario(point)])[0]

    def path(self, data: Floats) -> Path:
        """`data` is one run, [1, observation, ...], which ends where the rule stops if it does."""
        raise TypeError(f"{type(self).__name__} is not monitored observation by observation")

    def inference(self, data: Floats, path: Path) -> Row:
        """What allows for the stopping rule, if anything does, from the observations used."""
        return {}

    @property
    def adjusts_estimate(self) -> bool:
        """Whether `inference` gives an estimate and an interval."""
        return False

    @property
    def has_quick_inference(self) -> bool:
        """Whether the audit can afford `inference` for some hundred simulated trials."""
        return True

    def ordering_statistic(self, data: Floats) -> float:
        """What orders the trials that end at one look, rising with the parameter."""
        return self.outcome.total_sign * float(data.sum())

    @property
    def side_level(self) -> float:
        """Each tail of the interval: one side's declared alpha, or else its attained one."""
        errors = self.design.errors
        return min(errors.alpha if errors else self.alpha.value, 0.49) / len(self.hypotheses.sides)

    @property
    def confidence(self) -> float:
        """The level of the two-sided interval after stopping."""
        return 1 - 2 * self.side_level

    # Simulation

    def trials(self, scenario: Scenario) -> Trials:
        """The rule itself, on simulated subjects."""
        subjects = self.outcome.subjects
        most = None if self.max_n is None else int(self.max_n) // subjects
        first = min(math.ceil(self.typical_n / subjects), most or math.inf)
        return Trials(partial(self.outcome.draw, scenario), self.decide, int(first), most)

    def stream(self, scenario: Scenario, purpose: str = "") -> Stream:
        """Each `purpose` has random numbers of its own."""
        return Stream(self.design.simulation.seed, purpose + scenario.label)

    def simulated(self, scenario: Scenario, plotted: bool = False, purpose: str = "") -> Stopping:
        runs = self.design.simulation.runs
        runs = min(runs, self.plotted_runs) if plotted else runs
        return simulate(self.trials(scenario), runs, self.stream(scenario, purpose))

    @property
    def promises(self) -> Promises:
        return Promises()

    def runs_the_rule(self, scenario: Scenario) -> bool:
        """Whether the reported figures come from `decide`, which then cannot check them."""
        return self.stoppings([scenario])[0].method == "simulation"

    # Error rates

    @cached_property
    def alpha(self) -> Estimate:
        """The true type I error. A mirrored null has the same one, by symmetry."""
        return self.at(self.hypotheses.null).reject

    @cached_property
    def powers(self) -> list[Estimate]:
        """The chance of rejecting toward each alternative that the file names."""
        sides = self.hypotheses.powered
        return [
            self.at(side.alternative).probability(decision)
            for side, decision in zip(sides, (Decision.REJECT, Decision.REJECT_OTHER), strict=False)
            if side.alternative
        ]

    @property
    def beta(self) -> Estimate | None:
        if not self.powers:
            return None
        power = min(self.powers, key=float)
        return replace(power, value=1 - power.value)

    @property
    def checked_beta(self) -> Estimate | None:
        """The type II error that a declared one is held against."""
        return self.beta

    @cached_property
    def assurance(self) -> Assurance | None:
        """The power averaged over the prior of assurance(). It is simulated if the power is."""
        if self.design.assurance is None:
            return None
        if self.design.assurance.is_by_arm:
            return self.assurance_by_arm(self.design.assurance)
        averaging = Averaging(self.design.assurance, self.hypotheses, self.typical_n)
        if self.at(self.targets[0]).method == "simulation":
            settings = self.design.simulation
            return averaging.simulated(self.trials, settings.runs, settings.seed)
        return averaging.computed(partial(self.evaluate, plotted=False))

    def assurance_by_arm(self, prior: PlanningPrior) -> Assurance:
        """For a prior on each arm's probability."""
        message = (
            f"{prior.prior.family}() reaches probabilities at which this design's normal "
            "approximation fails"
        )
        hint = f"use effect_prior(), which is on `{self.outcome.parameter}`"
        raise DesignError(message, hint, "assurance", "prior")

    # Enrollment and times

    @property
    def last_results(self) -> list[float]:
        """The most results that the rule takes, by arm where it fixes each arm's."""
        return [self.max_n or math.inf]

    def planned_intake(self) -> Intake:
        assert self.outcome.enrollment
        enrollment, delay = self.outcome.enrollment, self.outcome.delay
        return planned_intake(enrollment, delay, self.last_results, self.whole)

    @cached_property
    def intake(self) -> Intake | None:
        """The participants and the calendar, where the size counts results and they are stated."""
        is_stated = self.outcome.enrollment and self.outcome.counts_results
        return self.planned_intake() if is_stated else None

    @property
    def max_enrolled(self) -> float | None:
        total = self.intake.total if self.intake else math.inf
        return whole_if_near(total) if math.isfinite(total) else None

    def timed_looks(self) -> list[Row]:
        looks, intake = self.looks(), self.intake
        return timing.of_looks(intake, looks) if looks and intake else looks

    def last_time(self, scenario: Scenario | None = None) -> float | None:
        """When the last look is expected, as planned or in a scenario, if the design times it."""
        if not (self.intake and self.intake.entry and self.max_n):
            return None
        intake = self.intake.in_scenario(scenario) if scenario else self.intake
        return float(intake.times(np.array([intake.results]))[-1])

    @cached_property
    def wrong_assumptions(self) -> list[Scenario]:
        return true_values.wrong_assumptions(self.design)

    @property
    def has_unreached_end(self) -> bool:
        return any(self.last_time(each) == math.inf for each in self.wrong_assumptions)

    def _timing(self, scenario: Scenario, stopping: Stopping) -> Row:
        """The participants and the time at stopping."""
        if self.intake is None:
            return {}
        intake = self.intake.in_scenario(scenario)
        if not (self.varies_results or math.isclose(intake.evaluable, self.intake.evaluable)):
            message = "this rule's figures are not computed for another share without a result"
            hint = "use vary() on a variable for it"
            raise DesignError(message, hint, "scenarios", "unevaluable")
        return timing.at_stopping(intake, stopping)

    # What is reported

    def prepare(self) -> None:
        self.outcome.check_largest_size(self.max_n or 0)
        super().prepare()
        self.stoppings([Scenario(self.targets[0]), self.slowest])

    def constants(self) -> Row:
        found = {"alpha": self.alpha, "beta": self.beta, "max_n": self.max_n}
        if self.assurance:
            found["assurance"] = self.assurance.estimate
        if self.intake:
            found["max_enrolled"] = self.max_enrolled
        return found

    def headline(self) -> dict[str, Figure]:
        beta, last = self.checked_beta, (self.timed_looks() or [{}])[-1]
        found: dict[str, Figure] = {
            "alpha": self.alpha,
            "power": None if beta is None else replace(beta, value=1 - beta.value),
            "looks": self.look_count,
            "max_events": last.get("events"),
            "max_n": self.max_n,
            "max_duration": last.get("time") if self.look_count else None,
        }
        if self.has_unevaluable:
            found["max_enrolled"] = self.max_enrolled
        if self.assurance:
            found["assurance"] = self.assurance.estimate
        points = {"null": self.hypotheses.null, "alternative": self.hypotheses.alternative}
        for name, point in points.items():
            (row,) = self.characteristics([Scenario(point)]) if point else [{}]
            found |= {f"{key}_{name}": row.get(key) for key in ("asn", "events", "duration")}
        return found

    @property
    def look_count(self) -> int | None:
        """None for an open-ended rule."""
        return len(self.looks()) if self.max_n else None

    def findings(self) -> list[Finding]:
        errors, beta = self.design.errors, self.checked_beta
        if errors is None:
            return []
        found = alpha_findings(errors, self.alpha, self.remedy)
        if beta:
            found += beta_findings(errors, beta, self.remedy)
        elif errors.type_2:
            message = "the declared power is not checked, since the alternative names no value"
            hint = f"give the alternative a value of `{self.outcome.parameter}`"
            found.append(Finding("power_unchecked", message, hint, "hypotheses", "alternative"))
        return found

    def characteristics(self, scenarios: Sequence[Scenario]) -> list[Row]:
        return [
            self.row(scenario, stopping)
            for scenario, stopping in zip(scenarios, self.stoppings(scenarios), strict=True)
        ]

    def row(self, scenario: Scenario, stopping: Stopping) -> Row:
        """One scenario's figures, with the keys of the JSON."""
        undecided = Estimate(0.0, "exact", 0.0)
        if self.can_be_undecided:
            undecided = stopping.probability(Decision.NO_DECISION)
        row: Row = {
            "reject": stopping.reject,
            "accept": stopping.accept,
            "no_decision": undecided,
            "asn": stopping.asn,
            "sd_n": stopping.sd_n,
            "fixed_n": self.fixed_n(scenario, stopping),
        }
        if self.hypotheses.two_sided:
            row["reject_upper"] = stopping.probability(self.rejection_toward(1))
            row["reject_lower"] = stopping.probability(self.rejection_toward(-1))
        return row | size_figures(stopping) | self._timing(scenario, stopping)

    def rejection_toward(self, direction: int) -> Decision:
        """The decision that concludes a higher parameter (1), or a lower one (−1)."""
        return Decision.REJECT if direction == self.hypotheses.direction else Decision.REJECT_OTHER

    # The fixed design as benchmark

    def fixed_n(
        self, scenario: Scenario, stopping: Stopping, within: float = 0.1
    ) -> Estimate | None:
        (null,) = self.stoppings([self.outcome.at_null(self.hypotheses.null, scenario)])
        return benchmark.equal_power_size(self.design, scenario, null, stopping, within)

    def printed_fixed_n(self, scenario: Scenario) -> Estimate | None:
        """`fixed_n` as documents give it: for a count, that of a test that is not randomized."""
        stopping, null = self.stoppings(
            [scenario, self.outcome.at_null(self.hypotheses.null, scenario)]
        )
        smooth = self.fixed_n(scenario, stopping)
        if smooth is None:
            return None
        return benchmark.unrandomized_size(self.design, scenario, null, stopping, smooth)

    @cached_property
    def fixed_sizes(self) -> list[Estimate | None]:
        return [self.printed_fixed_n(scenario) for scenario in self.scenarios]

    @property
    def has_benchmark(self) -> bool:
        return any(self.fixed_sizes)

    @property
    def has_stepped_benchmark(self) -> bool:
        """Whether the fixed test is on a count, so that its size is whole and moves in steps."""
        return self.outcome.count_law(self.hypotheses.null) is not None

    @property
    def fixed_benchmark(self) -> Estimate | None:
        """The fixed sample with this rule's true level, and its true power on each written side."""
        points = [side.alternative for side in self.hypotheses.powered if side.alternative]
        sizes = [self.fixed_n(Scenario(point), self.at(point)) for point in points]
        return max(filter(None, sizes), key=float) if sizes and all(sizes) else None

    @property
    def benchmark_size(self) -> float | None:
        """The fixed design's size, from which the synopsis measures savings."""
        points = [side.alternative for side in self.hypotheses.powered if side.alternative]
        sizes = [self.printed_fixed_n(Scenario(point)) for point in points]
        return max(size.value for size in sizes if size) if sizes and all(sizes) else None

    @property
    def saving(self) -> SizeComparison | None:
        fixed = self.benchmark_size
        if fixed is None:
            return None
        points = [self.hypotheses.null, *(side.target for side in self.hypotheses.powered)]
        means = [(point, Change(self.at(point).asn.value / fixed)) for point in points]
        return SizeComparison(fixed, Change(self.typical_n / fixed), means)

    # Scenarios and curves

    @cached_property
    def targets(self) -> list[Point]:
        """Each side's alternative or, where none is named, an effect that the rule would detect."""
        return true_values.targets(self.design, self.typical_n)

    @cached_property
    def scenarios(self) -> tuple[Scenario, ...]:
        return self.design.scenarios or true_values.for_tables(self.design, self.targets)

    @cached_property
    def curve(self) -> list[tuple[Scenario, Stopping]]:
        """Closely spaced scenarios for the figures."""
        progress.report(f"{self.name}: computing curves")
        scenarios = list(true_values.for_curves(self.design, self.targets))
        return list(zip(scenarios, self.evaluate(scenarios, plotted=True), strict=True))

    def curves(self, along: Procedure) -> Curves:
        if not isinstance(along, HypothesisTest):
            along = self
        scenarios = [s for s, _ in along.curve if is_possible(self.outcome, s.point)]
        own = scenarios == [scenario for scenario, _ in self.curve]
        ends = [end for _, end in self.curve] if own else self.evaluate(scenarios, plotted=True)
        return Curves(
            [along.position(scenario.point) for scenario in scenarios],
            [end.reject.value for end in ends],
            [end.asn.value for end in ends],
            along.axis[1],
            "Probability of rejecting H₀",
            f"Expected {self.units_at_stopping}",
        )

    @cached_property
    def slowest(self) -> Scenario:
        """Halfway to the nearer alternative, where a sequential test runs about longest."""
        halfway = [
            Scenario(along(side.null, target, 0.5))
            for side, target in zip(self.hypotheses.sides, self.targets, strict=True)
        ][: len(self.hypotheses.powered)]
        return max(halfway, key=lambda scenario: self.stoppings([scenario])[0].asn.value)

    @property
    def is_simulated(self) -> bool:
        shown = self.stoppings([*self.scenarios, Scenario(self.targets[0])])
        return any(stopping.method == "simulation" for stopping in shown)

    def largest_error(self, key: str) -> float:
        """Over the scenarios, the largest numerical error of one figure."""
        stoppings = self.stoppings(self.scenarios)
        return max(float(getattr(stopping, key).error or 0) for stopping in stoppings)

    @property
    def axis(self) -> tuple[int, str]:
        return true_values.axis(self.design, self.targets[0])

    def position(self, point: Point) -> float:
        return true_values.position(self.design, self.targets[0], point)


def size_figures(stopping: Stopping) -> Row:
    """The mean, sd and percentiles of the size at stopping."""
    return {
        "asn": stopping.asn,
        "sd_n": stopping.sd_n,
        "median_n": stopping.quantile_estimate(0.5),
        "q90_n": stopping.quantile_estimate(0.9),
        "q99_n": stopping.quantile_estimate(0.99),
    }
