"""Outcomes that a group sequential design tests by an approximately normal statistic.

Here z rises with the parameter; the design gives it the sign of the alternative. A size counts
subjects in all arms, or events. A share is the treatment arm's, and 1 for one sample.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from seqdsl.data.observations import Observations
from seqdsl.endpoints.accumulation import Accumulation, Results
from seqdsl.endpoints.calendar import Calendar, rising_to
from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.endpoints.intake import Intake, planned_intake
from seqdsl.exhibits.records import Row
from seqdsl.language.declaration import DesignError
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.scenario import Point, Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.roots import rising_root
from seqdsl.numerics.simulation import Generator
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.law import ZLaw
from seqdsl.sequential.priors import EffectPrior, Prior
from seqdsl.sequential.stagewise import WorkingScale


class Moments(NamedTuple):
    """An estimate's distance from the null, and its sd at a size of 1: as tested, and in truth."""

    distance: float
    null_sd: float
    true_sd: float


@dataclass(frozen=True, eq=False)
class Sizes:
    """At each look: the subjects or events in all, the treatment arm's share, the information."""

    total: Floats
    share: Floats
    fractions: Floats
    # The planned one, where the outcome has one.
    calendar: Calendar | None = None


@dataclass(frozen=True)
class Analysis:
    """One look's test. A bound on z and a bound on the effect are the same rule."""

    size: float
    share: float
    z: float
    # The observed effect that would give this z, at this look's standard error; and the reverse.
    effect_at: Callable[[float], float | None]
    z_at: Callable[[float], float]
    # The parameter that the effects are values of.
    scale: str
    # Further keys of this look in the path.
    more: Mapping[str, float | None] = field(default_factory=dict)
    # The test's own information, where it does not follow from the size.
    information: float | None = None


class Rejections(NamedTuple):
    """The real test's chances of rejecting, toward the alternative and away from it."""

    toward: float
    away: float
    # In words: the test, and what to do if its figures fall short.
    test: str
    remedy: str


