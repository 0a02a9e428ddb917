"""The record of one design's audit, and how far two methods may differ."""

import math
from dataclasses import dataclass, field

from scipy import special

from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Stream
from seqdsl.procedures.design import Design
from seqdsl.procedures.hypothesis_test import Relation

# Half of 1 in 1,000: the other half allows for errors that are not quite normal.
FALSE_ALARMS = 0.0005
MOST_SCENARIOS = 12
_VALUES_EACH = 40_000_000
_FEWEST_RUNS = 200


@dataclass(frozen=True)
class Check:
    """`error` is the standard error of the difference, and `slack` the numerical error.

    `reach` is the most that one trial can move a mean. It widens the limit where an outcome is
    so rare that the normal approximation fails, as in Bernstein's inequality.
    """

    quantity: str
    scenario: Scenario | None
    computed: float
    independent: float
    method: str
    error: float
    slack: float
    reach: float
    relation: Relation
    # For a check of one bound: its look, counted from 1, and the schedule that the look is in.
    look: int | None = None
    schedule: str | None = None


@dataclass(frozen=True)
class Departure:
    """What a real trial does, beside the figure of the planning model. It cannot fail."""

    quantity: str
    scenario: Scenario
    planned: float
    simulated: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Run:
    method: str
    scenario: Scenario | None
    runs: int
    stream: Stream


@dataclass
class Audit:
    design: Design
    checks: list[Check] = field(default_factory=list)
    departures: list[Departure] = field(default_factory=list)
    simulations: list[Run] = field(default_factory=list)
    # Rows of the design's table that no check covers.
    omitted: list[Scenario] = field(default_factory=list)

    def start(
        self, method: str, scenario: Scenario | None, values: float, most: float = math.inf
    ) -> Run:
        """Plan a simulation whose trials each cost `values`. Costly trials get fewer runs."""
        settings = self.design.simulation
        affordable = max(_FEWEST_RUNS, float(f"{min(_VALUES_EACH / values, most):.1g}"))
        stream = Stream(settings.seed, f"audit {method} {scenario.label if scenario else ''}")
        self.simulations.append(Run(method, scenario, int(min(settings.runs, affordable)), stream))
        return self.simulations[-1]

    def compare(
        self,
        quantity: str,
        scenario: Scenario | None,
        computed: Estimate,
        independent: Estimate,
        method: str,
        reach: float = 0.0,
        relation: Relation = "equal",
    ) -> None:
        both = computed, independent
        error = math.hypot(*(e.error or 0 for e in both if e.method == "simulation"))
        slack = 3 * sum(e.error or 0 for e in both if e.method != "simulation")
        slack += 1e-9 * abs(computed.value)
        values = computed.value, independent.value
        self.checks.append(
            Check(quantity, scenario, *values, method, error, slack, reach, relation)
        )

    def compare_chance(
        self,
        quantity: str,
        run: Run,
        computed: Estimate,
        share: float,
        relation: Relation = "equal",
    ) -> None:
        """A share of the run's trials. Its variance is the larger of the two figures'."""
        variance = max(p * (1 - p) for p in (computed.value, share))
        found = Estimate(share, "simulation", math.sqrt(variance / run.runs))
        self.compare(quantity, run.scenario, computed, found, run.method, 1 / run.runs, relation)

    def observe_chance(self, quantity: str, run: Run, planned: float, share: float) -> None:
        """With Clopper and Pearson's 95% interval."""
        assert run.scenario
        hits, misses = round(share * run.runs), round((1 - share) * run.runs)
        lower = float(special.betaincinv(hits, misses + 1, 0.025)) if hits else 0.0
        upper = float(special.betaincinv(hits + 1, misses, 0.975)) if misses else 1.0
        self.departures.append(Departure(quantity, run.scenario, planned, share, lower, upper))

    def observe_mean(self, quantity: str, run: Run, planned: float, mean: Estimate) -> None:
        assert run.scenario
        half = 1.96 * (mean.error or 0)
        ends = mean.value - half, mean.value + half
        self.departures.append(Departure(quantity, run.scenario, planned, mean.value, *ends))

    @property
    def chance_checks(self) -> int:
        """The number of checks that chance can fail."""
        return sum(check.look is None for check in self.checks)

    @property
    def critical(self) -> float:
        """In standard errors, by Bonferroni's inequality over the checks that chance can fail."""
        return -float(special.ndtri(FALSE_ALARMS / (2 * max(self.chance_checks, 1))))

    def tolerance(self, check: Check) -> float:
        return self.critical * check.error + self.critical**2 / 3 * check.reach + check.slack

    def agrees(self, check: Check) -> bool:
        excess, limit = check.independent - check.computed, self.tolerance(check)
        return {
            "equal": abs(excess) <= limit,
            "at_most": excess <= limit,
            "at_least": -excess <= limit,
        }[check.relation]

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not self.agrees(check)]

    def is_above_alpha(self, departure: Departure) -> bool:
        """Whether a real type I error is clearly above the declared one, over the whole grid."""
        errors, grid = self.design.errors, [d for d in self.departures if d.quantity == "alpha"]
        if departure not in grid:
            return False
        declared = errors.alpha if errors else departure.planned
        widening = -float(special.ndtri(0.025 / len(grid))) / 1.96
        return departure.simulated - widening * (departure.simulated - departure.lower) > declared

    def is_below_power(self, departure: Departure) -> bool:
        """Whether a real test's power is clearly more than 0.01 below the stated one."""
        targets = [side.alternative for side in self.design.hypotheses.powered]
        is_power = departure.quantity == "reject" and departure.scenario.point in targets
        is_power = is_power or departure.quantity == "power"
        return is_power and departure.upper < departure.planned - 0.01

    def check_row(self, check: Check, at: Row) -> Row:
        """With the keys of the JSON."""
        return {
            "quantity": check.quantity,
            "at": at,
            "computed": check.computed,
            "independent": check.independent,
            "error": check.error,
            "agrees": self.agrees(check),
            "method": check.method,
            "relation": check.relation,
            "tolerance": self.tolerance(check),
            "look": check.look,
            "schedule": check.schedule,
        }

    def finding_row(self, departure: Departure, at: Row) -> Row:
        """With the keys of the JSON."""
        return {
            "quantity": departure.quantity,
            "at": at,
            **{key: getattr(departure, key) for key in ("planned", "simulated", "lower", "upper")},
            "above_alpha": self.is_above_alpha(departure),
            "below_power": self.is_below_power(departure),
        }

    def choose(self, needed: list[Scenario], rows: tuple[Scenario, ...]) -> list[Scenario]:
        """The `needed` scenarios, and the table's rows or an even selection of them."""
        essential = self.design.outcome.essential
        rest = [s for s in dict.fromkeys(map(essential, rows)) if s not in needed]
        kept = rest[:: math.ceil(len(rest) / (MOST_SCENARIOS - len(needed))) or 1]
        self.omitted += [scenario for scenario in rest if scenario not in kept]
        return [*needed, *kept]


@dataclass(frozen=True)
class BoundChecker:
    """Records checks of the bounds of one schedule. None of them is simulated."""

    audit: Audit
    schedule: str
    method: str

    def record(
        self,
        quantity: str,
        look: int,
        stated: float,
        found: float,
        limit: float,
        relation: Relation = "equal",
    ) -> None:
        """`look` counts from 0."""
        check = Check(
            quantity,
            None,
            float(stated),
            float(found),
            self.method,
            0.0,
            float(limit),
            0.0,
            relation,
            look + 1,
            self.schedule,
        )
        self.audit.checks.append(check)
