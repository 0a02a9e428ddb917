"""What every outcome can say about its parameter."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self, cast

import numpy as np

from seqdsl.language.arguments import NotNegative, Text, percent_hint
from seqdsl.language.declaration import DesignError, convert_argument
from seqdsl.language.values import Numbers, Term, Value, describe
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.meaning import arguments_of
from seqdsl.model.nouns import Noun
from seqdsl.model.planning_values import Piecewise
from seqdsl.model.scenario import Changing, Compound, Point, Scenario, Setting


@dataclass(frozen=True, kw_only=True)
class Outcome(ABC):
    name: Text | None = None
    # An outcome takes this argument only if its docstring lists it.
    delay: NotNegative = 0.0
    # The design's clause, which `enrolled_by` attaches.
    enrollment: Enrollment | None = None

    # The clause's name, which also names the file of its wording.
    clause: ClassVar[str]
    # What n counts, and what the running total adds up, for tables and figures.
    one: ClassVar[str] = "subject"
    units: ClassVar[str] = "subjects"
    total: ClassVar[str] = ""
    # How many subjects one observation holds: one from each arm.
    subjects: ClassVar[int] = 1
    # Whether a plain vector in scenarios() is one value of the parameter, not several.
    whole_rows: ClassVar[bool] = False
    # Whether the size counts results, one from each participant, so that enrollment times them.
    counts_results: ClassVar[bool] = True

    @property
    @abstractmethod
    def parameter(self) -> str:
        """The name that scenarios use."""

    @property
    @abstractmethod
    def axis(self) -> str:
        """The parameter in words, for a figure's axis."""

    @property
    def own_measure(self) -> str | None:
        """The parameter in a sentence, where the usual words for its name would not fit."""
        return None

    @property
    def has_dates(self) -> bool:
        """Whether the looks are at calendar times."""
        return False

    @property
    def symbols(self) -> tuple[str, ...]:
        """The parameter's symbol in documents, or one for each grade."""
        return (self.parameter,)

    @property
    def kind(self) -> tuple[object, ...]:
        """Designs can be compared if this is the same."""
        return self.clause, self.parameter, len(self.grades)

    def meaning(self) -> dict[str, object]:
        """The arguments that can move a number."""
        found = arguments_of(self, without=("name", "arms", "unit", "enrollment", "dates"))
        if self.enrollment:
            found["enrollment"] = arguments_of(self.enrollment, without=("unit",))
        return found

    def enrolled_by(self, enrollment: Enrollment | None) -> Self:
        """This outcome with the design's enrollment, if it has one. The two must fit."""
        if self.delay and not (enrollment and enrollment.is_timed):
            hint = "add `+ enrollment(rate = ...)`, or remove it"
            message = "`delay` is never read without a rate or a duration of enrollment"
            raise DesignError(message, hint, "outcome", "delay")
        if enrollment and enrollment.unevaluable and not self.counts_results:
            message = f"`unevaluable` is never read, since {self.clause}() counts {self.units}"
            raise DesignError(message, "remove it", "enrollment", "unevaluable")
        if enrollment and not (self.counts_results or enrollment.size):
            message = f"{self.clause}() counts {self.units}, so it cannot solve the enrollment"
            raise DesignError(message, "give `n`", "enrollment")
        return replace(self, enrollment=enrollment)

    @property
    def time_unit(self) -> str:
        return (self.enrollment and self.enrollment.unit) or "months"

    @property
    def fixes_size(self) -> bool:
        """Whether the enrollment leaves a rule no size to solve."""
        return self.given_results is not None

    @property
    def given_results(self) -> float | None:
        """The results that are expected, if the enrollment fixes their number."""
        if not (self.counts_results and self.enrollment and self.enrollment.size):
            return None
        return round(self.enrollment.size * (1 - self.enrollment.unevaluable), 9)

    @property
    def hypothesis_names(self) -> tuple[str, ...]:
        return (self.parameter,)

    @property
    def scales(self) -> tuple[str, ...]:
        """Every parameter that the null hypothesis could be about."""
        return (*self.hypothesis_names, *self.other_names)

    @property
    def other_names(self) -> tuple[str, ...]:
        """Other parameters in which scenarios may be stated."""
        return ()

    def equivalent(self, name: str, value: float) -> Point:
        """For a scenario on the scale of one of `other_names`: a like value of the parameter."""
        raise NotImplementedError

    def is_rescaled(self, scenario: Scenario) -> bool:
        """Whether the scenario is stated on another scale, so that its point is only a guide."""
        return any(name in self.other_names for name, _ in scenario.nuisance)

    def check_null(self, null: Point) -> None:  # noqa: B027
        """Refuse a null value that the outcome's tests cannot take."""

    @property
    def nuisance(self) -> dict[str, Setting]:
        """What else scenarios may vary, with the planned values."""
        return {}

    @property
    def timing_values(self) -> dict[str, Setting | None]:
        """What scenarios may vary of the enrollment and the calendar, with any planned values."""
        enrollment = self.enrollment
        if not (enrollment and self.counts_results):
            return {}
        found: dict[str, Setting | None] = {"unevaluable": (enrollment.unevaluable,)}
        if enrollment.is_timed:
            found |= {"delay": (self.delay,), **enrollment.pace}
        found.pop(self.parameter, None)
        return found

    def planning_value(self, clause: str, argument: str) -> Compound | None:
        """An argument of this clause or of enrollment(), if it is more than plain numbers."""
        owner = {self.clause: self, "enrollment": self.enrollment}.get(clause)
        value = getattr(owner, argument, None)
        return value if isinstance(value, Compound) else None

    def timing_setting(self, name: str, given: Value) -> Setting:
        """Check one of the `timing_values`."""
        clause = type(self) if hasattr(self, name) else Enrollment
        found = convert_argument(clause, name, given)
        return found if isinstance(found, Compound) else (cast(float, found),)

    def at_null(self, null: Point, scenario: Scenario) -> Scenario:
        """The null with this scenario's nuisance values, which may change the true level."""
        return Scenario(null, scenario.nuisance)

    def null_grid(self, null: Point) -> list[Scenario]:
        """The null over a range of nuisance values, at which the audit tries the type I error."""
        return []

    def essential(self, scenario: Scenario) -> Scenario:
        """Without values that only repeat the plan, so that equal scenarios get equal figures."""
        if not scenario.nuisance:
            return scenario
        planned = self.nuisance | self.timing_values
        changed = ((name, value) for name, value in scenario.nuisance if value != planned.get(name))
        return Scenario(scenario.point, tuple(changed))

    @property
    def grades(self) -> tuple[str, ...]:
        """The names of a vector parameter's entries; none for a single number."""
        return ()

    @property
    def support(self) -> tuple[float, float]:
        return (-np.inf, np.inf)

    def stated_point(self, given: Value, name: str, interior: bool) -> Point:
        """A parameter's value as a file may write it: as numbers, or as piecewise()."""
        if isinstance(given, Numbers):
            return self.point(given, name, interior)
        if not (isinstance(given, Term) and isinstance(given.made, Piecewise)):
            raise DesignError(f"`{name}` takes numbers, not {describe(given)}")
        if not given.made.breaks:
            return self.point(Numbers(given.made.values), name, interior)
        return self.changing_point(Changing(given.made.values, given.made.breaks))

    def changing_point(self, point: Changing) -> Point:
        """Check a value that changes with time."""
        hint = "only the hazard ratio of survival() can"
        raise DesignError(f"`{self.parameter}` cannot change with time", hint)

    def point(self, given: Numbers, name: str, interior: bool) -> Point:
        """Check a parameter value. That of a hypothesis must be `interior` to the support."""
        if len(given.values) != 1:
            raise DesignError(f"`{name}` is one number here, not {len(given.values)}")
        return self._within_support(given.values, name, interior)

    def _within_support(self, point: Point, name: str, interior: bool) -> Point:
        low, high = self.support
        for value in point:
            inside = low < value < high or (not interior and value in (low, high))
            if inside and abs(value) < 1e100:
                continue
            if high == 1:
                message = f"`{name}` is a probability, so it lies between 0 and 1, not at {value:g}"
                raise DesignError(message, percent_hint(value) if value != 1 else "")
            bound = "above 0" if low == 0 else "finite"
            raise DesignError(f"`{name}` must be {bound}, not {value:g}")
        return point

    def setting(self, name: str, given: Numbers | str) -> Setting:
        """Check a nuisance value."""
        if isinstance(given, str) or len(given.values) != 1 or not 0 < given.values[0] < 1e100:
            raise DesignError(f"`{name}` must be a number above 0")
        return given.values

    def setting_title(self, name: str) -> str | None:
        """A nuisance value's heading in a table, where it is not the usual one for its name."""
        return None

    def check(self, scenario: Scenario) -> None:  # noqa: B027
        """Refuse values that are possible one by one, but not together."""

    def mirror(self, null: Point, alternative: Point) -> tuple[Point, Point]:
        """The null and alternative of the other side."""
        return null, (2 * null[0] - alternative[0],)

    @abstractmethod
    def typical_effect(self, null: Point) -> float:
        """The standard deviation of one observation, on the parameter's scale."""

    def counted(self, people: Noun) -> Noun:
        """What a design's size counts, in a document that has this word for participants."""
        return people if self.one in ("subject", "observation") else Noun(self.one, self.units)