class NoStatistic(Exception):
    """The data of a look do not define its statistic."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


class SimulatedLooks(NamedTuple):
    """Each is [run, look]. Only a trial with a calendar has the last two."""

    z: Floats
    enrolled: Floats | None = None
    time: Floats | None = None


class Simulator(ABC):
    """Trials of simulated subjects, analyzed by the test that is really applied."""

    # About how many numbers one trial takes.
    values: float

    @abstractmethod
    def looks(self, generator: Generator, runs: int) -> SimulatedLooks: ...

    def to_chosen(
        self, generator: Generator, runs: int, interims: int, choose: Callable[[Floats], Ints]
    ) -> tuple[Floats, Ints]:
        """z [run, look] at the first looks and at one later look, and the index of that one.

        `choose` gives each run's index from the z of its first looks.
        """
        z = self.looks(generator, runs).z
        chosen = choose(z[:, :interims])
        return np.column_stack([z[:, :interims], z[np.arange(runs), chosen]]), chosen

    def values_to_chosen(self, held: int, possible: int) -> float:
        """As `values`, for a trial that holds only some of its possible looks."""
        return self.values + 4 * possible

    def counts_at(self, generator: Generator, runs: int, times: Sequence[float]) -> Floats:
        """[run, figure]: for each calendar time, the events and then the subjects so far."""
        raise TypeError("this trial has no calendar")


@dataclass(frozen=True, kw_only=True)
class NormalEndpoint(Endpoint):
    # What a summary may give for each arm beside its size, as in `mean_treatment`.
    arm_statistics: ClassVar[tuple[str, ...]] = ()
    # How near the power under a `z_law` is to the real test's.
    law_accuracy: ClassVar[float] = 0.01
    priors: ClassVar[tuple[type[Prior], ...]] = (EffectPrior,)

    # The calendar times of the looks, which `timed_by` attaches if the rule fixes them.
    dates: tuple[float, ...] = ()

    # Planning

    @property
    def treatment_share(self) -> float:
        return 1.0

    @property
    def has_sizes_by_arm(self) -> bool:
        """Whether the plan fixes each arm's size at each look."""
        return bool(self.arm_names) and not self.event_driven

    @property
    def is_approximate(self) -> bool:
        """Whether z is only approximately normal."""
        return True

    def has_exact_level(self, looks: int) -> bool:
        """Whether a document may call the type I error exact."""
        return not self.is_approximate

    def information(self, size: Floats, share: Floats) -> Floats:
        """Up to a constant factor. It never depends on an observed sd or rate."""
        return size

    @abstractmethod
    def moments(self, side: Side, scenario: Scenario, size: float | None, share: float) -> Moments:
        """For a trial of this size, or None before any is known."""

    def arm_variances(self, scenario: Scenario) -> tuple[float, float] | None:
        """What one subject of the treatment, and one of the control, adds to a test's variance.

        It is None for an outcome whose control cannot be shared by several arms.
        """
        return None

    @property
    def estimates_error(self) -> bool:
        """Whether the test's standard error depends on planning values that may be wrong."""
        return False

    def as_estimated_in(self, scenario: Scenario) -> Self:
        """With the planning values that the trial's own standard error would reflect."""
        return self

    def error_grid(self, null: Point) -> list[Scenario]:
        """As `null_grid`, for a rule whose type I error depends on the standard error."""
        return self.null_grid(null)

    def z_sd(self, scenario: Scenario) -> float:
        """The sd of z. It is 1 unless the test takes for known an sd that is not the true one."""
        return 1.0

    @abstractmethod
    def effect_at(self, z: float, null: float, size: float, share: float) -> float | None:
        """The observed effect that gives this z under the planning values, if any does."""

    @abstractmethod
    def z_at(self, effect: float, null: float, size: float, share: float) -> float:
        """The reverse of `effect_at`."""

    def has_z_law(self, side: Side) -> bool:
        """Whether the power comes from `z_law`. `moments` then only start the search for a size."""
        return False

    def z_law(self, side: Side, scenario: Scenario, sizes: Sizes) -> ZLaw | None:
        """The law of z, positive toward the side's alternative; None where it is canonical."""
        return None

    def real_rejections(
        self, side: Side, scenario: Scenario, sizes: Sizes, bounds: Boundaries
    ) -> Rejections | None:
        """Where the stated figure may be a poor approximation, and the real one is cheap."""
        return None

    def check_efficacy_on_effect(self) -> None:
        """Refuse effect_bounds() for efficacy, if the plan is for another test."""

    def check_prior(self, prior: Prior) -> None:
        super().check_prior(prior)
        if not isinstance(prior, EffectPrior):
            return
        if self.is_ratio and prior.mean <= 0:
            message = (
                f"the prior's `mean` is a ratio here, so it lies above 0, not at {prior.mean:g}"
            )
            hint = f"for a logarithm of {prior.mean:g}, write {math.exp(prior.mean):.4g}"
            raise DesignError(message, hint)
        # Beyond these, the prior or the data would vanish in rounding.
        unit = 1.0 if self.is_ratio else self.typical_effect((0.0,))
        if not 1e-6 <= prior.sd / unit <= 1e9:
            message = (
                f"the prior's `sd` is outside the limits, {1e-6 * unit:.3g} to {1e9 * unit:.3g}"
            )
            raise DesignError(message, "give it in the units of the hypotheses")

    def planned_information(
        self, side: Side, total: Floats, share: Floats, calendar: Calendar | None
    ) -> Floats:
        """At each look, in the units of `Analysis.information` if the test gives that."""
        return self.information(total, share)

    def totals_at(
        self, side: Side, fractions: Floats, last: float, calendar: Calendar | None
    ) -> Floats:
        """The sizes that have these fractions of the information at the size `last`."""
        return last * fractions

    def look_figures(self, side: Side, sizes: Sizes) -> dict[str, list[float]]:
        """Further keys of `looks` in the JSON."""
        return {}

    def check_plan(self, side: Side, sizes: Sizes) -> None:
        """Refuse a trial that cannot take place as planned."""
        if self.dates:
            intake = self._intake(float(sizes.total[-1]), whole=False)
            assert intake.entry
            end = intake.entry.duration + self.delay
            if end > self.dates[-1] * (1 + 1e-9):
                message = f"the last look is at {self.dates[-1]:g}, before all results are in"
                raise DesignError(message, f"they are in at {end:.6g}", argument="at_time")

    # Timing

    @property
    def has_dates(self) -> bool:
        return bool(self.dates)

    def timed_by(self, dates: tuple[float, ...]) -> Self:
        """This outcome in a rule whose looks are at these calendar times, or at none."""
        if dates and not (self.enrollment and self.enrollment.is_timed):
            hint = "add `+ enrollment(...)`, with its `rate` or `duration`"
            raise DesignError("looks at calendar times need the enrollment", hint, "", "at_time")
        return self if dates == self.dates else replace(self, dates=dates)

    def calendar(self, side: Side, size: float, whole: bool) -> Calendar | None:
        """The enrollment and timing of a trial of so many events, where the outcome plans them."""
        return None

    def accumulation(self, side: Side) -> Accumulation | None:
        """How its count grows under the side's alternative, if the enrollment is given in full."""
        if not (self.given_results and self.enrollment and self.enrollment.is_timed):
            return None
        return Results(self._intake(self.given_results, whole=False))

    def calendar_in(self, planned: Calendar, scenario: Scenario) -> Calendar:
        """The same participants, with the scenario's hazards and pace of enrollment."""
        raise TypeError(f"{self.clause}() has no calendar")

    def given_size(self, side: Side) -> float | None:
        """The size of the last look, where the enrollment fixes it."""
        return self.given_results

    def most_size(self, side: Side) -> float:
        """The largest that a solved size can be."""
        rate = self.enrollment.rate if self.enrollment else None
        if not (self.enrollment and rate and self.dates):
            return math.inf
        entered = rate.steps.integral(max(self.dates[-1] - self.delay, 0))
        return entered * (1 - self.enrollment.unevaluable)

    def _intake(self, results: float, whole: bool) -> Intake:
        assert self.enrollment
        return planned_intake(self.enrollment, self.delay, [results], whole)

    def totals_on_dates(self, last: float, calendar: Calendar | None) -> Floats:
        """The sizes expected at the looks' dates, in a trial of the size `last`."""
        early = self._intake(last, whole=False).results_by(np.array(self.dates[:-1]))
        return np.append(early, last)

    def totals_in(self, scenario: Scenario, sizes: Sizes) -> Floats:
        """The looks' sizes in a scenario. They are as planned unless time or losses decide them."""
        if not (self.enrollment and scenario.nuisance):
            return sizes.total
        intake = self._intake(float(sizes.total[-1]), whole=False).in_scenario(scenario)
        if self.dates:
            return np.minimum(intake.results_by(np.array(self.dates)), intake.results)
        return np.append(rising_to(sizes.total, intake.results)[:-1], intake.results)

    # Analysis

    @abstractmethod
    def analyze(self, data: Observations, hypotheses: Hypotheses) -> Analysis:
        """From subjects. Effects invert the test itself, so that intervals agree with decisions."""

    def analyze_arms(
        self, treatment: Mapping[str, float], control: Mapping[str, float], null: float
    ) -> Analysis:
        """From each arm's `n` and its `arm_statistics`."""
        raise TypeError(f"{self.clause}() has no summary by arm")

    def analyze_z(self, z: float, size: float, share: float, null: float) -> Analysis:
        """From the statistic alone. Effects then come from the planning formulas."""
        effect_at = partial(self.effect_at, null=null, size=size, share=share)
        z_at = partial(self.z_at, null=null, size=size, share=share)
        return Analysis(size, share, z, effect_at, z_at, self.parameter)

    def analyze_estimate(
        self, estimate: float, error: float, size: float, share: float, hypotheses: Hypotheses
    ) -> Analysis:
        """Wald's z, (estimate − null) / error. For a ratio, all three are on the log scale."""
        null = hypotheses.null[0] + hypotheses.origin

        def z_at(effect: float) -> float:
            return (math.log(effect / null) if self.is_ratio else effect - null) / error

        def effect_at(z: float) -> float | None:
            return times_exp(null, z * error) if self.is_ratio else null + z * error

        return Analysis(size, share, z_at(estimate), effect_at, z_at, self.estimated)

    # Simulation, and the audit's second derivation

    @abstractmethod
    def simulator(
        self, sizes: Ints, null: float, scenario: Scenario, calendar: Calendar | None
    ) -> Simulator:
        """`sizes` are [arm, look], with one row unless the plan `has_sizes_by_arm`."""

    def simulated_arms(
        self, sizes: Ints, null: float, scenario: Scenario, generator: Generator, runs: int
    ) -> Floats:
        """The real test's z as [run, look, arm], for the scenario's effects against one control.

        `sizes` has the looks of one treatment arm, and then those of the control.
        """
        raise TypeError(f"{self.clause}() has no shared control")

    def audit_information(self, look: Row) -> float:
        """From a printed look, up to a constant factor. The audit's methods call no other."""
        return float(look["events" if self.event_driven else "n"])

    @abstractmethod
    def audit_moments(self, side: Side, scenario: Scenario, last: Row, inflation: float) -> Moments:
        """For one unit of `audit_information`, from the printed last look."""

    @abstractmethod
    def audit_z(self, effect: float, null: float, look: Row) -> float:
        """The z of an observed effect at a printed look."""


def times_exp(factor: float, exponent: float) -> float | None:
    """None where it would overflow or vanish."""
    return factor * math.exp(exponent) if abs(exponent) < 500 else None


def no_variation() -> NoStatistic:
    return NoStatistic("the data have no events or no variation, so the statistic is undefined")


def require_variation(z: float) -> float:
    if not math.isfinite(z):
        raise no_variation()
    return z


def effect_by_inversion(
    against: Callable[[float], float], observed: float, scale: WorkingScale, z: float
) -> float | None:
    """The value v at which the test of v, `against(v)`, gives `observed` − z.

    At z = `observed` that is the estimate, and at `observed` ± c the limits of the interval of all
    values that a critical value c does not reject.
    """

    def excess(x: float) -> float:
        value = scale.parameter(x)
        assert value is not None
        return observed - z - against(value)

    found = rising_root(excess, scale.start, scale.step)
    return scale.parameter(found) if math.isfinite(found) else None


def log_scale(null: float) -> WorkingScale:
    """For searching among ratios."""
    return WorkingScale(
        math.log(null), math.log(null), 1.0, lambda x: math.exp(min(max(x, -15), 15))
    )
