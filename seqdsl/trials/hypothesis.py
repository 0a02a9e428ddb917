"""One hypothesis of a trial: a group sequential design at each level that it can have."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy
from scipy import special

from seqdsl.endpoints.normal import NormalEndpoint
from seqdsl.language.declaration import DesignError
from seqdsl.model.error_rates import ErrorRates
from seqdsl.model.hypotheses import Side
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential.clause import GroupSequential, z_outcome
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.sequential.solver import solve
from seqdsl.sequential.spending import SpendAt, Spending, SpendObf
from seqdsl.trials.clauses import Population, Tested

# With more levels, simulations take the bounds from a spline through so many.
_NODES = 24


class HypothesisError(DesignError):
    """A fault in the clauses of this hypothesis, and not in the trial's own."""

    def __init__(self, hypothesis: str, fault: DesignError) -> None:
        argument = "at" if fault.argument == "looks" else fault.argument
        super().__init__(fault.message, fault.hint, fault.clause, argument, fault.suggestion)
        self.hypothesis = hypothesis


@contextmanager
def faults_of(name: str) -> Iterator[None]:
    try:
        yield
    except HypothesisError:
        raise
    except DesignError as fault:
        raise HypothesisError(name, fault) from None


def outcome_on_z(design: Design) -> NormalEndpoint:
    hint = "it needs a z statistic: means, two proportions, two rates or survival"
    return z_outcome(design, "tested()", hint)


@dataclass(frozen=True, eq=False)
class Stated:
    """A hypothesis as it is written. Its design has its part of the trial's enrollment."""

    design: Design
    outcome: NormalEndpoint
    tested: Tested
    population: Population | None

    @property
    def name(self) -> str:
        return self.design.name

    @property
    def side(self) -> Side:
        return self.design.hypotheses.sides[0]

    @property
    def analyses(self) -> tuple[str, ...]:
        return self.tested.at.analyses

    def _rule(
        self, looks: tuple[float, ...] | None, at: tuple[float, ...] | None
    ) -> GroupSequential:
        tested, efficacy = self.tested, self.tested.efficacy or SpendObf()
        if isinstance(efficacy, SpendAt):
            if not efficacy.cumulative[-1]:
                raise DesignError("spend_at() spends nothing", argument="efficacy")
            efficacy = SpendAt(tuple(x / efficacy.cumulative[-1] for x in efficacy.cumulative))
        return GroupSequential(
            looks=looks,
            at=at,
            efficacy=efficacy,
            futility=tested.futility,
            efficacy_looks=tested.efficacy_looks,
            futility_looks=tested.futility_looks,
            spending_time=tested.spending_time,
        )

    def solved_counts(self, level: float) -> tuple[int, ...]:
        """Those that give the declared power at this level, whatever the enrollment brings."""
        fractions = self.tested.at.values or (1.0,)
        if fractions[-1] != 1:
            message = f"with `power`, `at` gives fractions that end at 1, not at {fractions[-1]:g}"
            raise DesignError(message, "remove `power` to give counts", argument="at")
        outcome = self.outcome
        if outcome.counts_results:
            outcome = replace(outcome, enrollment=None)
        design = replace(self.design, errors=ErrorRates(level, power=self.tested.power))
        test = self._rule(fractions, None).on_z(design, outcome)
        return tuple(round(each) for each in test.total.tolist())

    def test_at(self, counts: tuple[int, ...], level: float) -> GroupSequentialTest:
        power = self.tested.power if isinstance(self.tested.futility, Spending) else None
        design = replace(self.design, errors=ErrorRates(level, power=power))
        return self._rule(None, counts).on_z(design, self.outcome)


@dataclass(frozen=True, eq=False)
class Hypothesis(Stated):
    """`counts` are the events or results at its own analyses."""

    counts: tuple[int, ...]
    first_level: float
    # Those above 0 that it can reach, in rising order.
    levels: Floats
    # The trial's alpha.
    alpha: float
    look_back: bool
    _tests: dict[float, GroupSequentialTest] = field(default_factory=dict, repr=False)

    def at_level(self, level: float) -> GroupSequentialTest:
        """A level has as many sides as the test."""
        if level not in self._tests:
            with faults_of(self.name):
                self._tests[level] = self.test_at(self.counts, level)
        return self._tests[level]

    @property
    def test(self) -> GroupSequentialTest:
        """At its lowest level above 0; or at the trial's alpha, if it can have none."""
        return self.at_level(float(self.levels[0]) if len(self.levels) else self.alpha)

    def efficacy_bounds(self, level: float) -> Floats:
        """At the planned counts. Futility does not bind, so it plays no part."""
        test = self.test
        sides = test.specification.sides
        specification = replace(test.specification, alpha=level / sides, futility=None)
        looks = specification.planned_looks(test.bounds.fractions)
        return solve(specification, looks, 0.0).efficacy

    @cached_property
    def bounds_by_level(self) -> Floats:
        """[level, look], for simulations. Among many levels they are interpolated in Φ⁻¹(level)."""
        scores = special.ndtri(self.levels)
        if len(scores) <= _NODES:
            found = [self.efficacy_bounds(level) for level in self.levels.tolist()]
            return np.reshape(found, (len(scores), len(self.counts)))
        nodes = np.linspace(scores[0], scores[-1], _NODES)
        solved = np.array([self.efficacy_bounds(level) for level in special.ndtr(nodes).tolist()])
        is_tested = np.isfinite(solved).all(axis=0)
        bounds = np.full((len(scores), len(self.counts)), math.inf)
        bounds[:, is_tested] = scipy.interpolate.CubicSpline(nodes, solved[:, is_tested])(scores)
        return bounds

    def require_falling_bounds(self) -> None:
        """A higher level must never make a rejection harder (Maurer and Bretz 2013)."""
        bounds = np.minimum(self.bounds_by_level, 1e3)
        for step, look in np.argwhere(np.diff(bounds, axis=0) > 1e-7)[:1].tolist():
            low, high = self.levels[step : step + 2]
            raise DesignError(
                f"at {self.analyses[look]}, the bound of `{self.name}` would rise from "
                f"{bounds[step, look]:.4f} to {bounds[step + 1, look]:.4f} as its level rises from "
                f"{low:.4g} to {high:.4g}",
                "use a spending function that is proportional to the level, such as spend_hsd(-4)",
                argument="efficacy",
            )
