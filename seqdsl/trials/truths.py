"""The true values of a trial's hypotheses. Those that share an outcome have one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from seqdsl import limits
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import listing
from seqdsl.model.scenario import Point
from seqdsl.model.scenarios import Column, Scenarios
from seqdsl.trials.hypothesis import Stated

# One value for each hypothesis.
Truth: TypeAlias = tuple[Point, ...]


def shared_outcomes(
    hypotheses: Sequence[Stated], counts: Mapping[str, Mapping[str, int]]
) -> list[int]:
    """For each hypothesis, the first that tests the same outcome, or else itself.

    Two do so if they state one outcome, population and columns() with different null values, and
    are not given different counts at one analysis.
    """
    found: list[int] = []
    for index, each in enumerate(hypotheses):
        earlier = [k for k in range(index) if _is_same_outcome(hypotheses[k], each, counts)]
        found.append(found[earlier[0]] if earlier else index)
    return found


def look_alike(first: Stated, second: Stated) -> bool:
    """Whether they seem to hold one outcome against two null values."""
    return (
        first.outcome == second.outcome
        and first.population == second.population
        and first.design.columns == second.design.columns
        and first.side.direction == second.side.direction
        and first.side.null != second.side.null
    )


def _is_same_outcome(
    first: Stated, second: Stated, counts: Mapping[str, Mapping[str, int]]
) -> bool:
    if not look_alike(first, second):
        return False
    one, other = counts[first.name], counts[second.name]
    differing = [name for name in one if other.get(name, one[name]) != one[name]]
    if differing and first.outcome.name:
        raise DesignError(
            f"`{first.name}` and `{second.name}` test one outcome, but have "
            f"{one[differing[0]]:,} and {other[differing[0]]:,} as its count at `{differing[0]}`",
            "give them the same counts; or if their outcomes differ, give those different names",
            "endpoints",
        )
    return not differing


@dataclass(frozen=True)
class Truths:
    hypotheses: Sequence[Stated]
    outcomes: Sequence[int]

    def sharing(self, index: int) -> list[Stated]:
        """This hypothesis and any that test the same outcome."""
        pairs = zip(self.hypotheses, self.outcomes, strict=True)
        return [each for each, first in pairs if first == self.outcomes[index]]

    @property
    def alternatives(self) -> Truth:
        """Of a shared outcome, the furthest alternative, at which all of them hold."""
        return tuple(
            max(
                self.sharing(index), key=lambda h: h.side.direction * h.side.strongest[0]
            ).side.target
            for index in range(len(self.hypotheses))
        )

    @property
    def nulls(self) -> Truth:
        """Of a shared outcome, the value at which all its null hypotheses are true."""
        return tuple(
            min(self.sharing(index), key=lambda h: h.side.direction * h.side.null[0]).side.null
            for index in range(len(self.hypotheses))
        )

    def of(self, columns: Sequence[tuple[str, Column]]) -> list[Truth]:
        """The rows of scenarios(). A hypothesis that is left out is at its alternative."""
        given = {name: self._points(name, column) for name, column in columns}
        if not given:
            raise _fault("scenarios() is empty", "give true values by the hypotheses' names", "")
        rows = max(map(len, given.values()))
        if rows > limits.JOINT_SCENARIOS:
            raise _fault(
                f"{rows:,} scenarios are past a trial's limit of {limits.JOINT_SCENARIOS}", "", ""
            )
        for name, points in given.items():
            if rows % len(points):
                message = f"`{name}` has {len(points)} values, and another has {rows}"
                raise _fault(message, "the shorter length must divide the longer", name)
        return [
            self._completed({name: points[row % len(points)] for name, points in given.items()})
            for row in range(rows)
        ]

    def _points(self, name: str, column: Column) -> list[Point]:
        names = [each.name for each in self.hypotheses]
        if name not in names:
            hint = f"its scenarios give {listing([f'`{each}`' for each in names], 'and')}"
            raise _fault(f"`{name}` is no hypothesis of this trial", hint, name)
        design = self.hypotheses[names.index(name)].design
        try:
            clause = Scenarios(((design.outcome.parameter, column),))
            return [each.point for each in clause.resolve(design.outcome, design.hypotheses)]
        except DesignError as fault:
            raise _fault(fault.message, fault.hint, name) from None

    def _completed(self, given: Mapping[str, Point]) -> Truth:
        truth = []
        for index, alternative in enumerate(self.alternatives):
            names = [each.name for each in self.sharing(index) if each.name in given]
            if len({given[name] for name in names}) > 1:
                both = listing([f"`{name}`" for name in names], "and")
                message = f"{both} test one outcome, so they have one true value"
                raise _fault(message, "give it for one of them", names[-1])
            truth.append(given[names[0]] if names else alternative)
        return tuple(truth)


def _fault(message: str, hint: str, argument: str) -> DesignError:
    return DesignError(message, hint, "scenarios", argument)
