"""The rows of the table of operating characteristics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from seqdsl import limits
from seqdsl.language.arguments import Takes, WrongKind
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import listing, suggest
from seqdsl.language.values import Items, Numbers, Term, Texts, Value, describe
from seqdsl.model.hypotheses import Hypotheses
from seqdsl.model.outcome import Outcome
from seqdsl.model.scenario import Changing, Point, Scenario, Setting, like, with_values
from seqdsl.numerics.effort import TooMuchWork

Column = Numbers | Texts | Items | Term


def _column(value: Value) -> Column:
    if isinstance(value, Items):
        if all(isinstance(each, Numbers | Term | Items) for each in value.values):
            return value
        raise WrongKind
    if not isinstance(value, Numbers | Texts | Term):
        raise WrongKind
    return value


@dataclass(frozen=True)
class Scenarios:
    """The true values at which the design is evaluated: the rows of its OC and ASN table.

    Arguments recycle as in a data frame. A vector parameter takes `list(c(...), c(...))`, and
    several values of piecewise() or by_time() go in a list too.
    Without this clause, the rows run through the null and the alternative.

    columns: The outcome's parameter by name, and any planning values, such as `sd`,
        `control_median`, `dropout` or the `rate` of enrollment. The rule and the number of
        participants stay as planned; only the truth varies.

    Example:
        scenarios(p = seq(0.05, 0.3, by = 0.05))
    """

    columns: Annotated[
        tuple[tuple[str, Column], ...], Takes("numbers, texts, a planning value or a list", _column)
    ]

    def resolve(self, outcome: Outcome, hypotheses: Hypotheses) -> tuple[Scenario, ...]:
        if not self.columns:
            raise _fault("scenarios() is empty", f"give values of `{outcome.parameter}`", "")
        columns = {name: _settings(outcome, name, given) for name, given in self.columns}
        longest = max(columns, key=lambda name: len(columns[name]))
        rows = len(columns[longest])
        if rows > limits.SCENARIOS:
            raise _fault(
                f"{rows:,} scenarios are past the limit of {limits.SCENARIOS}", "", longest
            )
        for name, column in columns.items():
            if rows % len(column):
                message = f"`{name}` has {len(column)} values, but `{longest}` has {rows}"
                raise _fault(message, "the shorter length must divide the longer", name)
        points = columns.pop(outcome.parameter, None)
        other = next((name for name in outcome.other_names if name in columns), None)
        if other and points:
            raise _fault(f"give `{outcome.parameter}` or `{other}`, not both", "", other)
        if other:
            values = [value[0] for value in columns[other] if isinstance(value, tuple)]
            points = [outcome.equivalent(other, value) for value in values]
        if points is None and not (hypotheses.sides and hypotheses.alternative):
            message = f"scenarios() needs values of `{outcome.parameter}`"
            raise _fault(message, "the hypotheses name none to use", "")
        scenarios = []
        for row in range(rows):
            point = points[row % len(points)] if points else hypotheses.alternative
            assert isinstance(point, tuple)
            nuisance = tuple((name, column[row % len(column)]) for name, column in columns.items())
            scenarios.append(Scenario(point, nuisance))
            try:
                outcome.check(scenarios[-1])
            except (DesignError, TooMuchWork) as fault:
                at_fault = getattr(fault, "argument", "")
                at_fault = at_fault if at_fault in columns else outcome.parameter
                raise _fault(str(fault), fault.hint, at_fault) from None
        return tuple(scenarios)


def _fault(message: str, hint: str, argument: str) -> DesignError:
    return DesignError(message, hint, "scenarios", argument)


def _settings(outcome: Outcome, name: str, given: Column) -> list[Setting]:
    names = (outcome.parameter, *outcome.nuisance, *outcome.timing_values)
    if name not in names:
        hint = f"its scenarios give {listing([f'`{each}`' for each in names], 'and')}"
        message = f"this design has no `{name}` to vary"
        raise DesignError(message, hint, "scenarios", name, suggest(name, names))
    entries: Sequence[Value | str]
    if isinstance(given, Numbers):
        # Values named by grade are one row.
        by_grade = bool(given.names) and bool(set(given.names) & set(outcome.grades))
        entries = (
            [given]
            if by_grade or _is_by_arm(given) or (outcome.whole_rows and name == outcome.parameter)
            else [Numbers((value,)) for value in given.values]
        )
    elif isinstance(given, Term) or (isinstance(given, Items) and _is_by_arm(given)):
        entries = [given]
    else:
        entries = given.values
    try:
        return [_setting(outcome, name, entry) for entry in entries]
    except DesignError as fault:
        spread = isinstance(given, Numbers) and len(entries) == len(outcome.grades) > 1
        hint = "one row with a value for each grade is list(c(...))" if spread else fault.hint
        raise _fault(fault.message, hint, name) from None


def _is_by_arm(given: Items | Numbers) -> bool:
    return set(given.names or ()) == {"treatment", "control"}


def _setting(outcome: Outcome, name: str, entry: Value | str) -> Setting:
    if name in outcome.timing_values:
        return outcome.timing_setting(name, Texts((entry,)) if isinstance(entry, str) else entry)
    if name != outcome.parameter:
        if not isinstance(entry, Numbers | str):
            raise DesignError(f"`{name}` cannot be {describe(entry)}")
        return outcome.setting(name, entry)
    if isinstance(entry, str):
        raise DesignError(f"`{name}` takes numbers, not a text")
    return outcome.stated_point(entry, name, interior=False)


def along(start: Point, end: Point, fraction: float) -> Point:
    """The point this far from `start` to `end`, without the residue of rounding."""
    start = like(start, end)
    scale = max(abs(value) for value in (*start, *end))
    values = [a + fraction * (b - a) for a, b in zip(start, end, strict=True)]
    return with_values(end, (float(f"{x:.13g}") if abs(x) > 1e-13 * scale else 0.0 for x in values))


def is_possible(outcome: Outcome, point: Point) -> bool:
    try:
        if isinstance(point, Changing):
            outcome.changing_point(point)
        else:
            outcome.point(Numbers(point), outcome.parameter, interior=True)
        outcome.check(Scenario(point))
    except (DesignError, TooMuchWork):
        return False
    return True
