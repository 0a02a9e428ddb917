"""A state of nature at which a design is evaluated."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

# A parameter's value: one number, or one for each grade, or for each piece of time.
Point: TypeAlias = tuple[float, ...]


class Changing(tuple[float, ...]):
    """A parameter's value that changes with time since entry, at the times `breaks`."""

    breaks: tuple[float, ...]

    def __new__(cls, values: Iterable[float], breaks: tuple[float, ...] = ()) -> "Changing":
        point = super().__new__(cls, values)
        point.breaks = breaks
        return point

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and self.breaks == getattr(other, "breaks", ())

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((tuple(self), self.breaks))


def breaks_of(point: Point | None) -> tuple[float, ...]:
    """None for a value that does not change with time."""
    return point.breaks if isinstance(point, Changing) else ()


def with_values(point: Point, values: Iterable[float]) -> Point:
    """Other values, which change at the same times as those of `point`."""
    return Changing(values, point.breaks) if isinstance(point, Changing) else tuple(values)


def like(point: Point, other: Point) -> Point:
    """A constant is repeated for each piece of `other`, so that the two can be compared."""
    return point * len(other) if breaks_of(other) and len(point) == 1 else point


class Compound(ABC):
    """A planning value that is more than plain numbers, such as by_time()."""

    @abstractmethod
    def in_words(self, unit: str) -> str:
        """For a table. `unit` is that of time."""


Setting: TypeAlias = Point | str | Compound


@dataclass(frozen=True)
class Scenario:
    """The parameter's true value, and any nuisance values that differ from the plan's."""

    point: Point
    nuisance: tuple[tuple[str, Setting], ...] = ()

    @property
    def value(self) -> float:
        if breaks_of(self.point):
            raise TypeError("a parameter that changes with time has no single value")
        return self.point[0]

    def numbers(self, name: str, planned: Point) -> Point:
        found = dict(self.nuisance).get(name, planned)
        return found if isinstance(found, tuple) else planned

    @property
    def label(self) -> str:
        """Names the scenario's random stream; values that are equal within rounding share it."""
        settings: list[tuple[str, Setting]] = [("", self.point), *sorted(self.nuisance)]
        if breaks := breaks_of(self.point):
            settings.append(("breaks", breaks))
        return ";".join(
            name
            + (",".join(f"{x + 0:.10g}" for x in each) if isinstance(each, tuple) else str(each))
            for name, each in settings
        )


def same(first: Point, second: Point) -> bool:
    """Equal within rounding."""
    return breaks_of(first) == breaks_of(second) and all(
        abs(a - b) <= 1e-12 * max(abs(a), abs(b)) for a, b in zip(first, second, strict=True)
    )
